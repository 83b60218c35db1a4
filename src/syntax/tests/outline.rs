//! Prints a program with all its grouping shown and no spans.

use crate::syntax::ast::*;

pub fn program(program: &Program) -> String {
    let show = Printer(program);
    let mut lines = Vec::new();
    for Declaration { name: Name { text: name, .. }, definition } in &program.declarations {
        lines.push(match definition {
            Definition::Param(value) => format!("param {name} = {}", show.expr(value)),
            Definition::Let(value) => format!("let {name} = {}", show.expr(value)),
            Definition::Function { parameters, body } => {
                format!("let {name}({}) = {}", joined(parameters, ", ", |local| show.local(*local)), show.expr(body))
            }
            Definition::Data { statement, path, stored, options } => {
                let stored = stored.as_ref().map_or(String::new(), |stored| format!("{stored:?} as "));
                let options: String =
                    options.iter().map(|(key, value)| format!(" {}={}", key.text, value.text)).collect();
                format!("data#{statement} {stored}{name} {}{options}", path.as_ref().map_or("?", |path| &path.text))
            }
            Definition::Set(set) => format!("set {name} = {}", show.set(set)),
        });
    }
    lines.extend((0..program.variables.len()).map(|index| show.binder(index)));
    lines.push(show.expr(&program.objective));
    lines.extend(program.constraints.iter().map(|constraint| show.constraint(constraint)));
    lines.extend(program.starts.iter().map(|(variable, value)| format!("start #{variable} = {}", show.expr(value))));
    lines.extend(program.reports.iter().map(|(name, value)| format!("report {} = {}", name.text, show.expr(value))));
    lines.join(" | ")
}

pub fn expr(program: &Program, expr: &Expr) -> String {
    Printer(program).expr(expr)
}

fn joined<T>(items: &[T], separator: &str, show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(separator)
}

struct Printer<'a>(&'a Program);

