//! Decides what becomes of each inner problem, from where it stands.
//!
//! One player gains by its optimisation. If that player may simply choose its variables too, they join that player.
//! Otherwise it is a worst case for the other player, who gets a variable that bounds its value.

use super::support;
use crate::analysis::Ranges;
use crate::atoms::Interval;
use crate::diagnostic::Diagnostic;
use crate::graph::{Side, Substitution};
use crate::model::{Constraint, InnerProblem, Model, mixed_constraint};
use crate::prox::Set;
use crate::reformulate::{Draft, Treatment};
use rustc_hash::{FxHashMap, FxHashSet};

/// How an inner problem's values act on the model.
#[derive(Clone, Copy, Default)]
struct Place {
    /// By side: whether it may want them larger, and whether smaller.
    wants: [[bool; 2]; 2],
    /// By side: whether that player's constraints read them.
    constrains: [bool; 2],
    /// Whether the objective reads them through anything but a fixed weight.
    is_nested: bool,
}

impl Place {
    fn note(&mut self, side: Side, slope: Interval) {
        // The slope is that of what this side wants small, and the other side wants the opposite.
        for (larger, holds) in [slope.lo < 0.0, slope.hi > 0.0].into_iter().enumerate() {
            self.wants[side as usize][larger] |= holds;
            self.wants[side.other() as usize][1 - larger] |= holds;
        }
    }

    fn is_used(self) -> bool {
        self.wants != [[false; 2]; 2]
    }

    /// The player who gains by the optimisation, if it is the same one everywhere.
    fn gainer(self, sense: Side) -> Option<Side> {
        let along = usize::from(sense == Side::Min);
        [Side::Min, Side::Max].into_iter().find(|&side| !self.wants[side as usize][1 - along])
    }
}

/// Leaves in the model only the inner problems that are to be priced, with every variable on its side.
pub(crate) fn place(draft: &mut Draft, solved: &[(usize, Vec<f64>)]) -> Result<Vec<Treatment>, Diagnostic> {
    let values: Vec<usize> = draft.model.inner_problems.iter().map(|problem| problem.value).collect();
    if values.is_empty() {
        return Ok(Vec::new());
    }
    let mut treatments = FxHashMap::default();
    replace_known_values(draft, solved, &mut treatments);
    let mut priced = Vec::new();
    while place_outermost(draft, &mut priced, &mut treatments)? {}
    let model = &mut draft.model;
    let joined = std::mem::replace(&mut model.inner_problems, priced);
    let mut kept = FxHashSet::from_iter(0..model.named_variables().len());
    kept.extend(
        joined
            .iter()
            .filter(|problem| treatments.contains_key(&problem.value))
            .flat_map(|problem| problem.variables.clone()),
    );
    kept.extend(
        model.inner_problems.iter().flat_map(|problem| problem.variables.iter().copied().chain([problem.value])),
    );
    let mut kept = Vec::from_iter(kept);
    kept.sort_unstable();
    model.keep_variables(&kept);
    model.constraints.iter().try_for_each(|constraint| refuse_if_mixed(model, constraint))?;
    Ok(values.iter().map(|value| treatments.get(value).copied().unwrap_or(Treatment::Aside)).collect())
}

/// Replaces the problems that have been solved or have a closed form, and takes them off the list.
fn replace_known_values(draft: &mut Draft, solved: &[(usize, Vec<f64>)], treatments: &mut FxHashMap<usize, Treatment>) {
    let (mut known, mut open, mut open_values) = (Substitution::default(), Vec::new(), FxHashSet::default());
    for (index, mut problem) in std::mem::take(&mut draft.model.inner_problems).into_iter().enumerate() {
        let (model, written) = (&mut draft.model, problem.clone());
        problem.substitute(&mut model.graph, &mut known);
        let holds_open_problem = !model.variables_under(problem.terms()).is_disjoint(&open_values);
        let (value, became) = match solved.iter().find(|(own, _)| *own == index) {
            Some((_, values)) => (Some(values.clone().into()), "a constant, which is found first"),
            None if holds_open_problem => (None, ""),
            None => (support::closed_form(model, &problem), "its closed form, the support function of its set"),
        };
        let Some(value) = value else {
            open_values.insert(problem.value);
            open.push(written);
            continue;
        };
        if value.node().is_some() {
            treatments.insert(problem.value, Treatment::ClosedForm);
        }
        known.insert(&model.variables[problem.value].node, value);
        draft.note(problem.span, became);
    }
    draft.model.inner_problems = open;
    draft.model.substitute(&mut known);
}

