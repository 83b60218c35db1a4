//! Errors for spellings from LaTeX, Python and MATLAB, each of which shows ours.

use super::lexer::{Gap, Kind, Token, extent};
use crate::diagnostic::{Diagnostic, Source, excerpt};

pub const NO_INTEGERS: &str = "variables are continuous; relax it to an interval such as `[0, 1]` and round the answer, or use a mixed-integer solver";
const SUM: &str = "write `sum(x)`, or `sum(x[i] for i in 1:n)`";
pub const FILTER: &str = "a condition follows its `for` after an `if`, as in `for j in 1:n if j != i`";
pub const FOR_ALL: &str =
    "write `for i in 1:n` behind the constraint for a range, or `for all u in [0, 1]` for a whole set";
const SEMIDEFINITE: &str = "write `X in psd` for a semidefinite matrix, or `>=` and `<=` to compare entries";
const NOT_EQUAL: &str = "the comparisons are `<=`, `>=` and `==`; a constraint that two values differ is not convex";

/// Explains the foreign token at the front of `rest`.
pub fn explain(before: &[Token], rest: &[Token]) -> Diagnostic {
    let token = &rest[0];
    let touching = rest.get(1).filter(|next| next.gap == Gap::None);
    let help = match token.text {
        "\\" => return backslash(token, touching),
        "." => return point(before.last().filter(|_| token.gap == Gap::None), token, touching),
        "{" | "}" => return brace(before, rest),
        text if text.starts_with('"') => {
            return Diagnostic::error(token.span, "this path has no closing quote").help("add `\"` at its end");
        }
        "**" | ".**" => "write `^` for a power, or `.^` for the power of each entry",
        "@" => "write the matrix product as `A x` or `A * x`",
        "%" | "//" | "/*" => "a comment starts with `#`",
        "!=" | "~=" | "≠" if is_after_loop(before) => FILTER,
        "!=" | "~=" | "≠" => NOT_EQUAL,
        "=<" => "write `<=`",
        ":=" | "≔" | "←" | "≜" => "define a name with `let name = value`",
        "|" => "write `abs(x)` for an absolute value, or `||x||` for a norm",
        ".." => "write a range as `1:n`",
        "..." => "to go on to the next line, end this one with an operator; for a range, write `1:n`",
        "&" | "∧" => "write `and` between conditions, and put each constraint on a line of its own",
        "$" | "`" => "remove it: formulas need no quoting, and a transpose is written `x'`",
        "∑" => SUM,
        "√" => "write `sqrt(x)`",
        "∀" => FOR_ALL,
        "∘" => "write `a .* b` for the product entry by entry",
        "⪰" | "≽" | "≻" | "⪯" | "≼" | "≺" => SEMIDEFINITE,
        _ => "remove it, or start a comment with `#`",
    };
    let shown = match token.text.chars().next() {
        Some(first) if !first.is_ascii_graphic() && first.escape_debug().len() > 1 => {
            format!("the character U+{:04X}", u32::from(first))
        }
        _ => format!("`{}`", token.text),
    };
    Diagnostic::error(token.span, format!("{shown} is not part of the language")).help(help)
}

/// Whether a comparison at this place was probably meant as a filter.
pub fn is_after_loop(before: &[Token]) -> bool {
    let mut depth = 0;
    let mut own = before.iter().rev().filter(|token| {
        depth += i32::from(token.kind.closes()) - i32::from(token.kind.opens());
        depth <= 0
    });
    own.any(|token| token.kind == Kind::For || matches!(token.text, "if" | "where"))
}

fn backslash(token: &Token, next: Option<&Token>) -> Diagnostic {
    // No LaTeX command is a single letter, so `A\b` comes from MATLAB.
    let Some(next) = next.filter(|next| next.kind != Kind::Name || next.text.len() > 1) else {
        return Diagnostic::error(token.span, "`\\` is not part of the language")
            .help("to go on to the next line, end this one with an operator; for `A \\ b`, write `solve(A, b)`");
    };
    let command = next.text.split('_').next().unwrap_or("");
    let help = match command {
        "langle" | "rangle" => "write an inner product as `<a, b>`".into(),
        "|" | "||" | "Vert" | "lVert" | "rVert" => "write a norm as `||x||`".into(),
        "top" | "intercal" | "prime" => "write a transpose as `A'`".into(),
        "le" | "leq" | "leqslant" => "write `<=`".into(),
        "ge" | "geq" | "geqslant" => "write `>=`".into(),
        "cdot" | "times" => "write `*`".into(),
        "odot" | "circ" => "write `.*`".into(),
        "frac" | "tfrac" | "dfrac" => "write a fraction as `(a) / (b)`".into(),
        "infty" => "write `inf`".into(),
        "mathbb" => "write `R` or `R^n`".into(),
        "sum" => SUM.into(),
        "forall" => FOR_ALL.into(),
        "succeq" | "preceq" => SEMIDEFINITE.into(),
        "neq" | "ne" => NOT_EQUAL.into(),
        "min" | "max" => format!("write `{command} x: objective`, or `{command}(a, b)` for the function"),
        "sqrt" | "exp" | "log" => format!("write `{command}(x)`"),
        "left" | "right" | "quad" | "qquad" | "text" | "mathbf" | "mathrm" => format!("leave out `\\{command}`"),
        _ if command.starts_with(char::is_alphabetic) => format!("write `{command}` without the backslash"),
        _ => "remove it".into(),
    };
    Diagnostic::error(token.span.to(next.span), format!("`\\{command}` is LaTeX, which a model cannot hold")).help(help)
}

