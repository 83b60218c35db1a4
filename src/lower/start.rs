//! A starting point at which everything is finite.

use super::{Lowered, Named, Role};
use crate::atoms::Pair;
use crate::diagnostic::{Diagnostic, Source, excerpt};
use crate::graph::{NodeId, Op, Side, Term};
use crate::linalg::random::Random;
use crate::linalg::vector::all_finite;
use crate::prox::{Penalty, Player};
use crate::solver::Memory;
use crate::tape::{Layout, Tape, evaluate};

/// Random starts that are tried when the natural ones fail.
const RANDOM_TRIES: usize = 40;
/// Distances from the bounds for variables whose unit is so small that the usual ones overflow an exponential.
const SMALL_MARGINS: [f64; 4] = [1e-5, 1e-7, 1e-9, 1e-12];
/// A start that was moved to a slope this steep is used only if no other natural one is gentler.
const WILD_SLOPE: f64 = 1e20;

/// Values to start from. Those whose name or shape does not fit are passed over.
#[derive(Clone, Debug, Default)]
pub struct WarmStart {
    pub variables: Vec<Named>,
    /// The multipliers and the other unknowns that the compiler adds, in its order.
    pub helpers: Vec<f64>,
    pub memory: Memory,
}

impl Lowered {
    /// The engine's first point, from the model's `start`s or from an earlier solution, which wins.
    pub fn start(&self, warm: &WarmStart, sources: &[Source]) -> Result<Vec<f64>, Diagnostic> {
        let (layout, unknowns, variables) =
            (self.lagrangian.layout(Side::Min).0, &self.lagrangian.unknowns, self.model.named_variables());
        let (mut asked, mut is_warm) = (vec![0.0; layout.len], false);
        let fits = warm.helpers.len() == unknowns[variables.len()..].iter().map(|unknown| unknown.len).sum::<usize>();
        let mut helpers =
            warm.helpers.iter().filter(|_| fits).map(|&value| if value.is_finite() { value } else { 0.0 });
        for (index, unknown) in unknowns.iter().enumerate() {
            let part = &mut asked[layout.offsets[index]..][..unknown.len];
            let Some(variable) = variables.get(index) else {
                self.model
                    .variables
                    .get(index)
                    .into_iter()
                    .flat_map(|added| &added.start)
                    .for_each(|start| part.copy_from_slice(start));
                part.iter_mut().zip(helpers.by_ref()).for_each(|(entry, value)| *entry = value);
                continue;
            };
            let earlier = warm
                .variables
                .iter()
                .find(|(name, shape, _)| *name == variable.name && shape.sides() == variable.shape.sides());
            is_warm |= earlier.is_some();
            let values = earlier.map(|(_, _, entries)| variable.stored(entries)).or_else(|| variable.start.clone());
            values.into_iter().for_each(|values| part.copy_from_slice(&values));
        }
        let Some(root) = self.lagrangian.whole.node() else { return Ok(self.settle(asked, 0.0, &layout)) };
        // Without a domain or an exponential, only enormous numbers could fail, and the solver reports those.
        let graph = &self.lagrangian.graph;
        if graph.under([root]).iter().all(|&id| graph[id].op.is_linear() || graph[id].op.is_second_degree())
            && crate::linalg::vector::largest(&asked) < 1e100
        {
            return Ok(self.settle(asked, 0.0, &layout));
        }
        let mut tape = Tape::over(graph, &[root], &layout, &[Side::Min, Side::Max]);
        // Where its scale is 0 a perspective is evaluated just beside that edge, so a slope that is infinite looks finite.
        let has_perspective =
            graph.under([root]).iter().any(|&id| matches!(graph[id].op, Op::Pair(Pair::Perspective(_))));
        let mut random = Random::new(3);
        // A start that overflows is drawn towards 0, and one at the edge of a domain is moved inside.
        let mut natural =
            vec![(1.0, 0.0), (1.0, 1e-6), (1.0, 1.0), (0.1, 1.0), (1e-3, 0.1), (0.0, 1.0), (0.0, 1e-3), (0.0, 1e3)];
        natural.extend(SMALL_MARGINS.map(|margin| (0.0, margin)));
        let (mut first, mut least_wild) = (None, None::<(f64, Vec<f64>)>);
        for attempt in (0..natural.len() + RANDOM_TRIES).filter(|&attempt| is_warm || attempt != 1) {
            if attempt == natural.len() && least_wild.is_some() {
                break;
            }
            let (keep, margin) = natural.get(attempt).copied().unwrap_or((0.0, 0.1));
            let mut point: Vec<f64> = asked.iter().map(|value| keep * value).collect();
            if attempt >= natural.len() {
                let (spread, shift) = (10f64.powi(attempt as i32 % 5 - 1), [2.0, -2.0, 0.0][attempt % 3]);
                point = random.normals(layout.len).iter().map(|value| spread * (value + shift)).collect();
            }
            let point = self.settle(point, margin, &layout);
            let mut gradient = vec![0.0; layout.len];
            tape.add_gradient([&point, &[]], &[1.0], &mut gradient);
            // A proximal map keeps a fixed entry in place whatever its slope.
            for (unknown, offset) in unknowns.iter().zip(&layout.offsets) {
                let is_fixed = |&i: &usize| unknown.set.range(i).lo == unknown.set.range(i).hi;
                if matches!(unknown.penalty, Penalty::Smooth { .. }) {
                    (0..unknown.len).filter(is_fixed).for_each(|i| gradient[offset + i] = 0.0);
                }
            }
            let steepest = crate::linalg::vector::largest(&gradient);
            if steepest < least_wild.as_ref().map_or(1e140, |least| least.0) && tape.scalar([&point, &[]]).is_finite() {
                if steepest < WILD_SLOPE || (margin == 0.0 && !has_perspective) {
                    return Ok(point);
                }
                least_wild = Some((steepest, point.clone()));
            }
            first = first.filter(|_| margin != 1.0 || keep != 1.0).or(Some(point));
        }
        let fault = || self.blame_non_finite(root, &first.unwrap_or(asked), &layout, sources);
        least_wild.map(|(_, point)| point).ok_or_else(fault)
    }

