//! Geometric programs, which are convex in the logarithms of their positive variables.

use super::signomials::{Row, Signomials, combined, with_sign};
use super::zeros::{Positives, Sides};
use super::{Disguise, Draft};
use crate::atoms::{self, Interval, Reduction};
use crate::graph::{Graph, Substitution, Term};
use crate::model::{Constraint, Limit, Model, Variable};
use crate::prox::{Profile, Set};

/// The logarithm of a variable with no positive start. A verdict takes its sizes from the start, and 0 would give none.
const FIRST_LOGARITHM: f64 = -0.5;

pub fn logarithm_of_start(value: f64) -> f64 {
    if value > 0.0 { value.ln() } else { FIRST_LOGARITHM }
}

pub(super) fn in_logarithms(written: &Draft) -> Option<(Draft, Disguise)> {
    let ranges = written.ranges();
    let is_positive = |(variable, set): (&Variable, &Set)| {
        set.is_box()
            && variable.packed_order.is_none()
            && (0..variable.len()).all(|i| set.range(i).lo >= 0.0 && set.range(i).hi > 0.0)
    };
    written.model.variables.iter().zip(&ranges.sets).all(is_positive).then_some(())?;
    let (mut draft, mut signomials) = (written.clone(), Signomials::new());
    let model = &mut draft.model;
    let mut raising = Substitution::default();
    for variable in &mut model.variables {
        let logs: Vec<Interval> = (0..variable.len())
            .map(|i| variable.set.range(i))
            .map(|own| Interval::new(own.lo.ln(), own.hi.ln()))
            .collect();
        variable.set = Set::intervals(&logs);
        variable.start = Some(
            variable
                .start
                .take()
                .unwrap_or_else(|| vec![0.0; logs.len()])
                .into_iter()
                .map(logarithm_of_start)
                .collect(),
        );
        raising.insert(&variable.node, model.graph.map(&atoms::EXP, &variable.node));
    }
    let sign = take_logarithm_of_objective(model, &mut signomials, &mut raising)?;
    // The rate at which the objective changes with its logarithm is its size.
    let log_size = model.graph.scale(sign, &model.objective);
    let mut sides = Vec::new();
    for constraint in std::mem::take(&mut model.constraints) {
        let in_logs = sides_in_logarithms(&mut model.graph, &mut signomials, &constraint, &log_size, &mut sides)?;
        model.constraints.extend(in_logs);
    }
    let mut positives = Positives::new(model, &sides, signomials.exponents());
    let may_hold_at_zero = positives.can_both_sides_vanish();
    positives.add_those_of_objective();
    if positives.can_both_sides_vanish() || (sign > 0.0 && positives.can_vanish(&model.objective)) {
        return None;
    }
    let has_room: Vec<bool> = model.constraints.iter().map(|own| positives.can_vanish(&own.magnitude)).collect();
    for index in (0..has_room.len()).filter(|&index| has_room[index]) {
        bound_room(&mut model.graph, &mut model.constraints[index]);
    }
    let mut raising = Substitution::default();
    for index in 0..model.variables.len() {
        let raised = with_bounded_room(model, index);
        raising.insert(&model.variables[index].node, raised);
    }
    model.terms.clear();
    model.reports.iter_mut().for_each(|report| report.value = raising.apply(&mut model.graph, &report.value));
    draft.note(written.model.objective_span, "a geometric program: the variables, the objective and each constraint's sides are replaced by their logarithms");
    draft.is_proved().then_some((draft, Disguise::Logarithms { sign, may_hold_at_zero }))
}

/// Writes `e <= 0` as `exp(e) <= 1`, which has the same multiplier. Where 0 is as good a value of a variable as any,
/// the room in `e` has no limit, and a barrier would drive the logarithms on until the variables underflow.
fn bound_room(graph: &mut Graph, constraint: &mut Constraint) {
    let Limit::Between { lower: Profile::Uniform(f64::NEG_INFINITY), upper } = &mut constraint.limit else { return };
    graph.span = constraint.span;
    *upper = (0..graph.len(&constraint.body)).map(|row| upper.at(row).exp()).collect();
    constraint.body = graph.map(&atoms::EXP, &constraint.body);
    constraint.magnitude = constraint.body.clone();
}

