//! Output files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use tempfile::TempPath;

use crate::signals;

/// A file that is being written. Dropped before [`Self::publish`], it leaves nothing behind.
pub struct Output {
    file: File,
    /// `None` for a device or a pipe, which is written in place.
    draft: Option<TempPath>,
    destination: PathBuf,
}

impl Output {
    pub fn create(path: &Path) -> Result<Self> {
        Self::open(path).with_context(|| cannot_write(path))
    }

    pub fn with_content(path: &Path, content: &[u8]) -> Result<Self> {
        let mut output = Self::create(path)?;
        output.write_all(content).with_context(|| cannot_write(path))?;
        Ok(output)
    }

    fn open(path: &Path) -> io::Result<Self> {
        let destination = match fs::metadata(path) {
            Ok(existing) if !existing.is_file() => {
                return Ok(Self { file: File::create(path)?, draft: None, destination: path.to_owned() });
            }
            Ok(_) if path.is_symlink() => fs::canonicalize(path)?,
            _ => path.to_owned(),
        };
        // The draft is beside its destination, since a rename cannot leave a file system.
        signals::catch()?;
        let folder = destination.parent().unwrap_or(Path::new(""));
        let draft = tempfile::Builder::new().prefix(".zeluc-").make_in(folder, |draft| File::create_new(draft));
        let (file, draft) = draft?.into_parts();
        signals::remove_if_cut_short(&draft);
        Ok(Self { file, draft: Some(draft), destination })
    }

    pub fn publish(self) -> Result<()> {
        let Self { file, draft, destination } = self;
        drop(file);
        let Some(draft) = draft else { return Ok(()) };
        draft.persist(&destination).map_err(|failure| anyhow!(failure.error).context(cannot_write(&destination)))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

pub fn print(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()).context("cannot write to standard output")
}
