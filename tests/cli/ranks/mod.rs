//! Runs under Open MPI's `mpirun`. The arrays are small, so `--split-from` is too.

mod answers;
mod faults;
mod reading;

use super::{Desk, Ran, is_close};
use serde_json::Value;
use std::process::{Command, Stdio};

/// Arrays of this size are split, and none over twenty times as large is ever copied.
const SPLIT_FROM: &str = "--split-from 100";

impl Desk {
    /// `mpirun` with these arguments of its own.
    fn launcher(&self, arguments: &str) -> Command {
        let mut command = Command::new("mpirun");
        command
            .arg("--oversubscribe")
            .args(arguments.split_whitespace())
            .current_dir(self.0.path())
            .stdin(Stdio::null());
        // A container may have no other user, and `ob1` spares the search for a fast network.
        command.envs([
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ("OMPI_MCA_pml", "ob1"),
        ]);
        // Launchers that begin together race to make one shared folder.
        command.env("TMPDIR", self.1.path());
        command
    }

    fn on_ranks(&self, count: usize, line: &str) -> Command {
        let mut command = self.launcher(&format!("-n {count}"));
        command.arg(env!("CARGO_BIN_EXE_pdace")).args(line.split_whitespace()).args(SPLIT_FROM.split(' '));
        command
    }

    fn run_on(&self, count: usize, line: &str) -> Ran {
        Ran::from(self.on_ranks(count, line).output().expect("mpirun is installed"))
    }

    /// The answer on so many ranks, which must be that of one process.
    #[track_caller]
    fn solve_on(&self, count: usize, alone: &Value) -> Value {
        let (spread, model) = (self.run_on(count, "solve model.spp --json").json(), self.read("model.spp"));
        assert_eq!(spread["status"], alone["status"], "{model}\n{spread}");
        assert!(alone["objective"].is_null() || is_close(&spread["objective"], &alone["objective"], 1e-7), "{model}");
        for (field, tolerance) in [("variables", 1e-4), ("duals", 1e-4), ("reports", 1e-4)] {
            for (name, values) in alone[field].as_object().unwrap().iter().filter(|_| alone["status"] == "optimal") {
                assert!(is_close(&spread[field][name], values, tolerance), "`{name}` on {count} ranks of\n{model}");
            }
        }
        spread
    }

    fn solve_alone(&self) -> Value {
        self.run("solve model.spp --json").json()
    }
}
