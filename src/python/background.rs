//! Work on other threads, with the interpreter's lock released but for the looks at its signals.

use crate::pipeline::{Failure, Options, Threads};
use crate::report::{diagnostics::render, json};
use crate::solver::ProgressDisplay;
use pyo3::exceptions::{PyException, PyRuntimeError};
use pyo3::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::Duration;

/// How often a running solve looks for Ctrl-C, and after how many such looks it says how far it is.
const SIGNAL_POLL: Duration = Duration::from_millis(20);
const POLLS_BETWEEN_REPORTS: usize = 10;

pyo3::create_exception!(_native, Refusal, PyException, "Its arguments are the rendered report and the JSON.");

/// What the work shares with the thread that waits for it.
#[derive(Default)]
pub struct Link {
    pub interrupt: Arc<AtomicBool>,
    wants_report: AtomicBool,
    report: Mutex<Option<String>>,
}

impl Options {
    /// With the waiting thread's Ctrl-C and progress display.
    pub(super) fn linked_to(self, link: &Arc<Link>) -> Options {
        let shared = link.clone();
        let display = Some(ProgressDisplay(Arc::new(move |text| shared.tell(text))));
        Options { interrupt: Some(link.interrupt.clone()), display, ..self }
    }
}

impl Link {
    /// The text is made only if it will be shown.
    fn tell(&self, text: &dyn Fn() -> String) {
        if self.wants_report.swap(false, Ordering::Relaxed) {
            *locked(&self.report) = Some(text());
        }
    }
}

/// A panic leaves nothing half done that a later call could trip over.
pub fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `progress` is called with a line of text now and then.
pub fn run<T: Send + 'static>(
    py: Python,
    threads: Option<usize>,
    progress: Option<&Bound<PyAny>>,
    work: impl FnOnce(&Arc<Link>) -> Result<T, Failure> + Send + 'static,
) -> PyResult<T> {
    let (link, threads, (sender, mut receiver)) = (Arc::new(Link::default()), Threads::new(threads), mpsc::channel());
    let shared = link.clone();
    threads.spawn(move || drop(catch_unwind(AssertUnwindSafe(|| sender.send(work(&shared)).is_ok()))));
    for polls in 1.. {
        let received;
        (received, receiver) = py.detach(move || (receiver.recv_timeout(SIGNAL_POLL), receiver));
        match received {
            Ok(outcome) => return outcome.map_err(refusal),
            Err(mpsc::RecvTimeoutError::Disconnected) => break,
            Err(mpsc::RecvTimeoutError::Timeout) => (),
        }
        link.wants_report.fetch_or(progress.is_some() && polls % POLLS_BETWEEN_REPORTS == 0, Ordering::Relaxed);
        let report = locked(&link.report).take();
        let shown = progress.zip(report).map_or(Ok(()), |(progress, report)| progress.call1((report,)).map(drop));
        shown.and_then(|()| py.check_signals()).inspect_err(|_| link.interrupt.store(true, Ordering::Relaxed))?;
    }
    Err(PyRuntimeError::new_err("the solver ended without a result"))
}

fn refusal(failure: Failure) -> PyErr {
    Refusal::new_err((render(&failure.diagnostics, &failure.sources, false), json::failure(&failure).to_string()))
}
