//! The list of built-in functions, which gives the language its names and the manual its table.

use crate::atoms::FUNCTIONS;
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    Elementwise,
    Reducing,
    Kinked,
    Structure,
    Constant,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub name: &'static str,
    pub group: Group,
    /// Each way to call it, such as `sum(e)`.
    pub forms: Vec<String>,
    pub doc: &'static str,
}

impl Entry {
    pub fn takes(&self, count: usize) -> bool {
        self.forms.iter().any(|form| form.split(',').count() == count || (form.contains("...") && count >= 2))
    }
}

/// The functions that are not a function of one number: group, name, parameters of each form, and meaning.
const OTHERS: &[(Group, &str, &[&str], &str)] = &[
    (Group::Elementwise, "rel_entr", &["a, b"], "`a log(a / b)` on `a, b >= 0`; convex in both together"),
    (
        Group::Reducing,
        "sum",
        &["e", "M, dim"],
        "the sum of all entries; `dim` 1 gives the column sums and 2 the row sums, as a vector",
    ),
    (Group::Reducing, "mean", &["e", "M, dim"], "the mean, with `dim` as in `sum`"),
    (Group::Reducing, "logsumexp", &["e", "M, dim"], "`log(sum(exp(e)))` without overflow; convex"),
    (
        Group::Reducing,
        "quad_over_lin",
        &["e, t"],
        "the sum of the squares of `e` over the scalar `t >= 0`; convex in both together",
    ),
    (Group::Reducing, "geo_mean", &["e"], "the geometric mean, on `e >= 0`; concave"),
    (Group::Reducing, "trace", &["M"], "the sum of the diagonal"),
    (
        Group::Reducing,
        "log_det",
        &["M"],
        "the logarithm of the determinant of a symmetric positive definite matrix; concave",
    ),
    (
        Group::Kinked,
        "max",
        &["v", "a, b, ..."],
        "the largest entry of one array, or the larger of several entry by entry; convex; `-inf` is no limit",
    ),
    (
        Group::Kinked,
        "min",
        &["v", "a, b, ..."],
        "the smallest entry of one array, or the smaller of several entry by entry; concave; `inf` is no limit",
    ),
    (Group::Kinked, "norm", &["v", "v, p"], "the `p`-norm of a vector, for `p >= 1` or `inf`; `p` is 2 if left out"),
    (
        Group::Kinked,
        "sum_largest",
        &["v, k"],
        "the sum of the `k` largest entries; a fraction of `k` weighs the next one; convex",
    ),
    (Group::Kinked, "norm_nuc", &["M"], "the sum of the singular values; convex"),
    (Group::Kinked, "lambda_max", &["M"], "the largest eigenvalue of a symmetric matrix; convex"),
    (
        Group::Structure,
        "diff",
        &["v", "M, dim"],
        "each entry less the one before it; `dim` 1 goes down the columns and 2 along the rows",
    ),
    (Group::Structure, "cumsum", &["v", "M, dim"], "running sums, with `dim` as in `diff`"),
    (Group::Structure, "diag", &["e"], "the diagonal matrix of a vector, or the diagonal of a square matrix"),
    (Group::Structure, "vec", &["M"], "the entries as a vector, column by column"),
    (Group::Structure, "reshape", &["e, m, n"], "the entries as an `m` by `n` matrix, column by column"),
    (Group::Structure, "len", &["v"], "the number of entries of a vector, or of matrices in a list"),
    (Group::Structure, "rows", &["M"], "the number of rows"),
    (Group::Structure, "cols", &["M"], "the number of columns"),
    (Group::Constant, "zeros", &["n", "m, n"], "a vector or a matrix of zeros"),
    (Group::Constant, "ones", &["n", "m, n"], "a vector or a matrix of ones"),
    (Group::Constant, "eye", &["n", "m, n"], "the identity matrix"),
    (Group::Constant, "linspace", &["a, b, n"], "`n` evenly spaced numbers from `a` to `b`"),
    (Group::Constant, "rand", &["n", "m, n"], "random numbers, uniform between 0 and 1"),
    (Group::Constant, "randn", &["n", "m, n"], "standard normal random numbers"),
    (Group::Constant, "randorth", &["n"], "a uniformly random orthogonal `n` by `n` matrix"),
];

pub fn catalogue() -> &'static [Entry] {
    static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
        let of_one_number = FUNCTIONS.iter().filter(|function| !function.doc.is_empty()).map(|function| Entry {
            name: function.name,
            group: if function.kink.is_some() { Group::Kinked } else { Group::Elementwise },
            forms: vec![format!(
                "{}(e{})",
                function.name,
                function.parameter.map_or(String::new(), |name| format!(", {name}"))
            )],
            doc: function.doc,
        });
        let others = OTHERS.iter().map(|&(group, name, forms, doc)| Entry {
            name,
            group,
            forms: forms.iter().map(|parameters| format!("{name}({parameters})")).collect(),
            doc,
        });
        of_one_number.chain(others).collect()
    });
    &ENTRIES
}
