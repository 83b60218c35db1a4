//! A snapshot of each example, and the paper's problems at the paper's sizes.

use super::{Desk, files_in, root};
use serde_json::Value;

/// No more digits than the tolerance supports.
fn rounded(value: &Value) -> String {
    match value {
        Value::Array(entries) => format!("[{}]", entries.iter().map(rounded).collect::<Vec<_>>().join(", ")),
        _ if value.as_f64().unwrap().abs() < 1e-6 => "0".to_string(),
        _ => format!("{:.3e}", value.as_f64().unwrap()),
    }
}

#[test]
fn each_example_has_its_snapshot() {
    let desk = Desk::new();
    for path in files_in("examples", "spp").into_iter().chain(files_in("examples/paper", "spp")) {
        let answer = desk.run_words(&["solve", path.to_str().unwrap(), "--json"]).json();
        let mut lines = vec![
            format!("status {}, convexity {}", answer["status"], answer["convexity"]),
            format!("objective {}", rounded(&answer["objective"])),
        ];
        let size = |value: &Value| {
            value.as_array().map_or("a scalar".to_string(), |rows| {
                format!("{} by {}", rows.len(), rows[0].as_array().map_or(1, Vec::len))
            })
        };
        lines.extend(
            answer["variables"].as_object().unwrap().iter().map(|(name, value)| format!("{name} is {}", size(value))),
        );
        lines.extend(
            answer["reports"].as_object().unwrap().iter().map(|(name, value)| format!("{name} {}", rounded(value))),
        );
        insta::assert_snapshot!(path.file_stem().unwrap().to_str().unwrap(), lines.join("\n"));
    }
}

/// The rows of a comparison whose first method is the default, which must win on passes over the data.
fn default_against(model: &str, stop: &str, tuned: &[&str]) -> Vec<Value> {
    let (path, methods) = (root().join("examples/paper").join(model), format!("auto,{}", tuned.join(",")));
    let answer = Desk::new()
        .run_words(&[
            "compare",
            path.to_str().unwrap(),
            "--json",
            "--stop",
            stop,
            "--max-iter",
            "2000",
            "--method",
            &methods,
        ])
        .json();
    let rows = answer["rows"].as_array().unwrap().clone();
    assert!(
        rows[0]["status"] == "stopped"
            && rows[1..].iter().all(|row| row["passes"].as_f64() > rows[0]["passes"].as_f64()),
        "{answer}"
    );
    rows
}

#[test]
fn the_papers_qcqp_takes_the_papers_iterations_and_fewer_untuned() {
    let rows = default_against(
        "qcqp.spp",
        "paper",
        &["pdace:tau=69e-4,sigma=199e-4,alpha=0.66", "pdace:tau=20e-4,sigma=35e-4,alpha=0.92", "pdac-l"],
    );
    let iterations: Vec<u64> = rows.iter().map(|row| row["iterations"].as_u64().unwrap()).collect();
    // The paper's Table 1 has 1472 for the second setting.
    assert!(
        iterations[0] <= 200 && rows[0]["newton_steps"] == 0 && (1104..=1840).contains(&iterations[2]),
        "{iterations:?}"
    );
}

#[test]
fn the_default_beats_the_papers_tuning_on_its_other_problems() {
    default_against("game.spp", "fixed-point", &["pdace:tau=80e-4,sigma=0.12", "apd:tau=22e-4,sigma=0.12", "pdac-l"]);
    default_against(
        "exponential.spp",
        "fixed-point",
        &["pdace:tau=0.017,sigma=0.05", "apd:tau=0.005,sigma=0.005", "pdac-l"],
    );
}

#[test]
fn the_exponential_coupling_converges_with_gaussian_matrices() {
    let data = "let A = randn(200, 200)\nlet B = randn(100, 200)\nlet C = randn(100, 100)\nlet a = randn(200)\nlet b = randn(100)\nlet c = randn(100)";
    let answer = super::solve(&format!(
        "{data}\nmin x max y >= 0: ||Ax - a||^2 + <y, exp(Bx) - b> - ||Cy - c||^2
report in_x = ||2 A'(Ax - a) + B'(y .* exp(Bx))||_inf\nreport in_y = ||y - pos(y + exp(Bx) - b - 2 C'(Cy - c))||_inf"
    ));
    assert_eq!(answer["status"], "optimal");
    assert!(
        ["in_x", "in_y"].iter().all(|name| answer["reports"][name].as_f64().unwrap() < 1e-5),
        "{}",
        answer["reports"]
    );
}
