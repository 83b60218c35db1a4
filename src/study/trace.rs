//! The course of a run, under our stopping rule or one of the paper's.

use super::Reporter;
use crate::linalg::vector::{largest, sum_by};
use crate::lower::WarmStart;
use crate::pipeline::{Answer, Failure, MethodSpec, Options, Prepared};
use crate::solver::{Gradients, Iterate, Observer, Problem, Snapshot};

/// When a run counts as converged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rule {
    /// The relative residuals, as in `solve`.
    Residuals,
    /// The objective's relative error against a reference optimum, and the mean violation of the constraints.
    Paper,
    /// The lengths of the players' proximal steps of size 1.
    FixedPoint,
}

#[derive(Clone, Debug)]
pub struct Sample {
    pub iterations: usize,
    pub newton_steps: usize,
    pub passes: f64,
    pub seconds: f64,
    /// The saddle function, or NaN between checks.
    pub value: f64,
    /// One for each of [`Rule::measures`].
    pub errors: Vec<f64>,
}

pub struct Tracer<'a> {
    rule: Rule,
    tolerance: f64,
    optimum: f64,
    /// Whether to keep every sample, and to see every iterate.
    detailed: bool,
    pub samples: Vec<Sample>,
    /// The lowest error so far, to within a percent, and the iteration that reached it.
    record: (f64, usize),
    reporter: Reporter<'a>,
}

impl Rule {
    pub fn measures(self) -> &'static [&'static str] {
        match self {
            Rule::Residuals => &["primal", "dual", "gap"],
            Rule::Paper => &["e_obj", "e_con"],
            Rule::FixedPoint => &["r_x", "r_y"],
        }
    }

    /// The optimum that the paper's rule measures against, from a tight run of the default.
    pub fn reference(self, prepared: &Prepared, options: &Options) -> Result<f64, Failure> {
        if self != Rule::Paper {
            return Ok(f64::NAN);
        }
        let (split, unknowns) = (&prepared.lowered.split, &prepared.lowered.lagrangian.unknowns);
        let penalised = unknowns
            .iter()
            .any(|unknown| unknown.side == split.dual && !matches!(unknown.penalty, crate::prox::Penalty::None));
        if split.general.node().or(split.k.node()).is_some() || penalised {
            return Err(Failure::plain(
                "the paper's rule needs an objective that is linear in the `max` variables",
                "use `--stop fixed-point`",
            ));
        }
        let tight = Options {
            tolerance: (1e-3 * options.tolerance).max(1e-12),
            max_iterations: 20_000,
            newton: true,
            method: MethodSpec::default(),
            ..options.clone()
        };
        let answer = prepared.solve(&tight, &WarmStart::default(), &mut ())?;
        if answer.run.residuals.error() > 0.1 * options.tolerance {
            return Err(Failure::plain(
                format!("no reference optimum was found: the default ended with {}", answer.status.name()),
                "use `--stop residuals`",
            ));
        }
        let mut problem = prepared.lowered.compile();
        let at = Iterate::at(&mut problem, &answer.run.point);
        let [h, coupling, _] = problem.values(&at.image, &at.y);
        let f = &problem.structure().players[0];
        Ok(h + coupling + f.penalty(&at.image[..f.len()]))
    }
}

impl<'a> Tracer<'a> {
    pub fn new(rule: Rule, optimum: f64, detailed: bool, reporter: Reporter<'a>) -> Self {
        Tracer { rule, tolerance: 0.0, optimum, detailed, samples: Vec::new(), record: (f64::INFINITY, 0), reporter }
    }

    pub fn solve(&mut self, prepared: &Prepared, options: &Options, warm: &WarmStart) -> Result<Answer, Failure> {
        self.tolerance = options.tolerance;
        // Under another rule, the solver's own test must not end the run.
        let tolerance = if self.rule == Rule::Residuals { options.tolerance } else { 1e-15 };
        prepared.solve(&Options { tolerance, ..options.clone() }, warm, self)
    }

