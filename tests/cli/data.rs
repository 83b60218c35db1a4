//! The `data` statement and the solvers' formats, from the command line.

use super::{Desk, assert_close, root};
use serde_json::json;
use std::io::Write;

/// Maximises x subject to x <= 3.
const MPS: &str = "*SENSE:Maximize\nNAME m\nROWS\n N gain\n L cap\nCOLUMNS\n x gain 1 cap 1\nRHS\n r cap 3\nENDATA\n";

#[test]
fn any_column_or_array_is_read_under_a_name_of_the_models() {
    let desk = Desk::with(
        "data \"Unit cost ($)\" as c, \"2026\" as d from \"t.txt\"\n  with header = 2, separator = \":\", decimal = \",\"\n\
         data \"data\" as D from \"k.json\"\nmin x: x^2",
    );
    desk.write("t.txt", "Prices\nUnit cost ($):2026\n1,5:1.200\n2,5:450\n");
    desk.write("k.json", r#"{"data": [7, 8]}"#);
    assert_close(&desk.run("eval model.spp [c;d;D] --json").json()["value"], json!([1.5, 2.5, 1200, 450, 7, 8]));
    let stored = root().join("tests/data/csr.npz");
    desk.write("model.spp", "data \"Cost\" as c from \"t.csv\"\nmin x: x^2");
    desk.write("t.csv", "u,v\n1,2\n");
    assert!(desk.run("check model.spp").errors.contains("there is no `Cost`"), "a quoted name never takes the table");
    assert_eq!(desk.run_words(&["check", "model.spp", "--data", &format!("c={}", stored.display())]).code, 1);
}

#[test]
fn an_array_of_numpy_may_be_called_data() {
    let desk = Desk::with("min x[2]: ||x - [1, 2]||^2\nreport data = 2 x");
    assert_eq!(desk.run("solve model.spp --out saved.npz").code, 0);
    desk.write("model.spp", "data \"data\" as D from \"saved.npz\"\nmin x: x^2");
    assert_close(&desk.run("eval model.spp D --json").json()["value"], json!([2, 4]));
}

#[test]
fn every_command_says_in_one_note_what_it_took_from_a_table() {
    let desk = Desk::with("data Z from \"t.csv\"\nparam k = 1\nmin x: ||Z x - k||^2");
    desk.write("t.csv", "item,a,b\n% fat,1.5,2\nsalt,1,1\n");
    let note =
        "note: t.csv: read 2 rows of 2 columns (`a`, `b`), with the header in line 1; dropped the text column `item`\n";
    let commands = [
        "check model.spp",
        "solve model.spp",
        "explain model.spp --latex",
        "eval model.spp Z",
        "sweep model.spp --param k=1,2",
    ];
    for command in commands {
        let errors = desk.run(command).errors;
        assert!(errors.starts_with(note) && errors.matches("note:").count() == 1, "{command}: {errors}");
    }
    assert_eq!(desk.run("eval model.spp Z --quiet").errors, "");
}

#[test]
fn a_wrong_option_is_pointed_at() {
    let ran = Desk::with("data A from \"t.csv\" with header = 0\nmin x: x^2").run("check model.spp");
    assert!(ran.code == 1 && ran.errors.contains("`header` cannot be `0`") && ran.errors.contains("model.spp:1:35"));
}

#[test]
fn an_mps_file_may_be_longer_than_a_model_in_the_language() {
    let desk = Desk::new();
    let comments = format!("*{}\n", " ".repeat(1000)).repeat(65_000);
    desk.write("long", MPS.replace("RHS\n", &format!("{comments}RHS\n")));
    assert_close(&desk.run("solve long --json").json()["objective"], 3);
}

#[test]
fn an_lp_file_gets_one_error_that_names_the_format() {
    let desk = Desk::new();
    let cplex = "\\ a remark\nMinimize\n cost: 2 x + y\nSubject To\n need: x + y >= 1\nEnd\n";
    for (name, text) in [("a.lp", cplex), ("a.txt", cplex), ("b.lp", "max: 3x + 2y;\nc1: x + y <= 4;\n")] {
        desk.write(name, text);
        let ran = desk.run(&format!("solve {name}"));
        assert_eq!((ran.code, ran.errors.matches("error").count()), (1, 1), "{}", ran.errors);
        assert!(ran.errors.contains("LP format") && ran.errors.contains("as MPS"), "{}", ran.errors);
    }
}

#[test]
#[cfg(unix)]
fn a_temporary_folder_that_takes_no_file_is_blamed_and_not_the_data() {
    let desk = Desk::with("data A from \"a.csv.gz\"\nmin x: x^2");
    let mut member = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    member.write_all(&b"1,2\n".repeat(1 << 18)).unwrap();
    desk.write("a.csv.gz", member.finish().unwrap().repeat(65));
    let errors = desk.command(&["check", "model.spp"]).env("TMPDIR", "absent").output().unwrap().stderr;
    assert!(String::from_utf8_lossy(&errors).contains("the temporary folder absent cannot take the unpacked file"));
}

#[test]
fn latex_is_ascii_whatever_the_names() {
    let latex = Desk::with("param größe = 2\nmin x_α, 価格: x_α^2 + größe 価格^2").run("explain model.spp --latex").out;
    assert!(latex.is_ascii() && latex.contains(r"x_{\alpha}"), "{latex}");
}
