//! Methods side by side, over one or several instances of a model.

use super::{Reporter, Rule, Sample, Tracer};
use crate::lower::WarmStart;
use crate::pipeline::{DataCache, Failure, Input, MethodSpec, Options, Prepared, Status};

pub struct Run {
    pub status: Status,
    pub iterations: usize,
    pub newton_steps: usize,
    pub passes: f64,
    pub seconds: f64,
    pub samples: Vec<Sample>,
}

pub struct Comparison {
    pub rule: Rule,
    /// Each method's label, and its runs or why it does not fit the model.
    pub methods: Vec<(String, Result<Vec<Run>, String>)>,
}

/// The least, the median and the greatest of some numbers.
pub fn quantiles(values: impl IntoIterator<Item = f64>) -> [f64; 3] {
    let mut values: Vec<f64> =
        values.into_iter().map(|value| if value.is_nan() { f64::INFINITY } else { value }).collect();
    values.sort_by(f64::total_cmp);
    match values.len() {
        0 => [f64::NAN; 3],
        len => [values[0], 0.5 * (values[(len - 1) / 2] + values[len / 2]), values[len - 1]],
    }
}

/// Runs one after another, so that their times can be compared. `first` is shown the first instance.
pub fn compare(
    input: &Input,
    specs: &[MethodSpec],
    (seeds, rule): (u64, Rule),
    options: &Options,
    first: impl Fn(&Prepared),
    reporter: Reporter,
) -> Result<Comparison, Failure> {
    let label = |(k, spec): (usize, &MethodSpec)| {
        let same = |specs: &[MethodSpec]| specs.iter().filter(|other| other.label() == spec.label()).count();
        if same(specs) > 1 { format!("{} ({})", spec.label(), same(&specs[..=k])) } else { spec.label() }
    };
    let mut comparison = Comparison {
        rule,
        methods: specs.iter().enumerate().map(label).map(|label| (label, Ok(Vec::new()))).collect(),
    };
    let mut cache = DataCache::default();
    for count in 0..seeds {
        let seed = input.seed.wrapping_add(count);
        let prepared = Input { seed, ..input.clone() }.compile(&mut cache)?;
        if count == 0 {
            first(&prepared);
        }
        let optimum = rule.reference(&prepared, options)?;
        prepared.start(&WarmStart::default())?;
        for (spec, (label, outcome)) in specs.iter().zip(&mut comparison.methods) {
            let Ok(runs) = outcome else { continue };
            let report = |state: &dyn Fn() -> String| {
                reporter(&|| format!("instance {} of {seeds}, {label}: {}", count + 1, state()))
            };
            let mut tracer = Tracer::new(rule, optimum, true, &report);
            match tracer.solve(&prepared, &Options { method: spec.clone(), ..options.clone() }, &WarmStart::default()) {
                Err(failure) => {
                    *outcome = Err(failure.diagnostics.last().map_or(String::new(), |error| error.message.clone()))
                }
                Ok(answer) => {
                    let (status, run) = (answer.status, answer.run);
                    let (iterations, newton_steps, samples) = (run.iterations, run.newton_steps, tracer.samples);
                    runs.push(Run {
                        status,
                        iterations,
                        newton_steps,
                        passes: run.passes,
                        seconds: run.seconds,
                        samples,
                    });
                    if status == Status::Interrupted {
                        return Ok(comparison);
                    }
                }
            }
        }
    }
    Ok(comparison)
}
