//! Child processes, so that an FMU that crashes or hangs takes nothing else with it, and leaves no files behind.

use std::ffi::OsString;
use std::io::{IsTerminal, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Kind, Result};
use crate::ffi::process;
use crate::interrupt::Interrupt;
use crate::text::{Rounded, excerpt};
use crate::{cross_check, files, validate};

#[derive(Serialize, Deserialize)]
pub(crate) enum Job {
    Probe(validate::Probe),
    CrossCheck(Box<cross_check::Case>),
}

/// How to start the child processes of [`crate::validate`] and [`crate::cross_check`].
#[derive(Clone, Debug)]
pub struct Workers {
    program: PathBuf,
    argument: OsString,
    time_limit: Duration,
    pub(crate) interrupt: Interrupt,
}

impl Workers {
    /// `program argument FOLDER` must call [`Self::serve`] with that folder.
    pub fn new(
        program: impl Into<PathBuf>,
        argument: impl Into<OsString>,
        time_limit: Duration,
        interrupt: &Interrupt,
    ) -> Self {
        Self { program: program.into(), argument: argument.into(), time_limit, interrupt: interrupt.clone() }
    }

    /// Does the job that lies in `folder`, and leaves the answer there.
    pub fn serve(folder: &Path) -> Result<(), Error> {
        process::follow_parent();
        let answer = match serde_json::from_slice(&files::read(&folder.join("job"))?).map_err(Error::failure)? {
            Job::Probe(probe) => serde_json::to_vec(&probe.run()),
            Job::CrossCheck(case) => serde_json::to_vec(&case.run()),
        };
        files::write(&folder.join("answer"), &answer.map_err(Error::failure)?)
    }

    /// The job's answer, or else a clause that says what became of the child.
    pub(crate) fn run<T: DeserializeOwned>(&self, job: &Job) -> Result<Result<T, String>> {
        let folder = files::scratch_folder()?;
        files::write(&folder.path().join("job"), &serde_json::to_vec(job).map_err(Error::failure)?)?;
        let mut command = Command::new(&self.program);
        command
            .arg(&self.argument)
            .arg(folder.path())
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::piped());
        process::isolate(&mut command);
        let mut child = spawn(&mut command, folder.path())?;
        let last_words = last_line_of_errors(&mut child);
        let started = Instant::now();
        let Some(status) = wait(&mut child, |_| self.interrupt.is_requested() || started.elapsed() > self.time_limit)?
        else {
            process::kill_group(&mut child);
            _ = child.wait();
            self.interrupt.check()?;
            return Ok(Err(format!("did not finish within {} s", Rounded(self.time_limit.as_secs_f64()))));
        };
        let answer =
            std::fs::read(folder.path().join("answer")).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        Ok(answer.ok_or_else(|| match last_words.recv_timeout(Duration::from_millis(200)) {
            Ok(line) if !line.is_empty() => format!("{}, after printing \"{line}\"", process::describe_end(status)),
            _ => process::describe_end(status),
        }))
    }
}

/// Starts a child that keeps its temporary files in `folder`.
fn spawn(command: &mut Command, folder: &Path) -> Result<Child> {
    command.envs(["TMPDIR", "TMP", "TEMP"].map(|name| (name, folder)));
    command.spawn().map_err(|cause| Error::file("start", Path::new(command.get_program()), cause))
}

/// Waits for the child to end, or for `give_up` to hold.
fn wait(child: &mut Child, mut give_up: impl FnMut(&Child) -> bool) -> Result<Option<ExitStatus>> {
    let started = Instant::now();
    loop {
        let status =
            child.try_wait().map_err(|cause| Error::failure(format!("cannot wait for a child process: {cause}")))?;
        if status.is_some() || give_up(child) {
            return Ok(status);
        }
        thread::sleep((started.elapsed() / 50).clamp(Duration::from_micros(300), Duration::from_millis(20)));
    }
}

fn last_line_of_errors(child: &mut Child) -> mpsc::Receiver<String> {
    let (sender, receiver) = mpsc::channel();
    let mut stream = child.stderr.take();
    thread::spawn(move || {
        let (mut tail, mut chunk) = (Vec::new(), [0; 4096]);
        while let Some(Ok(length @ 1..)) = stream.as_mut().map(|stream| stream.read(&mut chunk)) {
            tail.drain(..tail.len().saturating_sub(chunk.len()));
            tail.extend(&chunk[..length]);
        }
        _ = sender.send(excerpt(String::from_utf8_lossy(&tail).trim_end().lines().next_back().unwrap_or_default()));
    });
    receiver
}

/// A command that runs an FMU starts itself again, and watches over that second process.
#[non_exhaustive]
pub struct Supervision {
    /// Standard output. What the FMU prints there goes to standard error instead.
    pub output: Box<dyn Write>,
    /// Whether `output` is a terminal.
    pub is_terminal: bool,
    pub interrupt: Interrupt,
}

impl Supervision {
    const MARK: &str = "FMI_HOST_SUPERVISED";
    /// Added to the child's exit status, to tell it from an FMU's own call of `exit`.
    const STATUS_OFFSET: u8 = 70;
    /// How long the child has to stop in good order.
    const GRACE: Duration = Duration::from_secs(3);

    /// Runs `work` in a copy of this process with the same arguments, and gives its exit status, which must be below 10.
    /// In the copy this function does not return. With `in_process` there is no copy.
    pub fn run(in_process: bool, work: impl FnOnce(Self) -> u8) -> Result<u8, Error> {
        let is_copy = std::env::var_os(Self::MARK).is_some();
        if !is_copy && !in_process {
            return Self::watch();
        }
        if is_copy {
            process::follow_parent();
        }
        let interrupt = Interrupt::listen(!is_copy)?;
        let is_terminal = std::io::stdout().is_terminal();
        let status =
            work(Self { is_terminal, output: process::take_standard_output().map_err(Error::writing)?, interrupt });
        if is_copy { std::process::exit((Self::STATUS_OFFSET + status).into()) } else { Ok(status) }
    }

    fn watch() -> Result<u8> {
        let interrupt = Interrupt::listen(false)?;
        let folder = files::scratch_folder()?;
        let program =
            std::env::current_exe().map_err(|cause| Error::failure(format!("cannot find this program: {cause}")))?;
        let mut child =
            spawn(Command::new(program).args(std::env::args_os().skip(1)).env(Self::MARK, "1"), folder.path())?;
        let mut asked: Option<Instant> = None;
        let status = wait(&mut child, |child| {
            if asked.is_none() && interrupt.is_requested() {
                process::interrupt(child);
                asked = Some(Instant::now());
            }
            asked.is_some_and(|asked| asked.elapsed() > Self::GRACE)
        })?;
        let Some(status) = status else {
            _ = child.kill().and_then(|()| child.wait());
            return Err(Error::new(Kind::Interrupted, "interrupted; the FMU did not return from its call"));
        };
        match status.code().map(|code| code.wrapping_sub(Self::STATUS_OFFSET.into())) {
            Some(code @ 0..10) => Ok(code as u8),
            _ => interrupt.check().and(Err(Error::failure(format!("the FMU {}", process::describe_end(status))))),
        }
    }
}
