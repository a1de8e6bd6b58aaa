//! Reads source files, and finds the modules that a program uses.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use zelus_compiler::{Loader, MAX_SOURCE_BYTES};

/// Stops one byte past the limit, which is enough for the compiler to refuse the file.
pub fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn folder_of(file: &Path) -> &Path {
    file.parent().unwrap_or(Path::new(""))
}

pub struct Folders<'a> {
    folders: Vec<&'a Path>,
    pub found: Vec<PathBuf>,
}

impl<'a> Folders<'a> {
    /// The folder of `source` comes before the search path.
    pub fn new(source: &'a Path, search_path: &[&'a Path]) -> Self {
        Self { folders: [&[folder_of(source)], search_path].concat(), found: Vec::new() }
    }
}

impl Loader for Folders<'_> {
    fn find(&mut self, file_names: &[String]) -> io::Result<Option<(String, Vec<u8>)>> {
        let mut candidates = self.folders.iter().flat_map(|folder| file_names.iter().map(|name| folder.join(name)));
        let Some(path) = candidates.find(|path| path.is_file()) else { return Ok(None) };
        let module = (path.to_string_lossy().into_owned(), read(&path)?);
        self.found.push(path);
        Ok(Some(module))
    }
}
