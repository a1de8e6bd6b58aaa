//! Runs the two commands as a user would, in a scratch folder.

#![allow(dead_code)]

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const ZELUC: &str = env!("CARGO_BIN_EXE_zeluc");
pub const FMI_HOST: &str = env!("CARGO_BIN_EXE_fmi-host");

/// The absolute path of a file of the repository.
pub fn repository_file(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// A scratch folder, removed on drop. Commands start in it, and keep their temporary files in a second one.
pub struct Folder {
    work: tempfile::TempDir,
    temporary: tempfile::TempDir,
}

impl Folder {
    pub fn new() -> Self {
        Self { work: tempfile::tempdir().unwrap(), temporary: tempfile::tempdir().unwrap() }
    }

    /// A folder that holds `model.zls`.
    pub fn with_model(text: &str) -> Self {
        let folder = Self::new();
        folder.write("model.zls", text);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.work.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// The sorted names in the folder.
    pub fn names(&self) -> Vec<String> {
        names_in(self.work.path())
    }

    /// The temporary files that exist now.
    pub fn temporary_names(&self) -> Vec<String> {
        names_in(self.temporary.path())
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.work.path()).env("TMPDIR", self.temporary.path());
        command
    }

    pub fn zeluc(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(self.command(ZELUC).args(arguments))
    }

    pub fn fmi_host(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(self.command(FMI_HOST).args(arguments))
    }
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned()).collect();
    names.sort();
    names
}

#[derive(Debug)]
pub struct Outcome {
    /// `None` if a signal ended the command.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
        let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
        Self { status: output.status.code(), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }

    /// Asserts success, and gives standard output.
    #[track_caller]
    pub fn succeeds(self) -> String {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self.stdout
    }

    /// Asserts the exit status, and that standard error holds each of `parts`.
    #[track_caller]
    pub fn fails(self, status: i32, parts: &[&str]) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.stderr);
        for part in parts {
            assert!(self.stderr.contains(part), "no {part:?} in:\n{}", self.stderr);
        }
        self
    }
}

/// The values of one column of a CSV text that has no comma inside its cells.
#[track_caller]
pub fn column(csv: &str, name: &str) -> Vec<f64> {
    let mut lines = csv.lines();
    let index = lines.next().unwrap_or_default().split(',').position(|title| title.trim_matches('"') == name);
    let index = index.unwrap_or_else(|| panic!("no column {name} in:\n{csv}"));
    lines.map(|line| line.split(',').nth(index).and_then(|cell| cell.parse().ok()).expect(line)).collect()
}
