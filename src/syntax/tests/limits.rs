//! Inputs whose size would show a deep recursion or a slow algorithm.

use super::Input;
use crate::limits::NESTING;

const WRAPPERS: [(&str, &str); 10] = [
    ("(", ")"),
    ("[", "]"),
    ("<x, ", ">"),
    ("exp(", ")"),
    ("x[", "]"),
    ("-", ""),
    ("x^", ""),
    ("", "'"),
    ("", "[1]"),
    ("1 + 2 (x - ", ")"),
];

fn messages(model: String) -> Vec<String> {
    let run =
        move || Input::new(&model).parse().err().unwrap_or_default().into_iter().map(|error| error.message).collect();
    std::thread::Builder::new().stack_size(32 << 20).spawn(run).unwrap().join().unwrap()
}

fn nested((open, close): (&str, &str), depth: usize) -> String {
    format!("min x: {}x{}", open.repeat(depth), close.repeat(depth))
}

fn is_too_deep(model: String) -> bool {
    matches!(&messages(model)[..], [only] if only.contains("nested"))
}

#[test]
fn nesting_is_accepted_up_to_the_limit_and_no_further() {
    for wrapper in WRAPPERS {
        assert_eq!(messages(nested(wrapper, NESTING)), [""; 0], "{wrapper:?}");
        assert!(is_too_deep(nested(wrapper, NESTING + 1)), "{wrapper:?}");
        assert!(is_too_deep(nested(wrapper, 100_000)), "{wrapper:?}");
    }
}

#[test]
fn depths_of_different_kinds_add_up() {
    assert!(is_too_deep(nested(("(", &format!("){}", "'".repeat(100))), 100)));
    assert!(is_too_deep(nested(("exp(x)^", ""), 1000)));
    assert!(is_too_deep(format!("min x: sum(x{})", " for _ in 1:2".repeat(1000))));
}

#[test]
fn an_error_deep_in_brackets_is_found_without_backtracking() {
    let model = nested(("(x [<x, ||exp(x[", "])||>])"), 30);
    assert_eq!(messages(model.clone()), [""; 0]);
    assert_eq!(messages(model.replace("x]", "x + ]")).len(), 1);
}

#[test]
fn long_models_are_flat() {
    assert_eq!(messages(format!("min x: 0{}", " + 2 x[1]^2".repeat(20_000))), [""; 0]);
    assert_eq!(messages(format!("min x: 1{}", " x'".repeat(20_000))), [""; 0]);
    assert_eq!(messages(format!("min x: x\nsubject to\n{}", "x <= 1\n".repeat(20_000))), [""; 0]);
    assert_eq!(messages(format!("let A = [{}]\nmin x: x", "1 -2 3 4 5\n".repeat(20_000))), [""; 0]);
}

#[test]
fn at_most_twenty_errors_are_reported() {
    for line in ["x < 1\n", "unknown <= 1\n"] {
        assert_eq!(messages(format!("min x: x\nsubject to\n{}", line.repeat(20_000))).len(), 20);
    }
}

#[test]
fn chains_of_declarations_are_bounded() {
    let chain = |length: usize| {
        let links: String = (1..length).map(|link| format!("let a{link} = a{} + 1\n", link + 1)).collect();
        format!("{links}let a{length} = 1\nmin x: a1")
    };
    assert_eq!(messages(chain(1000)), [""; 0]);
    assert!(is_too_deep(chain(1001)));
    assert!(is_too_deep(chain(50_000)));
}
