//! The files of an FMU, in a ZIP archive or a folder. An archive that is unsafe to unpack is refused on opening.

use std::cell::{OnceCell, RefCell};
use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use zip::{CompressionMethod, ZipArchive};

use crate::error::{Error, Result};
use crate::files;
use crate::text::excerpt;

const MAX_ENTRIES: usize = 100_000;
const MAX_UNPACKED_BYTES: u64 = 2 << 30;

pub(crate) struct Entry {
    /// Relative, with forward slashes.
    pub name: String,
    /// How the entry breaks the standard's rules for the archive, though it can be read.
    pub flaw: Option<&'static str>,
    index: usize,
    size: u64,
    executable: bool,
}

pub(crate) struct Archive {
    path: PathBuf,
    zip: Option<RefCell<ZipArchive<BufReader<File>>>>,
    unpacked: OnceCell<TempDir>,
    /// The files, without the folders.
    pub entries: Vec<Entry>,
}

impl Archive {
    pub fn open(path: &Path) -> Result<Self> {
        let mut archive = Self { path: path.into(), zip: None, unpacked: OnceCell::new(), entries: Vec::new() };
        if path.is_dir() {
            if path.join("modelDescription.xml").is_file() {
                list_folder(path, "", &mut archive.entries).map_err(|cause| Error::file("read", path, cause))?;
            }
            return Ok(archive);
        }
        let file = File::open(path).map_err(|cause| Error::file("read", path, cause))?;
        let refuse = |cause: String| Error::failure(cause).within(path.display());
        let mut zip = ZipArchive::new(BufReader::new(file))
            .map_err(|cause| refuse(format!("an FMU is a ZIP archive, and this is none or a damaged one ({cause})")))?;
        archive.entries = list_zip(&mut zip).map_err(refuse)?;
        archive.zip = Some(RefCell::new(zip));
        Ok(archive)
    }

    pub fn is_zip(&self) -> bool {
        self.zip.is_some()
    }

    pub fn contains(&self, name: &str) -> bool {
        self.entries.iter().any(|entry| entry.name == name)
    }

    /// The rest of each name that begins with `prefix`.
    pub fn under<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        self.entries.iter().filter_map(move |entry| entry.name.strip_prefix(prefix))
    }

    pub fn read(&self, name: &str) -> Result<Vec<u8>> {
        let Some(entry) = self.entries.iter().find(|entry| entry.name == name) else {
            let hint = match self.entries.iter().find(|entry| entry.name.to_lowercase().ends_with(&name.to_lowercase()))
            {
                Some(entry) => format!(" at its root, only {}", excerpt(&entry.name)),
                None => String::new(),
            };
            return Err(Error::failure(format!("{} has no {name}{hint}", self.path.display())));
        };
        let Some(zip) = &self.zip else { return files::read(&self.path.join(name)) };
        let read = || files::read_limited(entry.size, zip.borrow_mut().by_index(entry.index)?.take(entry.size + 1));
        read().map_err(|cause| Error::file("read", &self.path.join(name), cause))
    }

    /// The absolute path of a folder with the files. An archive is unpacked at the first call, until it is dropped.
    pub fn folder(&self) -> Result<PathBuf> {
        let folder = match (&self.zip, self.unpacked.get()) {
            (None, _) => &self.path,
            (_, Some(folder)) => folder.path(),
            (Some(zip), None) => {
                let folder = files::scratch_folder()?;
                for entry in &self.entries {
                    unpack(&mut zip.borrow_mut(), entry, folder.path())
                        .map_err(|cause| Error::file("unpack", &self.path.join(&entry.name), cause))?;
                }
                self.unpacked.get_or_init(|| folder).path()
            }
        };
        std::path::absolute(folder).map_err(|cause| Error::file("find", folder, cause))
    }
}

fn list_folder(folder: &Path, prefix: &str, entries: &mut Vec<Entry>) -> io::Result<()> {
    let mut children = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
    children.sort_by_key(fs::DirEntry::file_name);
    for child in children {
        let name = format!("{prefix}{}", child.file_name().to_string_lossy());
        if entries.len() == MAX_ENTRIES {
            return Err(io::Error::other(format!("it has more than {MAX_ENTRIES} files, which is the limit")));
        } else if child.file_type()?.is_dir() {
            list_folder(&child.path(), &(name + "/"), entries)?;
        } else {
            entries.push(Entry { name, flaw: None, index: 0, size: 0, executable: false });
        }
    }
    Ok(())
}

fn list_zip(zip: &mut ZipArchive<BufReader<File>>) -> Result<Vec<Entry>, String> {
    if zip.len() > MAX_ENTRIES {
        return Err(format!("the archive has {} entries, and the limit is {MAX_ENTRIES}", zip.len()));
    }
    let mut entries = Vec::new();
    let mut total: u64 = 0;
    for index in 0..zip.len() {
        let file = zip.by_index_raw(index).map_err(|cause| format!("the archive is damaged ({cause})"))?;
        let stored = String::from_utf8(file.name_raw().to_vec()).or_else(|_| file.name().map(String::from));
        let stored = stored.map_err(|cause| format!("the archive is damaged ({cause})"))?;
        let refuse = |cause: &str| format!("the entry `{}` {cause}", excerpt(&stored));
        let name = relative_name(&stored).ok_or_else(|| refuse("would be unpacked outside the FMU's folder"))?;
        total = total.saturating_add(file.size());
        if file.is_symlink() {
            return Err(refuse("is a link, which an FMU may not hold"));
        } else if file.encrypted() {
            return Err(refuse("is encrypted"));
        } else if ![CompressionMethod::Stored, CompressionMethod::Deflated].contains(&file.compression()) {
            return Err(refuse("is compressed by another method than deflate"));
        } else if total > MAX_UNPACKED_BYTES {
            return Err("the archive unpacks to more than the limit of 2 GiB".into());
        } else if name.is_empty() || stored.ends_with(['/', '\\']) {
            continue;
        }
        let flaw = match stored.contains('\\') {
            true => Some("has backslashes in its name, where forward slashes are required"),
            false => (stored != name).then_some("has `./` or `//` in its name, so importers may not find it"),
        };
        let executable = file.unix_mode().is_some_and(|mode| mode & 0o100 != 0);
        entries.push(Entry { name, flaw, index, size: file.size(), executable });
    }
    Ok(entries)
}

/// The plain form of a name, unless it could lead out of the folder on some system.
pub(crate) fn relative_name(stored: &str) -> Option<String> {
    let parts: Vec<_> = stored.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).collect();
    let has_drive = |part: &&str| part.as_bytes().get(1) == Some(&b':');
    let escapes = stored.starts_with(['/', '\\']) || parts.contains(&"..") || parts.iter().any(has_drive);
    (!escapes && !stored.contains('\0')).then(|| parts.join("/"))
}

fn unpack(zip: &mut ZipArchive<BufReader<File>>, entry: &Entry, folder: &Path) -> io::Result<()> {
    let path = folder.join(&entry.name);
    fs::create_dir_all(path.parent().unwrap_or(folder))?;
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if entry.executable { 0o700 } else { 0o600 });
    let mut file = options.write(true).create(true).truncate(true).open(path)?;
    // The limit on the total was checked against the declared sizes, so hold the entry to its word.
    if io::copy(&mut zip.by_index(entry.index)?.take(entry.size + 1), &mut file)? > entry.size {
        return Err(io::Error::other("it is larger than the archive declares"));
    }
    Ok(())
}
