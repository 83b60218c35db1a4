//! The warning on `for y in [0, 1]`, which reads like an interval and is a list of two numbers.

use crate::diagnostic::Diagnostic;
use crate::model::builder::Builder;
use crate::syntax::ast::{Clause, Definition, Expr, ExprKind, ProductOp, Program};

/// Calls of the user's functions are followed this many times at most.
const MOST_CALLS: usize = 200;
/// The functions that are linear in their first argument.
const LINEAR: [&str; 8] = ["sum", "mean", "trace", "diag", "vec", "reshape", "diff", "cumsum"];

/// How an expression depends on the index of a loop.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    None,
    Linear,
    Nonlinear,
    /// It picks entries, so that only whole numbers can be meant.
    AsIndex,
}

impl Use {
    fn bent(self) -> Use {
        if self == Use::Linear { Use::Nonlinear } else { self }
    }

    fn times(self, other: Use) -> Use {
        if self.min(other) == Use::None { self.max(other) } else { self.max(other).bent() }
    }
}

struct Reader<'a> {
    program: &'a Program,
    /// By local name.
    uses: Vec<Use>,
    calls: usize,
}

impl Reader<'_> {
    fn most(&mut self, exprs: Vec<&Expr>) -> Use {
        exprs.into_iter().map(|expr| self.read(expr)).max().unwrap_or(Use::None)
    }

    fn read(&mut self, expr: &Expr) -> Use {
        match &expr.kind {
            ExprKind::Local(index) => self.uses[*index],
            ExprKind::Index(_, indices) if self.most(indices.iter().collect()) != Use::None => Use::AsIndex,
            ExprKind::Index(target, _) => self.read(target),
            ExprKind::Inner(a, b) => self.read(a).times(self.read(b)),
            ExprKind::Product(first, rest) => rest.iter().fold(self.read(first), |so_far, (op, factor)| {
                let own = self.read(factor);
                so_far.times(if matches!(op, ProductOp::Divide | ProductOp::ElementDivide) { own.bent() } else { own })
            }),
            ExprKind::Call(function, arguments) => {
                self.calls += 1;
                let Definition::Function { parameters, body } = &self.program.declarations[*function].definition else {
                    return Use::None;
                };
                let given: Vec<Use> = arguments.iter().map(|argument| self.read(argument)).collect();
                parameters.iter().zip(given).for_each(|(&local, own)| self.uses[local] = own);
                if self.calls > MOST_CALLS { Use::None } else { self.read(body) }
            }
            ExprKind::Builtin(name, _) if !LINEAR.contains(&name.text.as_str()) => self.most(expr.children()).bent(),
            ExprKind::Power { .. } | ExprKind::Norm(..) => self.most(expr.children()).bent(),
            _ => self.most(expr.children()),
        }
    }
}

impl Builder<'_> {
    /// Where the index enters `bodies` linearly, the two ends say all about the interval, and no warning is due.
    pub fn warn_of_two_passes(&mut self, clauses: &[Clause], bodies: &[&Expr]) {
        for clause in clauses {
            let ExprKind::Literal(rows) = &clause.values.kind else { continue };
            let [row] = &rows[..] else { continue };
            let [first, second] = &row[..] else { continue };
            let mut reader =
                Reader { program: self.program, uses: vec![Use::None; self.program.locals.len()], calls: 0 };
            reader.uses[clause.index] = Use::Linear;
            if reader.most(bodies.to_vec()) == Use::Nonlinear {
                let (name, first, second) =
                    (&self.program.locals[clause.index].text, self.text(first.span), self.text(second.span));
                let message =
                    format!("`{name}` takes only the two values {first} and {second} here, and none between them");
                let help = format!(
                    "for the whole interval, write `for all {name} in [{first}, {second}]` or `(max {name} in [{first}, {second}]: ...)`; for the two values, write `[{first}; {second}]`"
                );
                self.warn(Diagnostic::warning(clause.values.span, message).help(help));
            }
        }
    }
}
