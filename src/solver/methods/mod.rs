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

use super::problem::{Gradients, Iterate};
use super::session::{Session, StageKind};
use super::settings::Ending;
use crate::linalg::vector::{blend, largest};
use oracle::Oracle;

trait Iteration {
    /// Moves the iterate, and gives its weight in the ergodic average.
    fn step(&mut self, oracle: &mut Oracle, now: &mut Iterate) -> f64;
}

pub(super) fn run(session: &mut Session, start: &[f64], published: &Published) -> Ending {
    let mut now = Iterate::at(session.problem, start);
    let mut oracle = Oracle::new(session.problem, published.get("mu"));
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
    let (mut average, mut total, mut gradients) = (now.clone(), 0.0, Gradients::zeros(session.problem.structure()));
    let every = if session.observer.sees_every_iterate() { 1 } else { 4 };
    let work = session.problem.structure().iteration_work();
    let ending = loop {
        let (answer, limit) = (if published.average { &average } else { &now }, session.limit());
        if limit.is_some() || session.iterations.is_multiple_of(every) {
            let checked = session.uncounted(|session| {
                gradients.compute(session.problem, answer);
                session.check(answer, &gradients)
            });
            if let Some(ending) = checked.or(session.has_answer().then_some(Ending::Converged)).or(limit) {
                // The last iterate is the answer, as in the paper, even if an earlier one was better.
                if session.last.error().is_finite() {
                    session.keep_last();
                }
                break ending;
            }
        }
        let mut oracle = Oracle { problem: session.problem, shared };
        let weight = method.step(&mut oracle, &mut now);
        shared = oracle.into_shared();
        session.count_iteration(work);
        if !(largest(&now.image[..gradients.smooth.len()]) + largest(&now.y) < 1e30 && weight > 0.0) {
            break Ending::Diverged;
        }
        if published.average {
            total += weight;
            blend(&mut average.image, 1.0 - weight / total, &now.image);
            blend(&mut average.y, 1.0 - weight / total, &now.y);
        }
    };
    session.record(StageKind::Published(published.method.name()), session.iterations);
    ending
}
