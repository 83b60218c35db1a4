//! Proofs that there is no saddle point. Each is checked on the problem itself before it is believed.

use super::session::Session;
use super::{Ending, Gradients, Iterate, Observer, Plan, Problem, Settings, Snapshot, driver};
use crate::linalg::random::Random;
use crate::linalg::vector::{axpy, dot, largest};
use crate::prox::Player;

/// A ray's slope in a variable that has no bound counts as zero below this, in units.
const FLAT: f64 = 1e-8;
/// How many times its own size a point is allowed to move to escape a ray.
const REACH: f64 = 1e3;

/// A direction in which one player gains without limit, whatever the other does.
#[derive(Clone, Debug)]
pub struct Certificate {
    /// Over x and y, and zero for the other player.
    pub ray: Vec<f64>,
    /// The gradient that the ray gives the other player.
    pub slope: Vec<f64>,
    pub units: Vec<f64>,
}

/// What is known about the rays of one player.
#[derive(Clone)]
enum Finding {
    Open,
    /// None gains against this point of the other player.
    Blocked(Vec<f64>),
    Ray {
        ray: Vec<f64>,
        slope: Vec<f64>,
    },
}

pub struct Diagnosis {
    start: Vec<f64>,
    units: Vec<f64>,
    /// For x and for y.
    findings: [Finding; 2],
    enabled: bool,
}

impl Diagnosis {
    pub fn new(start: &[f64], units: &[f64], enabled: bool) -> Self {
        Diagnosis { start: start.to_vec(), units: units.to_vec(), findings: [Finding::Open, Finding::Open], enabled }
    }

    /// Looks for a ray of y, and if x can be feasible for one of x, also along the way to each of the `far` points.
    pub fn search<'a>(&mut self, session: &mut Session, far: impl Iterator<Item = &'a [f64]>) -> Option<Ending> {
        let n = session.problem.structure().sizes().0;
        let [none_in_x, none_in_y] = [n, self.start.len() - n].map(|len| vec![0.0; len]);
        let (ray, slope) = match self.enabled.then(|| self.rays_of(session, 1))? {
            Finding::Open => return session.settings.cut_short(),
            Finding::Ray { ray, slope } => ([none_in_x, ray].concat(), [slope, none_in_y].concat()),
            Finding::Blocked(x) => {
                let feasible = [&x[..], &self.start[n..]].concat();
                let found = match self.rays_of(session, 0) {
                    Finding::Ray { ray, slope } => Some((ray, slope)),
                    _ => far.flat_map(|far| [(far, 1e-10), (far, 1e-5)]).find_map(|(far, noise)| {
                        descent_ray(session, &feasible, far, &self.units, noise).map(|ray| (ray, none_in_y.clone()))
                    }),
                };
                let Some((ray, slope)) = found else { return session.settings.cut_short() };
                session.best = feasible;
                ([ray, none_in_y].concat(), [none_in_x, slope].concat())
            }
        };
        session.certificate = Some(Certificate { ray, slope, units: self.units.clone() });
        Some(Ending::NoSolution)
    }

    /// Solves the problem of the best ray of one player, which always has a solution.
    fn rays_of(&mut self, session: &mut Session, side: usize) -> Finding {
        if !matches!(self.findings[side], Finding::Open) {
            return self.findings[side].clone();
        }
        let n = session.problem.structure().sizes().0;
        let [own, other] = if side == 0 { [0..n, n..self.start.len()] } else { [n..self.start.len(), 0..n] };
        let Some(mut rays) = session.problem.rays(side == 0, &self.units) else {
            return Finding::Blocked(self.start[other].to_vec());
        };
        let start = [&self.start[other.clone()], &vec![0.0; own.len()]].concat();
        let linear = rays.structure().bilinear;
        let units = [&self.units[other], &self.units[own]].concat();
        let mut judge = Judge {
            units,
            tolerance: session.settings.tolerance,
            convex: session.settings.convex || linear,
            finding: Finding::Open,
        };
        let max_iterations = 500.max(2 * session.iterations);
        let settings =
            Settings { tolerance: 1e-15, max_iterations, plan: Plan::Adaptive { mu: 0.0 }, ..session.settings.clone() };
        let mut inner = Session::new(&mut *rays, &start, &settings, &mut judge);
        driver::run(&mut inner, &start, 0.0, false);
        let steps = inner.iterations + inner.newton_steps;
        session.record("certificate", steps);
        self.findings[side] = judge.finding;
        self.findings[side].clone()
    }
}

/// Stops the search for a ray once a point settles the question either way.
struct Judge {
    units: Vec<f64>,
    tolerance: f64,
    convex: bool,
    finding: Finding,
}

/// A lower bound on `<slope, z - from>` over a player's sets.
fn lowest(player: &Player, slope: &[f64], from: &[f64], reach: &[f64]) -> f64 {
    let of = |block: &crate::prox::Block| {
        block.set.lowest(&slope[block.range.clone()], &from[block.range.clone()], &reach[block.range.clone()])
    };
    player.blocks.iter().map(of).sum()
}

