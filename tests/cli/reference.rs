//! The models of `tests/reference` against the answers that other solvers gave for them.

use super::{Desk, files_in, is_close};
use serde_json::Value;

#[test]
fn reference_models_give_the_expected_answers() {
    let (desk, models) = (Desk::new(), files_in("tests/reference", "spp"));
    assert!(models.len() >= 140);
    let mut wrong = Vec::new();
    for path in models {
        let answer = desk.run_words(&["solve", path.to_str().unwrap(), "--json"]).json();
        let text = std::fs::read_to_string(&path).unwrap();
        for expectation in text.lines().filter_map(|line| line.strip_prefix("# expect: ")) {
            let (field, value) = expectation.split_once(' ').unwrap_or((expectation, "null"));
            let want: Value = serde_json::from_str(value).unwrap();
            let met = match field.split_once('.') {
                Some((group, name)) => is_close(&answer[group][name], &want, 1e-5),
                None => answer["status"] == field && (want.is_null() || is_close(&answer["objective"], &want, 1e-6)),
            };
            wrong.extend((!met).then(|| format!("{}: expected {expectation}, got {answer}", path.display())));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
