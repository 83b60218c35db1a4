//! How a solution moves when the problem's numbers do, by the implicit function theorem on `z = prox(z - t s(z))`.
//!
//! If an entry rests on a bound or a kink with nothing pressing it there, the map has two derivatives. The solution then
//! has two *branches*: one on which all such entries move, and one on which none does. If the [system](super::face) is
//! singular, there are other solutions along its null space. Whether either matters depends on the derivative that is
//! asked for, so both are handed to the caller.
//!
//! Sizes are the [judge's](Sizes): an entry's *terms* add up to its slope, and its *reach* is the move that would change
//! some slope by all its terms. A *scale* is a reach with a higher floor, for the steps of differences.

use super::face::{AT_REST, Face, Means, Memory, Preconditioner, Push, UNSOLVED, signed};
use super::judge::{Judge, Sizes, ratio};
use super::limits::Limits;
use super::problem::{Evaluation, PlayerId, Problem, Structure};
use super::run::Solution;
use crate::linalg::random::Random;
use crate::linalg::vector::{axpy, dot, largest, mapped, norm, sum_by, update, update2};

/// A factorisation may take the work of so many iterations, or this much, about a tenth of a second's.
const FACTOR_ITERATIONS: f64 = 300.0;
const LEAST_FACTOR_WORK: f64 = 1e8;
/// Newton's steps bring a solution to the limit of the arithmetic in so many.
const POLISHING_STEPS: usize = 4;
/// An entry is undecided if this fraction of its reach would take it to another face, or that many times its residual.
const UNDECIDED: f64 = 1e-10;
const BEYOND_RESIDUAL: f64 = 100.0;
/// Two faces differ if their derivatives, whose entries are about 1, differ by this.
const DIFFERENT: f64 = 0.01;
/// If the system loses this fraction of an entry's scale, that is no rounding.
const LOST: f64 = 1e-3;
/// In the units of the scaling, an entry's terms and reach count as at least the first fraction of its player's largest,
/// and its scale as the second.
const LEAST_TERMS: f64 = 1e-6;
const LEAST_SCALE: f64 = 1e-3;

pub struct Linearised {
    problem: Box<dyn Problem>,
    /// The solution, polished.
    pub point: Vec<f64>,
    /// For each entry, a move that changes the problem's slopes by about their own size.
    pub scales: Vec<f64>,
    steps: Vec<f64>,
    branches: Vec<Branch>,
    at_solution: Reading,
    memory: Memory,
}

struct Branch {
    pushed: Vec<f64>,
    face: Face,
    preconditioner: Option<Preconditioner>,
    /// Absent until it has been looked for.
    freedom: Option<Option<Freedom>>,
}

/// What a problem with the same unknowns makes of the solution.
pub struct Reading {
    /// The forward-backward envelope. At the solution it has the optimal value's derivative, even in a set's bounds.
    envelope: f64,
    slope: Vec<f64>,
    /// For each branch, where the proximal map takes its point.
    landed: Vec<Vec<f64>>,
}

/// The derivative of a [`Reading`] along one direction of the numbers.
pub struct Change {
    /// The envelope above the solution's numbers, at them, and below them.
    pub values: [f64; 3],
    slope: Vec<f64>,
    landed: Vec<Vec<f64>>,
    /// The most that the readings were from the solution's, in the entries' scales.
    pub size: f64,
    /// How far they are from lying on a line, in the same scales.
    pub bend: f64,
}

/// A direction along which there are other solutions, and an arbitrary one on the same face to compare its effects with.
#[derive(Clone)]
pub struct Freedom {
    pub free: Vec<f64>,
    pub arbitrary: Vec<f64>,
}

impl Linearised {
    pub fn at(mut problem: Box<dyn Problem>, run: &Solution, tolerance: f64) -> Linearised {
        let evaluation = Evaluation::plain(&mut *problem, &run.point);
        let sizes = Judge::new(problem.structure(), tolerance).sizes(&mut *problem, &evaluation);
        let (steps, reach, scales) = with_floors(problem.structure(), sizes, &run.units);
        let (point, branch, residual) = polished(&mut *problem, run, &steps);
        let margin = UNDECIDED.max(BEYOND_RESIDUAL * residual);
        let faces = undecided_faces(&*problem, &branch.pushed, &steps, &mapped(&reach, |reach| margin * reach));
        let mut branches = Vec::from_iter(faces.is_empty().then_some(branch));
        branches.extend(faces.into_iter().map(|push| Branch::new(&mut *problem, push, &point, &steps, run)));
        let at_solution = read(&mut *problem, &point, &steps, &branches);
        problem.expand_at(&point, false, &mut vec![0.0; point.len()]);
        Linearised { problem, point, scales, steps, branches, at_solution, memory: run.memory.clone() }
    }

