//! A model as LaTeX, for the amsmath and amssymb packages.

use super::latex_names::name;
use crate::syntax::ast::{
    Binder, Clause, Condition, Constraint, Definition, Expr, ExprKind, Fold, InnerProblem, NormKind, ProductOp,
    Program, Relation, Sense, Set, SetKind, Test,
};

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Logic,
    Sum,
    Product,
    Postfix,
    Atom,
}

fn number(value: f64) -> String {
    match crate::number::rounded(value, 12).split_once('e') {
        _ if value.is_infinite() => "\\infty".to_string(),
        _ if value == std::f64::consts::PI => "\\pi".to_string(),
        Some((mantissa, exponent)) => format!("{{{mantissa} \\times 10^{{{exponent}}}}}"),
        None => crate::number::rounded(value, 12),
    }
}

struct Printer<'a>(&'a Program);

impl Printer<'_> {
    fn list(&self, exprs: &[Expr], between: &str) -> String {
        exprs.iter().map(|expr| self.at_least(expr, Binding::Sum)).collect::<Vec<_>>().join(between)
    }

    fn size(&self, sides: &[Expr]) -> String {
        let needed = if sides.len() > 1 { Binding::Product } else { Binding::Sum };
        sides.iter().map(|side| self.at_least(side, needed)).collect::<Vec<_>>().join(" \\times ")
    }

    fn plain(&self, expr: &Expr) -> String {
        self.expr(expr).0
    }

    fn at_least(&self, expr: &Expr, needed: Binding) -> String {
        let (text, binding) = self.expr(expr);
        if binding < needed { format!("\\left({text}\\right)") } else { text }
    }

    fn clauses(&self, clauses: &[Clause]) -> String {
        let clause = |clause: &Clause| match &clause.values.kind {
            ExprKind::Range { first, step: None, last } => format!(
                "{} = {}, \\dots, {}",
                name(&self.0.locals[clause.index].text),
                self.plain(first),
                self.plain(last)
            ),
            _ => format!("{} \\in {}", name(&self.0.locals[clause.index].text), self.plain(&clause.values)),
        };
        let filtered = |own: &Clause| match &own.filter {
            Some(filter) => format!("{} : {}", clause(own), self.plain(filter)),
            None => clause(own),
        };
        clauses.iter().map(filtered).collect::<Vec<_>>().join(",\\; ")
    }

    fn condition(&self, condition: &Condition) -> (String, Binding) {
        let joined = |parts: &[Expr], word: &str| {
            parts.iter().map(|part| self.at_least(part, Binding::Sum)).collect::<Vec<_>>().join(word)
        };
        let link = |(test, side): &(Test, Expr)| {
            let sign = match test {
                Test::Less => "<",
                Test::AtMost => "\\le",
                Test::Equal => "=",
                Test::Unequal => "\\ne",
                Test::AtLeast => "\\ge",
                Test::Greater => ">",
            };
            format!(" {sign} {}", self.plain(side))
        };
        match condition {
            Condition::Chain(first, rest) => {
                (self.plain(first) + &rest.iter().map(link).collect::<String>(), Binding::Sum)
            }
            Condition::Not(inner) => (format!("\\lnot {}", self.at_least(inner, Binding::Atom)), Binding::Sum),
            Condition::And(parts) => (joined(parts, " \\land "), Binding::Logic),
            Condition::Or(parts) => (joined(parts, " \\lor "), Binding::Logic),
        }
    }

    fn binders(&self, variables: &[usize]) -> String {
        variables.iter().map(|&index| self.binder(self.0.binder(index))).collect::<Vec<_>>().join(",\\; ")
    }

    fn inner_problem(&self, InnerProblem { sense, variables, objective, constraints }: &InnerProblem) -> String {
        let head = format!("\\{}_{{{}}}", if *sense == Sense::Min { "min" } else { "max" }, self.binders(variables));
        let constraints: Vec<String> = constraints.iter().map(|constraint| self.constraint(constraint)).collect();
        match &constraints[..] {
            [] => format!("\\left({head} {}\\right)", self.plain(objective)),
            _ => format!("{head} \\left\\{{ {} : {} \\right\\}}", self.plain(objective), constraints.join(",\\; ")),
        }
    }

    fn expr(&self, expr: &Expr) -> (String, Binding) {
        let declared = |index: usize| name(&self.0.declarations[index].name.text);
        let atom = match &expr.kind {
            ExprKind::Number(value) => number(*value),
            ExprKind::Declared(index) => declared(*index),
            ExprKind::Variable(index) => name(&self.0.binder(*index).name.text),
            ExprKind::Dim(dim) => format!("\\mathrm{{dim}} = {}", self.plain(dim)),
            ExprKind::Optimum(index) => self.inner_problem(&self.0.inner_problems[*index]),
            ExprKind::Condition(condition) => return self.condition(condition),
            ExprKind::Local(index) => name(&self.0.locals[*index].text),
            ExprKind::End => "\\mathrm{end}".to_string(),
            ExprKind::All => ":".to_string(),
            ExprKind::Range { .. } => {
                return (
                    expr.children().into_iter().map(|part| self.plain(part)).collect::<Vec<_>>().join(":"),
                    Binding::Sum,
                );
            }
            ExprKind::Transpose(inner) => {
                return (format!("{{{}}}^\\top", self.at_least(inner, Binding::Atom)), Binding::Postfix);
            }
            ExprKind::Index(target, indices) => {
                format!("{{{}}}_{{{}}}", self.at_least(target, Binding::Atom), self.list(indices, ","))
            }
            ExprKind::Call(function, arguments) => format!("{}({})", declared(*function), self.list(arguments, ", ")),
            ExprKind::Builtin(function, arguments) => match function.text.as_str() {
                "sqrt" => format!("\\sqrt{{{}}}", self.list(arguments, ", ")),
                "abs" => format!("\\left|{}\\right|", self.list(arguments, ", ")),
                other => format!(
                    "\\operatorname{{{}}}\\left({}\\right)",
                    other.replace('_', "\\_"),
                    self.list(arguments, ", ")
                ),
            },
            ExprKind::Fold { function, body, clauses } => {
                let operator = if *function == Fold::Mean { "operatorname*{mean}" } else { function.name() };
                return (
                    format!("\\{operator}_{{{}}} {}", self.clauses(clauses), self.at_least(body, Binding::Product)),
                    Binding::Sum,
                );
            }
            ExprKind::Comprehension { body, clauses } => {
                return (
                    format!("\\left[{}\\right]_{{{}}}", self.plain(body), self.clauses(clauses)),
                    Binding::Postfix,
                );
            }
            ExprKind::Power { base, exponent, elementwise } => {
                let mark = if *elementwise { "\\circ " } else { "" };
                return (
                    format!("{{{}}}^{{{mark}{}}}", self.at_least(base, Binding::Atom), self.plain(exponent)),
                    Binding::Postfix,
                );
            }
            ExprKind::Negate(inner) => return (format!("-{}", self.at_least(inner, Binding::Product)), Binding::Sum),
            ExprKind::Product(first, rest) => return (self.product(first, rest), Binding::Product),
            ExprKind::Sum(terms) => {
                let term = |(k, (sign, term)): (usize, &(f64, Expr))| match (k, *sign < 0.0) {
                    (0, false) => self.plain(term),
                    _ if matches!(term.kind, ExprKind::Fold { .. }) => {
                        format!(" {} {}", if *sign < 0.0 { "-" } else { "+" }, self.plain(term))
                    }
                    (_, negative) => {
                        format!(" {} {}", if negative { "-" } else { "+" }, self.at_least(term, Binding::Product))
                    }
                };
                return (terms.iter().enumerate().map(term).collect(), Binding::Sum);
            }
            ExprKind::Inner(a, b) => format!("\\left\\langle {}, {} \\right\\rangle", self.plain(a), self.plain(b)),
            ExprKind::Norm(inner, kind) => {
                let order = [
                    (NormKind::One, "_1"),
                    (NormKind::Two, "_2"),
                    (NormKind::Infinity, "_\\infty"),
                    (NormKind::Frobenius, "_F"),
                ];
                format!(
                    "\\left\\| {} \\right\\|{}",
                    self.plain(inner),
                    order.iter().find(|order| order.0 == *kind).map_or("", |order| order.1)
                )
            }
            ExprKind::Literal(rows) if rows.len() == 1 => format!("\\left[{}\\right]", self.list(&rows[0], ", ")),
            ExprKind::Literal(rows) => {
                let body = rows.iter().map(|row| self.list(row, " & ")).collect::<Vec<_>>().join(" \\\\ ");
                format!(
                    "\\left[\\begin{{array}}{{{}}} {body} \\end{{array}}\\right]",
                    "c".repeat(rows.iter().map(Vec::len).max().unwrap_or(1))
                )
            }
        };
        (atom, Binding::Atom)
    }

    fn product(&self, first: &Expr, rest: &[(ProductOp, Expr)]) -> String {
        let head = if matches!(first.kind, ExprKind::Negate(_)) {
            self.plain(first)
        } else {
            self.at_least(first, Binding::Product)
        };
        rest.iter().fold(head, |so_far, (op, factor)| {
            let text = self.at_least(factor, Binding::Postfix);
            match op {
                ProductOp::Divide => format!("\\frac{{{so_far}}}{{{}}}", self.plain(factor)),
                ProductOp::ElementTimes => format!("{so_far} \\odot {text}"),
                ProductOp::ElementDivide => format!("{so_far} \\oslash {text}"),
                _ if text.trim_start_matches('{').starts_with(|c: char| c.is_ascii_digit()) => {
                    format!("{so_far} \\cdot {text}")
                }
                _ => format!("{so_far} {text}"),
            }
        })
    }

    fn set(&self, set: &Set) -> String {
        let or = |expr: &Option<Box<Expr>>, default: &str| {
            expr.as_ref().map_or(default.to_string(), |expr| self.plain(expr))
        };
        let kind = match &set.kind {
            SetKind::Reals => "\\mathbb{R}".to_string(),
            SetKind::Bounds { lower, upper } => format!("[{}, {}]", or(lower, "-\\infty"), or(upper, "\\infty")),
            SetKind::Simplex { total: None } => "\\Delta".to_string(),
            SetKind::Simplex { total } => format!("\\Delta({})", or(total, "1")),
            SetKind::Ball { centre, radius } => format!("B_2({}, {})", or(centre, "0"), self.plain(radius)),
            SetKind::Ball1 { radius } => format!("B_1(0, {})", self.plain(radius)),
            SetKind::Psd => "\\mathbb{S}_+".to_string(),
            SetKind::Symmetric => "\\mathbb{S}".to_string(),
            SetKind::Named(index) => name(&self.0.declarations[*index].name.text),
        };
        if set.size.is_empty() { kind } else { format!("{{{kind}}}^{{{}}}", self.size(&set.size)) }
    }

    fn membership(&self, set: &Set) -> String {
        match &set.kind {
            SetKind::Bounds { lower: Some(bound), upper: None } => format!("\\ge {}", self.plain(bound)),
            SetKind::Bounds { lower: None, upper: Some(bound) } => format!("\\le {}", self.plain(bound)),
            _ => format!("\\in {}", self.set(set)),
        }
    }

    fn binder(&self, binder: &Binder) -> String {
        let own = name(&binder.name.text);
        let space = format!("{own} \\in \\mathbb{{R}}^{{{}}}", self.size(&binder.size));
        match (&binder.set, binder.size.is_empty()) {
            (None, true) => own,
            (None, false) => space,
            (Some(set), true) => format!("{own} {}", self.membership(set)),
            (Some(set), false) => format!("{space},\\; {own} {}", self.membership(set)),
        }
    }

    fn constraint(&self, constraint: &Constraint) -> String {
        let mut relation = match &constraint.relation {
            Relation::AtMost(a, b) => format!("{} \\le {}", self.plain(a), self.plain(b)),
            Relation::AtLeast(a, b) => format!("{} \\ge {}", self.plain(a), self.plain(b)),
            Relation::Equal(a, b) => format!("{} = {}", self.plain(a), self.plain(b)),
            Relation::Between { lower, middle, upper } => {
                [lower, middle, upper].map(|part| self.plain(part)).join(" \\le ")
            }
            Relation::In(element, set) => format!("{} {}", self.plain(element), self.membership(set)),
        };
        if !constraint.for_all.is_empty() {
            relation += &format!(" \\quad \\forall\\, {}", self.binders(&constraint.for_all));
        }
        let label = constraint.label.as_ref().map_or(String::new(), |label| format!(" && ({})", name(&label.text)));
        if constraint.clauses.is_empty() {
            relation + &label
        } else {
            format!("{relation}, \\quad {}{label}", self.clauses(&constraint.clauses))
        }
    }
}

