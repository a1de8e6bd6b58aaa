//! Compiles the model's C and links it with the runtime, into a library that exports the FMI functions alone.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::{env, fs};

use zelus_compiler::model::{External, Model};
use zelus_fmi_standard::{fmi2, fmi3};

use crate::platform::System;
use crate::runtime::{HEADER, Runtime};
use crate::toolchain::{Family, Toolchain};
use crate::{Error, Options, Platform, Version};

/// Every operation is rounded as written, so results repeat across machines. Nothing reads `errno` or the
/// floating-point flags, and saying so lets loops with a `sqrt` or an `if` be vectorised.
const CODE_FLAGS: [&str; 5] =
    ["-ftree-vectorize", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math", "-pipe"];

/// So many bytes of C are thousands of scalar equations. Optimising them less halves the time of an export.
const LARGE_SOURCE: usize = 1 << 20;

/// The oldest glibc that Rust's standard library runs on.
const OLDEST_GLIBC: &str = "2.17";

pub(crate) struct Job<'a> {
    pub model: &'a Model,
    pub c_source: &'a str,
    pub identifier: &'a str,
    pub options: &'a Options,
    pub interrupted: &'a (dyn Fn() -> bool + Sync),
}

pub(crate) struct Library {
    pub bytes: Vec<u8>,
    pub warning: Option<String>,
}

/// One link, in a folder of its own.
struct Link<'a> {
    job: &'a Job<'a>,
    platform: Platform,
    toolchain: Toolchain,
    scratch: &'a Path,
}

impl Job<'_> {
    pub fn link(&self, platform: Platform) -> Result<Library, Error> {
        if self.options.c_files.is_empty() && !self.model.externals.is_empty() {
            return Err(missing(self.model.externals.iter()));
        }
        let runtime = Runtime::of(platform)?;
        let folder = tempfile::Builder::new().prefix("zeluc-").tempdir();
        let folder = folder.map_err(Error::file("create a folder in", &env::temp_dir()))?;
        let toolchain = Toolchain::find(platform, runtime, self.options, folder.path())?;
        let link = Link { job: self, platform, toolchain, scratch: folder.path() };
        Ok(Library { bytes: link.library(runtime)?, warning: link.check_prototypes()? })
    }
}

