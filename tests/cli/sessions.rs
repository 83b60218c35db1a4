//! Runs that go on while something else happens: saves, and Ctrl-C.

use super::{Desk, assert_close};
use serde_json::Value;
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

/// A process that is ended when the test is, with the lines that it prints.
pub struct Running(pub Child, Receiver<String>);

impl Running {
    fn start(desk: &Desk, words: &[&str], from_errors: bool) -> Running {
        let mut child = desk.command(words).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let stream: Box<dyn std::io::Read + Send> =
            if from_errors { Box::new(child.stderr.take().unwrap()) } else { Box::new(child.stdout.take().unwrap()) };
        let (sender, lines) = channel();
        std::thread::spawn(move || {
            BufReader::new(stream).lines().map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Running(child, lines)
    }

    fn line(&self) -> String {
        self.1.recv_timeout(Duration::from_secs(120)).unwrap()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

#[test]
fn watch_follows_the_model_and_its_data_and_outlives_errors() {
    let desk = Desk::with("data c from \"c.csv\"\nmin x in [0, 1]: (x - c)^2");
    desk.write("c.csv", "3\n");
    let running = Running::start(&desk, &["solve", "model.spp", "--watch", "--json"], false);
    let next = || serde_json::from_str::<Value>(&running.line()).unwrap();
    assert_close(&next()["objective"], 4.0);
    desk.write("c.csv", "5.0\n");
    let warm = next();
    assert_close(&warm["objective"], 16.0);
    assert_eq!(warm["iterations"], 0);
    desk.write("model.spp", "min x: (");
    assert_eq!(next()["status"], "error");
    desk.write("model.spp", "min x[2]: ||x - 1||^2 + 7");
    assert_close(&next()["objective"], 7.0);
}

#[test]
#[cfg(unix)]
fn ctrl_c_still_writes_the_best_point() {
    // The steps are too short to finish, and the warning shows that the model has compiled.
    let desk = Desk::with("min x[2] in simplex: -x[1] x[2]\nstart x = [0.9, 0.1]");
    let words = ["solve", "model.spp", "--tau", "1e-12", "--sigma", "1", "--max-iter", "1e12", "--out", "best.json"];
    let mut running = Running::start(&desk, &words, true);
    running.line();
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -INT {}", running.0.id())])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(running.0.wait().unwrap().code(), Some(130));
    let best: Value = serde_json::from_str(&desk.read("best.json")).unwrap();
    assert!(best["status"] == "interrupted" && best["variables"]["x"][0].is_number());
}

#[test]
fn a_killed_run_goes_on_from_its_checkpoint() {
    // The steps are too short to finish.
    let desk = Desk::with("min x[2]: ||x - [3, 4]||^2\nsubject to cap: sum(x) <= 1");
    let line =
        "solve model.spp --tau 1e-12 --sigma 1e-12 --max-iter 1e12 --checkpoint best.json --checkpoint-every 0.01";
    let running = Running::start(&desk, &line.split(' ').collect::<Vec<_>>(), true);
    desk.wait_for("best.json");
    let saved = || serde_json::from_str::<Value>(&desk.read("best.json")).unwrap();
    // Each reading finds a whole file, however it falls between the writes.
    let moved = std::iter::repeat_with(saved).find(|saved| saved["iterations"] != 0).unwrap();
    assert!(moved["status"] == "interrupted" && moved["variables"]["x"][0].as_f64().unwrap() > 0.0);
    drop(running);
    let resumed = desk.run("solve model.spp --json --warm-start best.json --checkpoint best.json").json();
    assert_close(&resumed["variables"]["x"], serde_json::json!([0, 1]));
    assert_eq!(saved()["status"], "optimal");
}

#[test]
fn a_checkpoint_changes_nothing_in_the_run_and_leaves_only_itself() {
    let examples = ["robust_logistic", "cantilever", "robust_design"];
    for model in examples.map(|name| super::root().join(format!("examples/{name}.spp"))) {
        let desk = Desk::with(&std::fs::read_to_string(model).unwrap());
        let plain = desk.run("solve model.spp --json").json();
        let saving = desk.run("solve model.spp --json --checkpoint best.npz --checkpoint-every 0").json();
        ["variables", "iterations", "passes"].into_iter().for_each(|field| assert_eq!(plain[field], saving[field]));
        assert_eq!(desk.listing(), ["best.npz", "model.spp"]);
    }
}
