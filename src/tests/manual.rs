//! The function reference is generated from the entries.

use crate::model::{Group, catalogue};

const HEAD: &str = "# Functions

`e`, `a` and `b` are scalars or arrays of any shape, `v` is a vector and `M` a matrix. Where a function takes two
arrays entry by entry, their shapes agree or one is a scalar. [Convexity](convexity.md) says where each may stand,
and how a domain is kept.

A reduction takes all the entries of a matrix unless it is given `dim`. With `dim=1` it goes down each column, and with
`dim=2` along each row, and the results come as a vector. `diff`, `cumsum` and `cummax` need `dim` for a matrix. Where a
call below shows `dim` without `=`, the name may be left out, as in `sum(M, 1)`.
";

const GROUPS: [(Group, &str, &str); 6] = [
    (Group::Elementwise, "Smooth, entry by entry", ""),
    (Group::Reducing, "Smooth, reducing", ""),
    (Group::Kinked, "Not smooth", "\nThese are rewritten exactly, with no smoothing. `pdace explain` shows what each became.\n"),
    (Group::Structure, "Structure", ""),
    (
        Group::Constant,
        "Constants",
        "\nRandom numbers depend on `--seed`, on the name of the `let` or `param` that draws them, and on the order of the draws
within it. They are the same on every machine and in every release. Each call, and each pass of a loop, draws anew; to
use one draw twice, name it or pass it to a function.\n",
    ),
    (
        Group::Algebra,
        "Linear algebra on constants",
        "\nThe matrix `M` must be constant. The one exception is `inv`, whose matrix may hold variables in `trace(inv(M))`,
`c'inv(M) c`, `trace(C'inv(M) C)`, and `trace(P inv(M))` with a constant semidefinite `P`. Those are read as
`tr_inv` and `matrix_frac`.\n",
    ),
];

#[test]
fn the_function_reference_is_current() {
    let mut page = HEAD.to_string();
    for (group, title, remark) in GROUPS {
        page += &format!("\n## {title}\n\n| call | meaning |\n|---|---|\n");
        page.extend(
            catalogue()
                .iter()
                .filter(|entry| entry.group == group)
                .map(|entry| format!("| `{}` | {} |\n", entry.forms.join("`, `"), entry.doc)),
        );
        page += remark;
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/functions.md");
    if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
        std::fs::write(path, &page).unwrap();
    }
    assert_eq!(
        std::fs::read_to_string(path).unwrap().replace('\r', ""),
        page,
        "run the tests with INSTA_UPDATE=always"
    );
}