impl Link<'_> {
    fn library(&self, runtime: &Runtime) -> Result<Vec<u8>, Error> {
        let is_msvc = self.toolchain.family == Family::Msvc;
        self.write("zelus_runtime.h", HEADER)?;
        let mut inputs = vec![self.write("zelus_model.c", self.job.c_source)?];
        inputs.extend(self.job.options.c_files.iter().map(|path| as_argument(path)));
        inputs.push(self.write(if is_msvc { "runtime.lib" } else { "runtime.a" }, runtime.library)?);
        let output = self.scratch.join(format!("{}.{}", self.job.identifier, self.platform.library_extension()));

        let arguments =
            if is_msvc { self.msvc_arguments(inputs, &output) } else { self.gnu_arguments(inputs, &output) }?;
        let report = self.toolchain.run(&arguments, self.scratch, self.job.interrupted)?;
        if report.success {
            return fs::read(&output).map_err(Error::file("read the C compiler's output", &output));
        }
        let mut undefined =
            self.job.model.externals.iter().filter(|wanted| is_undefined(wanted, &report.output)).peekable();
        Err(match undefined.peek() {
            Some(_) => missing(undefined),
            None => Error::CompilerFailed { command: self.toolchain.name(), output: report.output.clone() },
        })
    }

    fn gnu_arguments(&self, inputs: Vec<PathBuf>, output: &Path) -> Result<Vec<OsString>, Error> {
        let mut arguments = self.target_arguments();
        arguments.extend(words(&CODE_FLAGS).chain(words(self.optimisation())));
        // `assert` in a user's file would otherwise record the folder.
        for folder in inputs.iter().filter_map(|input| input.parent()).filter(|folder| *folder != Path::new("")) {
            arguments.push(joined(&["-ffile-prefix-map=".as_ref(), folder.as_ref(), "/=".as_ref()]));
        }
        arguments.extend(["-shared".into(), "-o".into(), output.into()]);
        arguments.extend(inputs.into_iter().map(OsString::from));

        let functions = self.functions();
        if self.platform.system() != System::Darwin {
            // Nothing calls these, so the linker would not take them out of the runtime's archive.
            arguments.extend(functions.iter().map(|name| format!("-Wl,-u,{name}").into()));
        }
        match self.platform.system() {
            System::Linux => {
                let script =
                    self.write("exports.map", format!("{{ global: {}; local: *; }};\n", functions.join("; ")))?;
                arguments.extend(["-Xlinker".into(), joined(&["--version-script=".as_ref(), script.as_ref()])]);
                arguments.extend(words(&[
                    "-fPIC",
                    "-fvisibility=hidden",
                    "-s",
                    "-Wl,--gc-sections,-z,defs,--as-needed",
                ]));
                arguments.extend(words(&["-lm", "-lpthread", "-ldl"]));
            }
            System::Windows => {
                arguments.push(self.definition_file()?.into());
                arguments.extend(words(&["-s", "-Wl,--gc-sections", "-lws2_32", "-luserenv", "-lntdll"]));
                if self.toolchain.family == Family::Gnu {
                    // By default the linker records the hour, and derives the load address from the path.
                    arguments.extend(words(&["-static", "-Wl,--no-insert-timestamp,--disable-auto-image-base"]));
                }
            }
            System::Darwin => {
                let list = self.write("exports.txt", format!("_{}\n", functions.join("\n_")))?;
                arguments.extend(["-Xlinker".into(), "-exported_symbols_list".into(), "-Xlinker".into(), list.into()]);
                arguments.push(format!("-Wl,-install_name,@rpath/{}.dylib", self.job.identifier).into());
                arguments.extend(words(&["-Wl,-dead_strip,-x,-S", "-lm"]));
            }
        }
        if self.toolchain.family == Family::Zig && self.platform.system() != System::Darwin {
            arguments.push("-lunwind".into());
        }
        Ok(arguments)
    }

    fn msvc_arguments(&self, inputs: Vec<PathBuf>, output: &Path) -> Result<Vec<OsString>, Error> {
        let mut arguments: Vec<_> =
            words(&["/nologo", "/O2", "/fp:precise", "/std:c11", "/utf-8", "/MT", "/LD"]).collect();
        arguments.push(joined(&["/Fo".as_ref(), self.scratch.as_ref(), "\\".as_ref()]));
        arguments.push(joined(&["/Fe".as_ref(), output.as_ref()]));
        arguments.extend(inputs.into_iter().map(OsString::from));
        arguments.extend(["/link".into(), joined(&["/DEF:".as_ref(), self.definition_file()?.as_ref()])]);
        arguments.extend(words(&["/OPT:REF", "/Brepro", "kernel32.lib", "ntdll.lib", "userenv.lib", "ws2_32.lib"]));
        arguments.push("dbghelp.lib".into());
        Ok(arguments)
    }

    fn optimisation(&self) -> &'static [&'static str] {
        if self.toolchain.arguments.iter().any(|word| word.starts_with("-O")) {
            &[]
        } else if self.job.c_source.len() > LARGE_SOURCE {
            &["-O1", "-fno-tree-slp-vectorize"]
        } else {
            &["-O2"]
        }
    }

    /// `zig cc` is told the platform, unless the user has done so.
    fn target_arguments(&self) -> Vec<OsString> {
        let has_target = self.toolchain.arguments.iter().any(|word| word.trim_start_matches('-').starts_with("target"));
        if self.toolchain.family != Family::Zig || has_target {
            return Vec::new();
        }
        let system = match self.platform.system() {
            System::Linux => format!("linux-gnu.{OLDEST_GLIBC}"),
            System::Windows => "windows-gnu".to_owned(),
            System::Darwin => "macos".to_owned(),
        };
        vec!["-target".into(), format!("{}-{system}", self.platform.architecture()).into()]
    }

    fn functions(&self) -> Vec<&'static str> {
        match self.job.options.version {
            Version::Fmi2 => {
                [fmi2::COMMON_FUNCTIONS, fmi2::MODEL_EXCHANGE_FUNCTIONS, fmi2::CO_SIMULATION_FUNCTIONS].concat()
            }
            Version::Fmi3 => fmi3::FUNCTIONS.to_vec(),
        }
    }

    fn definition_file(&self) -> Result<PathBuf, Error> {
        self.write("exports.def", format!("EXPORTS\n{}\n", self.functions().join("\n")))
    }

    /// A linker compares names only. This shows the user's files to the compiler beside the prototypes that the model
    /// calls, where `int` for `int64_t` is a conflict. So is a harmless `long long`, hence a mere warning.
    fn check_prototypes(&self) -> Result<Option<String>, Error> {
        let externals = &self.job.model.externals;
        let sources = self.job.options.c_files.iter().filter(|path| path.extension() == Some("c".as_ref()));
        if externals.is_empty() || sources.clone().next().is_none() || self.toolchain.family != Family::Gnu {
            return Ok(None);
        }
        let prototypes: String = externals.iter().map(|external| format!("{};\n", external.prototype)).collect();
        let header = self.write("expected.h", format!("#include <stdbool.h>\n#include <stdint.h>\n{prototypes}"))?;
        let mut arguments = vec!["-fsyntax-only".into(), "-w".into(), "-include".into(), header.into()];
        arguments.extend(sources.map(|path| as_argument(path).into()));
        let output = self.toolchain.run(&arguments, self.scratch, self.job.interrupted)?.output;
        let conflicts = |external: &&External| {
            output.lines().any(|line| line.contains("conflicting types") && mentions(line, &external.symbol))
        };
        let describe = |external: &External| {
            format!(
                "the C definition of `{}` has other types than the model calls it with: {}",
                external.name, external.prototype
            )
        };
        let lines: Vec<_> = externals.iter().filter(conflicts).map(describe).collect();
        Ok((!lines.is_empty()).then(|| lines.join("\n")))
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<PathBuf, Error> {
        let path = self.scratch.join(name);
        fs::write(&path, content).map_err(Error::file("write", &path))?;
        Ok(path)
    }
}

