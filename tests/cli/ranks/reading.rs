//! Each rank reads its own rows, whatever the file's layout.

use crate::arrays::{noise, npy, npy_by_columns, npz, sparse_npz};
use crate::{Desk, Ran, assert_close};
use serde_json::json;

const ROWS: usize = 700;
const COLS: usize = 5;

fn values() -> Vec<f64> {
    noise(1, ROWS * COLS).into_iter().map(|value| if value < -0.5 { 0.0 } else { value }).collect()
}

fn weighted_columns(desk: &Desk, path: &str) -> Ran {
    desk.write("model.spp", format!("data A from \"{path}\"\nmin unused: unused^2"));
    desk.run_on(3, "eval model.spp A'*(1:700) --json")
}

#[test]
fn every_layout_gives_the_same_rows() {
    let (desk, values) = (Desk::new(), values());
    let column = |j: usize| (0..ROWS).map(|i| (i + 1) as f64 * values[i * COLS + j]).sum::<f64>();
    let files = [
        ("plain.npy", npy(&[ROWS, COLS], &values)),
        ("fortran.npy", npy_by_columns(COLS, &values)),
        ("stored.npz", npz(&[("A", npy_by_columns(COLS, &values))], false)),
        ("compressed.npz", npz(&[("arr_0", npy(&[ROWS, COLS], &values))], true)),
        ("csr.npz", sparse_npz("csr", COLS, &values, true)),
        ("csc.npz", sparse_npz("csc", COLS, &values, false)),
        ("coo.npz", sparse_npz("coo", COLS, &values, false)),
    ];
    files.iter().for_each(|(name, bytes)| desk.write(name, bytes));
    let table =
        |rows: &[f64]| rows.chunks(COLS).map(|row| format!("{row:?}\n").replace(['[', ']'], "")).collect::<String>();
    desk.write("part-1", npy(&[300, COLS], &values[..300 * COLS]));
    desk.write("part-2", table(&values[300 * COLS..301 * COLS]));
    desk.write("part-3", table(&values[301 * COLS..600 * COLS]));
    desk.write("part-4", npy(&[0, COLS], &[]));
    desk.write("part-5", sparse_npz("csr", COLS, &[], false));
    desk.write("part-10", sparse_npz("csr", COLS, &values[600 * COLS..], true));
    for path in files.iter().map(|(name, _)| *name).chain(["part-*"]) {
        assert_close(&weighted_columns(&desk, path).json()["value"], json!(Vec::from_iter((0..COLS).map(column))));
        // A matrix that the first rank had read whole could be printed.
        assert_eq!(desk.run_on(2, "eval model.spp A").code, 1, "{path}");
    }
}

#[test]
fn a_fault_in_another_ranks_rows_is_told_once_by_its_place() {
    let (desk, mut values) = (Desk::new(), values());
    let mut damaged = npz(&[("A", npy(&[ROWS, COLS], &values))], false);
    damaged[20_000] ^= 1;
    values[650 * COLS + 2] = f64::NAN;
    let cases = [
        (npy(&[ROWS, COLS], &values), "entry [651, 3] is NaN"),
        (npy_by_columns(COLS, &values), "entry [651, 3] is NaN"),
        (sparse_npz("csr", COLS, &values, false), "entry [651, 3] is NaN"),
        (damaged, "checksum"),
        (npy(&[ROWS, COLS], &values[..3000]), "damaged"),
    ];
    for (bytes, words) in cases {
        desk.write("a", bytes);
        let ran = weighted_columns(&desk, "a");
        let diagnostics = ran.json()["diagnostics"].take();
        assert!(ran.code == 1 && diagnostics[1].is_null(), "{diagnostics}");
        assert!(diagnostics[0]["message"].as_str().unwrap().contains(words), "{diagnostics}");
    }
}
