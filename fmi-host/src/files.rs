//! Reading files within a limit, and writing them whole or not at all.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// The largest file that is read into memory: a CSV file, `modelDescription.xml` or a saved state.
pub(crate) const MAX_FILE_BYTES: u64 = 1 << 30;

pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    let read = || {
        let file = File::open(path)?;
        read_limited(file.metadata()?.len(), file)
    };
    read().map_err(|cause| Error::file("read", path, cause))
}

/// Reads a stream that claims to hold `size` bytes.
pub(crate) fn read_limited(size: u64, source: impl Read) -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if size > MAX_FILE_BYTES || source.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_FILE_BYTES {
        return Err(std::io::Error::other("it is larger than the limit of 1 GiB"));
    }
    Ok(bytes)
}

pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        // A link, a pipe or a device is written through, never replaced.
        if fs::symlink_metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
            return fs::write(path, bytes);
        }
        let mut file =
            tempfile::Builder::new().prefix(".fmi-host").make_in(folder_of(path), |path| File::create_new(path))?;
        file.as_file_mut().write_all(bytes)?;
        file.persist(path).map(drop).map_err(|error| error.error)
    };
    write().map_err(|cause| Error::file("write", path, cause))
}

/// Refuses, before a long job, a path that its result could not be written to.
pub(crate) fn check_destination(path: &Path) -> Result<()> {
    match folder_of(path) {
        folder if !folder.is_dir() => {
            Err(Error::file("write", path, format!("there is no folder {}", folder.display())))
        }
        _ if path.is_dir() => Err(Error::file("write", path, "it is a folder")),
        _ => Ok(()),
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub(crate) fn scratch_folder() -> Result<tempfile::TempDir> {
    let folder = tempfile::Builder::new().prefix("fmi-host-").tempdir();
    folder.map_err(|cause| Error::failure(format!("cannot create a temporary folder: {cause}")))
}
