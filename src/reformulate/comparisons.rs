//! A ratio or a monotone function that is compared with a bound. Undoing it on both sides, and keeping its domain,
//! leaves the same set, except that a ratio gains the points at which it is `0 / 0`.

use super::Draft;
use super::ratios::Ratio;
use crate::analysis::{Ranges, holds_convex_set};
use crate::atoms::{Atom, Interval, Reduction};
use crate::graph::{Linear, Op, Operator, Term};
use crate::model::{Constraint, Limit, Model};

/// The most functions that are undone on one constraint.
const MOST_LAYERS: usize = 12;

/// Rows with one limit each, or equations.
#[derive(Clone)]
struct Comparison {
    body: Term,
    /// NaN in a row that has none.
    limits: Vec<f64>,
    /// 1 for an upper limit, -1 for a lower one and 0 for an equation.
    ways: Vec<f64>,
    /// How fast each limit moves with the one that was written.
    rates: Term,
    /// What the functions that have been undone asked of their arguments.
    domains: Vec<(Term, Vec<Interval>)>,
    has_divisor: bool,
}

/// The ranges to prove with, and those that tell whether a domain needs a constraint.
struct Knowledge {
    ranges: Ranges,
    without_domains: Ranges,
}

/// Replaces each constraint that is convex only once something has been undone. Returns whether there was any.
pub(super) fn simplify(draft: &mut Draft) -> bool {
    let mut known = Knowledge { ranges: draft.ranges(), without_domains: draft.ranges_without_domains() };
    let before = draft.changes.len();
    for written in std::mem::take(&mut draft.model.constraints) {
        let is_convex = holds_convex_set(&draft.model, &mut known.ranges, &written);
        let simpler = if is_convex { None } else { undone(&mut draft.model, &mut known, &written) };
        let Some((constraints, has_divisor)) = simpler else {
            draft.model.constraints.push(written);
            continue;
        };
        draft.note(
            written.span,
            "compared with its bound after the ratio or the monotone function is undone on both sides",
        );
        draft.multiplied_out.extend(has_divisor.then_some(written.span));
        draft.model.constraints.extend(constraints);
    }
    draft.changes.len() > before
}

/// The constraints that take its place, and whether a divisor was among what has been undone.
fn undone(model: &mut Model, known: &mut Knowledge, written: &Constraint) -> Option<(Vec<Constraint>, bool)> {
    let (Limit::Between { lower, upper }, len) = (&written.limit, model.graph.len(&written.body)) else { return None };
    model.graph.span = written.span;
    let finite = |limit: f64| if limit.is_finite() { limit } else { f64::NAN };
    let is_equation = |row: usize| lower.at(row) == upper.at(row);
    let sides: [(Vec<f64>, Vec<f64>); 2] = [
        (0..len).map(|row| (finite(upper.at(row)), f64::from(!is_equation(row)))).unzip(),
        (0..len).map(|row| (if is_equation(row) { f64::NAN } else { finite(lower.at(row)) }, -1.0)).unzip(),
    ];
    let (mut constraints, mut domains, mut has_divisor) = (Vec::new(), Vec::new(), false);
    for (limits, ways) in sides.into_iter().filter(|(limits, _)| limits.iter().any(|limit| limit.is_finite())) {
        let (body, rates) = (written.body.clone(), Term::filled(len, 1.0));
        let mut now = Comparison { body, limits, ways, rates, domains: Vec::new(), has_divisor };
        let mut layers = 0..MOST_LAYERS;
        while !holds_convex_set(model, &mut known.ranges, &now.as_constraint(model, written)) {
            layers.next()?;
            now = now.peeled(model, &mut known.without_domains, written.label.is_some())?;
        }
        has_divisor = now.has_divisor;
        constraints.push(now.as_constraint(model, written));
        domains.extend(
            now.domains
                .into_iter()
                .map(|(body, within)| model.constraint(written.side, body, Limit::each_within(&within))),
        );
    }
    let are_convex = domains.iter().all(|domain| holds_convex_set(model, &mut known.ranges, domain));
    are_convex.then(|| ([constraints, domains].concat(), has_divisor))
}

impl Comparison {
    fn as_constraint(&self, model: &Model, written: &Constraint) -> Constraint {
        let range = |(&limit, &way): (&f64, &f64)| {
            Interval::new(if way <= 0.0 { limit } else { f64::NAN }, if way >= 0.0 { limit } else { f64::NAN })
        };
        let limit = Limit::each_within(&self.limits.iter().zip(&self.ways).map(range).collect::<Vec<_>>());
        let plain = model.constraint(written.side, self.body.clone(), limit);
        if plain.shape.len() != written.shape.len() {
            return plain;
        }
        Constraint {
            body: plain.body,
            magnitude: plain.magnitude,
            limit: plain.limit,
            dual_scale: Some(self.rates.clone()),
            ..written.clone()
        }
    }

