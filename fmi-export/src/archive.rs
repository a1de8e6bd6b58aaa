//! The zip file, and the Zélus sources that travel in it.

use std::collections::HashSet;
use std::io::{Cursor, Write};

use zelus_compiler::source::Sources;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, System, ZipWriter};

use crate::Error;

/// `sources/` is reserved for C. The layered standard for related files has a place for a model's origin.
pub(crate) const SOURCE_FOLDER: &str = "extra/org.fmi-standard.fmi-ls-ref";

/// Only the description of a huge model is larger. It is so repetitive that a quick search loses little.
const LARGE_FILE: usize = 4 << 20;

pub(crate) struct Source<'a> {
    /// Without its folder.
    pub name: &'a str,
    pub text: &'a str,
}

impl Source<'_> {
    /// A name that can be unpacked on any system, and needs no escape in a URI.
    pub fn entry_name(&self) -> String {
        let kept = |character: char| character.is_ascii_alphanumeric() || "._-".contains(character);
        self.name.chars().map(|character| if kept(character) { character } else { '_' }).collect()
    }
}

pub(crate) fn user_sources(sources: &Sources) -> Vec<Source<'_>> {
    let mut seen = HashSet::new();
    let files = sources.files().iter().filter(|file| !file.built_in);
    files
        .map(|file| Source { name: file.path.rsplit(['/', '\\']).next().unwrap_or_default(), text: &file.text })
        .filter(|source| seen.insert(source.entry_name().to_lowercase()))
        .collect()
}

pub(crate) fn source_files(sources: &[Source]) -> Vec<(String, Vec<u8>)> {
    let mut manifest = String::from(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<fmiReferences xmlns:fmi-ls="http://fmi-standard.org/fmi-ls-manifest"
  fmi-ls:fmi-ls-name="org.fmi-standard.fmi-ls-ref" fmi-ls:fmi-ls-version="1.0.0-alpha.1"
  fmi-ls:fmi-ls-description="Layered Standard providing information on related files included in an FMU.">
"#,
    );
    let mut files = Vec::new();
    for source in sources {
        let name = source.entry_name();
        manifest += &format!("  <Related type=\"text/plain\" source=\"{name}\" role=\"model\"/>\n");
        files.push((format!("{SOURCE_FOLDER}/{name}"), source.text.as_bytes().to_vec()));
    }
    manifest += "</fmiReferences>\n";
    files.push((format!("{SOURCE_FOLDER}/fmi-ls-manifest.xml"), manifest.into_bytes()));
    files
}

/// Dates and permissions are fixed, so that the bytes depend on the files alone.
pub(crate) fn zip(files: &[(String, Vec<u8>)]) -> Result<Vec<u8>, Error> {
    let write = || -> zip::result::ZipResult<Vec<u8>> {
        let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
        for (name, bytes) in files {
            let options = SimpleFileOptions::default()
                .compression_method(CompressionMethod::Deflated)
                .compression_level(Some(if bytes.len() > LARGE_FILE { 2 } else { 5 }))
                .last_modified_time(DateTime::default())
                .system(System::Unix)
                .unix_permissions(if name.starts_with("binaries/") { 0o755 } else { 0o644 });
            writer.start_file(name, options)?;
            writer.write_all(bytes)?;
        }
        Ok(writer.finish()?.into_inner())
    };
    write().map_err(|error| Error::Inexpressible(format!("the FMU does not fit in a zip archive: {error}")))
}
