//! Constraints, brought to a body with constant limits.

use crate::atoms::Interval;
use crate::diagnostic::{Diagnostic, Span};
use crate::graph::{NodeId, Op, Side, Term};
use crate::linalg::packed::unsymmetric_places;
use crate::linalg::random::Random;
use crate::model::builder::Builder;
use crate::model::expressions::stop::{Eval, Stop};
use crate::model::expressions::value::{Array, Operand, Value};
use crate::model::{Constraint, Limit, Shape, SymmetricArgument};
use crate::prox::Set;
use crate::syntax::ast;
use crate::syntax::ast::{Expr, Relation, SetKind};
use crate::tape::{Given, Tape};

/// Products such as `A X Aᵀ` are symmetric only to about this relative accuracy.
const SYMMETRIC_TO_ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq)]
enum Comparison {
    AtMost,
    AtLeast,
    Equal,
}

/// One comparison, over some passes of its loops.
#[derive(Clone)]
pub struct Part {
    pub shape: Shape,
    pub passes: usize,
    pub body: Term,
    pub magnitude: Term,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    pub dual_sign: f64,
}

/// The error for a constraint on variables of both players.
pub fn mixed_constraint(span: Span, minimised: &str, maximised: &str) -> Diagnostic {
    let message =
        format!("this constraint involves both players: `{minimised}` is minimised and `{maximised}` is maximised");
    let help = "each constraint may involve one player only; if it must hold in the worst case, give it a variable of its own, as in `... for all u in [0, 1]` or `(max u in [0, 1]: ...) <= 1`; to couple the players, price it in the objective with a multiplier";
    Diagnostic::error(span, message).help(help)
}

impl<'a> Builder<'a> {
    pub fn constraint(&mut self, written: &'a ast::Constraint) -> Eval<()> {
        self.graph.span = written.span;
        let mut passes = Vec::new();
        self.warn_of_two_passes(&written.clauses, &written.sides());
        self.for_passes(&written.clauses, &mut passes, &|builder| match written.for_all.is_empty() {
            true => builder.relation(written),
            false => builder.relation_for_all(written),
        })?;
        self.graph.span = written.span;
        let looped = !written.clauses.is_empty();
        for k in 0..passes.iter().map(Vec::len).max().unwrap_or(0) {
            let parts: Vec<&Part> = passes.iter().filter_map(|parts| parts.get(k)).collect();
            let (count, each) = (parts.iter().map(|part| part.passes).sum::<usize>(), parts[0].shape);
            let [bodies, magnitudes] =
                [0, 1].map(|k| parts.iter().map(|part| [&part.body, &part.magnitude][k].clone()).collect::<Vec<_>>());
            let (body, magnitude) = (self.graph.concat(&bodies), self.graph.concat(&magnitudes));
            let len = self.graph.len(&body);
            let shape = match each {
                _ if !looped => each,
                _ if each.len() > 1 && parts.iter().all(|part| part.shape == each) => Shape::Matrix(count, each.len()),
                _ => Shape::Vector(len),
            };
            let lower = parts.iter().flat_map(|part| &part.lower).copied().collect();
            let limit = Limit::Between { lower, upper: parts.iter().flat_map(|part| &part.upper).copied().collect() };
            let dual_sign = parts[0].dual_sign;
            let label = written.label.as_ref().filter(|_| dual_sign != 0.0).map(|name| name.text.clone());
            if len > 0 {
                self.require(Constraint { label, shape, magnitude, dual_sign, ..self.plain(body, limit) })?;
            }
        }
        Ok(())
    }

    /// A constraint with no label, at the current place.
    fn plain(&self, body: Term, limit: Limit) -> Constraint {
        let side = if self.graph.involves(&body, Side::Max) { Side::Max } else { Side::Min };
        Constraint::new(self.graph.span, side, Shape::Vector(self.graph.len(&body)), body, limit)
    }

