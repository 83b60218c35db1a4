//! The `pdace` command.

mod arguments;
mod output;
mod progress;
mod solve;

use crate::pipeline::{Failure, Status, with_threads};
use crate::report::{diagnostics, json};
use arguments::{Cli, Command};
use clap::{CommandFactory, Parser};
use output::{print, print_error};
use std::process::ExitCode;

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

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    let Cli { command, threads } = Cli::parse();
    let (as_json, name) = (command.wants_json(), command.name());
    let outcome = with_threads(threads.map(usize::from), || match command {
        Command::Solve(arguments) => solve::run(&arguments),
    });
    match outcome {
        Ok(code) => ExitCode::from(code),
        Err(Refusal::Usage(message)) => {
            let mut cli = Cli::command();
            cli.build();
            cli.find_subcommand(name).cloned().unwrap_or(cli).error(clap::error::ErrorKind::ValueValidation, message).exit()
        }
        Err(Refusal::Model(failure)) => {
            report_failure(&failure, as_json);
            ExitCode::from(MODEL_ERROR)
        }
    }
}
