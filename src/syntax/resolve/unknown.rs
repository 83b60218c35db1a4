//! Guesses what an undeclared name was meant to be.

use super::operand::Operand;
use super::scope::{Meaning, cuts};
use super::{Resolver, sets, stand_in};
use crate::diagnostic::Span;
use crate::syntax::ast::Expr;
use crate::syntax::grammar::Rule;
use crate::syntax::lexer::Gap;
use crate::syntax::plain::Plain;
use crate::syntax::suggest::{LONGEST_NAME, STATEMENT_WORDS, nearest};
use crate::syntax::unexpected::NO_COMPLEX_NUMBERS;

#[derive(Default)]
pub struct Surroundings {
    is_called: bool,
    /// It touches a number, as the `i` of `2i` does.
    is_suffix: bool,
    /// What the name is raised to.
    exponent: Option<Span>,
    /// What is raised to the name.
    base: Option<Span>,
}

impl Surroundings {
    pub fn of(operands: &[Operand], at: usize) -> Self {
        let next = operands.get(at + 1).filter(|_| operands[at].postfixes.is_empty());
        let signed = |next: &Operand| next.signs.first().map_or(next.span(), |sign| sign.span().to(next.span()));
        Surroundings {
            is_called: next.is_some_and(|next| next.operator.is_none() && next.primary.rule == Rule::group),
            is_suffix: operands[at].operator.is_none()
                && operands[at].primary.first().gap == Gap::None
                && at > 0
                && operands[at - 1].primary.rule == Rule::number,
            exponent: next.filter(|next| next.is_exponent()).map(signed),
            base: operands[at].is_exponent().then(|| operands[at - 1].span()),
        }
    }
}

impl Resolver<'_> {
    pub(super) fn unknown(&mut self, name: &str, span: Span, around: Surroundings) -> Expr {
        if !self.has_room() {
            return stand_in(span);
        }
        let is_imaginary = around.is_suffix && matches!(name, "i" | "j" | "im");
        if is_imaginary && self.program.locals.iter().all(|local| local.text != name)
            || around.is_called && matches!(name, "real" | "imag" | "conj" | "complex")
        {
            return self.refuse_once(span, "there are no complex numbers", NO_COMPLEX_NUMBERS);
        }
        let help = self
            .help_from_notation(name, &around)
            .or_else(|| other_languages(name).map(String::from))
            .or_else(|| self.help_from_parts(name))
            .or_else(|| self.near_name(name, around.is_called).map(|near| format!("did you mean `{near}`?")))
            .unwrap_or_else(|| match self.text(span) {
                name if around.is_called => format!("define a function with `let {name}(x) = ...`"),
                name if self.program.locals.iter().any(|local| local.text == name) => {
                    format!("`{name}` exists only inside the `for` or the function that introduces it")
                }
                name if self.program.inner_variables.iter().any(|binder| binder.name.text == name) => {
                    format!("`{name}` exists only inside its brackets or its `for all`; a function can take it as an argument")
                }
                name => format!("declare it with `param`, `let` or `data`, or make it a variable: `min {name}: ...`"),
            });
        self.refuse(span, format!("`{}` is not declared", self.text(span)), help)
    }

    fn help_from_notation(&self, name: &str, around: &Surroundings) -> Option<String> {
        if let Some(base) = around
            .base
            .filter(|_| name.strip_prefix('T').is_some_and(|rest| rest.is_empty() || self.factors(rest).is_some()))
        {
            return Some(format!("write the transpose as `{}'`", self.text(base)));
        }
        if self.statements(Rule::report).any(|report| report.children[0].first().text == name) {
            return Some(format!("a report cannot be used in a formula; add `let {name} = ...` and report that"));
        }
        if let Some((left, right)) = name.split_once('T')
            && self.factors(left).and(self.factors(right)).is_some_and(|_| !left.is_empty() && !right.is_empty())
            && self.scope.get("T").is_none()
        {
            return Some(format!("write the transpose as `{left}'{right}`"));
        }
        if sets::is_built_in(name) && name != "R" {
            return Some(format!(
                "`{name}` is a set, not a value; it follows a variable, as in `min x in {name}` or `for all u in {name}`"
            ));
        }
        (name == "e").then(|| {
            match around
                .exponent
                .map(|exponent| Plain::new(&self.text(exponent)).text.trim_start_matches('^').to_string())
            {
                Some(exponent) if exponent.starts_with('(') => format!("write `exp{exponent}`"),
                Some(exponent) => format!("write `exp({exponent})`"),
                None => "write `exp(1)` for Euler's number, or declare `e` with `let`".into(),
            }
        })
    }

    fn help_from_parts(&self, name: &str) -> Option<String> {
        let is_value = |part: &str| self.scope.get(part).is_some_and(Meaning::is_users_value);
        let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        if name.strip_prefix('_').is_some_and(|rest| rest.starts_with(|first: char| first.is_ascii_digit())) {
            return Some("write a number without `_`, an index as `x[1]`, and a norm as `||x||_1`".into());
        }
        for (left, right) in cuts(name) {
            let index = right.strip_prefix('_').unwrap_or(right);
            let is_loop_index = matches!(self.scope.get(index), Some(Meaning::LoopIndex(_)));
            if is_value(left) && (is_digits(index) || is_loop_index || index != right && is_value(index)) {
                return Some(format!("write an entry of `{left}` as `{left}[{index}]`"));
            }
            if is_value(right) && matches!(self.scope.get(left), Some(Meaning::Builtin | Meaning::Function(_))) {
                return Some(format!("write `{left}({right})`"));
            }
        }
        let product = self.factors(name)?.join(" ");
        let typo = self.near_name(name, false).map_or(String::new(), |near| format!("did you mean `{near}`? If not, "));
        Some(format!("{typo}write `{product}` for a product: only one name and one variable can be glued"))
    }

    /// Some way to cut a name into declared values.
    fn factors<'n>(&self, name: &'n str) -> Option<Vec<&'n str>> {
        if name.len() > LONGEST_NAME {
            return None;
        }
        // For each position, a cutting of the text before it.
        let mut ways: Vec<(usize, Vec<&str>)> = vec![(0, Vec::new())];
        for end in name.char_indices().map(|(at, character)| at + character.len_utf8()) {
            let is_value = |start: usize| self.scope.get(&name[start..end]).is_some_and(Meaning::is_users_value);
            if let Some((start, parts)) = ways.iter().find(|(start, _)| is_value(*start)) {
                ways.push((end, [&parts[..], &[&name[*start..end]]].concat()));
            }
        }
        ways.pop().filter(|(end, _)| *end == name.len()).map(|(_, parts)| parts)
    }

    fn near_name(&self, name: &str, is_called: bool) -> Option<&str> {
        let fitting = self.scope.names().filter(|(_, meaning)| match meaning {
            Meaning::Builtin | Meaning::Function(_) => is_called,
            meaning => !is_called || meaning.is_users_value(),
        });
        nearest(name, fitting.map(|(name, _)| name))
            .or_else(|| nearest(name, STATEMENT_WORDS).filter(|_| name.len() > 4))
    }
}