    /// Whether a run of this length circles far from the solution. In bounded sets, that is what divergence looks like.
    pub fn is_circling(&self, iterations: usize) -> bool {
        self.record.1 < iterations / 2 && self.record.0 > 1e3 * self.tolerance
    }

    /// The best y of each bounded set adds to the objective; what an unbounded one could gain is a violation.
    fn against_optimum(&self, problem: &mut dyn Problem, point: &[f64]) -> Vec<f64> {
        let at = &Iterate::at(problem, point);
        let (mut g, h) = (vec![0.0; at.y.len()], problem.values(&at.image, &at.y)[0]);
        problem.coupling(&at.image, &at.y, &mut g);
        let [f, conjugate] = &problem.structure().players;
        let (mut objective, mut violation) = (h + f.penalty(&at.image[..f.len()]), 0.0);
        for block in &conjugate.blocks {
            let (len, part) = (block.range.len(), &mut g[block.range.clone()]);
            let (mut unbounded, mut anchor, ones) = (part.to_vec(), vec![0.0; len], vec![1.0; len]);
            block.set.rays(len, |_| f64::INFINITY).project(&mut unbounded, &ones);
            violation += sum_by(len, |i| unbounded[i].abs());
            if !block.set.is_curved_cone() {
                block.set.project(&mut anchor, &ones);
                let downhill: Vec<f64> = part.iter().zip(&unbounded).map(|(g, unbounded)| unbounded - g).collect();
                objective += crate::linalg::vector::dot(part, &anchor) - block.set.lowest(&downhill, &anchor);
            }
        }
        let size = if self.optimum.abs() > 1e-12 { self.optimum.abs() } else { 1.0 };
        vec![(objective - self.optimum).abs() / size, violation / g.len().max(1) as f64]
    }
}

fn fixed_point(problem: &mut dyn Problem, point: &[f64]) -> Vec<f64> {
    let at = &Iterate::at(problem, point);
    let mut gradients = Gradients::zeros(problem.structure());
    gradients.compute(problem, at);
    let n = gradients.smooth.len();
    let sides = [(&at.image[..n], &gradients.whole[..n], -1.0), (&at.y[..], &gradients.whole[n..], 1.0)];
    let length = |(player, (point, gradient, sign)): (&crate::prox::Player, (&[f64], &[f64], f64))| {
        let mut moved: Vec<f64> = point.iter().zip(gradient).map(|(value, slope)| value + sign * slope).collect();
        player.prox(&mut moved, 1.0, &vec![1.0; point.len()]);
        sum_by(point.len(), |i| (moved[i] - point[i]).powi(2)).sqrt()
    };
    problem.structure().players.iter().zip(sides).map(length).collect()
}

impl Observer for Tracer<'_> {
    fn sees_every_iterate(&self) -> bool {
        self.detailed || self.rule != Rule::Residuals
    }

    fn observe(&mut self, problem: &mut dyn Problem, snapshot: &Snapshot) -> bool {
        let errors = match (self.rule, snapshot.checked) {
            (Rule::Residuals, None) => return false,
            (Rule::Residuals, Some((residuals, _))) => vec![residuals.primal, residuals.dual, residuals.gap],
            (Rule::Paper, _) => self.against_optimum(problem, snapshot.point),
            (Rule::FixedPoint, _) => fixed_point(problem, snapshot.point),
        };
        let (&Snapshot { iterations, newton_steps, passes, seconds, .. }, error) = (snapshot, largest(&errors));
        (self.reporter)(&|| {
            let newton = if newton_steps > 0 { format!(", Newton step {newton_steps}") } else { String::new() };
            format!("iteration {iterations}{newton}, residual {error:.1e}, {seconds:.1} s")
        });
        if error < 0.99 * self.record.0 {
            self.record = (error, iterations);
        }
        if self.detailed {
            let value = snapshot.checked.map_or(f64::NAN, |(_, value)| value);
            self.samples.push(Sample { iterations, newton_steps, passes, seconds, value, errors });
        }
        self.rule != Rule::Residuals && error <= self.tolerance
    }
}
