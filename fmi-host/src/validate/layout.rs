//! The rules for the files of an FMU.

use zelus_fmi_standard::description::Version;

use super::findings::{Clause, Validation};
use crate::fmu::Fmu;
use crate::text::excerpt;

pub(super) fn check(fmu: &Fmu, validation: &mut Validation) {
    if fmu.archive.is_zip() && fmu.path.extension().is_none_or(|extension| extension != "fmu") {
        validation.warning(Clause::Archive, "the archive's name does not end in .fmu");
    }
    for entry in &fmu.archive.entries {
        if let Some(flaw) = entry.flaw {
            validation.error(Clause::Archive, format!("the entry `{}` {flaw}", excerpt(&entry.name)));
        }
    }
    let model = &fmu.description;
    let interfaces = [&model.model_exchange, &model.co_simulation, &model.scheduled_execution].into_iter().flatten();
    let mut identifiers: Vec<_> = interfaces.clone().map(|interface| &interface.model_identifier).collect();
    identifiers.dedup();
    let platforms = fmu.platforms();
    if platforms.is_empty() && !fmu.has_sources() {
        validation.error(Clause::Archive, "the FMU has neither a binary nor source code");
    }
    for platform in platforms {
        if !is_platform(platform, fmu.version()) {
            validation.warning(
                Clause::Binaries,
                format!("binaries/{} is not a platform of FMI {}", excerpt(platform), fmu.version()),
            );
            continue;
        }
        for identifier in &identifiers {
            let stem = format!("binaries/{platform}/{identifier}");
            let extension = if platform.contains("darwin") {
                "dylib"
            } else if platform.contains("win") {
                "dll"
            } else {
                "so"
            };
            let is_static_library = |name: &str| name.ends_with(".lib") || name.ends_with(".a");
            let has_static = fmu.archive.under(&format!("binaries/{platform}/")).any(is_static_library);
            if !fmu.archive.contains(&format!("{stem}.{extension}")) && !has_static {
                validation.error(Clause::Binaries, format!("{}.{extension} is missing", excerpt(&stem)));
            }
        }
    }
    if fmu.has_sources() {
        for file in interfaces.flat_map(|interface| &interface.source_files) {
            if !fmu.archive.contains(&format!("sources/{file}")) {
                validation.error(
                    Clause::Archive,
                    format!("the source file `{}` is listed, but is not under sources/", excerpt(file)),
                );
            }
        }
        if fmu.version() == Version::Fmi3
            && fmu.platforms().is_empty()
            && !fmu.archive.contains("sources/buildDescription.xml")
        {
            validation.error(Clause::Archive, "the FMU has only source code, and no sources/buildDescription.xml");
        }
    }
}

fn is_platform(name: &str, version: Version) -> bool {
    let mut parts = name.split('-');
    let is_tuple = parts.next().is_some_and(|part| !part.is_empty())
        && matches!(parts.next(), Some("linux" | "windows" | "darwin"));
    let is_classic = ["win32", "win64", "linux32", "linux64", "darwin32", "darwin64"].contains(&name);
    match version {
        Version::Fmi2 => is_classic || (is_tuple && !name.starts_with("x86")),
        Version::Fmi3 => is_tuple,
    }
}
