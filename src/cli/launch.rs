//! The command as one of the processes that `mpirun` has started.

use super::arguments::Cli;
use super::output::print_error;
use crate::atoms::Interval;
use crate::linalg::spread::{self, Accumulate};
use crate::pipeline::with_threads;
use crate::ranks::{self, Handler};
use crate::{data, tape};
use clap::Parser;
use std::ffi::OsString;

/// Every type of task that the first rank may ask for.
fn handlers() -> Vec<Handler> {
    [spread::handlers(), data::split::handlers(), tape::row_sums::handlers(), vec![Interval::handler()]]
        .into_iter()
        .flatten()
        .collect()
}

/// The first rank runs the `command`, and the others serve it. All end with its exit code.
pub fn on_first_rank(words: &[OsString], command: impl FnOnce() -> u8) -> u8 {
    ranks::join(|| match ranks::world() {
        None => command(),
        Some(world) if world.is_first() => {
            let code = command();
            world.dismiss(code);
            code
        }
        Some(world) => {
            // The first rank reports a mistake in the flags.
            let threads = Cli::try_parse_from(words).ok().and_then(|cli| cli.threads);
            with_threads(threads.map(usize::from), || world.serve(&handlers()))
        }
    })
}

/// For a build that cannot join the other processes. It still runs, since a program under MPI may call `pdace` once
/// from each of its ranks.
pub fn warn_if_launched_in_vain() {
    if !cfg!(feature = "mpi") && ranks::launched().is_some_and(|count| count > 1) {
        print_error(
            "warning: this pdace was built without MPI, so each process works alone; build it with `--features mpi`\n",
        );
    }
}
