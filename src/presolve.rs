//! Constraints that need no multiplier: rows with one free variable become its bounds, and empty rows go. So do the
//! domains of functions of a single variable.

use crate::analysis::{Ranges, divisors, guards};
use crate::atoms::Interval;
use crate::diagnostic::{Diagnostic, Source, Span, excerpt};
use crate::graph::{Node, NodeId, Op, Side};
use crate::linalg::ROUNDING;
use crate::linalg::wide::{Wide, narrow, wide, widened};
use crate::linalg::{Budget, Csr};
use crate::model::{Limit, Model, Variable};
use crate::prox::Set;
use crate::tape::{AffineJacobians, Layout, evaluate_precisely};
use rustc_hash::{FxHashMap, FxHashSet};

/// Fixing a variable can empty further rows, so the rows are swept this many times at most.
const SWEEPS: usize = 20;
const MOST_NOTES: usize = 5;

/// Finding a constraint's rows may take this many sparse multiply-adds, and that many more for each row.
const ROWS_WORK: f64 = 2e6;
const ROW_WORK: f64 = 200.0;
/// About what an entry of an operator adds to that: it is listed, and then multiplied.
const WORK_PER_ENTRY: f64 = 12.0;

/// A row that became a bound.
#[derive(Clone, Debug)]
struct Absorbed {
    constraint: usize,
    row: usize,
    /// Its entries, by position among all the variables.
    entries: Vec<(usize, f64)>,
    column: usize,
    weight: f64,
    /// Whether it moved the lower and the upper bound, and no domain moved them further.
    tightened: [bool; 2],
    side: Side,
}

#[derive(Clone, Debug)]
pub struct Presolved {
    /// By variable.
    pub sets: Vec<Set>,
    /// For each constraint, whether each row still needs a multiplier.
    pub kept: Vec<Vec<bool>>,
    /// The divisors that are taken to be positive although the model allows both signs. If there are any, a proof that
    /// the compiled model is infeasible says nothing of the other side.
    pub chosen_sides: Vec<Span>,
    /// The kinks that the sets made linear, and what became of each.
    pub pieces: Vec<(Span, &'static str)>,
    /// Whether the model was proved convex before a change of variables. The ranges that showed each kink to be in a
    /// convex place may have become constraints since.
    pub was_proved: bool,
    absorbed: Vec<Absorbed>,
}

/// The bounds on every entry of the variables that live in boxes.
struct Boxes<'a> {
    model: &'a Model,
    layout: Layout,
    jacobians: AffineJacobians,
    zeros: Vec<Wide>,
    /// Those that differ from what the variables were declared with, by position among all the variables.
    tightened: FxHashMap<usize, Interval>,
}

