//! Builds what is measured, under `target/bench`, and runs it.

use crate::process::{cargo, command, repository, run, target_folder};
use anyhow::{Context, Result, anyhow, ensure};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A program with its first arguments, which prints numbers.
#[derive(Clone)]
pub struct Program(Vec<OsString>);

impl Program {
    pub fn with(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        Self(self.0.iter().cloned().chain(arguments.into_iter().map(|word| word.as_ref().to_owned())).collect())
    }

    /// The first `N` numbers of its last line. CVODE prints its warnings before that.
    pub fn numbers<const N: usize>(&self) -> Result<[f64; N]> {
        let text = output(command(&self.0[0]).args(&self.0[1..]))?;
        let numbers: Vec<f64> =
            text.lines().last().unwrap_or("").split_whitespace().take(N).map(str::parse).collect::<Result<_, _>>()?;
        numbers.try_into().map_err(|_| anyhow!("{:?} printed `{text}`", self.0))
    }
}

pub fn output(command: &mut Command) -> Result<String> {
    let output = command.output().with_context(|| format!("cannot start {command:?}"))?;
    ensure!(output.status.success(), "{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}

pub struct Workshop {
    folder: PathBuf,
    usage: Program,
}

/// What a command took, the least of several runs.
#[derive(Clone, Copy)]
pub struct Usage {
    pub elapsed: f64,
    pub cpu: f64,
    pub peak_bytes: f64,
}

impl Workshop {
    pub fn open() -> Result<Self> {
        run(cargo().args(["build", "--release", "--bins"]))?;
        let folder = target_folder().join("bench");
        fs::create_dir_all(&folder)?;
        let usage = compile("usage.c", &folder.join("usage"), [""; 0])?;
        Ok(Self { folder, usage })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn binary(name: &str) -> PathBuf {
        target_folder().join("release").join(name)
    }

    pub fn write(&self, name: &str, text: &str) -> Result<PathBuf> {
        fs::write(self.path(name), text)?;
        Ok(self.path(name))
    }

    /// The source of `rod`, with another number of cells.
    pub fn rod(&self, cells: u32) -> Result<PathBuf> {
        let source = fs::read_to_string(repository().join("bench/rod.zls"))?;
        ensure!(source.contains("n = 1000\n"), "bench/rod.zls no longer sets its size as expected");
        self.write(&format!("rod{cells}.zls"), &source.replace("n = 1000\n", &format!("n = {cells}\n")))
    }

    pub fn measure(&self, runs: u32, program: &Path, arguments: &[&OsStr]) -> Result<Usage> {
        let mut least = [f64::INFINITY; 3];
        for _ in 0..runs {
            let figures: [f64; 3] = self.usage.with([program]).with(arguments).numbers()?;
            least = std::array::from_fn(|i| least[i].min(figures[i]));
        }
        Ok(Usage { elapsed: least[0], cpu: least[1], peak_bytes: least[2] })
    }

    /// Exports with the default options.
    pub fn export(&self, source: &Path, runs: u32) -> Result<(PathBuf, Usage)> {
        let fmu = self.folder.join(source.file_name().context("a source needs a name")?).with_extension("fmu");
        let arguments = ["--fmu".as_ref(), "-o".as_ref(), fmu.as_os_str(), source.as_os_str()];
        let usage = self.measure(runs, &Self::binary("zeluc"), &arguments)?;
        Ok((fmu, usage))
    }

    /// `importer.c`, linked with the FMU of `source` and set to read its first output.
    pub fn importer(&self, source: &Path) -> Result<Program> {
        let (fmu, _) = self.export(source, 1)?;
        let unpacked = fmu.with_extension("unpacked");
        output(command("python3").args(["-m", "zipfile", "--extract"]).args([&fmu, &unpacked]))?;
        let xml = fs::read_to_string(unpacked.join("modelDescription.xml"))?;
        let first_output = xml.split('<').find(|tag| tag.contains("causality=\"output\"")).context("no output")?;
        let library = unpacked.join(format!("binaries/linux64/{}.so", attribute(&xml, "modelIdentifier")?));
        let importer = link_importer(&library)?;
        Ok(importer.with([attribute(&xml, "guid")?, attribute(first_output, "valueReference")?]))
    }

    /// `importer.c`, linked with `minimal_fmu.c`.
    pub fn minimal_importer(&self) -> Result<Program> {
        let library = self.path("minimal.so");
        compile("minimal_fmu.c", &library, ["-shared", "-fPIC"])?;
        Ok(link_importer(&library)?.with(["no guid", "0"]))
    }

    /// `cvode.c` on the system's SUNDIALS.
    pub fn system_cvode(&self) -> Result<Program> {
        compile("cvode.c", &self.path("cvode"), ["-lsundials_cvode", "-lsundials_nvecserial", "-lm"])
            .context("the peer needs SUNDIALS 6 or 7: on Debian, install libsundials-dev")
    }

    /// `cvode.c` on the SUNDIALS in FMPy's package, whose files lack the names by which they refer to each other.
    pub fn fmpy_cvode(&self, python: &Path) -> Result<Program> {
        let package = output(command(python).args(["-c", "import fmpy; print(fmpy.__path__[0])"]))?;
        let (from, to) = (Path::new(package.trim()).join("sundials/x86_64-linux"), self.path("sundials"));
        fs::create_dir_all(&to)?;
        let mut arguments = vec![search_path(&to), "-Wl,--disable-new-dtags".into(), "-lm".into()];
        for part in ["cvode", "core"] {
            let library = to.join(format!("libsundials_{part}.so.7"));
            fs::copy(from.join(format!("sundials_{part}.so")), &library).context("cannot copy FMPy's SUNDIALS")?;
            arguments.push(library.into());
        }
        compile("cvode.c", &self.path("cvode-fmpy"), arguments)
    }
}

fn attribute<'a>(xml: &'a str, name: &str) -> Result<&'a str> {
    let value = xml.split(&format!(" {name}=\"")).nth(1).and_then(|rest| rest.split('"').next());
    value.with_context(|| format!("modelDescription.xml has no {name}"))
}

fn search_path(folder: &Path) -> OsString {
    OsString::from_iter(["-Wl,-rpath,".as_ref(), folder.as_os_str()])
}

/// Without the procedure linkage table, a call is one through a pointer, as an importer's is.
fn link_importer(library: &Path) -> Result<Program> {
    let folder = library.parent().context("a library needs a folder")?;
    compile("importer.c", &library.with_extension("importer"), ["-fno-plt".into(), library.into(), search_path(folder)])
}

fn compile(source: &str, to: &Path, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Result<Program> {
    let source = repository().join("bench/native").join(source);
    output(command("cc").args(["-O2", "-Wall", "-o"]).args([to, &source]).args(arguments))?;
    Ok(Program(vec![to.into()]))
}