impl Observer for Judge {
    fn observe(&mut self, problem: &mut dyn Problem, snapshot: &Snapshot) -> bool {
        let (Iterate { image, y: ray }, [sets, rays]) = (snapshot.iterate, problem.structure().players.clone());
        let (n, m) = (sets.len(), ray.len());
        let (x, row_scale) = (&image[..n], |i: usize| snapshot.assessor.row_scale(n + i));
        let mut g = vec![0.0; m];
        problem.coupling(image, ray, &mut g);

        // A short step from 0 leaves 0 only where a constraint is violated.
        let (mut violation, step): (Vec<f64>, _) = (g.iter().map(|value| 1e-100 * value).collect(), 1e-100);
        rays.prox(&mut violation, step, &vec![1.0; m]);
        if (0..m).all(|i| violation[i].abs() <= step * self.tolerance * row_scale(i)) {
            self.finding = Finding::Blocked(x.to_vec());
            return true;
        }

        // By convexity the weighted constraints lie above their linearisation, which must stay positive on the sets.
        let (gain, mut slope) = (dot(&g, ray) - rays.penalty(ray), vec![0.0; n]);
        problem.add_coupling_gradient(image, ray, &mut slope);
        let length = (0..m).map(|i| ray[i].abs() / self.units[n + i]).fold(0.0, f64::max);
        let reach: Vec<f64> =
            (0..n).map(|i| self.units[i] * REACH.max(gain / length / FLAT) + REACH * x[i].abs()).collect();
        let noise = (0..m).map(|i| ray[i].abs() * row_scale(i)).fold(0.0, f64::max) * self.tolerance;
        if self.convex && gain + lowest(&sets, &slope, x, &reach) > noise.max(1e-3 * gain) && gain > 0.0 {
            self.finding = Finding::Ray { ray: ray.clone(), slope };
            return true;
        }
        false
    }
}

/// The direction from a feasible point towards a far one, if the objective falls without limit along it while no y
/// can make up for that. Entries under `noise`, relatively, are taken for zero.
fn descent_ray(session: &mut Session, feasible: &[f64], far: &[f64], units: &[f64], noise: f64) -> Option<Vec<f64>> {
    let (structure, problem) = (session.problem.structure().clone(), &mut *session.problem);
    let ([f, conjugate], (n, m)) = (&structure.players, structure.sizes());
    if !(structure.linear_in_dual && (session.settings.convex || structure.bilinear)) {
        return None;
    }
    let mut ray: Vec<f64> = (0..n).map(|i| far[i] - feasible[i]).collect();
    for block in &f.blocks {
        block
            .set
            .rays(block.range.len(), |_| f64::INFINITY)
            .project(&mut ray[block.range.clone()], &units[block.range.clone()]);
    }
    let length =
        Some((0..n).map(|i| ray[i].abs() / units[i]).fold(0.0, f64::max)).filter(|length| length.is_normal())?;
    (0..n).for_each(|i| ray[i] = if ray[i].abs() > noise * length * units[i] { ray[i] / length } else { 0.0 });
    let tangent = image_of_ray(problem, &ray);

    let base = Iterate::at(problem, feasible);
    let mut gradients = Gradients::zeros(&structure);
    gradients.compute(problem, &base);
    let mut state = |image: &[f64]| {
        let mut g = vec![0.0; m];
        problem.coupling(image, &base.y, &mut g);
        (problem.values(image, &base.y)[0] + f.penalty(&image[..n]), g)
    };
    let ((value, g), extent) = (state(&base.image), (0..n).map(|i| feasible[i].abs() / units[i]).fold(1.0, f64::max));
    let distances = [1e12, 1e40, 1e80].map(|distance| distance * extent);
    let falls = distances.map(|distance| {
        let mut image = base.image.clone();
        axpy(&mut image, distance, &tangent);
        let (there, g_there) = state(&image);
        let eased: Vec<f64> = g.iter().zip(&g_there).map(|(here, there)| here - there).collect();
        if largest(&eased).is_finite() {
            value - there + lowest(conjugate, &eased, &vec![0.0; m], &vec![1e150; m])
        } else {
            f64::NAN
        }
    });
    let steep = 1e-7
        * (0..n)
            .map(|i| ray[i].abs() * (gradients.smooth[i].abs() + session.assessor.sizes[i].min(1.0 / units[i])))
            .sum::<f64>();
    let linear = (0..3).all(|k| falls[k] > steep * distances[k] && falls[k] > 0.0) && falls[2] > 1e20 * falls[1];
    // A logarithm or a root falls ever more slowly, but by no less from each distance to the next.
    let slow = falls[0] > 0.0
        && falls[2] - falls[1] > falls[1] - falls[0]
        && falls[1] > 1.5 * falls[0]
        && falls[2] < 1e38 * falls[1];
    (linear || slow).then_some(ray)
}

/// How an image changes along a ray. A change that is rounding beside its own terms is none.
fn image_of_ray(problem: &mut dyn Problem, ray: &[f64]) -> Vec<f64> {
    const FAR: f64 = (1u128 << 100) as f64;
    let (len, mut random) = (problem.structure().image_len, Random::new(9));
    let mut image = |factor: &mut dyn FnMut() -> f64| {
        let mut image = vec![0.0; len];
        image.iter_mut().zip(ray).for_each(|(out, entry)| *out = FAR * entry * factor());
        problem.lift(&mut image);
        image
    };
    let (origin, along) = (image(&mut || 0.0), image(&mut || 1.0));
    let shaken = [(); 3].map(|()| image(&mut || 2.0 * random.uniform() - 1.0));
    let terms = |i: usize| shaken.iter().map(|image| (image[i] - origin[i]).abs()).fold(0.0, f64::max);
    (0..len)
        .map(|i| Some(along[i] - origin[i]).filter(|change| change.abs() > 1e-10 * terms(i)).unwrap_or(0.0) / FAR)
        .collect()
}
