//! Finds the C compiler for a platform, and runs it.

use std::ffi::OsString;
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, io, thread};

use crate::runtime::Runtime;
use crate::{Error, Options, Platform};

const MINGW: &str = "x86_64-w64-mingw32-gcc";
const POLL_INTERVAL: Duration = Duration::from_millis(2);

/// Which spelling of options a compiler reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    /// GCC or Clang.
    Gnu,
    /// `zig cc`, which builds for any platform.
    Zig,
    Msvc,
}

pub(crate) struct Toolchain {
    program: OsString,
    /// The user's own options.
    pub arguments: Vec<String>,
    environment: Vec<(OsString, OsString)>,
    pub family: Family,
    platform: Platform,
}

/// What a run of the compiler printed.
pub(crate) struct Report {
    pub success: bool,
    pub output: String,
}

impl Toolchain {
    /// `--cc` and `CC` name the compiler for this machine. They serve another platform too if they name `zig cc`, and
    /// `--cc` does if that platform is the only one. `CC_<target>` serves that target, as in cargo's build scripts.
    pub fn find(platform: Platform, runtime: &Runtime, options: &Options, scratch: &Path) -> Result<Self, Error> {
        let named = |line: Option<String>| Self::parse(&line?, platform, runtime);
        let serves = |toolchain: &Self| runtime.is_native() || toolchain.family == Family::Zig;
        let chosen = named(options.c_compiler.clone())
            .filter(|toolchain| serves(toolchain) || options.platforms.iter().all(|other| *other == platform))
            .or_else(|| named(env::var(format!("CC_{}", runtime.target.replace('-', "_"))).ok()))
            .or_else(|| named(env::var("CC").ok()).filter(serves));
        match chosen {
            Some(toolchain) => Ok(toolchain),
            None if runtime.is_native() => Self::of_system(platform, runtime, scratch),
            None => Ok(Self::new(MINGW.into(), Vec::new(), platform, runtime)),
        }
    }

    fn new(program: OsString, arguments: Vec<String>, platform: Platform, runtime: &Runtime) -> Self {
        let is_zig = |word: &Path| word.file_name().is_some_and(|name| name.to_string_lossy().contains("zig"));
        let mut words = arguments.iter().filter(|word| !word.starts_with('-')).map(Path::new);
        let family = if runtime.target.ends_with("msvc") {
            Family::Msvc
        } else if is_zig(Path::new(&program)) || words.any(is_zig) {
            Family::Zig
        } else {
            Family::Gnu
        };
        Self { program, arguments, environment: Vec::new(), family, platform }
    }

    /// Splits a command line as a shell would, without running one. A path with spaces needs no quotes.
    fn parse(line: &str, platform: Platform, runtime: &Runtime) -> Option<Self> {
        let escaped = if cfg!(windows) { line.replace('\\', "\\\\") } else { line.to_owned() };
        let words = shlex::split(&escaped).filter(|_| !Path::new(line).is_file());
        let mut words = words.unwrap_or_else(|| vec![line.to_owned()]).into_iter();
        Some(Self::new(words.next()?.into(), words.collect(), platform, runtime))
    }

    fn of_system(platform: Platform, runtime: &Runtime, scratch: &Path) -> Result<Self, Error> {
        let mut search = cc::Build::new();
        search.target(runtime.target).host(runtime.target).out_dir(scratch).opt_level(2).debug(false);
        search.cargo_metadata(false).cargo_warnings(false).emit_rerun_if_env_changed(false);
        let tool = search.try_get_compiler().map_err(|error| Error::NoCompiler {
            command: "cc".to_owned(),
            platform,
            cause: io::Error::other(error.to_string()),
        })?;
        let environment = tool.get_envs().map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        Ok(Self { environment, ..Self::new(tool.path().into(), Vec::new(), platform, runtime) })
    }

    pub fn name(&self) -> String {
        let program = self.program.to_string_lossy().into_owned();
        [vec![program], self.arguments.clone()].concat().join(" ")
    }

    /// The compiler keeps its own temporary files in `scratch` too, so that they go with it.
    pub fn run(&self, arguments: &[OsString], scratch: &Path, interrupted: &dyn Fn() -> bool) -> Result<Report, Error> {
        let log = scratch.join("compiler.log");
        let stdout = File::create(&log).map_err(Error::file("write", &log))?;
        let stderr = stdout.try_clone().map_err(Error::file("write", &log))?;
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).args(arguments).envs(self.environment.iter().cloned());
        command.envs(["TMPDIR", "TMP", "TEMP"].map(|name| (name, scratch))).env("LC_ALL", "C");
        let cannot_run = |cause| Error::NoCompiler { command: self.name(), platform: self.platform, cause };
        let mut child = command.stdin(Stdio::null()).stdout(stdout).stderr(stderr).spawn().map_err(cannot_run)?;
        let status = loop {
            let status = child.try_wait().map_err(cannot_run)?;
            if interrupted() {
                let _ = child.kill().and_then(|()| child.wait());
                return Err(Error::Interrupted);
            }
            match status {
                Some(status) => break status,
                None => thread::sleep(POLL_INTERVAL),
            }
        };
        let output = String::from_utf8_lossy(&fs::read(&log).map_err(Error::file("read", &log))?).into_owned();
        let is_silent_failure = !status.success() && output.trim().is_empty();
        Ok(Report { success: status.success(), output: if is_silent_failure { status.to_string() } else { output } })
    }
}
