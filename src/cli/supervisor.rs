//! The command under `ulimit -v`. A failed allocation aborts a Rust process, and no estimate foresees them all. So there the
//! work is done in a child process, and its abort becomes a refusal.

use super::output::print_error;
use super::{MODEL_ERROR, report_failure};
use crate::pipeline::{Failure, address_space_limit};
use rustix::process::{Pid, Signal, kill_process, set_parent_process_death_signal};
use std::ffi::OsString;
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

/// Set in the child's environment.
const IS_CHILD: &str = "PDACE_SUPERVISED";

/// The exit code of a child that has run the command line, or nothing if this process is to run it.
pub fn run_in_child(words: &[OsString]) -> Option<u8> {
    if std::env::var_os(IS_CHILD).is_some() {
        set_parent_process_death_signal(Some(Signal::KILL)).ok();
        return None;
    }
    let limit = address_space_limit().filter(|_| crate::ranks::launched().is_none())?;
    let mut child = Command::new(std::env::current_exe().ok()?).args(words.get(1..)?).env(IS_CHILD, "").spawn().ok()?;
    let id = Pid::from_child(&child);
    ctrlc::set_handler(move || _ = kill_process(id, Signal::INT)).ok();
    let status = child.wait().ok()?;
    match (status.code(), status.signal()) {
        (Some(code), _) => Some(code as u8),
        (_, Some(signal)) if signal == Signal::ABORT.as_raw() => {
            let message = format!("this model needs more than the {:.0} MB that `ulimit -v` allows", limit / 1e6);
            let failure = Failure::plain(message, "raise that limit, or use fewer variables and constraints");
            report_failure(&failure, words.iter().any(|word| word == "--json"));
            Some(MODEL_ERROR)
        }
        (_, signal) => {
            print_error(&format!("error: the solve ended with {status}\n"));
            Some(128 + signal.unwrap_or(0) as u8)
        }
    }
}