impl Boxes<'_> {
    fn of(model: &Model) -> Boxes<'_> {
        let layout = model.layout();
        let jacobians = AffineJacobians::new(layout.clone());
        Boxes { model, layout, jacobians, zeros: Vec::new(), tightened: FxHashMap::default() }
    }

    /// Nothing, for an entry of a variable in another set.
    fn bound(&self, column: usize) -> Option<Interval> {
        let index = self.layout.offsets.partition_point(|&offset| offset <= column) - 1;
        let set = &self.model.variables[index].set;
        self.tightened
            .get(&column)
            .copied()
            .or_else(|| set.is_box().then(|| set.range(column - self.layout.offsets[index])))
    }

    /// The rows and the offsets of an affine node. Large dense ones are passed over: they hold no bounds.
    fn rows(&mut self, id: NodeId) -> Option<(Csr, Vec<Wide>)> {
        let graph = &self.model.graph;
        let allowed = ROWS_WORK + ROW_WORK * graph[id].len as f64;
        let entries = |id: NodeId| if let Op::Linear(linear) = &graph[id].op { linear.entry_count() } else { 0.0 };
        (graph.under([id]).into_iter().map(entries).sum::<f64>() <= allowed / WORK_PER_ENTRY).then_some(())?;
        let mut budget = Budget::new(allowed);
        graph[id].affine.then_some(())?;
        let find = |budget: &mut Budget| self.jacobians.of(graph, id, budget).cloned();
        let rows = graph.recalled_jacobian(id, self.layout.columns(), &mut budget, find).ok()?;
        self.zeros.resize(self.layout.len, Wide::ZERO);
        Some((rows, evaluate_precisely(graph, &[id], &self.layout, &self.zeros)))
    }

    /// Absorbs `limits` on one row if it can: gives the column, its weight and which bounds moved, or for a row with
    /// no free variable nothing but success.
    fn absorb(
        &mut self,
        entries: impl Iterator<Item = (usize, f64)>,
        mut offset: Wide,
        limits: Interval,
    ) -> Option<Option<(usize, f64, [bool; 2])>> {
        let (mut free, mut size) = (None, narrow(offset).abs());
        for (column, weight) in entries.filter(|entry| entry.1 != 0.0) {
            match self.bound(column) {
                Some(range) if range.lo == range.hi => {
                    (offset, size) = (offset + wide(weight) * wide(range.lo), size + (weight * range.lo).abs())
                }
                Some(range) if free.is_none() => free = Some((column, weight, range)),
                _ => return None,
            }
        }
        let Some((column, weight, old)) = free else {
            let excess = (narrow(offset) - limits.nearest(narrow(offset))).abs();
            return (limits.lo <= limits.hi && excess <= ROUNDING * size).then_some(None);
        };
        let [lo, hi] = if weight > 0.0 { [limits.lo, limits.hi] } else { [limits.hi, limits.lo] }
            .map(|limit| if limit.is_finite() { narrow(wide(limit) - offset) } else { limit } / weight + 0.0);
        // Bounds that cross stay as rows, whose multipliers then prove the model infeasible.
        let new = Some(Interval { lo: lo.max(old.lo), hi: hi.min(old.hi) }).filter(|new| new.lo <= new.hi)?;
        self.tightened.insert(column, new);
        Some(Some((column, weight, [new.lo > old.lo, new.hi < old.hi])))
    }

    fn sets(&self) -> Vec<Set> {
        let variables = &self.model.variables;
        let mut ranges: Vec<Vec<Interval>> = vec![Vec::new(); variables.len()];
        for (&column, &range) in &self.tightened {
            let index = self.layout.offsets.partition_point(|&offset| offset <= column) - 1;
            if ranges[index].is_empty() {
                ranges[index] = (0..variables[index].len()).map(|i| variables[index].set.range(i)).collect();
            }
            ranges[index][column - self.layout.offsets[index]] = range;
        }
        let set = |(variable, ranges): (&Variable, Vec<Interval>)| {
            if ranges.is_empty() { variable.set.clone() } else { Set::intervals(&ranges) }
        };
        variables.iter().zip(ranges).map(set).collect()
    }
}

/// The sets with the bounds that constraints give, and without those that only a function's domain gives.
pub fn sets_without_domains(model: &Model) -> Vec<Set> {
    let mut boxes = Boxes::of(model);
    absorb_constraints(&mut boxes);
    boxes.sets()
}

/// The sets with the bounds that the constraints and the domains give.
pub fn sets_with_domains(model: &Model) -> Vec<Set> {
    let mut boxes = Boxes::of(model);
    absorb_constraints(&mut boxes);
    let mut ranges = Ranges::new(boxes.sets());
    absorb_domains(&mut boxes, &mut ranges);
    boxes.sets()
}

/// Also notes each reciprocal whose argument is taken to be positive.
pub fn presolve(model: &Model, sources: &[Source]) -> (Presolved, Vec<Diagnostic>) {
    let mut boxes = Boxes::of(model);
    let (kept, mut absorbed) = absorb_constraints(&mut boxes);
    let mut ranges = Ranges::new(boxes.sets());
    let open = divisors(model, &mut ranges).into_iter().filter(|divisor| divisor.is_open);
    let open: Vec<&Node> = open.map(|divisor| &model.graph[divisor.node]).collect();
    let held_by_domain = absorb_domains(&mut boxes, &mut ranges);
    for row in &mut absorbed {
        row.tightened = [0, 1].map(|end| row.tightened[end] && !held_by_domain.contains(&(row.column, end)));
    }
    let note = |span: Span| {
        Diagnostic::note(span, format!("`{}` is taken where its divisor is positive", excerpt(sources, span)))
            .help("a reciprocal keeps to one side of its pole; bound the variable to say which")
    };
    // `a log(a / b)` is taken where `rel_entr` is, which is what its readers expect.
    let reciprocals = open.iter().filter(|node| matches!(node.op, Op::Map(_)));
    let notes = reciprocals.take(MOST_NOTES).map(|node| note(node.span)).collect();
    let chosen_sides = open.iter().map(|node| node.span).collect();
    (Presolved { sets: boxes.sets(), kept, chosen_sides, pieces: Vec::new(), was_proved: false, absorbed }, notes)
}

