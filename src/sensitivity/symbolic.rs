//! The envelope theorem on the model as written, with a name as a variable: the optimal value's gradient in that name is
//! the Lagrangian's, at the solution's multipliers and at the slopes that it has chosen at the kinks.
//!
//! That gradient also gives the derivative of a weighted sum `w'z` of the solution, which is the gradient's own derivative
//! when `ε w'z` is added to the objective.

use super::nearby::points_beside;
use super::outputs::{Weights, sign_of_value};
use super::{Name, Solved};
use crate::graph::{Graph, NodeId, Side, Substitution, Term};
use crate::linalg::random::Random;
use crate::linalg::vector::{axpy, mapped, scale, update};
use crate::lower::{Kink, Lowered};
use crate::model::{Constraint, Limit, Model, Symbolic, build_symbolic};
use crate::pipeline::Prepared;
use crate::solver::Linearised;
use crate::tape::{Layout, Tape};

const BOTH: [Side; 2] = [Side::Min, Side::Max];
/// A move of this fraction of the entries' scales is far beyond rounding, and changes no smooth slope that matters.
const BESIDE: f64 = 1e-11;

pub struct Envelope<'a> {
    prepared: &'a Prepared,
    lowered: &'a Lowered,
    symbolic: Symbolic,
    /// The symbolic model's point: the players' variables, the name's numbers, and the values of the kinks.
    point: Vec<f64>,
    layout: Layout,
    /// For each of its constraints, the lowered model's that it is a part of.
    partners: Vec<Option<usize>>,
    kink_values: Tape,
    kink_slopes: KinkSlopes,
    /// The objective, the constraints, the kinks' arguments and the moving bounds, with each kink as a constant.
    lagrangian: Tape,
}

