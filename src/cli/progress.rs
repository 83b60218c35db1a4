//! The live line on a terminal, and Ctrl-C.

use super::output::print_error;
use crate::ranks;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once, OnceLock};
use std::time::{Duration, Instant};

/// A terminal's line is redrawn this often, and a log gets a new line this often.
const REDRAW: Duration = Duration::from_millis(100);
const LOG: Duration = Duration::from_secs(5);
/// One Ctrl-C may arrive twice within this time, from the terminal and from a parent that passes it on.
const ECHO: Duration = Duration::from_millis(100);

/// Set by the first Ctrl-C, which lets the run end at its best point. A second one ends the process.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    static HANDLER: Once = Once::new();
    static FIRST: OnceLock<Instant> = OnceLock::new();
    let handler = || {
        ranks::interrupt().store(true, Ordering::Relaxed);
        if FIRST.get_or_init(Instant::now).elapsed() > ECHO {
            std::process::exit(130);
        }
    };
    // A rank has a handler already, and its launcher ends it if it takes too long.
    if !(cfg!(feature = "mpi") && ranks::launched().is_some()) {
        HANDLER.call_once(|| _ = ctrlc::set_handler(handler));
    }
    ranks::interrupt().clone()
}

pub fn interrupted() -> bool {
    interrupt_flag().load(Ordering::Relaxed)
}

/// Shows nothing until the work has taken long enough to wonder about.
pub struct Progress {
    quiet: bool,
    terminal: bool,
    /// The live line, and when something was last shown.
    shown: Mutex<(Option<ProgressBar>, Instant)>,
}

impl Progress {
    pub fn new(quiet: bool) -> Self {
        Progress { quiet, terminal: std::io::stderr().is_terminal(), shown: Mutex::new((None, Instant::now())) }
    }

    pub fn update(&self, message: &dyn Fn() -> String) {
        let Some(mut shown) = self.shown.try_lock().ok().filter(|_| !self.quiet) else { return };
        if shown.1.elapsed() < if self.terminal { REDRAW } else { LOG } {
            return;
        }
        shown.1 = Instant::now();
        let message = crate::report::printable(&message());
        if !self.terminal {
            return print_error(&format!("{message}\n"));
        }
        let line = shown.0.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{spinner} {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_spinner());
            ProgressBar::with_draw_target(None, ProgressDrawTarget::stderr()).with_style(style)
        });
        line.set_message(message);
        line.tick();
    }

    pub fn clear(&self) {
        if let Some(line) = self.shown.lock().ok().and_then(|mut shown| shown.0.take()) {
            line.finish_and_clear();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}