/// Places the problems that the model reads and that lie within no other one that is still to be placed. Returns whether
/// there were any.
fn place_outermost(
    draft: &mut Draft,
    priced: &mut Vec<InnerProblem>,
    treatments: &mut FxHashMap<usize, Treatment>,
) -> Result<bool, Diagnostic> {
    let model = &mut draft.model;
    let mut open: Vec<InnerProblem> =
        model.inner_problems.iter().filter(|own| !treatments.contains_key(&own.value)).cloned().collect();
    let mut ranges = ranges_with_signs_of_values(model);
    let places = places(model, &mut ranges, &open);
    let is_used = |problem: &InnerProblem| places.get(&problem.value).is_some_and(|place| place.is_used());
    let open_values = FxHashSet::from_iter(open.iter().map(|problem| problem.value));
    open.retain(is_used);
    let within_others = model.variables_under(open.iter().flat_map(InnerProblem::terms));
    open.retain(|problem| !within_others.contains(&problem.value));
    let mut merging = Substitution::default();
    for mut problem in open.iter().cloned() {
        let (model, place) = (&mut draft.model, places[&problem.value]);
        let gainer = place.gainer(problem.sense).ok_or_else(|| misplaced(&problem))?;
        let is_foreign = |index: &usize| !problem.variables.contains(index) && !open_values.contains(index);
        let first_of = |read: FxHashSet<usize>, side: Side| {
            read.into_iter().filter(is_foreign).filter(|&index| model.variables[index].side == side).min()
        };
        let in_constraints = model.variables_under(problem.constraints.iter().map(|constraint| &constraint.body));
        if let Some(index) = first_of(in_constraints, gainer.other()) {
            return Err(moving_set(&problem, &model.variables[index].name));
        }
        let read = model.variables_under(problem.terms());
        let reads_loser = first_of(read.clone(), gainer.other()).is_some();
        let is_merged = !(place.constrains[gainer.other() as usize] || (place.is_nested && reads_loser));
        if !is_merged && !read.is_disjoint(&open_values) {
            return Err(too_deep(&problem));
        }
        if let Some(index) = first_of(read, gainer).filter(|_| !is_merged) {
            return Err(of_both_players(&problem, &model.variables[index].name));
        }
        problem.variables.iter().for_each(|&index| model.variables[index].side = gainer);
        problem.constraints.iter_mut().for_each(|constraint| constraint.side = gainer);
        treatments.insert(problem.value, if is_merged { Treatment::Merged } else { Treatment::Priced });
        let value = &mut model.variables[problem.value];
        if is_merged {
            merging.insert(&value.node, problem.objective.clone());
            model.constraints.append(&mut problem.constraints);
            draft.note(problem.span, "part of the outer problem: its variables join the player who gains by them");
        } else {
            value.side = gainer.other();
            // A sign may be what makes the function around it monotone. Elsewhere the bound would only blur the duals.
            if place.is_nested {
                value.set = ranges.sets[problem.value].clone();
            }
            draft.note(
                problem.span,
                "a new variable beyond it; the other player prices that, and scales the inner variables by the price",
            );
            priced.push(problem);
        }
    }
    draft.model.substitute(&mut merging);
    Ok(!open.is_empty())
}

/// The ranges over the variables' own sets, in which the value of an inner problem has the sign of its objective.
fn ranges_with_signs_of_values(model: &mut Model) -> Ranges {
    let mut ranges = Ranges::new(model.variables.iter().map(|variable| variable.set.clone()).collect());
    for problem in &model.inner_problems {
        let objective = model.graph.id(&problem.objective);
        ranges.sets[problem.value] = Set::interval(ranges.hull(&model.graph, objective).signs());
    }
    ranges
}

/// By the variable that stands for each problem's values.
fn places(model: &mut Model, ranges: &mut Ranges, problems: &[InnerProblem]) -> FxHashMap<usize, Place> {
    let values: FxHashMap<_, _> =
        problems.iter().filter_map(|own| Some((model.variables[own.value].node.node()?, own.value))).collect();
    let mut places: FxHashMap<usize, Place> = FxHashMap::default();
    for constraint in std::iter::once(None).chain(model.constraints.iter().map(Some)) {
        let Some(root) = constraint.map_or(&model.objective, |constraint| &constraint.body).node() else { continue };
        let seeds = constraint.map_or(vec![Interval::point(1.0)], |own| {
            (0..model.graph[root].len).map(|row| own.limit.pressure(row)).collect()
        });
        let adjoints = ranges.adjoints_from(&model.graph, root, seeds, |id| values.contains_key(&id));
        for (id, slopes) in adjoints.iter().filter(|(id, _)| values.contains_key(id)) {
            let place = places.entry(values[id]).or_default();
            slopes.iter().for_each(|&slope| place.note(constraint.map_or(Side::Min, |own| own.side), slope));
            place.is_nested |= slopes.iter().any(|slope| slope.lo != slope.hi);
            constraint.into_iter().for_each(|own| place.constrains[own.side as usize] = true);
        }
    }
    places
}

fn refuse_if_mixed(model: &Model, constraint: &Constraint) -> Result<(), Diagnostic> {
    let read = model.variables_under([&constraint.body]);
    let first = |side: Side| read.iter().copied().filter(|&index| model.variables[index].side == side).min();
    match first(Side::Min).zip(first(Side::Max)) {
        Some((one, other)) => {
            Err(mixed_constraint(constraint.span, &model.variables[one].name, &model.variables[other].name))
        }
        None => Ok(()),
    }
}

fn misplaced(problem: &InnerProblem) -> Diagnostic {
    Diagnostic::error(problem.span, "this problem stands where a larger value may either help or harm")
        .help("use it only where the model wants it small, or only where the model wants it large; an equation, a second limit or a factor of unknown sign does neither")
}

fn moving_set(problem: &InnerProblem, name: &str) -> Diagnostic {
    Diagnostic::error(problem.span, format!("the constraints of this worst case involve `{name}`, which it works against"))
        .help(format!("keep its set fixed, and move `{name}` into its objective; for a radius, write `{name} u` with `u` in a fixed set"))
}

fn too_deep(problem: &InnerProblem) -> Diagnostic {
    Diagnostic::error(problem.span, "this worst case holds another problem that has no closed form")
        .help("if both maximise or both minimise, take them in one, as in `(max u, v: ...)`; otherwise write the inner one by its dual")
}

fn of_both_players(problem: &InnerProblem, name: &str) -> Diagnostic {
    Diagnostic::error(problem.span, format!("this worst case involves `{name}`, whose player it works for"))
        .help("with the variables of both players, it may stand only as a term of the objective with a constant factor")
}