    /// 1, or 2 if some entries are undecided.
    pub fn branch_count(&self) -> usize {
        self.branches.len()
    }

    /// How large a move of the point and a change of its slopes are, in the entries' scales.
    pub fn size_of(&self, direction: &[f64], slopes: &[f64]) -> f64 {
        let moves = |i: usize| direction[i].abs().max(slopes.get(i).map_or(0.0, |slope| slope.abs() * self.steps[i]));
        (0..direction.len()).map(|i| moves(i) / self.scales[i]).fold(0.0, f64::max)
    }

    pub fn read(&self, other: &mut dyn Problem) -> Reading {
        read(other, &self.point, &self.steps, &self.branches)
    }

    /// The central difference of the readings that lie this `step` above and below the solution's.
    pub fn change(&self, [above, below]: [Reading; 2], step: f64) -> Change {
        let (mut size, mut bend) = (0.0f64, 0.0f64);
        let mut rate = |[above, here, below]: [&[f64]; 3], length: &dyn Fn(usize) -> f64| -> Vec<f64> {
            let in_scales = |move_of: &dyn Fn(usize) -> f64| {
                largest(&Vec::from_iter((0..here.len()).map(|i| move_of(i) * length(i) / self.scales[i])))
            };
            size = largest(&[size, in_scales(&|i| above[i] - here[i]), in_scales(&|i| below[i] - here[i])]);
            bend = largest(&[bend, in_scales(&|i| (above[i] - here[i]) + (below[i] - here[i]))]);
            above.iter().zip(below).map(|(above, below)| (above - below) / (2.0 * step)).collect()
        };
        let all = [&above, &self.at_solution, &below];
        let slope = rate(all.map(|reading| &reading.slope[..]), &|i| self.steps[i]);
        let landed =
            (0..self.branches.len()).map(|k| rate(all.map(|reading| &reading.landed[k][..]), &|_| 1.0)).collect();
        Change { values: all.map(|reading| reading.envelope), slope, landed, size, bend }
    }

    /// The solution's derivative on one branch. Nothing, if no move keeps it a solution.
    pub fn tangent(&mut self, branch: usize, change: &Change) -> Option<Vec<f64>> {
        let face = &self.branches[branch].face;
        let mut rhs = face.over_roots(change.landed[branch].clone());
        let pushes = face.times_roots(change.slope.clone());
        // What the two parts leave of one another may be only the rounding of their differences.
        let size = norm(&rhs) + norm(&pushes);
        axpy(&mut rhs, -1.0, &face.along(&pushes));
        let tangent = self.solve(branch, &rhs, size)?;
        Some(self.branches[branch].face.times_roots(tangent))
    }

    /// The solution moves against this when a sum of its entries with these `weights` is added to the objective. Nothing,
    /// if that sum differs from one solution to another.
    pub fn adjoint(&mut self, branch: usize, weights: &[f64]) -> Option<Vec<f64>> {
        let face = &self.branches[branch].face;
        let in_metric = face.times_roots(weights.to_vec());
        let rhs = face.along(&signed(&*self.problem, in_metric.clone()));
        let direction = self.solve(branch, &rhs, norm(&in_metric))?;
        Some(self.branches[branch].face.times_roots(direction))
    }

    /// What a move of the point along a `direction` on the face does to the optimal value's derivative.
    pub fn effect_on_value(&mut self, branch: usize, direction: &[f64], change: &Change) -> f64 {
        let face = &self.branches[branch].face;
        let in_metric = face.over_roots(direction.to_vec());
        // This is the change in the forces that the sets and the kinks exert, which their own moves work against.
        let mut forces = face.bend(&mut *self.problem, &in_metric);
        axpy(&mut forces, -1.0, &signed(&*self.problem, in_metric));
        dot(direction, &signed(&*self.problem, change.slope.clone()))
            + dot(&face.over_roots(forces), &change.landed[branch])
    }

