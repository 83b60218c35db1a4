//! Excel workbooks. `tests/data/make.py` writes the fixtures.

use super::{MATRIX, Saved};

fn sheet(name: &str) -> Saved {
    Saved::fixture("sheets.xlsx").with(&format!("sheet = {name}"))
}

#[test]
fn a_sheet_is_read_as_a_table() {
    let file = Saved::fixture("one_sheet.xlsx");
    assert_eq!(file.read("A"), MATRIX);
    assert_eq!(file.read("cost, v"), "[1, 0], [0, 4]");
    assert_eq!(
        file.notes("A"),
        "one_sheet.xlsx: read 2 rows of 3 columns (`Cost ($)`, `v`, `w; x`) from sheet `Plan` (from column B), with the \
         header in line 3; dropped line 1 (`\"Plant data\"`) and the text columns `item`, `day`"
    );
}

#[test]
fn of_several_sheets_one_is_chosen_by_a_name_or_by_the_option() {
    assert_eq!(Saved::fixture("sheets.xlsx").read("A, unit_cost"), format!("{MATRIX}, [1.234, 2]"));
    assert_eq!([sheet("a"), sheet("1"), sheet("texts")].map(|file| file.read("M")), [MATRIX; 3]);
    assert!(Saved::fixture("sheets.xlsx").read("M").contains("`with sheet = \"A\"`"));
    assert!(sheet("B").read("M").contains("there is no sheet `B`"));
}

#[test]
fn faults_give_the_sheet_and_the_cell() {
    assert!(sheet("errors").read("M").contains("sheet `errors`: line 2 (row 2), column 1: `#DIV/0!` is a missing"));
    assert!(sheet("formulas").read("M").contains("line 1 (row 1), column 2: the formula has no stored value"));
}

#[test]
fn a_formula_that_was_never_computed_is_not_its_stored_zero() {
    let file = Saved::fixture("written.xlsx").with("sheet = 1");
    assert!(file.read("b").contains("line 2 (row 1), column 2: the formula has no stored value"), "{}", file.read("b"));
    assert_eq!(file.read("a"), "[1, 0]");
}

#[test]
fn headers_of_years_are_found_under_merged_cells_and_titles() {
    for name in ["levels", "\"1\""] {
        assert_eq!(Saved::fixture("written.xlsx").with(&format!("sheet = {name}")).read("M"), MATRIX, "{name}");
    }
}