    /// The comparison one layer further in.
    fn peeled(mut self, model: &mut Model, ranges: &mut Ranges, needs_duals: bool) -> Option<Comparison> {
        let graph = &mut model.graph;
        let (op, args) = graph.parts(&self.body)?;
        let len = self.limits.len();
        // For each row, the new limit and its derivative in the old one.
        let moved: Vec<(f64, f64)> = match (&op, &args[..]) {
            (Op::Sum(weights), [_] | [_, Term::Constant(_)]) => {
                let offset =
                    |i: usize| args.get(1).and_then(Term::constant).map_or(0.0, |values| weights.0[1] * values[i]);
                (0..len).map(|i| ((self.limits[i] - offset(i)) / weights.0[0], weights.0[0].recip())).collect()
            }
            (Op::Linear(Linear { operator: Operator::Diagonal(weights), .. }), _) if !weights.0.contains(&0.0) => {
                (0..len).map(|i| (self.limits[i] / weights.0[i], weights.0[i].recip())).collect()
            }
            (Op::Map(atom), [argument]) if !op.is_kink() => {
                let inner = ranges.of(graph, argument.node()?);
                let domains: Vec<Interval> = inner.iter().map(|&range| atom.domain().for_range(range)).collect();
                if inner.iter().zip(&domains).any(|(&range, &domain)| range.clamped_to(domain) != range) {
                    self.domains.push((argument.clone(), domains.clone()));
                }
                (0..len)
                    .map(|i| inverted(*atom, inner[i].clamped_to(domains[i]), self.limits[i], self.ways[i]))
                    .collect::<Option<_>>()?
            }
            (Op::Reduce(Reduction::Max), [entries]) if !needs_duals && self.ways.iter().all(|&way| way > 0.0) => {
                let count = graph.len(entries);
                let limits = (0..count).map(|i| self.limits[i / (count / len)]).collect();
                return Some(Comparison {
                    body: entries.clone(),
                    limits,
                    ways: vec![1.0; count],
                    rates: Term::filled(count, 1.0),
                    ..self
                });
            }
            _ => return self.multiplied_out(model, ranges),
        };
        let (limits, rates): (Vec<f64>, Vec<f64>) = moved.into_iter().unzip();
        self.ways.iter_mut().zip(&rates).for_each(|(way, rate)| *way *= rate.signum());
        Some(Comparison { body: args[0].clone(), limits, rates: graph.multiply(&self.rates, &rates.into()), ..self })
    }

    /// `N / D <= c` as `N - c D <= 0`.
    fn multiplied_out(mut self, model: &mut Model, ranges: &mut Ranges) -> Option<Comparison> {
        let graph = &mut model.graph;
        let Ratio { numerator, denominator, domains } = Ratio::of(graph, ranges, &self.body)?;
        let limits: Vec<f64> = self.limits.iter().map(|&limit| if limit.is_nan() { 0.0 } else { limit }).collect();
        let multiple = graph.multiply(&denominator, &limits.into());
        self.limits.iter_mut().for_each(|limit| *limit *= 0.0);
        self.domains
            .extend(domains.into_iter().map(|term| (term.clone(), vec![Interval::NON_NEGATIVE; graph.len(&term)])));
        Some(Comparison {
            body: graph.subtract(&numerator, &multiple),
            rates: graph.multiply(&self.rates, &denominator),
            has_divisor: true,
            ..self
        })
    }
}

/// The argument within `range` at which a monotone function takes a value, and that inverse's slope. The argument is NaN
/// if the limit always holds. Nothing, if the function turns or the limit never holds.
fn inverted(atom: Atom, range: Interval, limit: f64, way: f64) -> Option<(f64, f64)> {
    let [values, slopes, _] = atom.bounds(range);
    let rising = if slopes.lo >= 0.0 { 1.0 } else { (slopes.hi <= 0.0).then_some(-1.0)? };
    if limit.is_nan() || (way > 0.0 && limit >= values.hi) || (way < 0.0 && limit <= values.lo) {
        return Some((f64::NAN, rising));
    }
    let is_asymptote = [range.lo, range.hi].iter().any(|&end| end.is_infinite() && atom.jet(end)[0] == limit);
    (values.contains(limit) && !is_asymptote).then_some(())?;
    // Numbers order as these integers do, so bisecting those finds every digit in 64 steps.
    let rank = |value: f64| i128::from(value.abs().to_bits()) * if value < 0.0 { -1 } else { 1 };
    let number = |rank: i128| f64::from_bits(rank.unsigned_abs() as u64).copysign(rank as f64);
    let (mut low, mut high) = (rank(range.lo), rank(range.hi));
    while high - low > 1 {
        let middle = (low + high) / 2;
        *(if rising * (atom.jet(number(middle))[0] - limit) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    let miss = |&rank: &i128| (atom.jet(number(rank))[0] - limit).abs();
    let argument = number(if miss(&low) < miss(&high) { low } else { high });
    argument.is_finite().then(|| (argument, atom.jet(argument)[1].abs().recip() * rising))
}