impl<'a> Envelope<'a> {
    /// Nothing, if the model is reformulated or the name stands where only a constant may.
    pub fn new(solved: &'a Solved, name: &Name) -> Option<Envelope<'a>> {
        let (lowered, parsed) = (&solved.prepared.lowered, &solved.parsed);
        solved.prepared.origin.is_none().then_some(())?;
        let mut symbolic = build_symbolic(parsed.ingredients(), &parsed.kept, name.declaration, &lowered.model)?;
        let (kinks, written): (Vec<NodeId>, Vec<&Kink>) = paired_kinks(&symbolic.model, lowered).into_iter().unzip();
        let Model { graph, variables, objective, constraints, .. } = &mut symbolic.model;
        let layout = Layout::new(variables.iter().map(|own| own.len()).chain(kinks.iter().map(|&id| graph[id].len)));
        let mut freezing = Substitution::default();
        for (k, &id) in kinks.iter().enumerate() {
            freezing.insert(&Term::Node(id), graph.variable(variables.len() + k, Side::Min, graph[id].len));
        }
        let mut terms = vec![objective.clone()];
        terms.extend(constraints.iter().map(|constraint| constraint.body.clone()));
        terms.extend(kinks.iter().map(|&id| graph.term(graph[id].args[0])));
        terms.extend(symbolic.bounds.iter().map(|bound| bound.term.clone()));
        let frozen: Vec<Term> = terms.iter().map(|term| freezing.apply(graph, term)).collect();
        let roots: Vec<NodeId> = frozen.iter().map(|term| graph.id(term)).collect();
        let mut point = vec![0.0; layout.len];
        point[layout.offsets[variables.len() - 1]..][..name.numbers.len()].copy_from_slice(&name.numbers);
        Some(Envelope {
            partners: partners(constraints, &lowered.model),
            kink_values: Tape::over(graph, &kinks, &layout, &[]),
            kink_slopes: KinkSlopes::new(lowered, &written),
            lagrangian: Tape::over(graph, &roots, &layout, &BOTH),
            prepared: &solved.prepared,
            lowered,
            symbolic,
            point,
            layout,
        })
    }

    /// Where the name's numbers are in the symbolic model's point.
    fn numbers(&self) -> std::ops::Range<usize> {
        let variables = &self.symbolic.model.variables;
        let first = self.layout.offsets[variables.len() - 1];
        first..first + variables[variables.len() - 1].len()
    }

    /// Nothing, if the weighted sum differs from one solution to another.
    pub fn derivative(&mut self, linearised: &mut Linearised, weights: &Weights) -> Option<Vec<f64>> {
        if weights.is_of_objective() {
            let gradient = self.gradient(&linearised.point, &vec![0.0; linearised.point.len()]);
            return Some(mapped(&gradient, |own| sign_of_value(&self.lowered.model) * own));
        }
        // A report may rest on a kink. Just beside it, its slopes in the point and in the name are those of one piece.
        let (mut beside, mut random) = (linearised.point.clone(), Random::new(23));
        beside
            .iter_mut()
            .zip(&linearised.scales)
            .for_each(|(own, scale)| *own += BESIDE * scale * (0.5 + random.uniform()));
        let tilt = weights.gradient(self.prepared, &beside);
        // The last branch is the one that holds the most entries still.
        let direction = linearised.adjoint(linearised.branch_count() - 1, &tilt)?;
        let (step, [below, above]) = points_beside(linearised, &direction, &tilt);
        let mut derivative = self.gradient(&above, &mapped(&tilt, |own| step * own));
        let other = self.gradient(&below, &mapped(&tilt, |own| -step * own));
        update(&mut derivative, &other, |above, below| (above - below) / (2.0 * step));
        axpy(&mut derivative, 1.0, &self.gradient_of_reports(&beside, &weights.reports));
        Some(derivative)
    }

    fn move_to(&mut self, engine_point: &[f64]) {
        let (written, end) = (self.lowered.written(engine_point), self.numbers().end);
        self.point[..written.len()].copy_from_slice(&written);
        let mut kinks = vec![0.0; self.point.len() - end];
        self.kink_values.values([&self.point, &[]], &mut kinks);
        self.point[end..].copy_from_slice(&kinks);
    }

    fn gradient(&mut self, engine_point: &[f64], tilt: &[f64]) -> Vec<f64> {
        self.move_to(engine_point);
        let (multipliers, held_by_sets) = self.lowered.prices(engine_point, tilt);
        let (model, mut seeds) = (&self.symbolic.model, vec![1.0]);
        for (constraint, partner) in model.constraints.iter().zip(&self.partners) {
            match partner {
                Some(index) => {
                    seeds.extend(seeds_of(constraint, &self.lowered.model.constraints[*index], &multipliers[*index]))
                }
                None => seeds.extend(std::iter::repeat_n(0.0, model.graph.len(&constraint.body))),
            }
        }
        seeds.extend(self.kink_slopes.at(engine_point));
        for bound in &self.symbolic.bounds {
            let (variable, first) =
                (&self.lowered.model.variables[bound.variable], self.layout.offsets[bound.variable]);
            let way = if bound.is_upper { -variable.side.sign() } else { variable.side.sign() };
            let price = |i: usize| {
                let (range, slope) = (variable.set.range(i), held_by_sets[first + i]);
                let is_held = self.point[first + i] == if bound.is_upper { range.hi } else { range.lo };
                if is_held && way * slope > 0.0 { slope } else { 0.0 }
            };
            seeds.extend((0..variable.len()).map(price));
        }
        let mut gradient = vec![0.0; self.point.len()];
        self.lagrangian.add_gradient([&self.point, &[]], &seeds, &mut gradient);
        gradient[self.numbers()].to_vec()
    }

    fn gradient_of_reports(&mut self, engine_point: &[f64], weights: &[Vec<f64>]) -> Vec<f64> {
        self.move_to(engine_point);
        let weighted = self.symbolic.model.reports.iter().zip(weights).filter(|(_, weights)| !weights.is_empty());
        let (roots, seeds): (Vec<NodeId>, Vec<&[f64]>) =
            weighted.filter_map(|(report, weights)| Some((report.value.node()?, &weights[..]))).unzip();
        let mut gradient = vec![0.0; self.point.len()];
        Tape::over(&self.symbolic.model.graph, &roots, &self.layout, &BOTH).add_gradient(
            [&self.point, &[]],
            &seeds.concat(),
            &mut gradient,
        );
        gradient[self.numbers()].to_vec()
    }
}

/// The constraints that one line gives come in the same order in both models, but `lo <= e <= hi` is one if its limits are
/// constant, and two if not.
fn partners(constraints: &[Constraint], numeric: &Model) -> Vec<Option<usize>> {
    let key = |constraint: &Constraint| (constraint.span, constraint.is_implied, constraint.shape.len());
    let mut by_key = rustc_hash::FxHashMap::<_, (Vec<usize>, usize)>::default();
    numeric.constraints.iter().enumerate().for_each(|(index, own)| by_key.entry(key(own)).or_default().0.push(index));
    let partner = |constraint: &Constraint| {
        let (candidates, met) = by_key.get_mut(&key(constraint))?;
        *met += 1;
        candidates.get(*met - 1).or(candidates.last().filter(|_| !constraint.is_implied)).copied()
    };
    constraints.iter().map(partner).collect()
}

/// The Lagrangian's derivative in a constraint's body, from the multipliers of its `partner`.
fn seeds_of(constraint: &Constraint, partner: &Constraint, multipliers: &[f64]) -> Vec<f64> {
    let mut seeds = multipliers.to_vec();
    match &constraint.limit {
        Limit::Cone(_) => scale(&mut seeds, -1.0),
        Limit::Between { lower, upper } => {
            let way = if constraint.dual_sign * partner.dual_sign < 0.0 { -1.0 } else { 1.0 };
            for (i, seed) in seeds.iter_mut().enumerate() {
                let limit = if way * *seed > 0.0 { upper.at(i) } else { lower.at(i) };
                *seed = if limit.is_finite() { way * *seed } else { 0.0 };
            }
        }
    }
    scale(&mut seeds, partner.side.sign());
    seeds
}

fn kinks_of(model: &Model) -> impl Iterator<Item = NodeId> {
    let roots = model.constraints.iter().map(|constraint| &constraint.body).chain([&model.objective]);
    model.graph.under(roots.filter_map(Term::node)).into_iter().filter(|&id| model.graph[id].op.is_kink())
}

/// The symbolic model's kinks that depend on the name, each with what it became when the model was lowered. Both models
/// make the kinks of one piece of text in the same order.
fn paired_kinks<'a>(symbolic: &Model, lowered: &'a Lowered) -> Vec<(NodeId, &'a Kink)> {
    let key = |graph: &Graph, id: NodeId| (graph[id].span, graph[id].len, std::mem::discriminant(&graph[id].op));
    let mut waiting = rustc_hash::FxHashMap::<_, std::collections::VecDeque<NodeId>>::default();
    kinks_of(&lowered.model).for_each(|id| waiting.entry(key(&lowered.model.graph, id)).or_default().push_back(id));
    let became: rustc_hash::FxHashMap<NodeId, &Kink> = lowered.kinks.iter().map(|kink| (kink.written, kink)).collect();
    let name = symbolic.variables.len() - 1;
    let pair = |id: NodeId| {
        let read = Some(symbolic.graph.variables_of(id)).filter(|read| *read != [name])?;
        let partner = waiting.get_mut(&key(&symbolic.graph, id))?.pop_front()?;
        let kink = *became.get(&partner).filter(|_| read.contains(&name))?;
        (lowered.lagrangian.graph.len(&kink.argument) == symbolic.graph[symbolic.graph[id].args[0]].len)
            .then_some((id, kink))
    };
    kinks_of(symbolic).filter_map(pair).collect()
}

