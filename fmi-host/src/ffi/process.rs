//! What the standard library lacks for looking after a child process. Other systems than Unix make do without.

#![cfg_attr(not(unix), allow(unused_variables))]

use std::io::{self, Write};
use std::process::{Child, Command, ExitStatus};

/// Asks the child to stop in good order.
pub(crate) fn interrupt(child: &Child) {
    #[cfg(unix)]
    // SAFETY: the child has not been waited for, so its id is still its own.
    unsafe {
        libc::kill(child.id() as libc::pid_t, libc::SIGTERM);
    }
}

/// Gives the child a process group of its own, for [`kill_group`].
pub(crate) fn isolate(command: &mut Command) {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
}

/// Ends an isolated child, and the processes that it has started.
pub(crate) fn kill_group(child: &mut Child) {
    #[cfg(unix)]
    // SAFETY: as above; the child leads its group.
    unsafe {
        libc::killpg(child.id() as libc::pid_t, libc::SIGKILL);
    }
    _ = child.kill();
}

/// Makes this process end when its parent is killed.
pub(crate) fn follow_parent() {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes no pointer.
    unsafe {
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
    }
}

/// The signal for a closed terminal, unless it is ignored, as under `nohup`.
pub(crate) fn hang_up() -> Option<i32> {
    #[cfg(unix)]
    // SAFETY: zero bytes are a valid action, and the call only reads the present one into it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut action);
        (action.sa_sigaction != libc::SIG_IGN).then_some(libc::SIGHUP)
    }
    #[cfg(not(unix))]
    None
}

/// Takes standard output for the caller alone. What an FMU prints there afterwards goes to standard error.
pub(crate) fn take_standard_output() -> io::Result<Box<dyn Write>> {
    #[cfg(unix)]
    {
        let output = std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned()?;
        // SAFETY: descriptor 1 stays open, with another target.
        unsafe { libc::dup2(2, 1) };
        Ok(Box::new(std::fs::File::from(output)))
    }
    #[cfg(not(unix))]
    Ok(Box::new(io::stdout()))
}

/// How a process ended that should not have.
pub(crate) fn describe_end(status: ExitStatus) -> String {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        return format!("crashed with {}", signal_hook::low_level::signal_name(signal).unwrap_or("a signal"));
    }
    format!("ended the process ({status})")
}
