use crate::syntax::{TokenClass, names, tokens};

#[test]
fn tokens_are_classed() {
    use TokenClass::*;
    let text = "data A from \"a#\" # note\nmin 𝑥: max(2 @";
    let found: Vec<_> = tokens(text).into_iter().map(|(class, range)| (class, &text[range])).collect();
    let first_line = [(Keyword, "data"), (Name, "A"), (Keyword, "from"), (Text, "\"a#\""), (Comment, "# note")];
    let second_line = [(Keyword, "min"), (Name, "𝑥"), (Operator, ":"), (Name, "max"), (Operator, "("), (Number, "2")];
    assert_eq!(found, [&first_line[..], &second_line, &[(Other, "@")]].concat());
}

#[test]
fn names_are_found_in_broken_text() {
    let text = "param lam =\ndata A, b from\nlet g(u, v) = (\nset box\nmin x[m, n], y in [0, 1 max z: <p, q>\nlet lam";
    let found: Vec<_> = names(text).into_iter().map(|name| name.text).collect();
    assert_eq!(found, ["lam", "A", "b", "g", "box", "x", "y", "z"]);
}