fn point(before: Option<&Token>, token: &Token, next: Option<&Token>) -> Diagnostic {
    let owner = before.filter(|before| before.kind == Kind::Name).map_or("A", |before| before.text);
    let member = next.map_or("", |next| next.text);
    let help = match (owner, member) {
        (_, "+" | "-") => format!("write `{member}`, which works entry by entry already"),
        (_, "T" | "transpose") => format!("write the transpose as `{owner}'`"),
        ("s", "t") => "write `s.t.` with both points".into(),
        (_, "linalg") => "write functions without a module, as in `norm(x)`".into(),
        (_, "dot") => "write `<a, b>` for an inner product, or `A x` for a matrix product".into(),
        ("np" | "numpy" | "cp" | "math" | "torch" | "jnp" | "scipy", _) if !member.is_empty() => {
            format!("write `{member}` without `{owner}.`")
        }
        (_, "shape" | "size") => format!("write `len({owner})`, `rows({owner})` or `cols({owner})`"),
        _ if member.starts_with(char::is_alphabetic) => {
            format!("write `{member}({owner})` for a function, or `{owner} * {member}` for a product")
        }
        _ => "remove it; a point belongs in a number, or in `.*`, `./` or `.^`".into(),
    };
    Diagnostic::error(token.span, "a `.` cannot stand here").help(help)
}

fn brace(before: &[Token], rest: &[Token]) -> Diagnostic {
    let inside = match rest {
        [_, only, close, ..] if close.text == "}" => Some(only.text),
        _ => None,
    };
    let last = before.last().map_or("", |last| last.text);
    let touches_name = rest[0].gap == Gap::None && before.last().is_some_and(|last| last.kind == Kind::Name);
    let help = match (last, inside) {
        ("sum_", _) => SUM.into(),
        ("min_" | "max_", _) => format!("write `{} x in SET: objective`", &last[..3]),
        ("^", Some("T" | "⊤")) => "write a transpose as `A'`".into(),
        ("^" | ".^", _) => format!("write `{last}({})`", inside.unwrap_or("...")),
        ("in" | "∈", _) if before.iter().all(|token| token.kind != Kind::For) => {
            return Diagnostic::error(rest[0].span, "there are no discrete sets, and no integer variables")
                .help(NO_INTEGERS);
        }
        ("in" | "∈", _) => "write a range as `1:n`, and a list of numbers as `[1, 2, 5]`".into(),
        _ if touches_name => format!("write an index as `{}[{}]`", last.trim_end_matches('_'), inside.unwrap_or("i")),
        _ => "group with `( )`, and write arrays and indices with `[ ]`".into(),
    };
    Diagnostic::error(rest[0].span, "braces are not part of the language").help(help)
}

/// Explains the subscript at the front of `after`, on the norm of `inside`.
pub fn unknown_norm(after: &[Token], inside: &str) -> Diagnostic {
    let subscript = &after[0];
    let Some(order) = subscript.text.strip_prefix('_') else {
        let name = subscript.text;
        return Diagnostic::error(subscript.span, format!("`{name}` could be a subscript or a factor"))
            .help(format!("write `||{inside}||_{name}` for the norm, or `||{inside}|| * {name}` for a product"));
    };
    let help = match (order, after.get(1).map(|next| next.text)) {
        ("", Some("*")) | ("nuc", _) => format!("write `norm_nuc({inside})`"),
        ("", _) | ("0", _) => format!("write `||{inside}||_1`, or `_2`, `_inf` or `_F`, with no braces"),
        _ => {
            format!("the subscripts are `_1`, `_2`, `_inf` and `_F`; for another order write `norm({inside}, {order})`")
        }
    };
    let star = if order.is_empty() && after.get(1).is_some_and(|next| next.text == "*") { "*" } else { "" };
    Diagnostic::error(subscript.span, format!("`{}{star}` is not the subscript of a norm", subscript.text)).help(help)
}

/// Explains what follows `from`, at the front of `rest`.
pub fn unquoted_path(rest: &[Token], sources: &[Source]) -> Diagnostic {
    let length = 1 + rest[1..].iter().take_while(|token| token.gap != Gap::Line).count();
    let span = extent(&rest[..length]);
    let written = excerpt(sources, span);
    Diagnostic::error(span, "a path goes in double quotes")
        .help(format!("write `from \"{}\"`", written.trim_matches(['\'', '‘', '’', '`'])))
}