    /// Present if the solution is not the only one.
    pub fn freedom(&mut self, branch: usize) -> Option<Freedom> {
        let found = self.branches[branch].freedom.take().unwrap_or_else(|| self.find_freedom(branch));
        self.branches[branch].freedom.insert(found).clone()
    }

    fn find_freedom(&mut self, branch: usize) -> Option<Freedom> {
        let face = &self.branches[branch].face;
        let (sizes, mut arbitrary) = (face.over_roots(self.scales.clone()), Random::new(7).normals(self.point.len()));
        update(&mut arbitrary, &sizes, |value, size| value * size);
        let arbitrary = face.along(&arbitrary);
        // The product loses the part that lies in the null space, and a solve cannot bring it back.
        let image = face.product(&mut *self.problem, &arbitrary);
        let mut lost = self.solve(branch, &image, norm(&arbitrary))?;
        update(&mut lost, &arbitrary, |found, whole| whole - found);
        let face = &self.branches[branch].face;
        let is_singular = (0..lost.len()).any(|i| lost[i].abs() > LOST * sizes[i]);
        is_singular.then(|| Freedom { free: face.times_roots(lost), arbitrary: face.times_roots(arbitrary) })
    }

    /// Nothing, if a residual is left that is not small beside `size`.
    fn solve(&mut self, branch: usize, rhs: &[f64], size: f64) -> Option<Vec<f64>> {
        let Branch { face, preconditioner, .. } = &mut self.branches[branch];
        let (solution, residual) = face.solve(&mut *self.problem, preconditioner.as_mut(), rhs);
        (residual * norm(rhs) <= UNSOLVED * size).then_some(solution)
    }
}

impl Drop for Linearised {
    fn drop(&mut self) {
        self.branches.drain(..).filter_map(|branch| branch.preconditioner).for_each(|own| own.retire(&self.memory));
    }
}

impl Branch {
    fn new(problem: &mut dyn Problem, push: Push, point: &[f64], steps: &[f64], run: &Solution) -> Branch {
        let face = Face::new(problem, &push.pushed, &push.landed, steps);
        let work = LEAST_FACTOR_WORK.max(FACTOR_ITERATIONS * problem.structure().iteration_work());
        let n = problem.structure().sizes().0;
        let means = Means { work, bytes: f64::INFINITY };
        let preconditioner = Preconditioner::of_face(problem, &face.diagonal, point, &run.units, means, &run.memory)
            .and_then(|mut own| own.factorise(&face.diagonal, &face.roots, n, &Limits::none()).then_some(own));
        Branch { pushed: push.pushed, face, preconditioner, freedom: None }
    }
}

/// The steps, the reaches and the scales. An entry whose terms all vanish at the solution has no size of its own, and takes
/// it from the rest of its player. In the units of the scaling, one player's terms are also a reach for the other.
fn with_floors(structure: &Structure, sizes: Sizes, units: &[f64]) -> (Vec<f64>, Vec<f64>, Vec<f64>) {
    let Sizes { mut steps, mut reach, mut terms, .. } = sizes;
    let most = |player: PlayerId, size: &dyn Fn(usize) -> f64| structure.entries(player).map(size).fold(0.0, f64::max);
    let floors = [PlayerId::X, PlayerId::Y].map(|player| {
        let [own_terms, others_terms] = [player, player.other()].map(|own| most(own, &|i| terms[i] * units[i]));
        (structure.entries(player), own_terms, most(player, &|i| reach[i] / units[i]).max(others_terms))
    });
    let mut scales = reach.clone();
    for (entries, most_terms, most_reach) in floors {
        for i in entries {
            terms[i] = terms[i].max(LEAST_TERMS * most_terms / units[i]);
            reach[i] = reach[i].max(LEAST_TERMS * most_reach * units[i]);
            scales[i] = scales[i].max(LEAST_SCALE * most_reach * units[i]);
        }
    }
    for block in structure.both_players().blocks.iter().filter(|block| block.set.is_box()) {
        block.range.clone().filter(|&i| terms[i] > 0.0).for_each(|i| steps[i] = reach[i] / terms[i]);
    }
    (steps, reach, scales)
}

