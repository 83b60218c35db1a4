//! Past a limit there is a refusal, and under it an answer.

use super::{Desk, assert_close, solve};

fn doubling(first: &str, next: &str, last: &str) -> String {
    let steps: String =
        (1..=60).map(|k| next.replace('#', &k.to_string()).replace('@', &(k - 1).to_string()) + "\n").collect();
    format!("{first}\n{steps}{last}")
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let models = [
        format!("min x: {}x{}", "(".repeat(100_000), ")".repeat(100_000)),
        "min x[1e13]: sum(x)".to_string(),
        "min x[3]: x[1e13]".to_string(),
        "min x: sum(x^2 for i in 1:1e5 for j in 1:1e5)".to_string(),
        doubling("let f0(t) = exp(t)", "let f#(t) = f@(f@(t))", "min x: f60(x)"),
        doubling("let f0(t) = t^2", "let f#(t) = f@(t) + f@(t + #)", "min x: f60(x)"),
        doubling("let v0 = [x, x]", "let v# = [v@; v@]", "min x in R: sum(v60)"),
    ];
    for model in models {
        let ran = Desk::with(&model).run("solve model.spp");
        assert!(ran.code == 1 && ran.errors.len() < 2000, "{}", &ran.errors[..ran.errors.len().min(3000)]);
    }
}

#[test]
fn long_and_deep_models_solve() {
    let terms: Vec<String> = (1..=20_000).map(|i| format!("(x[{i}] - {})^2", i % 7)).collect();
    assert_close(&solve(&format!("min x[20000]: {} + 1", terms.join(" + ")))["objective"], 1.0);
    assert_close(&solve(&format!("min x: {}x - 1{}^2 + 2", "(".repeat(150), ")".repeat(150)))["objective"], 2.0);
    assert_close(&solve(&doubling("let s0 = (x - 1)^2 + 3", "let s# = (s@ + s@) / 2", "min x: s60"))["objective"], 3.0);
}

#[test]
fn a_loop_of_constraints_is_one_node_however_long() {
    let nodes = |count: usize| {
        Desk::with(&format!("min x[{count} + 1]: sum(x)\nsubject to x[i]^2 <= i x[i + 1] for i in 1:{count}"))
            .run("explain model.spp --dot")
            .out
            .lines()
            .count()
    };
    assert_eq!(nodes(10), nodes(100_000));
}

#[test]
#[cfg(target_os = "linux")]
fn a_model_too_large_for_the_machine_is_told_its_need() {
    let desk = Desk::with("min x[1.9e7] >= 0: sum(exp(x))\nsubject to diff(x) >= 1");
    let line = format!("ulimit -v 3000000; exec '{}' solve model.spp", env!("CARGO_BIN_EXE_pdace"));
    let output = std::process::Command::new("sh").args(["-c", &line]).current_dir(desk.0.path()).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(1) && errors.contains("GB of memory") && errors.contains("model.spp:1"),
        "{errors}"
    );
}

#[test]
#[cfg(target_os = "linux")]
fn under_any_memory_cap_a_model_is_refused_or_solved() {
    let desk = Desk::with("let f = rand(300, 300)\nmin x[300, 300] >= 0: sum(exp(x - f)) + sum(abs(diff(x, 1)))");
    for kilobytes in [70_000, 100_000, 140_000, 200_000, 400_000] {
        let line = format!(
            "ulimit -v {kilobytes}; exec '{}' solve model.spp --json --max-iter 3",
            env!("CARGO_BIN_EXE_pdace")
        );
        let output = std::process::Command::new("sh").args(["-c", &line]).current_dir(desk.0.path()).output();
        let answer = super::Ran::from(output.unwrap()).json();
        let message = answer["diagnostics"][0]["message"].as_str().unwrap_or("");
        assert!(answer["status"] != "error" || message.contains("MB"), "{kilobytes}: {answer}");
    }
}