/// Gives the bounds that it moved, each as its column and 0 for the lower end or 1 for the upper.
fn absorb_domains(boxes: &mut Boxes, ranges: &mut Ranges) -> FxHashSet<(usize, usize)> {
    let (model, mut held_by_domain) = (boxes.model, FxHashSet::default());
    let terms = model.constraints.iter().map(|constraint| &constraint.body).chain([&model.objective]);
    for guard in guards(&model.graph, ranges, terms.filter_map(|term| term.node())) {
        let argument = model.graph[guard.node].args[guard.position];
        let Some((rows, offsets)) = boxes.rows(argument) else { continue };
        for (i, &offset) in offsets.iter().enumerate() {
            if let Some(Some((column, _, moved))) = boxes.absorb(rows.entries(i), offset, guard.domains[i]) {
                held_by_domain.extend((0..2).filter(|&end| moved[end]).map(|end| (column, end)));
            }
        }
    }
    held_by_domain
}

fn absorb_constraints(boxes: &mut Boxes) -> (Vec<Vec<bool>>, Vec<Absorbed>) {
    let (model, mut absorbed) = (boxes.model, Vec::new());
    let mut kept: Vec<Vec<bool>> =
        model.constraints.iter().map(|constraint| vec![true; model.graph.len(&constraint.body)]).collect();
    let forms: Vec<Option<(Csr, Vec<Wide>)>> = (model.constraints.iter())
        .map(|constraint| match &constraint.body {
            crate::graph::Term::Constant(values) => Some((Csr::zeros(values.len(), 0), widened(values))),
            body => boxes.rows(body.node()?),
        })
        .collect();
    for _ in 0..SWEEPS {
        let before = absorbed.len();
        for (index, constraint) in model.constraints.iter().enumerate() {
            let (Limit::Between { lower, upper }, Some((rows, offsets))) = (&constraint.limit, &forms[index]) else {
                continue;
            };
            for (row, keep) in kept[index].iter_mut().enumerate().filter(|(_, keep)| **keep) {
                let Some(bound) =
                    boxes.absorb(rows.entries(row), offsets[row], Interval { lo: lower.at(row), hi: upper.at(row) })
                else {
                    continue;
                };
                *keep = false;
                absorbed.extend(bound.map(|(column, weight, tightened)| Absorbed {
                    constraint: index,
                    row,
                    entries: rows.entries(row).collect(),
                    column,
                    weight,
                    tightened,
                    side: constraint.side,
                }));
            }
        }
        if absorbed.len() == before {
            break;
        }
    }
    (kept, absorbed)
}

impl Presolved {
    /// Whether a labelled constraint became a bound on one of these entries.
    pub fn has_labelled_bound(&self, model: &Model, columns: std::ops::Range<usize>) -> bool {
        self.absorbed
            .iter()
            .any(|row| columns.contains(&row.column) && model.constraints[row.constraint].label.is_some())
    }

    pub fn absorbed_rows(&self) -> usize {
        self.kept.iter().flatten().filter(|keep| !**keep).count()
    }

    /// Fills in the multipliers of the rows that became bounds: each takes what is left of the Lagrangian's `gradient`
    /// in its variable, if that pushes against the bound that it gave.
    pub fn recover(&self, gradient: &mut [f64], multipliers: &mut [Vec<f64>]) {
        for row in self.absorbed.iter().rev() {
            let push = row.side.sign() * gradient[row.column];
            if push.is_finite() && row.tightened[usize::from(push < 0.0)] {
                let multiplier = -push / row.weight;
                multipliers[row.constraint][row.row] = multiplier;
                row.entries
                    .iter()
                    .for_each(|&(column, weight)| gradient[column] += row.side.sign() * multiplier * weight);
            }
        }
    }
}
