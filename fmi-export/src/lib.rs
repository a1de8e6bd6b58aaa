//! Packs a compiled Zélus model into an FMU.
//!
//! `interface` decides the FMU's variables. From them `description` writes the XML, `tables` the C tables that the
//! runtime reads, and `documentation` a page for people. `toolchain` links the C with the embedded runtime.

#![forbid(unsafe_code)]

mod archive;
mod description;
mod documentation;
mod error;
mod interface;
mod link;
mod names;
mod pattern;
mod platform;
mod runtime;
mod structure;
mod tables;
mod toolchain;
mod units;

use std::path::{Path, PathBuf};
use std::{fs, thread};

use zelus_compiler::model::{Model, Role};
use zelus_compiler::source::Sources;
pub use zelus_fmi_standard::description::Version;

pub use crate::error::Error;
use crate::interface::{Interface, Kind};
pub use crate::platform::Platform;
use crate::runtime::Runtime;

/// Counts the changes to the layout and the naming of exported FMUs that a reader of them could notice.
const FORMAT_VERSION: u32 = 1;

/// The method of the built-in solver.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    #[default]
    Auto,
    Ode23,
    Ode45,
    Stiff,
}

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    pub version: Version,
    /// By default, this machine's.
    pub platforms: Vec<Platform>,
    pub solver: Solver,
    /// A discrete step that carries a guard across zero fires it in the next step.
    pub dzero: bool,
    /// The FMU refuses every call that the standard forbids.
    pub strict: bool,
    /// A command line. By default `CC`, else the system's compiler.
    pub c_compiler: Option<String>,
    /// C sources, objects and libraries that define the model's external values.
    pub c_files: Vec<PathBuf>,
}

/// The files of an FMU, in memory.
#[derive(Debug)]
pub struct Fmu {
    files: Vec<(String, Vec<u8>)>,
    warnings: Vec<String>,
    signals: Vec<String>,
}

impl Fmu {
    /// The same model, sources and options give the same bytes. The first of the user's `sources` names the FMU.
    /// `interrupted` is polled while the C compiler runs; temporary files are removed whatever the outcome.
    pub fn build(
        model: &Model,
        sources: &Sources,
        options: &Options,
        interrupted: &(dyn Fn() -> bool + Sync),
    ) -> Result<Self, Error> {
        let sources = archive::user_sources(sources);
        let stem = sources.first().and_then(|source| Path::new(source.name).file_stem()?.to_str()).unwrap_or_default();
        let identifier = names::model_identifier(stem);
        let platforms = platforms(options)?;
        let mut warnings = Vec::new();
        let interface = Interface::new(model, options.version, &mut warnings)?;
        let units = units::definitions(&interface, &mut warnings);
        let tables = tables::Tables::new(&interface, options);
        let token = token(model, &sources, &tables, options)?;

        let c_source = format!("{}\n{}", model.c_source, tables.with_token(&token));
        let job = link::Job { model, c_source: &c_source, identifier: &identifier, options, interrupted };
        let (xml, libraries) = thread::scope(|scope| {
            let job = &job;
            let links: Vec<_> = platforms.iter().map(|&platform| scope.spawn(move || job.link(platform))).collect();
            let xml = description::xml(&interface, units, &identifier, &token);
            let joined = links.into_iter().map(|link| link.join().unwrap_or_else(|bug| std::panic::resume_unwind(bug)));
            (xml, joined.collect::<Result<Vec<_>, _>>())
        });

        let mut files = vec![("modelDescription.xml".to_owned(), xml?.into_bytes())];
        for (platform, library) in platforms.iter().zip(libraries?) {
            let (folder, extension) = (platform.folder(options.version), platform.library_extension());
            files.push((format!("binaries/{folder}/{identifier}.{extension}"), library.bytes));
            warnings.extend(library.warning);
        }
        let page = documentation::page(&interface, &identifier, &sources);
        files.push(("documentation/index.html".to_owned(), page.into_bytes()));
        files.extend(archive::source_files(&sources));
        Ok(Self { files, warnings, signals: signals(&interface) })
    }

    /// What the user should know, although the FMU works.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The names of the variables that show what the program computes: its results, then the curves that it plots.
    pub fn signals(&self) -> &[String] {
        &self.signals
    }

    /// The bytes of the `.fmu` file.
    pub fn to_zip(&self) -> Result<Vec<u8>, Error> {
        archive::zip(&self.files)
    }

    /// Writes the files under `folder`, where an importer can run them without unpacking.
    pub fn write_unpacked(&self, folder: &Path) -> Result<(), Error> {
        self.files.iter().try_for_each(|(name, bytes)| {
            let path = folder.join(name);
            let parent = path.parent().unwrap_or(folder);
            fs::create_dir_all(parent).and_then(|()| fs::write(&path, bytes)).map_err(Error::file("write", &path))
        })
    }
}

fn platforms(options: &Options) -> Result<Vec<Platform>, Error> {
    let mut platforms = options.platforms.clone();
    if platforms.is_empty() {
        platforms.push(Platform::of_target(Runtime::native().target).ok_or(Error::UnknownMachine)?);
    }
    platforms.sort();
    platforms.dedup();
    platforms.iter().try_for_each(|&platform| Runtime::of(platform).map(drop))?;
    Ok(platforms)
}

/// A digest of all that decides the FMU's behaviour and description, shaped as a name-based UUID.
fn token(
    model: &Model,
    sources: &[archive::Source],
    tables: &tables::Tables,
    options: &Options,
) -> Result<String, Error> {
    let mut digest = sha1_smol::Sha1::new();
    let mut add = |bytes: &[u8]| {
        digest.update(&(bytes.len() as u64).to_le_bytes());
        digest.update(bytes);
    };
    add(format!("{} {FORMAT_VERSION} {}", env!("CARGO_PKG_VERSION"), options.version).as_bytes());
    add(model.c_source.as_bytes());
    add(tables.with_token("").as_bytes());
    sources.iter().for_each(|source| add(source.text.as_bytes()));
    for path in &options.c_files {
        add(&fs::read(path).map_err(Error::file("read", path))?);
    }
    let hex = digest.digest().to_string();
    Ok(format!("{{{}-{}-5{}-a{}-{}}}", &hex[..8], &hex[8..12], &hex[13..16], &hex[17..20], &hex[20..32]))
}

fn signals(interface: &Interface) -> Vec<String> {
    let with_role = |role| {
        let has_role = move |kind| matches!(kind, Kind::Value(variable) if variable.role == role);
        interface.entries.iter().filter(move |entry| has_role(entry.kind))
    };
    with_role(Role::Output).chain(with_role(Role::Curve)).flat_map(|entry| interface.names(entry)).collect()
}
