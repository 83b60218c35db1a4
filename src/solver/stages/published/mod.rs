//! The methods of the paper and those it compares with, each as published: no scaling, no restarts, no finish.

mod apd;
mod apdace;
mod apdb;
pub mod catalogue;
mod oracle;
mod pdac_l;
mod pdace;
pub mod theory;

pub use catalogue::{Method, Published};

use crate::linalg::vector::{blend, largest};
use crate::solver::problem::{Evaluation, Gradients, Iterate};
use crate::solver::run::Ending;
use crate::solver::run::{Run, StageKind};
use oracle::Oracle;

trait Iteration {
    /// Moves the iterate, and gives its weight in the ergodic average.
    fn step(&mut self, oracle: &mut Oracle, now: &mut Iterate) -> f64;
}

pub(in crate::solver) fn solve(run: &mut Run, start: &[f64], published: &Published) -> Ending {
    let mut now = Iterate::at(run.problem, start);
    let mut oracle = Oracle::new(run.problem, published.get("mu"));
    let steps = published.steps.unwrap_or_else(|| oracle.first_steps(&now));
    let mut method: Box<dyn Iteration> = match published.method {
        Method::Pdace | Method::PdaceNoe | Method::PdaceNoc | Method::Grpda => {
            Box::new(pdace::Pdace::new(published, steps, &mut oracle, &now))
        }
        Method::Apdace => Box::new(apdace::Apdace::new(published, steps, &mut oracle, &now)),
        Method::Apd => Box::new(apd::Apd::new(published, steps, &mut oracle, &now)),
        Method::Apdb => Box::new(apdb::Apdb::new(published, steps, &mut oracle, &now)),
        Method::PdacL | Method::ApdacL => Box::new(pdac_l::PdacL::new(published, steps, &mut oracle, &now)),
    };
    let mut shared = oracle.into_shared();
    let (mut average, mut total, mut gradients) = (now.clone(), 0.0, Gradients::zeros(run.problem.structure()));
    let every = if run.sees_every_iterate() { 1 } else { 4 };
    let work = run.problem.structure().iteration_work();
    let ending = loop {
        let (answer, limit) = (if published.average { &average } else { &now }, run.limit());
        if limit.is_some() || run.effort.iterations.is_multiple_of(every) {
            let checked = run.uncounted(|run| {
                gradients.compute(run.problem, answer);
                let at = Evaluation::of_iterate(run.problem, answer, &gradients);
                run.offer_iterate(at)
            });
            if let Some(ending) = checked.or(run.solved()).or(limit) {
                // The last iterate is the answer, as in the paper, even if an earlier one was better.
                if run.latest.residuals.error().is_finite() {
                    run.keep_latest();
                }
                break ending;
            }
        }
        let mut oracle = Oracle { problem: run.problem, shared };
        let weight = method.step(&mut oracle, &mut now);
        shared = oracle.into_shared();
        run.count_iteration(work);
        if !(largest(&now.image[..gradients.smooth.len()]) + largest(&now.y) < 1e30 && weight > 0.0) {
            break Ending::Diverged;
        }
        if published.average {
            total += weight;
            blend(&mut average.image, 1.0 - weight / total, &now.image);
            blend(&mut average.y, 1.0 - weight / total, &now.y);
        }
    };
    run.record(StageKind::Published(published.method.name()), run.effort.iterations);
    ending
}
