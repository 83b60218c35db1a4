//! The methods of the paper and those it compares with, each as published: no scaling, no restarts, no finish.

mod apd;
mod apdace;
mod apdb;
mod oracle;
mod pdac_l;
mod pdace;
pub mod theory;

use super::session::Session;
use super::{Ending, Gradients, Iterate};
use crate::linalg::vector::{blend, largest};
use oracle::Oracle;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Pdace,
    Apdace,
    PdaceNoe,
    PdaceNoc,
    Grpda,
    Apd,
    Apdb,
    PdacL,
    ApdacL,
}

impl Method {
    pub const ALL: [Method; 9] = [
        Method::Pdace,
        Method::Apdace,
        Method::PdaceNoe,
        Method::PdaceNoc,
        Method::Grpda,
        Method::Apd,
        Method::Apdb,
        Method::PdacL,
        Method::ApdacL,
    ];

    pub fn name(self) -> &'static str {
        ["pdace", "apdace", "pdace-noe", "pdace-noc", "grpda", "apd", "apdb", "pdac-l", "apdac-l"][self as usize]
    }

    pub fn has_line_search(self) -> bool {
        matches!(self, Method::Apdb | Method::PdacL | Method::ApdacL)
    }

    /// Whether it is built on strong convexity, and without it is another method of the list.
    pub fn is_accelerated(self) -> bool {
        matches!(self, Method::Apdace | Method::ApdacL)
    }

    /// Its parameters beside `tau`, `sigma` and `average`, with their defaults. NaN is worked out from the rest.
    pub fn parameters(self) -> &'static [(&'static str, f64)] {
        match self {
            Method::Pdace | Method::PdaceNoe | Method::PdaceNoc | Method::Grpda => &[("alpha", 0.618)],
            Method::Apdace => &[("alpha", 0.76), ("phi", f64::NAN), ("mu", f64::NAN), ("tau_max", f64::INFINITY)],
            Method::Apd => &[("mu", 0.0), ("theta", 1.0)],
            Method::Apdb => &[("mu", 0.0), ("shrink", 0.7)],
            Method::PdacL => {
                &[("alpha", 0.5), ("phi", 1.2), ("xi", 0.4), ("omega", 0.4), ("shrink", 0.7), ("balance", 1.0)]
            }
            Method::ApdacL => {
                &[("alpha", 0.5), ("phi", 1.2), ("xi", 0.4), ("omega", 0.4), ("shrink", 0.7), ("mu", f64::NAN)]
            }
        }
    }
}

/// A method with all its settings.
#[derive(Clone, Debug)]
pub struct Published {
    pub method: Method,
    /// τ and σ: fixed, or the first ones. A line search can do without.
    pub steps: Option<[f64; 2]>,
    /// A value for each of [`Method::parameters`].
    pub values: Vec<f64>,
    /// The answer is the ergodic average, not the last iterate.
    pub average: bool,
}

impl Published {
    /// A parameter's value, or 0 if the method has none of that name.
    pub fn get(&self, name: &str) -> f64 {
        self.method
            .parameters()
            .iter()
            .zip(&self.values)
            .find(|(known, _)| known.0 == name)
            .map_or(0.0, |(_, value)| *value)
    }
}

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
        session.iterations += 1;
        if !(largest(&now.image[..gradients.smooth.len()]) + largest(&now.y) < 1e30 && weight > 0.0) {
            break Ending::Diverged;
        }
        if published.average {
            total += weight;
            blend(&mut average.image, 1.0 - weight / total, &now.image);
            blend(&mut average.y, 1.0 - weight / total, &now.y);
        }
    };
    session.record(published.method.name(), session.iterations);
    ending
}
