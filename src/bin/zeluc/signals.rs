//! Ctrl-C, once there are temporary files to remove. Before that, it ends the process in the default way.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::Duration;
use std::{fs, io, process, thread};

use signal_hook::{consts, flag};
use zelus_fmi_host::Interrupt;

/// The exit status that shells give a command ended by Ctrl-C.
pub const INTERRUPTED: u8 = 130;

const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// How long the work has to stop in good order. It cannot while it is inside a long step of the model.
const GRACE: Duration = Duration::from_secs(1);

static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
/// Set by a signal too.
static STOP_SIMULATION: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static CAUGHT: AtomicBool = AtomicBool::new(false);
static TEMPORARY: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// From now on, Ctrl-C and a request to terminate make [`interrupted`] true.
pub fn catch() -> io::Result<()> {
    if CAUGHT.swap(true, Ordering::Relaxed) {
        return Ok(());
    }
    for signal in [consts::SIGINT, consts::SIGTERM] {
        flag::register(signal, REQUESTED.clone())?;
        flag::register(signal, STOP_SIMULATION.clone())?;
    }
    // A write past the cap on file sizes then fails like one to a full disk, instead of killing the process.
    #[cfg(unix)]
    flag::register(consts::SIGXFSZ, Arc::default())?;
    thread::Builder::new().spawn(cut_short_if_need_be).map(drop)
}

pub fn interrupted() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

pub fn host_interrupt() -> Interrupt {
    STOP_SIMULATION.clone().into()
}

pub fn stop_simulation() {
    STOP_SIMULATION.store(true, Ordering::Relaxed);
}

/// Names a temporary file or folder whose owner may not get the time to remove it.
pub fn remove_if_cut_short(path: &Path) {
    TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner).push(path.to_owned());
}

fn cut_short_if_need_be() {
    while !interrupted() {
        thread::sleep(POLL_INTERVAL);
    }
    thread::sleep(GRACE);
    for path in TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner).iter() {
        let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
    }
    process::exit(INTERRUPTED.into());
}
