//! The `pdace` command, as users run it.

mod arrays;
mod claims;
mod commands;
mod data;
mod diagnostics;
mod docs;
mod editor;
mod examples;
mod files;
mod limits;
mod parts;
#[cfg(feature = "mpi")]
mod ranks;
mod reference;
mod sessions;
mod statuses;
mod studies;
mod verdicts;

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use tempfile::TempDir;

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The files of a folder of the project that have an extension, in order.
fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let all = std::fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<PathBuf> = all.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    files.sort();
    files
}

struct Ran {
    code: i32,
    out: String,
    errors: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Ran {
        let [out, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Ran { code: output.status.code().unwrap(), out, errors }
    }
}

impl Ran {
    #[track_caller]
    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("no JSON in {:?}, after {}", self.out, self.errors))
    }
}

/// A folder to run in, and one for `mpirun`'s own files.
struct Desk(TempDir, #[cfg(feature = "mpi")] TempDir);

impl Desk {
    fn new() -> Desk {
        Desk(
            TempDir::new().unwrap(),
            #[cfg(feature = "mpi")]
            TempDir::new().unwrap(),
        )
    }

    /// With `model.spp` in it.
    fn with(model: &str) -> Desk {
        let desk = Desk::new();
        desk.write("model.spp", model);
        desk
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.0.path().join(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Waits for a file to appear.
    fn wait_for(&self, name: &str) {
        let appears = (0..12_000).any(|_| {
            std::thread::sleep(std::time::Duration::from_millis(10));
            self.0.path().join(name).exists()
        });
        assert!(appears, "no {name} after two minutes");
    }

    /// The names of its files, in order.
    fn listing(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn command(&self, words: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pdace"));
        command.args(words).current_dir(self.0.path());
        command
    }

    fn run_words(&self, words: &[&str]) -> Ran {
        Ran::from(self.command(words).output().unwrap())
    }

    /// Runs a line whose words have no spaces in them.
    fn run(&self, line: &str) -> Ran {
        self.run_words(&line.split_whitespace().collect::<Vec<_>>())
    }
}

#[track_caller]
fn solve(model: &str) -> Value {
    Desk::with(model).run("solve model.spp --json").json()
}

fn is_close(got: &Value, want: &Value, tolerance: f64) -> bool {
    match (got, want) {
        (Value::Array(got), Value::Array(want)) => {
            got.len() == want.len() && got.iter().zip(want).all(|(got, want)| is_close(got, want, tolerance))
        }
        _ => got
            .as_f64()
            .zip(want.as_f64())
            .is_some_and(|(got, want)| (got - want).abs() <= tolerance * want.abs().max(1.0)),
    }
}

#[track_caller]
fn assert_close(got: &Value, want: impl Into<Value>) {
    let want = want.into();
    assert!(is_close(got, &want, 1e-6), "{got} against {want}");
}
