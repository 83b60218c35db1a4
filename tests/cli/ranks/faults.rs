//! Whatever ends a run ends all its ranks, with one report.

use super::answers::{QCQP, desk_with, robust_logistic};
use crate::{Desk, Ran, assert_close};
use serde_json::Value;
use std::process::{Child, Command, Stdio};

/// The steps are too short to finish.
const ENDLESS: &str = "solve model.spp --json --tau 1e-12 --sigma 1e-12 --max-iter 1e12";

/// A run on three ranks that has begun to iterate, and their process numbers.
fn begin_endless(desk: &Desk) -> (Child, Vec<String>) {
    let mut command = desk.on_ranks(3, &format!("{ENDLESS} --checkpoint best.json --out last.json"));
    let launcher = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    desk.wait_for("best.json");
    let children = std::fs::read_dir(format!("/proc/{}/task", launcher.id())).unwrap();
    let of_thread = |thread: std::fs::DirEntry| std::fs::read_to_string(thread.path().join("children")).unwrap();
    let listed: String = children.flatten().map(of_thread).collect();
    let mut ranks: Vec<String> = listed.split_whitespace().map(String::from).collect();
    let rank_of = |process: &String| {
        let environment = std::fs::read_to_string(format!("/proc/{process}/environ")).unwrap();
        environment.split('\0').find(|entry| entry.starts_with("OMPI_COMM_WORLD_RANK=")).map(String::from)
    };
    ranks.sort_by_key(rank_of);
    assert_eq!(ranks.len(), 3);
    (launcher, ranks)
}

fn signal(name: &str, process: &str) {
    assert!(Command::new("sh").args(["-c", &format!("kill -{name} {process}")]).status().unwrap().success());
}

fn saved(desk: &Desk, name: &str) -> Value {
    serde_json::from_str(&desk.read(name)).unwrap()
}

#[test]
fn errors_and_limits_give_one_report_and_the_usual_code() {
    let desk = desk_with(QCQP);
    let timed = desk.run_on(3, &format!("{ENDLESS} --time-limit 0.2"));
    assert_eq!((timed.code, timed.json()["status"].as_str()), (4, Some("time_limit")));
    let usage = desk.run_on(3, "solve model.spp --no-such-flag");
    assert_eq!((usage.code, usage.errors.matches("unexpected argument").count()), (2, 1));
    desk.write("model.spp", "min x: x +");
    let syntax = desk.run_on(3, "solve model.spp --json");
    assert_eq!((syntax.code, syntax.json()["status"].as_str()), (1, Some("error")));
}

#[test]
fn an_operation_that_cannot_be_spread_is_pointed_at() {
    let desk = desk_with("data F, target from \"data.npz\"\nmin x: ||exp(F) x - target||^2");
    let ran = desk.run_on(2, "solve model.spp --json");
    let error = ran.json()["diagnostics"][0].take();
    assert_eq!((ran.code, error["line"].as_u64(), error["column"].as_u64()), (1, Some(2), Some(14)));
    assert!(error["message"].as_str().unwrap().contains("`F`"), "{error}");
}

#[test]
fn a_rank_that_sees_another_file_says_so() {
    let desk = desk_with(&robust_logistic());
    std::fs::create_dir(desk.0.path().join("elsewhere")).unwrap();
    let pdace = format!("{} solve model.spp --json {}", env!("CARGO_BIN_EXE_pdace"), super::SPLIT_FROM);
    let mut command = desk.launcher(&format!("-n 1 {pdace} : -n 1 --wdir elsewhere {pdace}"));
    let ran = Ran::from(command.output().unwrap());
    let message = ran.json()["diagnostics"][0]["message"].take();
    assert!(ran.code == 1 && message.as_str().unwrap().contains("rank 1"), "{message}");
}

#[test]
fn an_interrupt_of_any_rank_ends_all_at_the_best_point() {
    for rank in [0, 2] {
        let desk = desk_with(QCQP);
        let (launcher, ranks) = begin_endless(&desk);
        signal("INT", &ranks[rank]);
        let ran = Ran::from(launcher.wait_with_output().unwrap());
        assert_eq!((ran.code, ran.json()["status"].as_str()), (130, Some("interrupted")));
        assert_eq!(saved(&desk, "last.json")["variables"], ran.json()["variables"]);
    }
}

#[test]
fn ctrl_c_at_the_launcher_still_writes_the_best_point() {
    let desk = desk_with(QCQP);
    let (launcher, _) = begin_endless(&desk);
    signal("INT", &launcher.id().to_string());
    assert_eq!(Ran::from(launcher.wait_with_output().unwrap()).json()["status"], "interrupted");
    assert_eq!(saved(&desk, "last.json")["status"], "interrupted");
}

#[test]
fn a_killed_rank_ends_the_job_and_the_checkpoint_goes_on_on_any_count() {
    for rank in [0, 1] {
        let desk = desk_with(QCQP);
        let (launcher, ranks) = begin_endless(&desk);
        signal("KILL", &ranks[rank]);
        assert!(!launcher.wait_with_output().unwrap().status.success());
        assert!(desk.listing().iter().all(|name| !name.starts_with('.')), "{:?}", desk.listing());
        assert_eq!(saved(&desk, "best.json")["status"], "interrupted");
        let resumed = desk.run_on(2 + 2 * rank, "solve model.spp --json --warm-start best.json").json();
        assert_close(&resumed["objective"], desk.solve_alone()["objective"].take());
    }
}

#[test]
fn a_checkpoint_holds_the_weights_of_the_rows() {
    let desk = desk_with(&robust_logistic());
    assert_eq!(desk.run_on(3, "solve model.spp --max-iter 2 --checkpoint best.json --checkpoint-every 0").code, 4);
    let weights = saved(&desk, "best.json")["variables"]["p"].take();
    assert_close(&weights.as_array().unwrap().iter().filter_map(Value::as_f64).sum::<f64>().into(), 1.0);
    let alone = desk.run("solve model.spp --json --warm-start best.json").json();
    let spread = desk.run_on(4, "solve model.spp --json --warm-start best.json").json();
    assert_eq!((alone["status"].as_str(), spread["status"].as_str()), (Some("optimal"), Some("optimal")));
    assert_close(&spread["objective"], alone["objective"].clone());
}
