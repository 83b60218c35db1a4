//! LIBSVM's text format.

use super::{MATRIX, Saved, gzipped, table};

pub const EXAMPLES: &str = "+1 1:1 3:-2.5\n-1 2:4 3:6\n";

#[test]
fn every_spelling_gives_sparse_features_and_labels() {
    let wide: Vec<u8> = format!("\u{feff}{EXAMPLES}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let spellings = [
        EXAMPLES.into(),
        gzipped(EXAMPLES.as_bytes()),
        wide,
        EXAMPLES.replace('\n', "\r").into(),
        "\u{feff}1\t3:-25e-1 1:1 \r\n\r\n-1 2:4 3:6".into(),
        "# counted from 0\n1 qid:1 0:1 2:-2.5 # first\n-1 qid:1 1:4 2:6\n".into(),
    ];
    for bytes in spellings {
        assert_eq!(Saved::new("a", bytes).read("X, y"), format!("sparse {MATRIX}, [1, -1]"));
    }
}

#[test]
fn names_go_by_position_unless_they_say_otherwise() {
    let (features, labels) = (format!("sparse {MATRIX}"), "[1, -1]");
    for names in ["A, b", "z, s", "x, Target", "feat, L", "features, Y"] {
        assert_eq!(table(EXAMPLES).read(names), format!("{features}, {labels}"));
    }
    for names in ["y, X", "b, A", "labels, z"] {
        assert_eq!(table(EXAMPLES).read(names), format!("{labels}, {features}"));
    }
    assert!(table(EXAMPLES).read("A, b, c").contains("there is no `c`"));
}

#[test]
fn the_option_columns_gives_the_width_and_the_first_index() {
    assert_eq!(table("0\n1 2:7\n").with("columns = 3").read("X"), "sparse [0 0 0; 0 7 0]");
    assert_eq!(table("0\n1 2:7\n").with("columns = 0:2").read("X"), "sparse [0 0 0; 0 0 7]");
    assert_eq!(table("0\n1\n").with("columns = 2").read("X"), "sparse [0 0; 0 0]");
    let declared = "# Column indices are zero-based\n1 1:7\n0 2:1\n";
    assert_eq!(table(declared).read("X"), "sparse [0 7 0; 0 0 1]");
    assert_eq!(table(declared).with("columns = 4").read("X"), "sparse [0 7 0 0; 0 0 1 0]");
    assert!(table("1 4:7\n").with("columns = 3").read("X").contains("line 1: `4:7` lies outside"));
}

#[test]
fn a_column_of_times_is_no_feature() {
    assert_eq!(table("1.5 12:30\n2.5 9:45\n").read("v"), "[1.5, 2.5]");
    assert_eq!(table("1 1:25 2:30\n-1 1:45 2:10\n").read("X, y"), "sparse [25 30; 45 10], [1, -1]");
}

#[test]
fn faults_give_their_line() {
    let cases = [
        ("1 1:2\n1,2 1:3\n", "line 2: `1,2` is not a label"),
        ("1 1:2\n\n1 a:3\n", "line 3: `a:3` is not an index with a number"),
        ("1 1:nan\n", "line 1: `1:nan` is not an index with a number"),
        ("1 2:1 1:1 2:3\n", "line 1: the feature 2 is given twice"),
        ("1 4000000000:1\n", "the limit is"),
    ];
    for (text, complaint) in cases {
        assert!(table(text).read("X, y").contains(complaint), "{}", table(text).read("X, y"));
    }
}