    fn require(&mut self, constraint: Constraint) -> Eval<()> {
        let is_mixed = |&body: &NodeId| self.graph[body].involves(Side::Min) && self.graph[body].involves(Side::Max);
        // Whose an inner variable is depends on where its problem stands, which is known only later.
        let Some(body) =
            constraint.body.node().filter(is_mixed).filter(|_| self.draft.depth == 0 && self.opened.is_none())
        else {
            self.draft.constraints.push(constraint);
            return Ok(());
        };
        let (used, players) = (self.graph.variables_of(body), &self.program.variables);
        let describe = |index: usize| match index.checked_sub(players.len()) {
            None => (self.side(index), &players[index].name.text),
            Some(k) => (self.draft.inner_variables[k].side, &self.draft.inner_variables[k].name),
        };
        let name =
            |side: Side| used.iter().map(|&index| describe(index)).find(|own| own.0 == side).map_or("", |own| own.1);
        self.fail(mixed_constraint(constraint.span, name(Side::Min), name(Side::Max)))
    }

    /// The operands, unless a size is still open.
    fn sides(&mut self, exprs: &[&Expr]) -> Eval<Option<Vec<Operand>>> {
        let values = self.each(exprs.iter().copied())?;
        if self.open_elementwise(&values).is_some() {
            return Ok(None);
        }
        self.operands(values, exprs.iter().copied()).map(Some)
    }

    pub fn relation(&mut self, written: &'a ast::Constraint) -> Eval<Vec<Part>> {
        self.graph.span = written.span;
        let (a, b, comparison) = match &written.relation {
            Relation::AtMost(a, b) => (a, b, Comparison::AtMost),
            Relation::AtLeast(a, b) => (a, b, Comparison::AtLeast),
            Relation::Equal(a, b) => (a, b, Comparison::Equal),
            Relation::Between { lower, middle, upper } => {
                return self.sides(&[lower, middle, upper])?.map_or(Ok(Vec::new()), |sides| self.between(&sides));
            }
            Relation::In(element, set) => return self.membership(element, set, written),
        };
        self.sides(&[a, b])?.map_or(Ok(Vec::new()), |sides| Ok(vec![self.compare(&sides, comparison)?]))
    }

    /// The operands' entries for every pass of the open loops.
    fn spread(&mut self, sides: &[Operand]) -> Eval<(Shape, Vec<Term>)> {
        let aligned = self.align(sides)?;
        let terms = aligned.terms.iter().map(|term| self.flat(&aligned.holding(term.clone()), self.scope.level()));
        Ok((aligned.shape, terms.collect::<Eval<_>>()?))
    }

    fn compare(&mut self, sides: &[Operand], comparison: Comparison) -> Eval<Part> {
        let (shape, terms) = self.spread(sides)?;
        let len = self.graph.len(&terms[0]);
        // With the constant on the left, the body is the right side and the comparison turns round.
        let (body, bound, turned) = match (&terms[0], &terms[1]) {
            (body, Term::Constant(bound)) => (body.clone(), bound.to_vec(), false),
            (Term::Constant(bound), body) => (body.clone(), bound.to_vec(), true),
            (a, b) => (self.graph.subtract(a, b), vec![0.0; len], false),
        };
        let (lower, upper, dual_sign) = match comparison {
            Comparison::Equal => (bound.clone(), bound, if turned { -1.0 } else { 1.0 }),
            _ if (comparison == Comparison::AtMost) != turned => (vec![f64::NEG_INFINITY; len], bound, 1.0),
            _ => (bound, vec![f64::INFINITY; len], -1.0),
        };
        if lower.contains(&f64::INFINITY) || upper.contains(&f64::NEG_INFINITY) {
            return self.refuse(
                self.graph.span,
                "no number meets this infinite limit",
                "an upper limit may be `inf`, and a lower one `-inf`",
            );
        }
        let magnitude = terms[usize::from(turned)].clone();
        Ok(Part { shape, passes: self.scope.passes(self.scope.level()), body, magnitude, lower, upper, dual_sign })
    }