pub fn latex(program: &Program) -> String {
    let printer = Printer(program);
    let player = |binders: &[Binder]| {
        let all: Vec<String> = binders.iter().map(|binder| printer.binder(binder)).collect();
        format!("\\{}_{{{}}}", if binders[0].sense == Sense::Min { "min" } else { "max" }, all.join(",\\; "))
    };
    let players: Vec<String> = program.variables.chunk_by(|a, b| a.sense == b.sense).map(player).collect();
    let mut lines = vec![format!("{} \\quad & {}", players.join(" \\; "), printer.plain(&program.objective))];
    let definitions = program.declarations.iter().filter_map(|declaration| {
        let own = name(&declaration.name.text);
        match &declaration.definition {
            Definition::Param(value) | Definition::Let(value) => Some(format!("{own} = {}", printer.plain(value))),
            Definition::Function { parameters, body } => {
                let parameters: Vec<String> =
                    parameters.iter().map(|&local| name(&program.locals[local].text)).collect();
                Some(format!("{own}({}) = {}", parameters.join(", "), printer.plain(body)))
            }
            Definition::Set(set) => Some(format!("{own} = {}", printer.set(set))),
            Definition::Data { .. } => None,
        }
    });
    let constraints: Vec<String> =
        program.constraints.iter().map(|constraint| printer.constraint(constraint)).collect();
    for (words, group) in [("subject to", constraints), ("where", definitions.collect())] {
        lines.extend(
            group.iter().enumerate().map(|(k, line)| {
                if k == 0 { format!("\\text{{{words}}} \\quad & {line}") } else { format!("& {line}") }
            }),
        );
    }
    format!("\\begin{{align*}}\n{}\n\\end{{align*}}\n", lines.join(" \\\\\n"))
}
