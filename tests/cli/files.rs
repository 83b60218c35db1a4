//! Solution files, warm starts, MPS input, and output that cannot be written.

use super::{Desk, assert_close};
use serde_json::json;
use std::io::Write;
use std::process::Stdio;

const MODEL: &str = "min X[2, 3], t in R: ||X - [1, 2, 3; 4, 5, 6]||^2 + (t - 1)^2\nsubject to cap: sum(X) + t <= 15\nreport objective = 7";

#[test]
fn every_solution_format_round_trips_through_data_and_warm_start() {
    let desk = Desk::with(MODEL);
    for extension in ["json", "csv", "npz"] {
        assert_eq!(desk.run(&format!("solve model.spp --out saved.{extension}")).code, 0);
        desk.write(
            "again.spp",
            format!("data X, t, cap from \"saved.{extension}\"\nmin z: z^2\nreport all = [X; t, cap, 0]"),
        );
        assert_close(
            &desk.run("solve again.spp --json").json()["reports"]["all"],
            json!([[0, 1, 2], [3, 4, 5], [0, 2, 0]]),
        );
        let warm = desk.run(&format!("solve model.spp --json --tol 1e-7 --warm-start saved.{extension}")).json();
        assert_eq!((warm["status"].as_str(), warm["iterations"].as_u64()), (Some("optimal"), Some(0)), "{extension}");
    }
}

#[test]
fn solution_files_of_format_1_keep_opening() {
    let desk = Desk::with(MODEL);
    for extension in ["json", "csv", "npz"] {
        let saved = super::root().join(format!("tests/data/solution_format_1.{extension}"));
        assert_close(
            &desk.run_words(&["eval", "model.spp", "X[2]", "--json", "--at", saved.to_str().unwrap()]).json()["value"],
            json!([3, 4, 5]),
        );
    }
}

#[test]
fn a_warm_start_that_does_not_fit_is_refused() {
    let desk = Desk::with(MODEL);
    let files = [
        (r#"{"format_version": 2, "variables": {"t": 1}}"#, "format version 2"),
        (r#"{"X": [1, 2]}"#, "2 by 3"),
        (r#"{"z": 1}"#, "no value for `X`"),
    ];
    for (contents, complaint) in files {
        desk.write("saved.json", contents);
        let ran = desk.run("solve model.spp --warm-start saved.json");
        assert!(ran.code == 1 && ran.errors.contains(complaint), "{}", ran.errors);
    }
}

#[test]
fn a_path_that_cannot_be_written_is_reported_before_the_model_is_read() {
    let ran = Desk::with("not a model").run("solve model.spp --out nowhere/saved.json");
    assert!(ran.code == 1 && ran.errors.contains("nowhere/saved.json cannot be written"), "{}", ran.errors);
}

#[test]
fn data_can_be_replaced_and_notes_are_shown() {
    let desk = Desk::with("data c\nmin x[2]: ||x - c||^2");
    desk.write("c.csv", ",value\n0,3.5\n1,4.5\n");
    let ran = desk.run("solve model.spp --data c=c.csv");
    assert!(ran.out.contains("[3.5, 4.5]") && ran.errors.starts_with("note: c.csv"), "{}{}", ran.out, ran.errors);
    assert!(desk.run("solve model.spp --data d=c.csv").errors.contains("no `data` called `d`"));
}

/// Maximises x + y + 3 - x² with x + y <= 4 and y² <= 4: x = 1/2 and y = 2.
const QPS: &str =
    "NAME t\nOBJSENSE\n MAX\nROWS\n N gain\n L total\n L disc\nCOLUMNS\n x gain 1 total 1\n y gain 1 total 1
RHS\n r total 4 disc 4\n r gain -3\nQUADOBJ\n x x -2\nQCMATRIX disc\n y y 1\nENDATA\n";

#[test]
fn a_qps_file_goes_through_the_same_engine() {
    let desk = Desk::new();
    desk.write("model.qps", QPS);
    let answer = desk.run("solve model.qps --json --out saved.npz").json();
    assert_close(
        &json!([answer["objective"], answer["variables"]["x"], answer["variables"]["y"], answer["duals"]["disc"]]),
        json!([5.25, 0.5, 2, 0.25]),
    );
    assert_eq!(desk.run("solve model.qps --json --tol 1e-7 --warm-start saved.npz").json()["iterations"], 0);
    desk.write("model.qps", QPS.replace("total 4", "total -1"));
    assert_eq!(desk.run("solve model.qps --json").json()["certificate"]["constraints"][0]["label"], "total");
}

#[test]
fn standard_input_works_and_a_closed_pipe_is_no_panic() {
    let desk = Desk::new();
    let mut child = desk
        .command(&["solve", "-", "--json"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    child.stdin.take().unwrap().write_all(MODEL.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn no_output_overwrites_an_input_or_another_output() {
    let desk = Desk::with("data c from \"c.csv\"\nparam k = 1\nmin x[2]: ||x - k c||^2");
    ["c.csv", "other.csv"].into_iter().for_each(|name| desk.write(name, "1\n2\n"));
    let folder = desk.0.path();
    std::fs::hard_link(folder.join("c.csv"), folder.join("twin.csv")).unwrap();
    std::fs::create_dir(folder.join("sub")).unwrap();
    assert_eq!(desk.run("solve model.spp --out old.csv").code, 0);
    let mut refused = vec![
        "solve model.spp --out c.csv",
        "solve model.spp --trace sub/../c.csv",
        "solve model.spp --out twin.csv",
        "solve model.spp --data c=other.csv --out other.csv",
        "solve model.spp --out new.csv --trace ./new.csv",
        "solve model.spp --warm-start old.csv --trace old.csv",
        "compare model.spp --csv c.csv",
        "sweep model.spp --param k=1,2 --csv c.csv",
    ];
    #[cfg(unix)]
    for (link, target, line) in [
        ("link.csv", "c.csv", "solve model.spp --out link.csv"),
        ("model.svg", "model.spp", "solve model.spp --plot model.svg"),
        ("dangling.csv", "new.csv", "solve model.spp --out new.csv --trace dangling.csv"),
    ] {
        std::os::unix::fs::symlink(target, folder.join(link)).unwrap();
        refused.push(line);
    }
    for line in refused {
        let ran = desk.run(line);
        assert!(ran.code == 1 && ran.errors.contains("would overwrite"), "{line}: {}", ran.errors);
    }
    assert!(desk.read("c.csv") == "1\n2\n" && !folder.join("new.csv").exists());
    assert_eq!(desk.run("solve model.spp --warm-start old.csv --out old.csv").code, 0);
}