    fn between(&mut self, sides: &[Operand]) -> Eval<Vec<Part>> {
        let (shape, terms) = self.spread(sides)?;
        let level = self.scope.level();
        let [lower, middle, upper] = [0, 1, 2].map(|k| (Array::new(shape, level, terms[k].clone()), sides[k].1));
        let above = self.compare(&[middle.clone(), upper], Comparison::AtMost)?;
        let mut below = self.compare(&[middle, lower], Comparison::AtLeast)?;
        if let [Term::Constant(_), _, Term::Constant(_)] = &terms[..] {
            return Ok(vec![Part { lower: below.lower, ..above }]);
        }
        below.dual_sign *= -1.0;
        Ok(vec![above, below])
    }

    fn membership(&mut self, element: &Expr, set: &'a ast::Set, written: &ast::Constraint) -> Eval<Vec<Part>> {
        let (kind, size) = self.resolved(set);
        let value = self.evaluate(element)?;
        let sized = self.written_shape(size, matches!(kind, SetKind::Psd | SetKind::Symmetric))?;
        let (first, second, defaults) = match kind {
            SetKind::Bounds { lower, upper } => {
                (lower.as_deref(), upper.as_deref(), [f64::NEG_INFINITY, f64::INFINITY])
            }
            SetKind::Simplex { total } => (None, total.as_deref(), [0.0, 1.0]),
            SetKind::Ball { centre, radius } => (centre.as_deref(), Some(&**radius), [0.0; 2]),
            SetKind::Ball1 { radius } => (None, Some(&**radius), [0.0; 2]),
            _ => (None, None, [0.0; 2]),
        };
        let mut given = Vec::new();
        for (expr, default) in [first, second].into_iter().zip(defaults) {
            given.push((
                expr.map_or(Ok(Array::number(default).into()), |expr| self.evaluate(expr))?,
                expr.map_or(set.span, |expr| expr.span),
            ));
        }
        if value.is_open() || given.iter().any(|(value, _)| value.is_open()) {
            let fixed =
                sized.or(given.iter().filter_map(|(value, _)| value.shape()).find(|shape| *shape != Shape::Scalar));
            fixed.into_iter().for_each(|shape| self.must_have(&value, shape));
            if !matches!(kind, SetKind::Bounds { .. } | SetKind::Reals) {
                self.sizes.used_as_array(&value);
            }
            return Ok(Vec::new());
        }
        let element = (self.array(value, element.span)?, element.span);
        if let Some(shape) = sized.filter(|shape| shape.sides() != element.0.shape.sides()) {
            let message =
                format!("`{}` is {}, but each point of this set is {shape}", self.text(element.1), element.0.shape);
            return self.refuse(written.span, message, "check the sizes");
        }
        let given = given
            .into_iter()
            .map(|(value, span): (Value, Span)| Ok((self.array(value, span)?, span)))
            .collect::<Eval<Vec<_>>>()?;
        let [first, second] = [given[0].clone(), given[1].clone()];
        if !matches!(kind, SetKind::Bounds { .. }) && second.0.shape.len() != 1 {
            return self.refuse(
                second.1,
                format!("a radius or a total must be a scalar, not {}", second.0.shape),
                "give one number",
            );
        }
        match kind {
            SetKind::Reals | SetKind::Named(_) => Ok(Vec::new()),
            SetKind::Bounds { .. } => self.between(&[first, element, second]),
            SetKind::Simplex { .. } => {
                let entries = self.flat(&element.0, element.0.level)?;
                let total = Array::new(
                    Shape::Scalar,
                    element.0.level,
                    self.graph.sum_along(&entries, element.0.shape.len().max(1), 1),
                );
                let sum = self.compare(&[(total, element.1), second], Comparison::Equal)?;
                Ok(vec![sum, Part { dual_sign: 0.0, ..self.compare(&[element, first], Comparison::AtLeast)? }])
            }
            SetKind::Ball { .. } | SetKind::Ball1 { .. } => {
                let aligned = self.align_finite(&[element.clone(), first])?;
                let offset = aligned.holding(self.graph.subtract(&aligned.terms[0], &aligned.terms[1]));
                let distance = self.norm(&offset, if matches!(kind, SetKind::Ball { .. }) { 2.0 } else { 1.0 })?;
                Ok(vec![self.compare(&[(distance, element.1), second], Comparison::AtMost)?])
            }
            SetKind::Symmetric => {
                let transposed = (self.transpose(&element.0)?, element.1);
                self.square_order("symmetric", &element)?;
                if written.label.is_some() {
                    return Ok(vec![self.compare(&[element, transposed], Comparison::Equal)?]);
                }
                let entries = self.flat(&element.0, element.0.level)?;
                self.require_symmetric(&entries, element.0.shape.sides().0, element.1).map(|()| Vec::new())
            }
            SetKind::Psd if !self.scope.batches.is_empty() => Err(Stop::Ragged),
            SetKind::Psd => self.semidefinite(&element, written).map(|()| Vec::new()),
        }
    }

