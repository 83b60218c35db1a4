//! Solution files, written and read again.

use super::{Saved, spelled};
use crate::data::{Array, write_csv, write_npz};
use crate::linalg::Dense;
use std::io::Cursor;

fn files(entries: &[(String, Array)]) -> [Saved; 2] {
    let (mut csv, mut npz) = (Vec::new(), Cursor::new(Vec::new()));
    write_csv(&mut csv, entries).unwrap();
    write_npz(&mut npz, entries).unwrap();
    [Saved::new("s.csv", csv), Saved::new("s.npz", npz.into_inner())]
}

#[test]
fn names_shapes_and_values_round_trip() {
    let entries = [
        ("format_version", Array::Scalar(1.0)),
        ("x", Array::Vector(vec![0.1 + 0.2, -0.0, 5e-324, f64::MAX, f64::NEG_INFINITY].into())),
        ("X", Array::Matrix(Dense::new(2, 3, vec![1.0, 2.0, 3.0, 4.0, 5.0, 1.234]).into())),
        ("NA", Array::Vector(vec![7.0].into())),
        ("007", Array::Matrix(Dense::new(1, 1, vec![8.0]).into())),
        ("#a,\"λ\" b", Array::Matrix(Dense::new(2, 1, vec![1.0, 2.0]).into())),
        ("dual.budget", Array::Scalar(1.5)),
        ("total", Array::Scalar(9.0)),
    ]
    .map(|(name, array)| (name.to_string(), array));
    for file in files(&entries) {
        assert_eq!(file.names(), entries.clone().map(|entry| entry.0));
        entries.iter().for_each(|(name, array)| assert_eq!(file.read(name), spelled(array)));
        assert_eq!(file.read("budget"), "1.5");
    }
}

#[test]
fn nan_is_written_and_spoils_only_its_array() {
    let entries = [("format_version".into(), Array::Scalar(1.0)), ("x".into(), Array::Scalar(f64::NAN))];
    for file in files(&entries) {
        assert_eq!(file.read("format_version"), "1");
        assert!(file.read("x").contains("NaN"));
    }
}

#[test]
fn csv_after_a_spreadsheet() {
    let file = Saved::new("s.csv", "name;row;column;value\nformat_version;0;0;1\nx;2;0;0,5\nx;1;0;3\ny;2;0;1\n");
    assert_eq!(file.read("x"), "[3, 0.5]");
    file.refuses("solution_incomplete", "y");
}

#[test]
fn json_gives_variables_then_reports_then_duals() {
    let text = r#"{"format_version": 1, "status": "optimal", "objective": null, "duals": {"x": 3, "budget": 4},
        "variables": {"x": [1, 2], "status": 5}, "reports": {"risk": 6}}"#;
    let file = Saved::new("s.json", text);
    assert_eq!(file.names(), ["x", "status", "risk", "budget"]);
    assert_eq!(file.read("x, status, risk, budget, dual.x, format_version"), "[1, 2], 5, 6, 4, 3, 1");
}
