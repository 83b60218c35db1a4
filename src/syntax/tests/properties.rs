use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::{Input, outline};
use crate::syntax::{names, tokens};

const MODEL: &str = r#"data A, A0, b from "fit.npz"
param lam = 1e-2
set box = [-10, inf]^2
let C = [1 -2; 3 4]
let g(u) = [0.5 u'A[j]u - b[j] for j in 1:len(b)]
min x in box, t in R max y >= 0: lam * ||A0x - b||_1 + <y, g(x)> - t^2
subject to
  first: -1 <= diff(x)[2:end] <= 1
  C[:, i]'x >= t^-1 for i in 1:2
start t = 1
report profit = sum(x.^2)
"#;

const PIECES: &str = "( ) [ ] < > || , ; : = <= >= ' ^ - + .* / . \" # \n \r x Ax e 1 2. _1 for in end min max let set data \
    from start s.t. exp ² ₁ ‖ ⟨ ∞ × \\ { % \u{200b}";

const SPELLINGS: [(&str, &[&str]); 16] = [
    (" ", &["\u{a0}", "\u{2009}", "\u{3000}", "\t", " \u{200b}", "\u{c}"]),
    ("\n", &["\r\n", "\r", "\u{2028}"]),
    ("||_1", &["‖₁", "∥_1"]),
    ("||", &["‖", "∥"]),
    ("<=", &["≤", "⩽", "＜＝"]),
    (">=", &["≥", "⩾"]),
    ("<", &["⟨", "\u{3008}"]),
    (">", &["⟩", "\u{3009}"]),
    ("t^2", &["t²", "𝑡²"]),
    ("^-1", &["⁻¹"]),
    ("-", &["−", "–", "－"]),
    ("*", &["·", "×", "⋅"]),
    ("'", &["’", "′", "ᵀ", "⊤"]),
    ("\"", &["“", "”"]),
    ("fi", &["ﬁ", "f\u{ad}i"]),
    ("x", &["𝑥", "𝐱", "ｘ"]),
];

/// Whatever the text, every place given lies in it.
fn survives(text: &str) {
    let input = Input::new(text).set("lam", text).query(text);
    for error in [Input::new(text), input].iter().flat_map(|input| input.parse().err().unwrap_or_default()) {
        assert!(error.help.is_some() && text.get(error.span.unwrap().range()).is_some(), "{error:?}");
    }
    let ranges: Vec<_> = tokens(text).into_iter().map(|(_, range)| range).collect();
    assert!(ranges.windows(2).all(|pair| pair[0].end <= pair[1].start));
    assert!(
        ranges.into_iter().chain(names(text).iter().map(|name| name.span.range())).all(|at| text.get(at).is_some())
    );
}

fn piece() -> impl Strategy<Value = &'static str> {
    select(PIECES.split(' ').chain(["", " "]).collect::<Vec<_>>())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn arbitrary_text_never_panics(text in any::<String>(), pieces in prop::collection::vec(piece(), 0..20)) {
        survives(&text);
        survives(&pieces.concat());
    }

    #[test]
    fn mutated_models_never_panic(edits in prop::collection::vec((any::<Index>(), 0..4usize, piece()), 1..4)) {
        let mut text: Vec<char> = MODEL.chars().collect();
        for (place, removed, inserted) in edits {
            let start = place.index(text.len());
            text.splice(start..text.len().min(start + removed), inserted.chars());
        }
        survives(&String::from_iter(text));
    }

    #[test]
    fn pasted_spellings_give_the_same_tree(choices in prop::collection::vec(any::<Option<Index>>(), MODEL.len())) {
        let mut pasted = String::from('\u{feff}');
        let mut rest = MODEL;
        while !rest.is_empty() {
            let (clean, others) = SPELLINGS.into_iter().find(|(clean, _)| rest.starts_with(clean)).unwrap_or((&rest[..1], &[]));
            let choice = choices[rest.len() - 1].filter(|_| !others.is_empty());
            pasted += choice.map_or(clean, |choice| others[choice.index(others.len())]);
            rest = &rest[clean.len()..];
        }
        prop_assert_eq!(outline(&pasted), outline(MODEL));
    }
}
