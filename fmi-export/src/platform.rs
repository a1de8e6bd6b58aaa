//! The platforms that an FMU can hold a binary for.

use std::fmt;
use std::str::FromStr;

use crate::Version;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Platform {
    X86_64Linux,
    Aarch64Linux,
    X86_64Windows,
    X86_64Darwin,
    Aarch64Darwin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum System {
    Linux,
    Windows,
    Darwin,
}

impl Platform {
    const ALL: [Self; 5] =
        [Self::X86_64Linux, Self::Aarch64Linux, Self::X86_64Windows, Self::X86_64Darwin, Self::Aarch64Darwin];

    /// The platform tuple of FMI 3.0.
    fn name(self) -> &'static str {
        match self {
            Self::X86_64Linux => "x86_64-linux",
            Self::Aarch64Linux => "aarch64-linux",
            Self::X86_64Windows => "x86_64-windows",
            Self::X86_64Darwin => "x86_64-darwin",
            Self::Aarch64Darwin => "aarch64-darwin",
        }
    }

    pub(crate) fn architecture(self) -> &'static str {
        self.name().split('-').next().unwrap_or_default()
    }

    pub(crate) fn system(self) -> System {
        match self {
            Self::X86_64Linux | Self::Aarch64Linux => System::Linux,
            Self::X86_64Windows => System::Windows,
            Self::X86_64Darwin | Self::Aarch64Darwin => System::Darwin,
        }
    }

    /// The platform of a Rust target triple.
    pub(crate) fn of_target(target: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|platform| platform.name().split('-').all(|word| target.contains(word)))
    }

    pub(crate) fn library_extension(self) -> &'static str {
        match self.system() {
            System::Linux => "so",
            System::Windows => "dll",
            System::Darwin => "dylib",
        }
    }

    /// Its folder under `binaries/`.
    pub(crate) fn folder(self, version: Version) -> &'static str {
        match (version, self) {
            (Version::Fmi2, Self::X86_64Linux) => "linux64",
            (Version::Fmi2, Self::X86_64Windows) => "win64",
            (Version::Fmi2, Self::X86_64Darwin) => "darwin64",
            _ => self.name(),
        }
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

/// Reads the spelling of either version of FMI.
impl FromStr for Platform {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|known| known.name() == text || known.folder(Version::Fmi2) == text);
        found.ok_or_else(|| format!("the platforms are {}", Self::ALL.map(Self::name).join(", ")))
    }
}