/// The derivative of each kink's terms in its argument, which a new variable stands for.
struct KinkSlopes {
    tape: Tape,
    /// The engine's point, and then those variables.
    len: usize,
}

impl KinkSlopes {
    fn new(lowered: &Lowered, kinks: &[&Kink]) -> KinkSlopes {
        let (mut graph, mut layout) = (lowered.lagrangian.graph.clone(), lowered.lagrangian.layout(Side::Min).0);
        let mut terms = vec![(1.0, Term::filled(1, 0.0))];
        for kink in kinks {
            let ((factor, core), len) = (graph.unscaled(&kink.argument), graph.len(&kink.argument));
            let (mut cutting, stand_in) =
                (Substitution::default(), graph.variable(layout.offsets.len(), Side::Min, len));
            cutting.insert(&core, graph.scale(factor.recip(), &stand_in));
            terms.extend(kink.terms.iter().map(|(weight, term)| (*weight, cutting.apply(&mut graph, term))));
            layout.offsets.push(layout.len);
            layout.len += len;
        }
        let total = graph.sum(&terms);
        let root = graph.id(&total);
        KinkSlopes { tape: Tape::over(&graph, &[root], &layout, &BOTH), len: layout.len }
    }

    fn at(&mut self, engine_point: &[f64]) -> Vec<f64> {
        let (mut point, mut gradient) = (engine_point.to_vec(), vec![0.0; self.len]);
        point.resize(self.len, 0.0);
        self.tape.add_gradient([&point, &[]], &[1.0], &mut gradient);
        gradient.split_off(engine_point.len())
    }
}
