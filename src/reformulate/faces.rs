//! Facial reduction of a matrix inequality with a singular constant block, which has no interior and no multiplier.
//!
//! If `n` is a null vector of a principal block of `M`, then `M` is semidefinite exactly if `M n = 0` and `M` is
//! semidefinite without one of the rows and columns in which `n` is not 0. In the same way, a row that holds diagonal
//! entries of a semidefinite variable at 0 gives equations for the rest of their rows.

use crate::atoms::Interval;
use crate::diagnostic::Span;
use crate::graph::{Graph, Term};
use crate::linalg::{Budget, Csr, ROUNDING, packed};
use crate::model::{Constraint, Limit, Model, Shape};
use crate::prox::Set;
use crate::tape::{AffineJacobians, Layout, evaluate};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

/// A block is factorised without blocking, so a larger one would take seconds.
const LARGEST_BLOCK: usize = 600;
/// The sparse multiply-adds that finding the constant entries may take.
const MOST_WORK: f64 = 2e7;

/// A row and column that is a combination of others in its block: the null vector has 1 there, and these entries too.
struct Dependent {
    index: usize,
    others: Vec<(usize, f64)>,
}

/// An affine matrix, packed.
struct Pencil {
    slopes: Csr,
    offsets: Vec<f64>,
}

/// Gives the places of the constraints that it reduced. A labelled one stays, since its dual is asked for.
pub(super) fn reduce(model: &mut Model) -> Vec<Span> {
    let (layout, mut reduced) = (model.layout(), Vec::new());
    let inner = model.inner_problems.iter_mut().map(|problem| &mut problem.constraints);
    for constraints in inner.chain([&mut model.constraints]) {
        let equations: Vec<Constraint> =
            constraints.iter_mut().filter_map(|own| reduce_one(&mut model.graph, &layout, own)).collect();
        reduced.extend(equations.iter().map(|own| own.span));
        constraints.extend(equations.into_iter().filter(|own| own.shape.len() > 0));
    }
    for (span, index, entries) in emptied_rows(model) {
        let (variable, shape) = (&model.variables[index], Shape::Vector(entries.len()));
        model.graph.span = span;
        let body = model.graph.select(&variable.node, entries);
        model.constraints.push(Constraint::new(span, variable.side, shape, body, Limit::within(Interval::ZERO)));
        reduced.push(span);
    }
    reduced
}

pub(super) fn has_any(model: &Model) -> bool {
    let layout = model.layout();
    model.constraints.iter().any(|own| face_of(&model.graph, &layout, own).is_some()) || !emptied_rows(model).is_empty()
}

/// For each constraint that holds diagonal entries of a semidefinite variable at 0: its place, the variable, and the
/// other entries of their rows.
fn emptied_rows(model: &Model) -> Vec<(Span, usize, Vec<u32>)> {
    let (layout, mut found) = (model.layout(), Vec::new());
    let mut diagonals: FxHashMap<usize, (usize, usize)> = FxHashMap::default();
    for (index, variable) in model.variables.iter().enumerate() {
        let order = variable.set.psd_order().filter(|&order| packed::len(order) == variable.len()).unwrap_or(0);
        diagonals.extend((0..order).map(|i| (layout.offsets[index] + packed::index(i, i), (index, i))));
    }
    let (mut jacobians, mut budget) = (AffineJacobians::new(layout.clone()), Budget::new(MOST_WORK));
    for constraint in model.constraints.iter().filter(|own| own.label.is_none() && !diagonals.is_empty()) {
        let (Limit::Between { lower, upper }, Some(body)) = (&constraint.limit, constraint.body.node()) else {
            continue;
        };
        let is_affine = model.graph[body].affine;
        let Some(slopes) = is_affine.then(|| jacobians.of(&model.graph, body, &mut budget).ok()).flatten() else {
            continue;
        };
        let on_diagonals = |&row: &usize| slopes.entries(row).all(|(column, _)| diagonals.contains_key(&column));
        let (mut offsets, mut emptied) = (None, BTreeMap::<usize, BTreeSet<u32>>::new());
        for row in (0..slopes.rows()).filter(on_diagonals) {
            let at_zero = || evaluate(&model.graph, &constraint.body, &layout, &vec![0.0; layout.len]);
            let offset = offsets.get_or_insert_with(at_zero)[row];
            let is_held =
                |limit: f64, sign: f64| limit == offset && slopes.entries(row).all(|(_, slope)| sign * slope > 0.0);
            if !is_held(upper.at(row), 1.0) && !is_held(lower.at(row), -1.0) {
                continue;
            }
            for (column, _) in slopes.entries(row) {
                let (index, i) = diagonals[&column];
                let others = (0..model.variables[index].set.psd_order().unwrap_or(0)).filter(|&j| j != i);
                emptied.entry(index).or_default().extend(others.map(|j| packed::index(i, j) as u32));
            }
        }
        emptied.retain(|_, entries| !entries.is_empty());
        found.extend(emptied.into_iter().map(|(index, entries)| (constraint.span, index, Vec::from_iter(entries))));
    }
    found
}