    fn semidefinite(&mut self, element: &Operand, written: &ast::Constraint) -> Eval<()> {
        if let Some(label) = written.label.as_ref().filter(|_| !written.clauses.is_empty()) {
            return self.refuse(
                label.span,
                "a loop of matrix constraints has no one dual to label",
                "remove the label, or write the constraints one by one",
            );
        }
        let (order, entries) = (self.square_order("psd", element)?, self.flat(&element.0, 0)?);
        self.require_symmetric(&entries, order, element.1)?;
        let body = self.graph.pack(&entries, order);
        let label = written.label.as_ref().map(|name| name.text.clone());
        self.require(Constraint {
            label,
            shape: Shape::Matrix(order, order),
            ..self.plain(body, Limit::Cone(Set::psd(order)))
        })
    }

    /// Constrains square matrices to be symmetric, in the entries where they are not so already.
    pub fn require_symmetric(&mut self, entries: &Term, order: usize, span: Span) -> Eval<()> {
        let sample = self.sample(entries);
        let (mut upper, mut lower) = (Vec::new(), Vec::new());
        for (k, matrix) in sample.chunks(order * order).enumerate() {
            for (i, j) in unsymmetric_places(matrix, order, SYMMETRIC_TO_ROUNDING) {
                lower.push(((k * order + i) * order + j) as u32);
                upper.push(((k * order + j) * order + i) as u32);
            }
        }
        let Some(&first) = lower.first() else { return Ok(()) };
        let [lower, upper] = [lower, upper].map(|places| self.graph.select(entries, places));
        let body = self.graph.subtract(&lower, &upper);
        // A difference that is the same at two points cannot be constrained away.
        let (once, again) = (self.sample(&body), self.sample(&body));
        if once.iter().zip(&again).any(|(a, b)| (a - b).abs() <= 1e-12 * a.abs()) {
            let place = Shape::Matrix(order, order).entry("", first as usize % (order * order));
            let message =
                format!("`{}` must be symmetric, but it differs from its transpose, first at {place}", self.text(span));
            return self.refuse(span, message, "if its symmetric part is meant, write `(M + M') / 2`");
        }
        if self.draft.is_reporting {
            self.draft.symmetric_arguments.push(SymmetricArgument { matrices: entries.clone(), order, span });
        }
        self.require_implicitly(body, Interval::ZERO)
    }

    /// Confines an argument to its function's domain. A report is only evaluated, so it confines nothing.
    pub fn require_implicitly(&mut self, body: Term, limits: Interval) -> Eval<()> {
        let limit = Limit::within(limits);
        if self.draft.is_reporting {
            Ok(())
        } else {
            self.require(Constraint { is_implied: true, ..self.plain(body, limit) })
        }
    }

    /// A term's value at a random point, a new one each time.
    pub fn sample(&mut self, term: &Term) -> Vec<f64> {
        let root = self.graph.id(term);
        self.draft.samples += 1;
        let (mut random, mut point, mut offsets) =
            (Random::new(self.draft.samples), Vec::new(), rustc_hash::FxHashMap::default());
        for id in self.graph.under([root]).into_iter().filter(|&id| matches!(self.graph[id].op, Op::Variable(..))) {
            offsets.insert(id, point.len());
            point.extend((0..self.graph[id].len).map(|_| 0.5 + random.uniform()));
        }
        let mut values = vec![0.0; self.graph[root].len];
        let given = |id| offsets.get(&id).map(|&offset| Given { input: 0, offset });
        Tape::new(&self.graph, &[root], given, &[]).values([&point, &[]], &mut values);
        values
    }
}
