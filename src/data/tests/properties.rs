//! Seeded properties: damage never panics, and a table reads back equal in any dialect.

use super::{Saved, fixture, gzipped, load, mps, spelled};
use crate::data::{Array, names, read_text};
use crate::linalg::Dense;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use std::sync::LazyLock;

static SEEDS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let texts = [
        "Title;;\n;a;\"b\nc\"\n0;1.234,5;−2\n# remark\n1;3;4\n",
        "x y\n1.5 2e3\n3 4\n",
        "name,row,column,value\nformat_version,0,0,1.0\nx,1,1,2.0\nx,1,2,3.0\n",
        r#"{"status": "é", "variables": {"x": [[[1, 2]], [[3, 4e1]]]}, "duals": {"y": true}}"#,
        "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n1 1 2.5\n3 2 1\n",
        "%%MatrixMarket matrix array real skew-symmetric\n2 2\n1\n",
        super::libsvm::EXAMPLES,
        "P,a,a\nT,x,y\nDay,,\n1/2026,1,2\n% fat,3,4\n",
        mps::FREE,
        mps::FIXED,
    ];
    let files =
        ["matrix.npy", "arrays.npz", "bsr.npz", "v6.mat", "v7.mat", "structs.mat", "one_sheet.xlsx"].map(fixture);
    texts.map(Vec::from).into_iter().chain(files).chain([gzipped(b"1,2\n")]).collect()
});

#[derive(Clone, Debug)]
struct Dialect {
    separator: &'static str,
    line_end: &'static str,
    decimal_comma: bool,
    quotes: bool,
    /// 0 is nothing; each step adds the next of a header, an index and a title.
    extras: usize,
}

fn dialects() -> impl Strategy<Value = Dialect> {
    let separators = select(&[",", ", ", ";", "\t", " ", "   ", "|"][..]);
    (separators, select(&["\n", "\r\n", "\r"][..]), any::<[bool; 2]>(), 0..4usize).prop_map(
        |(separator, line_end, [decimal_comma, quotes], extras)| Dialect {
            separator,
            line_end,
            decimal_comma,
            quotes,
            extras,
        },
    )
}

fn written(table: &Dense, dialect: &Dialect) -> String {
    let line = |index: String, cells: Vec<String>| {
        let quote = |cell: String| {
            let clashes = cell.is_empty() || (cell.contains(',') && dialect.separator.contains(','));
            if dialect.quotes || clashes { format!("\"{cell}\"") } else { cell }
        };
        let cells = (dialect.extras > 1).then_some(index).into_iter().chain(cells);
        cells.map(quote).collect::<Vec<_>>().join(dialect.separator) + dialect.line_end
    };
    let mut text = if dialect.extras > 2 { format!("Report{0}{0}", dialect.line_end) } else { String::new() };
    if dialect.extras > 0 {
        text += &line(String::new(), (0..table.cols).map(|j| format!("c{j}")).collect());
    }
    let number = |value: &f64| format!("{value:?}").replace('.', if dialect.decimal_comma { "," } else { "." });
    text.extend((0..table.rows).map(|i| line(i.to_string(), table.row(i).iter().map(number).collect())));
    text
}

fn tables() -> impl Strategy<Value = Dense> {
    let value = || prop_oneof![prop::num::f64::NORMAL, (-9999..9999).prop_map(|n| f64::from(n) / 4.0)];
    (1..6usize, 1..6usize).prop_flat_map(move |(rows, cols)| {
        prop::collection::vec(value(), rows * cols).prop_map(move |values| Dense::new(rows, cols, values))
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damaged_files_never_panic(
        seed in any::<Index>(),
        edits in prop::collection::vec((any::<Index>(), prop_oneof![any::<u8>(), select(&b"\0\n ,;\"09.[]"[..])]), 0..4),
        cut in prop::option::weighted(0.3, any::<Index>()),
    ) {
        let mut bytes = seed.get(&SEEDS).clone();
        edits.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
        let file = Saved::new("a", bytes);
        let stored = names(&file.path).unwrap_or_default();
        let _ = load(&file.path, &stored.iter().map(String::as_str).collect::<Vec<_>>());
        let _ = load(&file.path, &["A"]);
        if let Ok(text) = read_text(&file.path) && let Err(error) = crate::data::mps::parse(&text) {
            prop_assert!(text.get(error.place).is_some());
        }
    }

    #[test]
    fn tables_read_back_equal(table in tables(), dialect in dialects()) {
        let text = written(&table, &dialect);
        // A bare column of decimal commas is also two columns of whole numbers.
        prop_assume!(!(dialect.decimal_comma && table.cols == 1 && dialect.extras == 0));
        prop_assert_eq!(Saved::new("a.csv", &text).read("A"), spelled(&Array::squeezed(table.into())), "{}", text);
    }
}