/// The run's point after Newton's steps for as long as they help, with its face and its relative residual.
fn polished(problem: &mut dyn Problem, run: &Solution, steps: &[f64]) -> (Vec<f64>, Branch, f64) {
    let measured = |problem: &mut dyn Problem, point: &[f64]| {
        let push = Push::from(problem, point, steps);
        let residual = push.residual(point, steps);
        let error = ratio(norm(&residual), sum_by(point.len(), |i| push.pushed[i].powi(2) / steps[i]).sqrt());
        (push, residual, error)
    };
    let mut point = run.point.clone();
    let (push, mut residual, mut error) = measured(problem, &point);
    let mut branch = Branch::new(problem, push, &point, steps, run);
    for _ in 0..POLISHING_STEPS {
        if error <= AT_REST {
            break;
        }
        let mut moved =
            branch.face.times_roots(branch.face.solve(problem, branch.preconditioner.as_mut(), &residual).0);
        axpy(&mut moved, 1.0, &point);
        problem.structure().both_players().project(&mut moved, steps);
        let (push, next_residual, next_error) = measured(problem, &moved);
        if next_error >= 0.5 * error || next_error.is_nan() {
            problem.expand_at(&point, false, &mut moved);
            break;
        }
        (point, residual, error) = (moved, next_residual, next_error);
        let face = Face::new(problem, &push.pushed, &push.landed, steps);
        branch = match are_different(&face, &branch.face) {
            true => Branch::new(problem, push, &point, steps, run),
            false => Branch { pushed: push.pushed, face, ..branch },
        };
    }
    (point, branch, error)
}

/// The proximal steps from either side of `pushed`, if they end on different faces.
fn undecided_faces(problem: &dyn Problem, pushed: &[f64], steps: &[f64], margins: &[f64]) -> Vec<Push> {
    let mut random = Random::new(11);
    let mut aside: Vec<f64> = margins.iter().map(|margin| margin * random.sign() * (0.5 + random.uniform())).collect();
    let on_either_side = |aside: &[f64]| {
        [1.0, -1.0].map(|way| {
            let mut moved = vec![0.0; pushed.len()];
            update2(&mut moved, pushed, aside, |_, pushed, aside| pushed + way * aside);
            let push = Push::to(problem, moved, steps);
            (Face::new(problem, &push.pushed, &push.landed, steps), push)
        })
    };
    let [(one, _), (other, _)] = on_either_side(&aside);
    if !are_different(&one, &other) {
        return Vec::new();
    }
    // The first side is to free every entry, so that their effects cannot cancel between the two.
    let [free_here, free_there] = [&one, &other].map(|face| &face.derivative.diagonal);
    update2(
        &mut aside,
        free_here,
        free_there,
        |aside, here, there| if there > here + DIFFERENT { -aside } else { aside },
    );
    on_either_side(&aside).map(|(_, push)| push).into()
}

fn are_different(one: &Face, other: &Face) -> bool {
    let mut random = Random::new(13);
    let signs: Vec<f64> = one.roots.iter().map(|_| random.sign() * (0.5 + random.uniform())).collect();
    let mut difference = one.along(&signs);
    axpy(&mut difference, -1.0, &other.along(&signs));
    largest(&difference) > DIFFERENT
}

fn read(problem: &mut dyn Problem, point: &[f64], steps: &[f64], branches: &[Branch]) -> Reading {
    let Evaluation { slope, value, .. } = Evaluation::plain(problem, point);
    let mut pushed = slope.clone();
    update2(&mut pushed, point, steps, |slope, z, t| z - t * slope);
    let (landed, structure, mut envelope) = (Push::to(problem, pushed, steps).landed, problem.structure(), value);
    for (player, sign) in [(PlayerId::X, 1.0), (PlayerId::Y, -1.0)] {
        let (terms, entries) = (structure.player(player), structure.entries(player));
        let of_move = |i: usize| (landed[i] - point[i]) * (slope[i] + 0.5 * (landed[i] - point[i]) / steps[i]);
        let of_terms = terms.penalty(&landed[entries.clone()]) - terms.penalty(&point[entries.clone()]);
        envelope += sign * (entries.map(of_move).sum::<f64>() + of_terms);
    }
    let landed = branches.iter().map(|branch| Push::to(problem, branch.pushed.clone(), steps).landed).collect();
    Reading { envelope, slope, landed }
}
