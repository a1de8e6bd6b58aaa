//! An opened FMU: its files, its description, and the ways to find a variable.

use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap};
use std::env::consts::{ARCH, DLL_SUFFIX, OS};
use std::fmt;
use std::path::{Path, PathBuf};

use zelus_fmi_standard::description::{Interface, ModelDescription, TypeDefinition, Variable, Version};

use crate::archive::Archive;
use crate::error::{Error, Kind, Result};
use crate::text::{self, excerpt};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum InterfaceType {
    ModelExchange,
    CoSimulation,
}

impl fmt::Display for InterfaceType {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::ModelExchange => "Model Exchange",
            Self::CoSimulation => "Co-Simulation",
        })
    }
}

/// An FMU. Opening one runs none of its code; its unpacked files are removed when it is dropped.
pub struct Fmu {
    pub(crate) path: PathBuf,
    pub(crate) archive: Archive,
    pub(crate) description: ModelDescription,
    by_name: OnceCell<HashMap<String, usize>>,
    by_value_reference: OnceCell<HashMap<u32, usize>>,
    types: OnceCell<HashMap<String, usize>>,
}

impl Fmu {
    /// Opens an `.fmu` file, or a folder with an unpacked one.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let archive = Archive::open(path)?;
        let bytes = archive.read("modelDescription.xml")?;
        let description = ModelDescription::from_xml(&text::decode(&bytes)).map_err(|error| {
            let kind = if error.is_unsupported_version() { Kind::Unsupported } else { Kind::Failure };
            Error::new(kind, text::printable(&error.to_string())).within(path.display())
        })?;
        Ok(Self::new(path, archive, description))
    }

    pub(crate) fn new(path: &Path, archive: Archive, description: ModelDescription) -> Self {
        let (by_name, by_value_reference, types) = Default::default();
        Self { path: path.into(), archive, description, by_name, by_value_reference, types }
    }

    pub(crate) fn version(&self) -> Version {
        self.description.version
    }

    pub(crate) fn interface(&self, interface: InterfaceType) -> Option<&Interface> {
        match interface {
            InterfaceType::ModelExchange => self.description.model_exchange.as_ref(),
            InterfaceType::CoSimulation => self.description.co_simulation.as_ref(),
        }
    }

    /// The interface types that we can run, the preferred one first.
    pub(crate) fn interfaces(&self) -> impl Iterator<Item = (InterfaceType, &Interface)> {
        [InterfaceType::CoSimulation, InterfaceType::ModelExchange]
            .into_iter()
            .filter_map(|interface| Some((interface, self.interface(interface)?)))
    }

    /// The variable with that name or alias.
    pub(crate) fn variable(&self, name: &str) -> Option<&Variable> {
        let index = self.by_name.get_or_init(|| {
            let variables = self.description.variables.iter().enumerate().rev();
            variables.flat_map(|(index, variable)| names(variable).map(move |name| (name.to_owned(), index))).collect()
        });
        index.get(name).map(|&index| &self.description.variables[index])
    }

    /// Like [`Self::variable`], with a suggestion, from those that `fits` accepts, if there is none.
    pub(crate) fn find(&self, name: &str, fits: impl Fn(&Variable) -> bool) -> Result<&Variable> {
        self.variable(name).ok_or_else(|| {
            let candidates = self.description.variables.iter().filter(|variable| fits(variable)).flat_map(names);
            Error::usage(format!("the FMU has no variable `{}`{}", excerpt(name), text::suggestion(name, candidates)))
        })
    }

    /// The position of the variable that the description refers to with that number.
    pub(crate) fn position(&self, reference: u32) -> Option<usize> {
        let variables = &self.description.variables;
        match self.version() {
            Version::Fmi2 => (reference as usize).checked_sub(1).filter(|&index| index < variables.len()),
            Version::Fmi3 => {
                let index = || variables.iter().enumerate().rev().map(|(i, v)| (v.value_reference, i)).collect();
                self.by_value_reference.get_or_init(index).get(&reference).copied()
            }
        }
    }

    pub(crate) fn referenced(&self, reference: u32) -> Option<&Variable> {
        self.position(reference).map(|index| &self.description.variables[index])
    }

    /// Each continuous state with its derivative, in the order of the state vector.
    pub(crate) fn states(&self) -> impl Iterator<Item = (&Variable, &Variable)> {
        self.description.structure.derivatives.iter().filter_map(|unknown| {
            let derivative = self.referenced(unknown.reference)?;
            Some((self.referenced(derivative.derivative?)?, derivative))
        })
    }

    pub(crate) fn declared_type(&self, variable: &Variable) -> Option<&TypeDefinition> {
        let types = &self.description.types;
        let index = self.types.get_or_init(|| types.iter().enumerate().map(|(i, ty)| (ty.name.clone(), i)).collect());
        index.get(variable.declared_type.as_ref()?).map(|&index| &types[index])
    }

    pub(crate) fn unit<'a>(&'a self, variable: &'a Variable) -> Option<&'a str> {
        variable.unit.as_deref().or_else(|| self.declared_type(variable)?.unit.as_deref())
    }

    /// The folders under `binaries/`.
    pub(crate) fn platforms(&self) -> Vec<&str> {
        let folders = self.archive.under("binaries/").filter_map(|rest| Some(rest.split_once('/')?.0));
        folders.collect::<BTreeSet<_>>().into_iter().collect()
    }

    pub(crate) fn has_sources(&self) -> bool {
        self.archive.under("sources/").next().is_some()
    }

    /// The entry that holds the shared library for this platform.
    pub(crate) fn binary(&self, interface: &Interface) -> Result<String> {
        let platform = this_platform(self.version());
        let name = format!("binaries/{platform}/{}{DLL_SUFFIX}", interface.model_identifier);
        let platforms = self.platforms();
        if self.archive.contains(&name) {
            return Ok(name);
        } else if platforms.contains(&&*platform) {
            return Err(Error::failure(format!("the FMU has no {}", excerpt(&name))));
        }
        let others = match (platforms.is_empty(), self.has_sources()) {
            (true, true) => "only source code".to_owned(),
            (true, false) => "nor for any other".to_owned(),
            (false, _) => format!("only for {}", text::printable(&platforms.join(", "))),
        };
        Err(Error::new(Kind::Unsupported, format!("the FMU has no binary for this platform ({platform}), {others}")))
    }
}

/// A variable's name and aliases.
pub(crate) fn names(variable: &Variable) -> impl Iterator<Item = &str> {
    std::iter::once(&variable.name).chain(variable.aliases.iter().map(|alias| &alias.name)).map(String::as_str)
}

fn this_platform(version: Version) -> String {
    let system = if OS == "macos" { "darwin" } else { OS };
    match (version, ARCH) {
        (Version::Fmi2, "x86_64" | "x86") => format!("{}{}", system.replace("windows", "win"), usize::BITS),
        _ => format!("{ARCH}-{system}"),
    }
}