/// The same for the upper bounds of a variable's entries that may be 0. Gives the variable as it was written.
fn with_bounded_room(model: &mut Model, index: usize) -> Term {
    let Variable { node, set, side, span, .. } = model.variables[index].clone();
    model.graph.span = span;
    let raised = model.graph.map(&atoms::EXP, &node);
    let mut ranges: Vec<Interval> = (0..model.graph.len(&node)).map(|i| set.range(i)).collect();
    let moved: Vec<usize> =
        (0..ranges.len()).filter(|&i| ranges[i].lo.is_infinite() && ranges[i].hi.is_finite()).collect();
    if moved.is_empty() {
        return raised;
    }
    let negated_caps: Vec<f64> = ranges.iter().map(|range| -range.hi.exp()).collect();
    let caps: Vec<f64> = moved.iter().map(|&i| std::mem::replace(&mut ranges[i].hi, f64::INFINITY)).collect();
    let logs = model.graph.select(&node, moved.into_iter().map(|i| i as u32).collect());
    let excess = model.graph.subtract(&logs, &caps.into());
    let mut constraint = model.constraint(side, excess, Limit::within(Interval::NON_POSITIVE));
    bound_room(&mut model.graph, &mut constraint);
    model.constraints.push(constraint);
    let variable = &mut model.variables[index];
    if let Some(start) = &mut variable.start {
        set.project(start, &vec![1.0; ranges.len()]);
    }
    variable.set = Set::intervals(&ranges);
    // A constraint holds only to the tolerance, and a variable's set must hold exactly.
    let negated = model.graph.scale(-1.0, &raised);
    let pairs = model.graph.interleave(&[negated, negated_caps.into()], ranges.len());
    let largest = model.graph.reduce(Reduction::Max, &pairs, 2);
    model.graph.scale(-1.0, &largest)
}

/// Gives the sign of the objective's terms, or 0 if it is a combination of logarithms already.
fn take_logarithm_of_objective(
    model: &mut Model,
    signomials: &mut Signomials,
    raising: &mut Substitution,
) -> Option<f64> {
    let graph = &mut model.graph;
    graph.span = model.objective_span;
    if let Some(rows) = signomials.of(graph, &model.objective) {
        let varying: Row = rows[0].iter().copied().filter(|(place, _)| *place != 0).collect();
        let sign = varying.first()?.1.signum();
        let size = Some(with_sign(&varying, sign)).filter(|size| size.len() == varying.len())?;
        let log = signomials.logarithms(graph, &[size]);
        model.objective = graph.scale(sign, &log);
        return Some(sign);
    }
    for id in graph.under(model.objective.node()) {
        if let Some(argument) = graph.argument_of(&atoms::LOG, &Term::Node(id)) {
            signomials.of(graph, &argument)?;
            raising.insert(&Term::Node(id), signomials.positive(graph, argument.node()?)?);
        }
    }
    model.objective = raising.apply(graph, &model.objective);
    Some(0.0)
}

/// Each limit as `P <= N` or `P == N` with positive sums, and that as `log P - log N`. It adds them to `sides`.
fn sides_in_logarithms(
    graph: &mut Graph,
    signomials: &mut Signomials,
    written: &Constraint,
    log_size: &Term,
    sides: &mut Vec<Sides>,
) -> Option<Vec<Constraint>> {
    let Limit::Between { lower, upper } = &written.limit else { return None };
    graph.span = written.span;
    let (rows, mut constraints) = (signomials.of(graph, &written.body)?, Vec::new());
    for (way, limits) in [(1.0, upper), (-1.0, lower)] {
        let (mut smaller, mut larger, mut within) = (Vec::new(), Vec::new(), Vec::new());
        for (i, row) in rows.iter().enumerate() {
            let is_equation = lower.at(i) == upper.at(i);
            let applies = limits.at(i).is_finite() && (way > 0.0 || !is_equation);
            let excess = if applies { combined([(way, row), (-way, &vec![(0, limits.at(i))])]) } else { Row::new() };
            let (above, below) = (with_sign(&excess, 1.0), with_sign(&excess, -1.0));
            within.push(match (above.is_empty(), below.is_empty(), is_equation) {
                (true, true, _) | (true, false, false) => Interval::ALL,
                (false, false, false) => Interval::NON_POSITIVE,
                (false, false, true) => Interval::ZERO,
                // It could hold only where a variable is 0.
                (false, true, _) | (true, false, true) => return None,
            });
            larger.push(if above.is_empty() { Row::new() } else { below });
            smaller.push(above);
        }
        let [smaller, larger] = [smaller, larger].map(|rows| signomials.logarithms(graph, &rows));
        let rows_where = |is_wanted: fn(Interval) -> bool| (0..rows.len()).filter(|&i| is_wanted(within[i])).collect();
        sides.push(Sides {
            smaller: smaller.clone(),
            larger: larger.clone(),
            rows: rows_where(|own| own != Interval::ALL),
        });
        sides.push(Sides {
            smaller: larger.clone(),
            larger: smaller.clone(),
            rows: rows_where(|own| own == Interval::ZERO),
        });
        let log_sizes = graph.repeat(log_size, rows.len(), 1);
        let log_rates = graph.subtract(&log_sizes, &larger);
        let (body, dual_scale) = (graph.subtract(&smaller, &larger), Some(graph.map(&atoms::EXP, &log_rates)));
        if way > 0.0 || within.iter().any(|&range| range != Interval::ALL) {
            let (limit, dual_sign) = (Limit::each_within(&within), way * written.dual_sign);
            constraints.push(Constraint { body, magnitude: smaller, limit, dual_sign, dual_scale, ..written.clone() });
        }
    }
    Some(constraints)
}
