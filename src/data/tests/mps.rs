//! MPS and QPS.

use super::snapshot;
use crate::data::mps::{is_mps, parse};

const INF: f64 = f64::INFINITY;

pub const FREE: &str = "* every section
NAME example
OBJSENSE
    MAX
ROWS
 N cost
 L below
 G above
 E up
 E down
 N spare
COLUMNS
 x cost 1 below 2
 x spare 9
 y above 3 up 4
 z down -1D0
 w cost -1
 v cost 0
RHS
 rhs cost 7 below 10
 above 1
 other below 99 up 0
RANGES
 rng below 4 above -2
 rng up 3 down -3
BOUNDS
 UP bnd x -1
 MI bnd y
 UP bnd y 1e30
 FX bnd z 2
 LO w -4
 FR v
QUADOBJ
 x x 2
 y x 1
QCMATRIX below
 x y 0.5
 y x 0.5
ENDATA
";

pub const FIXED: &str = "NAME          SPACES\r
ROWS\r
 N  COST\r
 G  ROW 1\r
COLUMNS\r
    X 1       COST                1.   ROW 1              2.5\r
RHS\r
              ROW 1               5.\r
BOUNDS\r
 UP BND 1     X 1                 4.\r
QMATRIX\r
    X 1       X 1                 3.\r
ENDATA\r
";

#[test]
fn free_format() {
    let mps = parse(FREE).unwrap();
    assert!(mps.maximise);
    assert_eq!(mps.columns, ["x", "y", "z", "w", "v"]);
    assert_eq!(mps.rows, ["below", "above", "up", "down"]);
    assert_eq!(&FREE[mps.row_places[1].clone()], "above");
    assert_eq!((mps.cost, mps.constant), (vec![1.0, 0.0, 0.0, -1.0, 0.0], -7.0));
    assert_eq!(mps.matrix.triplets().collect::<Vec<_>>(), [(0, 0, 2.0), (1, 1, 3.0), (2, 1, 4.0), (3, 2, -1.0)]);
    assert_eq!((mps.row_lower, mps.row_upper), (vec![6.0, 1.0, 0.0, -3.0], vec![10.0, 3.0, 3.0, 0.0]));
    assert_eq!((mps.lower, mps.upper), (vec![-INF, -INF, 2.0, -4.0, -INF], vec![-1.0, INF, 2.0, INF, INF]));
    assert_eq!(mps.quadratic.unwrap().triplets().collect::<Vec<_>>(), [(0, 0, 2.0), (0, 1, 1.0), (1, 0, 1.0)]);
    assert_eq!(mps.row_quadratics, [(0, vec![(1, 0, 0.5), (0, 1, 0.5)])]);
    insta::assert_snapshot!(mps.notes.join("\n"), @r"
    RHS has several sets; used `rhs`, and the others only where it is silent
    took the lower bound as -inf, not 0, for 1 column with only a negative upper bound
    dropped 1 N row besides the objective
    ");
}

#[test]
fn fixed_format_with_spaces_in_names() {
    let mps = parse(FIXED).unwrap();
    assert_eq!((mps.columns, mps.rows), (vec!["X 1".to_string()], vec!["ROW 1".to_string()]));
    assert_eq!(
        [mps.matrix.values, mps.row_lower, mps.upper, mps.quadratic.unwrap().values],
        [[2.5], [5.0], [4.0], [3.0]]
    );
}

#[test]
fn qmatrix_lists_both_triangles() {
    let square = FREE.replace("QUADOBJ\n", "QMATRIX\n x y 1\n");
    assert_eq!(parse(&square).unwrap().quadratic, parse(FREE).unwrap().quadratic);
}

#[test]
fn pulp_gives_the_sense_in_a_comment() {
    let plain = FREE.replace("OBJSENSE\n    MAX\n", "");
    assert!(!parse(&format!("*SENSE:Minimize\n{plain}")).unwrap().maximise);
    assert!(parse(&format!("*SENSE:Maximize\r\n{plain}")).unwrap().maximise);
    assert!(!parse(&format!("*SENSE:Maximize\n{}", FREE.replace("    MAX", " MIN"))).unwrap().maximise);
}

#[test]
fn a_column_may_first_appear_in_the_bounds_or_in_the_objectives_matrix() {
    let mps = parse(&FREE.replace(" FR v", " FR v\n UP bnd u 3").replace(" y x 1", " y x 1\n t t 4")).unwrap();
    assert_eq!((&mps.columns[5..], &mps.upper[5..]), (&["u".to_string(), "t".into()][..], &[3.0, INF][..]));
    assert_eq!(mps.quadratic.unwrap().triplets().last(), Some((6, 6, 4.0)));
    assert!(mps.notes.contains(&"added 2 columns that COLUMNS does not list: `u`, `t`".into()));
}

#[test]
fn a_dollar_starts_a_comment_unless_it_starts_a_name() {
    let commented = FREE.replace(" N cost", " N cost $the goal").replace(" w cost -1", " w cost -1 $x 2 3 4 5 6");
    let commented = commented.replace(" FR v", " FR v $ free\n$ a line").replace("below", "$below");
    let (plain, commented) = (parse(FREE).unwrap(), parse(&commented).unwrap());
    assert_eq!((commented.cost, commented.matrix, commented.lower), (plain.cost, plain.matrix, plain.lower));
}

#[test]
fn known_by_extension_or_content() {
    assert!(is_mps("A.QPS.GZ", "") && is_mps("a.mps", "") && is_mps("-", FREE) && is_mps("afiro", FIXED));
    assert!(!is_mps("-", "min x: x^2") && !is_mps("a.spp", FREE));
}

#[test]
fn faults() {
    let cases = [
        ("marker", " x spare 9", " M1 'MARKER' 'INTORG'"),
        ("binary", " FR v", " BV bnd v"),
        ("sos", "QUADOBJ", "SOS"),
        ("section", "RANGES", "RANGE"),
        ("sense", "    MAX", "    UP"),
        ("row_type", " E up", " Q up"),
        ("row_twice", " E up", " E down"),
        ("unknown_row", " x spare 9", " x spar 9"),
        ("number", " x spare 9", " x spare 1,5"),
        ("infinite", " x spare 9", " x up inf"),
        ("fields", " x spare 9", " x spare"),
        ("entry_twice", " v cost 0", " v cost 0\n z up 1\n y down 1\n x down 1\n z down 1"),
        ("rhs_twice", " above 1", " below 1"),
        ("both_triangles", " y x 1", " y x 1\n x y 1"),
        ("one_triangle", "QUADOBJ", "QMATRIX"),
        ("truncated", "ENDATA", ""),
        ("after_end", "QUADOBJ", "ENDATA\nQUADOBJ"),
    ];
    for (case, from, to) in cases {
        let text = FREE.replace(from, to);
        let error = parse(&text).unwrap_err();
        snapshot(&format!("mps_{case}"), &text[error.place], &format!("{}\nhelp: {}", error.message, error.help));
    }
}
