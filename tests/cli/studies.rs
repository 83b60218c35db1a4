//! `compare`, `sweep`, and the figures.

use super::{Desk, assert_close};
use serde_json::json;

const MODEL: &str = "param r = 1\nmin x[2]: ||x - [3, 4]||^2\nsubject to ||x||^2 <= r^2\nreport length = ||x||";

fn texts(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    document.descendants().filter(|node| node.is_text()).map(|node| node.text().unwrap().to_string()).collect()
}

#[test]
fn compare_runs_each_method_under_each_rule() {
    let desk = Desk::with(MODEL);
    for (stop, status) in [("residuals", "optimal"), ("paper", "stopped"), ("fixed-point", "stopped")] {
        let ran = desk.run(&format!("compare model.spp --json --stop {stop} --seeds 2 --method auto,pdace,apd:tau=0.05,sigma=0.5,apdb --method apdac-l --tol 1e-6"));
        let rows = ran.json()["rows"].as_array().unwrap().clone();
        assert_eq!(
            rows.iter().map(|row| row["method"].as_str().unwrap()).collect::<Vec<_>>(),
            ["auto", "pdace", "apd", "apdb", "apdac-l"]
        );
        assert!(rows.iter().all(|row| row["status"] == status), "{stop}: {}", ran.out);
    }
}

#[test]
fn a_users_label_stays_text_in_figures_and_tables() {
    let desk = Desk::with(MODEL);
    assert_eq!(desk.run("compare model.spp --method auto:label==<b>&\"x --plot f.svg --csv f.csv").code, 0);
    assert!(texts(&desk.read("f.svg")).contains(&"=<b>&\"x".to_string()));
    assert!(desk.read("f.csv").lines().nth(1).unwrap().starts_with("\"'=<b>&\"\"x\","));
}

#[test]
fn a_sweep_of_steps_converges_wherever_the_theory_says_so() {
    let desk = Desk::with("min x[2] max y[2] in [-1, 1]: ||x - 1||^2 + <y, [2, 1; 0, 1] * x>");
    let rows = desk.run("sweep model.spp --json --tau 0.02:5:6 --sigma 0.05:5:4 --plot f.svg").json()["rows"]
        .as_array()
        .unwrap()
        .clone();
    let covered: Vec<_> = rows.iter().filter(|row| row["within_theory"] == 1).collect();
    assert!(rows.len() == 24 && covered.len() > 4 && covered.iter().all(|row| row["status"] == "optimal"));
    assert!(
        rows.iter().any(|row| row["status"] == "diverged")
            && texts(&desk.read("f.svg")).iter().any(|text| text.contains("guarantee"))
    );
}

#[test]
fn a_sweep_of_a_param_follows_the_closed_form() {
    let desk = Desk::with(MODEL);
    let rows = desk.run("sweep model.spp --json --param r=1:7:4 --plot f.svg --csv f.csv").json()["rows"]
        .as_array()
        .unwrap()
        .clone();
    assert_close(
        &rows.iter().map(|row| json!([row["r"], row["objective"], row["length"]])).collect(),
        json!([[1, 16, 1], [3, 4, 3], [5, 0, 5], [7, 0, 5]]),
    );
    assert!(
        desk.read("f.csv").starts_with("r,objective,length,")
            && texts(&desk.read("f.svg")).contains(&"length".to_string())
    );
}

#[test]
fn a_trace_ends_at_the_answer() {
    let desk = Desk::with(MODEL);
    desk.run("solve model.spp --trace t.csv --plot t.svg");
    let trace = desk.read("t.csv");
    let last: Vec<f64> = trace.lines().last().unwrap().split(',').map(|cell| cell.parse().unwrap()).collect();
    assert!(trace.starts_with("iteration,newton_steps,passes,seconds,objective,primal,dual,gap\n"));
    assert!(
        (last[4] - 16.0).abs() < 1e-6
            && last[5..].iter().all(|&error| error <= 1e-8)
            && texts(&desk.read("t.svg")).contains(&"gap".to_string())
    );
}
