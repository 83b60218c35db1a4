//! The `pdace` command.

mod arguments;
mod checkpoint;
mod draft;
mod eval;
mod inspect;
mod launch;
mod output;
mod progress;
mod solve;
mod studies;
#[cfg(target_os = "linux")]
mod supervisor;

use crate::pipeline::{Failure, Status, with_threads};
use crate::report::{diagnostics, json};
use arguments::{Cli, Command};
use clap::{CommandFactory, FromArgMatches};
use output::{print, print_error};
use std::ffi::OsString;

const MODEL_ERROR: u8 = 1;

/// Why a command did not run to its end.
enum Refusal {
    /// The flags are wrong, whatever the model.
    Usage(String),
    Model(Failure),
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Self {
        Refusal::Model(failure)
    }
}

/// The exit code, or why there is no result.
type Outcome = Result<u8, Refusal>;

fn exit_code(status: Status) -> u8 {
    match status {
        Status::Optimal | Status::Stationary => 0,
        Status::Infeasible | Status::Unbounded => 3,
        Status::Interrupted => 130,
        _ => 4,
    }
}

fn report_failure(failure: &Failure, as_json: bool) {
    if as_json {
        print(&format!("{}\n", json::failure(failure)));
    } else {
        print_error(&diagnostics::render(&failure.diagnostics, &failure.sources, output::wants_colour()));
    }
}

/// Runs the command line of this process, which must be the `pdace` binary.
pub fn main() -> u8 {
    let words = Vec::from_iter(std::env::args_os());
    #[cfg(target_os = "linux")]
    if let Some(code) = supervisor::run_in_child(&words) {
        return code;
    }
    run(words)
}

/// Runs a command line, whose first word is the program, and gives the exit code.
pub fn run(words: impl IntoIterator<Item = OsString>) -> u8 {
    let words = Vec::from_iter(words);
    launch::on_first_rank(&words, || {
        run_command(&words).unwrap_or_else(|usage| {
            usage.print().ok();
            usage.exit_code() as u8
        })
    })
}

/// The error is a mistake in the flags, or the help that they ask for.
fn run_command(words: &[OsString]) -> Result<u8, clap::Error> {
    let mut definition = Cli::command();
    let matches = definition.try_get_matches_from_mut(words)?;
    let Cli { command, threads, split_from } = Cli::from_arg_matches(&matches)?;
    launch::warn_if_launched_in_vain();
    if let Some((world, entries)) = crate::ranks::world().zip(split_from) {
        world.set_split_from(entries);
    }
    let outcome = with_threads(threads.map(usize::from), || match &command {
        Command::Solve(arguments) => solve::run(arguments),
        Command::Check(arguments) => inspect::check(arguments),
        Command::Explain(arguments) => inspect::explain(arguments),
        Command::Eval(arguments) => eval::run(arguments),
        Command::Compare(arguments) => studies::compare(arguments),
        Command::Sweep(arguments) => studies::sweep(arguments),
        Command::Lsp { .. } => Ok(crate::lsp::serve()?),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "pdace", &mut script);
            print(&String::from_utf8_lossy(&script));
            Ok(0)
        }
    });
    match outcome {
        Ok(code) => Ok(code),
        Err(Refusal::Usage(message)) => {
            let own = matches.subcommand_name().and_then(|name| definition.find_subcommand(name)).cloned();
            Err(own.unwrap_or(definition).error(clap::error::ErrorKind::ValueValidation, message))
        }
        Err(Refusal::Model(failure)) => {
            report_failure(&failure, command.wants_json());
            Ok(MODEL_ERROR)
        }
    }
}
