//! Checks an FMU against the standard: its archive, its description, and then what its binary does.

mod definitions;
mod derivatives;
mod findings;
mod layout;
mod names;
mod probe;
mod schema;
mod structure;
mod trace;
mod variables;

use std::path::Path;

use zelus_fmi_standard::description::{Interface, ModelDescription, Version};

use self::findings::Clause;
pub use self::findings::Validation;
pub(crate) use self::probe::Probe;
use self::probe::{Answer, Check};
use crate::archive::Archive;
use crate::error::{Error, Kind, Result};
use crate::fmu::{Fmu, InterfaceType};
use crate::text;
use crate::worker::{Job, Workers};

/// Validates an `.fmu` file or an unpacked folder. With `workers` its code is run too, each check in a child process.
/// A fault of the FMU is a finding; an error means that it could not be examined.
pub fn validate(path: &Path, workers: Option<&Workers>) -> Result<Validation, Error> {
    std::fs::metadata(path).map_err(|cause| Error::file("read", path, cause))?;
    // Until the version is known, clauses are cited from the latest.
    let mut validation = Validation { version: Version::Fmi3, ..Default::default() };
    let Some(fmu) = open(path, &mut validation)? else { return Ok(validation) };
    layout::check(&fmu, &mut validation);
    definitions::check(&fmu, &mut validation);
    variables::check(&fmu, &mut validation);
    structure::check(&fmu, &mut validation);
    match workers {
        Some(workers) => {
            for (interface, capabilities) in fmu.interfaces() {
                check_binary(&fmu, interface, capabilities, workers, &mut validation)?;
            }
            if fmu.description.scheduled_execution.is_some() {
                validation.notes.push("Scheduled Execution was not run".into());
            }
        }
        None => validation.notes.push("the binary was not run".into()),
    }
    Ok(validation)
}

fn open(path: &Path, validation: &mut Validation) -> Result<Option<Fmu>> {
    let opened = Archive::open(path).and_then(|archive| Ok((archive.read("modelDescription.xml")?, archive)));
    let Ok((bytes, archive)) = opened.map_err(|error| validation.error(Clause::Archive, error)) else {
        return Ok(None);
    };
    let xml = text::decode(&bytes);
    match ModelDescription::from_xml(&xml) {
        Ok(description) => {
            validation.version = description.version;
            schema::check(&bytes, &xml, validation);
            Ok(Some(Fmu::new(path, archive, description)))
        }
        Err(error) if error.is_unsupported_version() => {
            Err(Error::new(Kind::Unsupported, error).within(path.display()))
        }
        Err(error) => {
            if xml.contains("fmiVersion=\"2.") {
                validation.version = Version::Fmi2;
            }
            validation.error(Clause::Schema, error);
            Ok(None)
        }
    }
}

fn check_binary(
    fmu: &Fmu,
    interface: InterfaceType,
    has: &Interface,
    workers: &Workers,
    validation: &mut Validation,
) -> Result<()> {
    if let Err(cause) = fmu.binary(has) {
        validation.notes.push(format!("{interface} was not run: {cause}"));
        return Ok(());
    }
    let Ok(folder) = fmu.archive.folder().map_err(|error| validation.error(Clause::Archive, error)) else {
        return Ok(());
    };
    let has_partials = has.provides_directional_derivatives || has.provides_adjoint_derivatives;
    let checks = [
        (Check::Exports, true),
        (Check::Run, true),
        (Check::EventMode, has.has_event_mode),
        (Check::Reset, true),
        (Check::Instances, !has.can_be_instantiated_only_once_per_process),
        (Check::State, has.can_get_and_set_state),
        (Check::Serialization, has.can_serialize_state),
        (Check::Deserialization, has.can_serialize_state),
        (Check::Derivatives, has_partials || interface == InterfaceType::ModelExchange),
    ];
    let (mut saved, mut done) = (None, Vec::new());
    for (check, _) in checks.into_iter().filter(|(_, applies)| *applies) {
        if check == Check::Deserialization && saved.is_none() {
            continue;
        }
        let probe = Probe { folder: folder.clone(), interface, check, saved: saved.take() };
        let answer = workers
            .run(&Job::Probe(probe))?
            .unwrap_or_else(|end| Answer::failure(check.clause(interface), format!("the FMU {end}")));
        for mut finding in answer.findings {
            finding.message = format!("{interface}, {}: {}", check.name(), finding.message);
            validation.findings.push(finding);
        }
        done.extend((!answer.is_void).then_some(check.name()));
        saved = answer.saved;
        // Every later check would fail in the same way.
        if answer.is_cut_short && matches!(check, Check::Exports | Check::Run) {
            break;
        }
    }
    validation.notes.push(format!("{interface} was checked for: {}", done.join(", ")));
    Ok(())
}