fn words(words: &[&str]) -> impl Iterator<Item = OsString> {
    words.iter().map(OsString::from)
}

fn joined(pieces: &[&OsStr]) -> OsString {
    pieces.iter().copied().collect()
}

/// A relative path gets `./`, so that `-x.c` is not read as an option, nor `@x.c` as a file of options.
fn as_argument(path: &Path) -> PathBuf {
    Path::new(".").join(path)
}

fn missing<'a>(externals: impl Iterator<Item = &'a External>) -> Error {
    Error::MissingExternals(externals.map(|external| (external.name.clone(), external.prototype.clone())).collect())
}

/// Reads the wording of GNU ld, lld, Apple's and Microsoft's linkers.
fn is_undefined(external: &External, linker_output: &str) -> bool {
    let marks =
        ["undefined reference", "undefined symbol", "undefined hidden symbol", "referenced from:", "unresolved"];
    linker_output.lines().any(|line| {
        let line = line.split(" referenced in ").next().unwrap_or(line);
        marks.iter().any(|mark| line.contains(mark)) && mentions(line, &external.symbol)
    })
}

fn mentions(line: &str, symbol: &str) -> bool {
    let mut words = line.split(|character: char| !character.is_ascii_alphanumeric() && character != '_');
    words.any(|word| word.strip_prefix('_').unwrap_or(word) == symbol)
}
