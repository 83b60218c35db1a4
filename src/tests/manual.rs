//! The function reference is generated from the entries.

use crate::model::{Group, catalogue};

const HEAD: &str = "# Functions

`e`, `a` and `b` are scalars or arrays of any shape, `v` is a vector and `M` a matrix. Where a function takes two
arrays entry by entry, their shapes agree or one is a scalar. [Convexity](convexity.md) says where each may stand,
and how a domain is kept.
";

const GROUPS: [(Group, &str, &str); 5] = [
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