impl Printer<'_> {
    fn local(&self, index: usize) -> String {
        format!("${}", self.0.locals[index].text)
    }

    fn declared(&self, index: usize) -> String {
        self.0.declarations[index].name.text.clone()
    }

    fn list(&self, items: &[Expr]) -> String {
        joined(items, ", ", |item| self.expr(item))
    }

    fn size(&self, size: &[Expr]) -> String {
        if size.is_empty() { String::new() } else { format!("{{{}}}", self.list(size)) }
    }

    fn binder(&self, index: usize) -> String {
        let Binder { name, sense, size, set } = self.0.binder(index);
        let set = set.as_ref().map_or(String::new(), |set| format!(" in {}", self.set(set)));
        format!("{sense:?} {}{}{set}", name.text, self.size(size))
    }

    fn clauses(&self, clauses: &[Clause]) -> String {
        joined(clauses, "", |clause| {
            let filter = clause.filter.as_ref().map_or(String::new(), |filter| format!(" if {}", self.expr(filter)));
            format!(" for {} in {}{filter}", self.local(clause.index), self.expr(&clause.values))
        })
    }

    fn optional(&self, value: &Option<Box<Expr>>) -> String {
        value.as_ref().map_or("_".into(), |value| self.expr(value))
    }

    fn set(&self, set: &Set) -> String {
        let kind = match &set.kind {
            SetKind::Reals => "R".into(),
            SetKind::Bounds { lower, upper } => format!("[{}, {}]", self.optional(lower), self.optional(upper)),
            SetKind::Simplex { total } => format!("simplex({})", self.optional(total)),
            SetKind::Ball { centre, radius } => format!("ball({}, {})", self.optional(centre), self.expr(radius)),
            SetKind::Ball1 { radius } => format!("ball1({})", self.expr(radius)),
            SetKind::Psd => "psd".into(),
            SetKind::Symmetric => "symmetric".into(),
            SetKind::Named(index) => format!("set {}", self.declared(*index)),
        };
        kind + &self.size(&set.size)
    }

    fn constraint(&self, constraint: &Constraint) -> String {
        let relation = match &constraint.relation {
            Relation::AtMost(left, right) => format!("{} <= {}", self.expr(left), self.expr(right)),
            Relation::AtLeast(left, right) => format!("{} >= {}", self.expr(left), self.expr(right)),
            Relation::Equal(left, right) => format!("{} == {}", self.expr(left), self.expr(right)),
            Relation::Between { lower, middle, upper } => {
                joined(&[lower, middle, upper], " <= ", |side| self.expr(side))
            }
            Relation::In(element, set) => format!("{} in {}", self.expr(element), self.set(set)),
        };
        let label = constraint.label.as_ref().map_or(String::new(), |label| format!("{}: ", label.text));
        label
            + &relation
            + &joined(&constraint.for_all, "", |&index| format!(" for all {}", self.binder(index)))
            + &self.clauses(&constraint.clauses)
    }

    fn expr(&self, expr: &Expr) -> String {
        match &expr.kind {
            ExprKind::Number(value) => value.to_string(),
            ExprKind::Declared(index) => self.declared(*index),
            ExprKind::Variable(index) => self.0.binder(*index).name.text.clone(),
            ExprKind::Local(index) => self.local(*index),
            ExprKind::End => "end".into(),
            ExprKind::All => ":".into(),
            ExprKind::Range { first, step, last } => {
                let step = step.as_ref().map_or(String::new(), |step| self.expr(step) + ":");
                format!("({}:{step}{})", self.expr(first), self.expr(last))
            }
            ExprKind::Transpose(value) => self.expr(value) + "'",
            ExprKind::Index(value, indices) => format!("{}[{}]", self.expr(value), self.list(indices)),
            ExprKind::Call(function, arguments) => format!("@{}({})", self.declared(*function), self.list(arguments)),
            ExprKind::Builtin(function, arguments) => format!("{}({})", function.text, self.list(arguments)),
            ExprKind::Fold { function, body, clauses } => {
                format!("{}({}{})", function.name(), self.expr(body), self.clauses(clauses))
            }
            ExprKind::Dim(dim) => format!("dim={}", self.expr(dim)),
            ExprKind::Optimum(index) => {
                let InnerProblem { variables, objective, constraints, .. } = &self.0.inner_problems[*index];
                let constraints = joined(constraints, "", |constraint| format!("; {}", self.constraint(constraint)));
                format!(
                    "({}: {}{constraints})",
                    joined(variables, ", ", |&index| self.binder(index)),
                    self.expr(objective)
                )
            }
            ExprKind::Condition(condition) => match &**condition {
                Condition::Chain(first, rest) => {
                    format!(
                        "({}{})",
                        self.expr(first),
                        joined(rest, "", |(test, side)| format!(" {test:?} {}", self.expr(side)))
                    )
                }
                Condition::Not(inner) => format!("(not {})", self.expr(inner)),
                Condition::And(parts) => format!("({})", joined(parts, " and ", |part| self.expr(part))),
                Condition::Or(parts) => format!("({})", joined(parts, " or ", |part| self.expr(part))),
            },
            ExprKind::Comprehension { body, clauses } => format!("[{}{}]", self.expr(body), self.clauses(clauses)),
            ExprKind::Power { base, exponent, elementwise } => {
                format!("({}{}{})", self.expr(base), if *elementwise { ".^" } else { "^" }, self.expr(exponent))
            }
            ExprKind::Negate(value) => format!("(-{})", self.expr(value)),
            ExprKind::Product(first, rest) => {
                let factor = |(operator, factor): &(ProductOp, Expr)| {
                    let operator = match operator {
                        ProductOp::Times => "*",
                        ProductOp::TimesOrIndex => "?",
                        ProductOp::Divide => "/",
                        ProductOp::ElementTimes => ".*",
                        ProductOp::ElementDivide => "./",
                    };
                    format!(" {operator} {}", self.expr(factor))
                };
                format!("({}{})", self.expr(first), joined(rest, "", factor))
            }
            ExprKind::Sum(terms) => {
                let term = |(sign, term): &(f64, Expr)| {
                    format!(" {} {}", if *sign < 0.0 { '-' } else { '+' }, self.expr(term))
                };
                format!("({})", joined(terms, "", term).trim_start_matches(" + "))
            }
            ExprKind::Inner(left, right) => format!("<{}, {}>", self.expr(left), self.expr(right)),
            ExprKind::Norm(value, kind) => format!("{kind:?}|{}|", self.expr(value)),
            ExprKind::Literal(rows) => format!("[{}]", joined(rows, "; ", |row| self.list(row))),
        }
    }
}
