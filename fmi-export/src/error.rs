//! Why an export fails.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use crate::Platform;

#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// This build has no runtime for that platform.
    NoRuntime(Platform),
    /// FMI has no name for the machine that this build runs on.
    UnknownMachine,
    /// The C compiler cannot be started.
    #[non_exhaustive]
    NoCompiler {
        command: String,
        platform: Platform,
        cause: io::Error,
    },
    #[non_exhaustive]
    CompilerFailed {
        command: String,
        output: String,
    },
    /// The Zélus names and C prototypes of the external values that no C file defines.
    MissingExternals(Vec<(String, String)>),
    /// The model cannot be described in the chosen version of FMI.
    Inexpressible(String),
    #[non_exhaustive]
    File {
        action: &'static str,
        path: PathBuf,
        cause: io::Error,
    },
    Interrupted,
}

impl Error {
    pub(crate) fn file(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::File { action, path: path.to_owned(), cause }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoRuntime(Platform::X86_64Windows) => out.write_str(
                "this zeluc was built without the Windows runtime: run `rustup target add x86_64-pc-windows-gnu`, \
                 install MinGW-w64 (on Debian, `apt install gcc-mingw-w64-x86-64-win32`), then install zeluc again",
            ),
            Self::NoRuntime(platform) => {
                write!(out, "this zeluc has no runtime for {platform}: export with a zeluc built on that platform")
            }
            Self::UnknownMachine => out.write_str("FMUs can be built on 64-bit Linux, Windows and macOS only"),
            Self::NoCompiler { command, platform, cause } => {
                write!(out, "cannot run the C compiler `{command}` ({cause}): ")?;
                match platform {
                    Platform::X86_64Windows if !cfg!(windows) => out.write_str(
                        "install MinGW-w64 (on Debian, `apt install gcc-mingw-w64-x86-64-win32`), or use --cc \"zig cc\"",
                    ),
                    _ => out.write_str("install one, or name another with --cc or CC"),
                }
            }
            Self::CompilerFailed { command, output } => {
                write!(out, "the C compiler `{command}` failed:\n{}", output.trim_end())
            }
            Self::MissingExternals(missing) => {
                let names: Vec<_> = missing.iter().map(|(name, _)| format!("`{name}`")).collect();
                write!(out, "no C file defines {}: add a .c file to the command line, with", names.join(", "))?;
                missing.iter().try_for_each(|(_, prototype)| write!(out, "\n    {prototype}"))
            }
            Self::Inexpressible(reason) => out.write_str(reason),
            Self::File { action, path, cause } => write!(out, "cannot {action} {}: {cause}", path.display()),
            Self::Interrupted => out.write_str("interrupted"),
        }
    }
}

impl std::error::Error for Error {}