fn other_languages(name: &str) -> Option<&'static str> {
    Some(match name {
        "range" | "arange" => "write a range as `1:n`, which starts at 1 and includes `n`",
        "ln" => "write `log`, which is the natural logarithm",
        "log2" => "write `log(x) / log(2)`",
        "log10" => "write `log(x) / log(10)`",
        "dot" | "inner" => "write an inner product as `<a, b>`",
        "transpose" => "write a transpose as `A'`",
        "length" | "numel" | "size" | "shape" => "write `len(x)`, `rows(A)` or `cols(A)`",
        "pow" | "power" | "square" => "write `x^p`, or `x.^p` for each entry",
        "sum_squares" | "sumsqr" => "write `||x||^2`",
        "norm1" | "norm2" | "norm_inf" => "write `||x||_1`, `||x||` or `||x||_inf`",
        "quad_form" => "write a quadratic form as `x'P x`",
        "multiply" => "write `a .* b`",
        "maximum" => "write `max(a, b)` or `max(v)`",
        "minimum" => "write `min(a, b)` or `min(v)`",
        "pinv" | "lstsq" => "write `solve(A'A, A'b)`, or minimise `||A x - b||^2`",
        "cholesky" => "write `chol(A)'`, the lower triangular factor",
        "convolve" => "write `conv(k, x)`",
        "inv_pos" => "write `1 ./ x`",
        "entropy" => "write `sum(entr(x))`",
        "kl_div" => "write `rel_entr(a, b) - a + b`",
        "logistic" => "write `softplus(x)` for `log(1 + exp(x))`, or `sigmoid(x)`",
        "harmonic_mean" => "write `len(x) / sum(1 ./ x)`",
        "pnorm" => "write `norm(x, p)`",
        "tv" => "write `||diff(x)||_1`",
        "hstack" | "vstack" | "concatenate" | "bmat" => {
            "write `[A, B]` for side by side, and `[A; B]` for one over the other"
        }
        "relu" => "write `pos(x)`",
        "tr" | "Tr" => "write `trace(X)`",
        "logdet" | "det" => "write `log_det(X)` for the logarithm of the determinant",
        "log_sum_exp" => "write `logsumexp(x)`",
        "infty" | "infinity" | "Infinity" => "write `inf`",
        "st" | "such" | "subject" | "subjectto" | "subject_to" => "constraints follow `subject to` or `s.t.`",
        "if" => "a filter follows a `for` clause and compares, as in `for j in 1:n if j != i`",
        "else" | "where" => {
            "there is no choice between values; use `max`, `min`, `pos`, or a filter such as `for j in 1:n if j != i`"
        }
        "and" => "put each constraint on a line of its own",
        "forall" => "write `for all u in SET` behind the constraint",
        "Σ" | "sum_i" | "sum_j" | "sum_k" => "write `sum(x)`, or `sum(x[i] for i in 1:n)`",
        _ => return None,
    })
}
