//! Runs every FMU under a folder against its reference results, on several cores.

mod case;
mod options;

use std::fmt;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Instant;

pub(crate) use self::case::Case;
use self::case::Verdict;
use crate::compare::Tolerances;
use crate::error::{Error, Result};
use crate::simulate::Settings;
use crate::text::{self, markup};
use crate::worker::{Job, Workers};

struct Row {
    name: String,
    verdict: Verdict,
    detail: String,
    seconds: f64,
}

/// The outcome of [`cross_check`]. It displays as a table.
pub struct CrossCheck {
    rows: Vec<Row>,
}

/// Checks each FMU in a child process, `jobs` at a time. The experiment comes from each FMU's own files, and the rest from
/// `settings`. `on_progress` is given the numbers of FMUs done and found.
pub fn cross_check(
    folder: &Path,
    settings: &Settings,
    tolerances: &Tolerances,
    workers: &Workers,
    jobs: NonZeroUsize,
    on_progress: impl Fn(usize, usize) + Sync,
) -> Result<CrossCheck, Error> {
    tolerances.check()?;
    let mut fmus = Vec::new();
    find_fmus(folder, &mut fmus)?;
    if fmus.is_empty() {
        return Err(Error::failure(format!("there is no FMU under {}", folder.display())));
    }
    let check = |path: &PathBuf| -> Result<Row> {
        let started = Instant::now();
        let fmu = std::path::absolute(path).map_err(|cause| Error::file("find", path, cause))?;
        let (shown, case) = (
            fmu.with_file_name("").display().to_string(),
            Case { fmu, settings: settings.clone(), tolerances: *tolerances },
        );
        let answer: Result<(Verdict, String), _> = workers.run(&Job::CrossCheck(Box::new(case)))?;
        let (verdict, detail) = answer.unwrap_or_else(|end| (Verdict::Failed, format!("the FMU {end}")));
        let name = path
            .strip_prefix(folder)
            .ok()
            .filter(|name| !name.as_os_str().is_empty())
            .unwrap_or(path)
            .display()
            .to_string();
        Ok(Row { name, verdict, detail: detail.replace(&shown, ""), seconds: started.elapsed().as_secs_f64() })
    };
    let (queue, done) = (Mutex::new(fmus.iter()), Mutex::new(Vec::new()));
    let next = || queue.lock().ok()?.next().filter(|_| !workers.interrupt.is_requested());
    std::thread::scope(|scope| {
        for _ in 0..jobs.get().min(fmus.len()) {
            scope.spawn(|| {
                while let Some((row, Ok(mut done))) = next().map(|path| (check(path), done.lock())) {
                    done.push(row);
                    on_progress(done.len(), fmus.len());
                }
            });
        }
    });
    workers.interrupt.check()?;
    let mut rows = done.into_inner().map_err(Error::failure)?.into_iter().collect::<Result<Vec<_>>>()?;
    rows.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(CrossCheck { rows })
}

/// Links to folders are not followed, since they can form a cycle.
fn find_fmus(path: &Path, found: &mut Vec<PathBuf>) -> Result<()> {
    let is_archive =
        |path: &Path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("fmu")) && path.is_file();
    if is_archive(path) || (path.join("modelDescription.xml").is_file() && path.join("binaries").is_dir()) {
        found.push(path.into());
        return Ok(());
    }
    for entry in std::fs::read_dir(path).map_err(|cause| Error::file("read", path, cause))? {
        let entry = entry.map_err(|cause| Error::file("read", path, cause))?;
        let is_hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
        if !is_hidden && (entry.file_type().is_ok_and(|kind| kind.is_dir()) || is_archive(&entry.path())) {
            find_fmus(&entry.path(), found)?;
        }
    }
    Ok(())
}

impl CrossCheck {
    fn count(&self, verdict: Verdict) -> usize {
        self.rows.iter().filter(|row| row.verdict == verdict).count()
    }

    /// None failed, and not all were skipped.
    pub fn passed(&self) -> bool {
        self.count(Verdict::Failed) == 0 && self.count(Verdict::Passed) > 0
    }

    pub fn write_junit(&self, path: &Path) -> Result<(), Error> {
        let (tests, failures, skipped) = (self.rows.len(), self.count(Verdict::Failed), self.count(Verdict::Skipped));
        let seconds: f64 = self.rows.iter().map(|row| row.seconds).sum();
        let totals = format!(
            "name=\"cross-check\" tests=\"{tests}\" failures=\"{failures}\" errors=\"0\" skipped=\"{skipped}\" time=\"{seconds:.3}\""
        );
        let mut xml =
            format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {totals}>\n  <testsuite {totals}>\n");
        for Row { name, verdict, detail, seconds } in &self.rows {
            let (name, detail) = (markup(name), markup(detail));
            let body = match verdict {
                Verdict::Passed => format!("<system-out>{detail}</system-out>"),
                Verdict::Failed => format!("<failure message=\"{detail}\">{detail}</failure>"),
                Verdict::Skipped => format!("<skipped message=\"{detail}\"/>"),
            };
            xml += &format!(
                "    <testcase classname=\"cross-check\" name=\"{name}\" time=\"{seconds:.3}\">{body}</testcase>\n"
            );
        }
        crate::files::write(path, (xml + "  </testsuite>\n</testsuites>\n").as_bytes())
    }
}

impl fmt::Display for CrossCheck {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let header = ["FMU", "Verdict", "Detail"].map(String::from).to_vec();
        let rows = self
            .rows
            .iter()
            .map(|row| vec![row.name.clone(), format!("{:?}", row.verdict).to_lowercase(), row.detail.clone()]);
        let table = text::table(&std::iter::once(header).chain(rows).collect::<Vec<_>>());
        let [passed, failed, skipped] =
            [Verdict::Passed, Verdict::Failed, Verdict::Skipped].map(|verdict| self.count(verdict));
        writeln!(formatter, "{table}\n{passed} passed, {failed} failed, {skipped} skipped")
    }
}
