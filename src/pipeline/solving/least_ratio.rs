//! The worst of several ratios, by Dinkelbach's method with the weights of Crouzeix, Ferland and Schaible:
//!
//! ```text
//! x⁺ minimises max (N(x) − θ D(x)) / w,   θ⁺ = max N(x⁺) / D(x⁺),   w⁺ = D(x⁺)
//! ```
//!
//! The level θ falls faster than linearly. Once it rests, the multipliers of a step are those of the ratios.
//!
//! A step hardly sees a better ratio whose denominator is tiny. So a last one asks for a level that is clearly too low,
//! which draws its point to the small denominators.

use crate::lower::WarmStart;
use crate::pipeline::{Answer, Failure, Options, Prepared};
use crate::reformulate::LeastRatio;
use crate::solver::{Ending, Observer};

const MOST_STEPS: usize = 60;
/// A step lowers the level by at most this many times the ratios' size.
const REACH: f64 = 10.0;
/// The level rests once a step lowers it by less than this many times the tolerance.
const AT_REST: f64 = 2.0;
/// A point's ratio may seem better by its violation of the constraints. So it must gain this many times as much.
const CLEARLY_BETTER: f64 = 50.0;

/// The largest ratio at an answer's point, and the denominators, if those are positive.
fn level_and_weights(answer: &Answer) -> Option<(f64, Vec<f64>)> {
    let [.., (_, _, numerators), (_, _, denominators)] = &answer.values.reports[..] else { return None };
    let level =
        numerators.iter().zip(denominators).map(|(above, below)| above / below).fold(f64::NEG_INFINITY, f64::max);
    (level.is_finite() && denominators.iter().all(|&below| below > 0.0)).then(|| (level, denominators.clone()))
}

fn stalled(mut answer: Answer, cause: &str) -> Answer {
    answer.withdraw(cause);
    answer
}

impl Prepared {
    pub(crate) fn solve_least_ratio(
        &self,
        sequence: &LeastRatio,
        options: &Options,
        warm: &WarmStart,
        observer: &mut dyn Observer,
    ) -> Result<Answer, Failure> {
        let cold = WarmStart { variables: warm.variables.clone(), ..WarmStart::default() };
        let mut best = self.solve_lowered(options, &cold, observer)?;
        let mut size = 0.0f64;
        for _ in 0..MOST_STEPS {
            if !best.status.is_solved() {
                return Ok(best);
            }
            let Some((level, weights)) = level_and_weights(&best) else {
                return Ok(stalled(best, "no point was found at which all the denominators are positive"));
            };
            if !sequence.levels.contains(level) {
                return Ok(stalled(
                    best,
                    "the ratios have a sign at which they are not convex in disguise; check the numerators' signs",
                ));
            }
            // A level that comes to 0 is measured against those before it.
            size = level.abs().max(size * options.tolerance.sqrt());
            let reach = REACH * if size > 0.0 { size } else { 1.0 };
            let step_at = |level: f64, earlier: &Answer| {
                let step = Prepared::of_convex_model(sequence.step(level, &weights, reach), &self.built.sources);
                let mut answer = step.solve_lowered(options, &WarmStart::default(), &mut ())?;
                answer.run.add_earlier(&earlier.run);
                Ok::<_, Failure>(answer)
            };
            let mut next = step_at(level, &best)?;
            if let Ending::Limit(_) = next.run.ending {
                // A step that was cut short may have a worse ratio than the last one had.
                (best.run.ending, best.run.stages) = (next.run.ending, next.run.stages);
                return Ok(stalled(best, "a limit ended the sequence of convex problems"));
            }
            let lowest = if self.lowered.model.negated { -next.values.objective } else { next.values.objective };
            let allowed = AT_REST * options.tolerance * size.max(next.run.objective_size);
            let is_no_worse = level_and_weights(&next).is_some_and(|(own, _)| own <= level + allowed);
            if !is_no_worse {
                // Where numerators and denominators vanish together, the step's own point has no ratio.
                next.values.reports = best.values.reports;
            }
            let is_better = |answer: &Answer| {
                level_and_weights(answer).is_some_and(|(own, _)| own < level - CLEARLY_BETTER * allowed)
            };
            if next.status.is_solved() && level - lowest <= allowed && !is_better(&next) {
                let probe = step_at(sequence.levels.nearest(level - size * options.tolerance.sqrt()), &next)?;
                if let Ending::Limit(_) = probe.run.ending {
                    next.run.ending = probe.run.ending;
                    return Ok(stalled(next, "a limit ended the sequence of convex problems"));
                }
                if !(probe.status.is_solved() && is_better(&probe)) {
                    next.run.objective_error += (level - lowest).abs();
                    return Ok(next);
                }
                next = probe;
            }
            best = next;
        }
        Ok(stalled(best, "the ratios go on improving; bound the variables, and keep the denominators away from 0"))
    }
}