/// Leaves the smaller inequality, and gives the equations.
fn reduce_one(graph: &mut Graph, layout: &Layout, constraint: &mut Constraint) -> Option<Constraint> {
    let (order, pencil, dependents) = face_of(graph, layout, constraint)?;
    graph.span = constraint.span;
    let mut is_kept = vec![true; order];
    let mut equations = Csr::new(packed::len(order));
    for Dependent { index, others } in &dependents {
        is_kept[*index] = false;
        for row in (0..order).filter(|&row| is_kept[row]) {
            let entry = |&(col, weight): &(usize, f64)| (packed::index(row, col), weight / packed::weight(row, col));
            let mut entries: Vec<(usize, f64)> = others.iter().chain([&(*index, 1.0)]).map(entry).collect();
            if !pencil.cancels(&entries, order) {
                equations.push_unsorted_row(&mut entries);
            }
        }
    }
    let (count, span, side) = (equations.rows(), constraint.span, constraint.side);
    let residuals =
        if count == 0 { Term::filled(0, 0.0) } else { graph.matrix_times(equations.into(), false, &constraint.body) };
    let kept: Vec<usize> = (0..order).filter(|&i| is_kept[i]).collect();
    let entries = packed::places(kept.len()).map(|(i, j)| packed::index(kept[i], kept[j]) as u32).collect();
    let (body, limit) = match kept.len() {
        0 => (Term::filled(1, 0.0), Limit::within(Interval::NON_NEGATIVE)),
        1 => (graph.select(&constraint.body, entries), Limit::within(Interval::NON_NEGATIVE)),
        left => (graph.select(&constraint.body, entries), Limit::Cone(Set::psd(left))),
    };
    *constraint = Constraint::new(span, side, Shape::Vector(graph.len(&body)), body, limit);
    Some(Constraint::new(span, side, Shape::Vector(count), residuals, Limit::within(Interval::ZERO)))
}

fn face_of(graph: &Graph, layout: &Layout, constraint: &Constraint) -> Option<(usize, Pencil, Vec<Dependent>)> {
    let (Limit::Cone(cone), None) = (&constraint.limit, &constraint.label) else { return None };
    let (order, body) = (cone.psd_order()?, constraint.body.node().filter(|&body| graph[body].affine)?);
    let slopes = AffineJacobians::new(layout.clone()).of(graph, body, &mut Budget::new(MOST_WORK)).ok()?.clone();
    let pencil = Pencil { slopes, offsets: evaluate(graph, &constraint.body, layout, &vec![0.0; layout.len]) };
    let dependents: Vec<Dependent> =
        pencil.constant_blocks(order).iter().filter_map(|block| pencil.dependents(block)).flatten().collect();
    (!dependents.is_empty()).then_some((order, pencil, dependents))
}

impl Pencil {
    fn is_constant(&self, i: usize, j: usize) -> bool {
        self.slopes.entries(packed::index(i, j)).all(|(_, slope)| slope == 0.0)
    }

    /// Principal blocks that share no row. Each row joins the first that it can.
    fn constant_blocks(&self, order: usize) -> Vec<Vec<usize>> {
        let mut blocks: Vec<Vec<usize>> = Vec::new();
        for i in (0..order).filter(|&i| self.is_constant(i, i)) {
            let fits =
                |block: &&mut Vec<usize>| block.len() < LARGEST_BLOCK && block.iter().all(|&j| self.is_constant(i, j));
            match blocks.iter_mut().find(fits) {
                Some(block) => block.push(i),
                None => blocks.push(vec![i]),
            }
        }
        blocks
    }

    /// By Gauss and Jordan's elimination on the block with a unit diagonal, largest pivot first. Nothing, if the block
    /// is not semidefinite.
    fn dependents(&self, block: &[usize]) -> Option<Vec<Dependent>> {
        let entry = |i: usize, j: usize| self.offsets[packed::index(i, j)] / packed::weight(i, j);
        let units: Vec<f64> =
            block.iter().map(|&i| if entry(i, i) == 0.0 { 1.0 } else { entry(i, i).abs().sqrt() }).collect();
        let scaled = |a: usize| (0..block.len()).map(|b| entry(block[a], block[b]) / (units[a] * units[b])).collect();
        let mut rows: Vec<Vec<f64>> = (0..block.len()).map(scaled).collect();
        let (mut open, mut pivots) = (Vec::from_iter(0..block.len()), Vec::new());
        let negligible = ROUNDING * block.len() as f64;
        while let Some(&pivot) = open.iter().max_by(|&&a, &&b| rows[a][a].total_cmp(&rows[b][b]))
            && rows[pivot][pivot] > negligible
        {
            open.retain(|&a| a != pivot);
            pivots.push(pivot);
            let unit_row: Vec<f64> = rows[pivot].iter().map(|value| value / rows[pivot][pivot]).collect();
            for row in &mut rows {
                let multiple = row[pivot];
                crate::linalg::vector::axpy(row, -multiple, &unit_row);
            }
            rows[pivot] = unit_row;
        }
        let dependent = |&a: &usize| {
            let used = pivots.iter().filter(|&&pivot| rows[pivot][a].abs() > negligible);
            let others = used.map(|&pivot| (block[pivot], -rows[pivot][a] * units[a] / units[pivot])).collect();
            Dependent { index: block[a], others }
        };
        let is_rest_zero = open.iter().all(|&a| open.iter().all(|&b| rows[a][b].abs() <= negligible));
        is_rest_zero.then(|| open.iter().map(dependent).collect())
    }

    /// Whether a combination of entries is 0 whatever the variables are. As an equation, it would bind them to its rounding.
    fn cancels(&self, entries: &[(usize, f64)], order: usize) -> bool {
        let mut sums: FxHashMap<Option<usize>, [f64; 2]> = FxHashMap::default();
        for &(entry, weight) in entries {
            let slopes = self.slopes.entries(entry).map(|(column, slope)| (Some(column), slope));
            for (column, value) in slopes.chain([(None, self.offsets[entry])]) {
                let [sum, size] = sums.entry(column).or_default();
                (*sum, *size) = (*sum + weight * value, *size + (weight * value).abs());
            }
        }
        sums.values().all(|[sum, size]| sum.abs() <= ROUNDING * order as f64 * size)
    }
}