    /// Projects each unknown onto its set and moves it inside, and gives the stand-ins their terms' values.
    fn settle(&self, mut point: Vec<f64>, margin: f64, layout: &Layout) -> Vec<f64> {
        for (index, unknown) in self.lagrangian.unknowns.iter().enumerate() {
            let place = layout.offsets[index]..layout.offsets[index] + unknown.len;
            if let Role::StandIn(term) = &unknown.role {
                let values = evaluate(&self.lagrangian.graph, term, layout, &point);
                point[place.clone()]
                    .iter_mut()
                    .zip(values)
                    .for_each(|(entry, value)| *entry = if value.is_finite() { value } else { 0.0 });
            }
            let (mut alone, units) = (Player::default(), vec![1.0; unknown.len]);
            let written = self.model.variables.get(index).map(|variable| &variable.set).filter(|set| !set.is_box());
            alone.push(unknown.len, written.unwrap_or(&unknown.set).clone(), Penalty::None, false);
            alone.project(&mut point[place.clone()], &units);
            if margin > 0.0 && !unknown.role.is_multiplier() {
                alone.move_inside(&mut point[place], margin, &units);
            }
        }
        point
    }

    /// Points at the first term that is not finite, or has no finite slope.
    fn blame_non_finite(&self, root: NodeId, point: &[f64], layout: &Layout, sources: &[Source]) -> Diagnostic {
        let graph = &self.lagrangian.graph;
        let order = graph.under([root]);
        let mut values = vec![0.0; order.iter().map(|&id| graph[id].len).sum()];
        Tape::over(graph, &order, layout, &[]).values([point, &[]], &mut values);
        let starts = Layout::new(order.iter().map(|&id| graph[id].len)).offsets;
        let value = |id: NodeId| &values[starts[order.partition_point(|&other| other < id)]..][..graph[id].len];
        let faulty = |&&id: &&NodeId| {
            let node = &graph[id];
            let slope = |k: usize| {
                let mut slope = vec![0.0; graph[node.args[k]].len];
                node.op.backward((k, 0), |k| value(node.args[k]), value(id), &vec![1.0; node.len], &mut slope);
                crate::linalg::vector::largest(&slope) < 1e140
            };
            !all_finite(value(id)) || !(node.op.is_linear() || (0..node.inputs().len()).all(slope))
        };
        let culprit = order
            .iter()
            .filter(|&&id| graph.term(id) == Term::Node(id))
            .find(faulty)
            .map_or(self.model.objective_span, |&id| graph[id].span);
        Diagnostic::error(
            culprit,
            format!("`{}` or its slope is not finite at any starting point that was tried", excerpt(sources, culprit)),
        )
        .help("check that the variables' sets leave room inside its domain, or give a point there with `start`")
    }
}
