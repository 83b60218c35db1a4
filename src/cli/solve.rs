//! `pdace solve`, once or on every save.

use super::arguments::SolveArguments;
use super::output::{Target, print, print_diagnostics, print_error};
use super::progress::{Progress, interrupted};
use super::{Outcome, Refusal, exit_code, report_failure};
use crate::lower::WarmStart;
use crate::number::rounded;
use crate::pipeline::{Answer, DataCache, Failure, Options, Status, read_warm_start, stamp};
use crate::report::{figures, json, solution, summary};
use crate::study::{Rule, Tracer};
use std::path::Path;
use std::time::Duration;

/// How often the files are looked at. Their stamps are polled, which also works across editors that save by renaming
/// and on network drives.
const POLL: Duration = Duration::from_millis(50);

struct Job<'a> {
    arguments: &'a SolveArguments,
    options: Options,
    out: Option<Target>,
    trace: Option<Target>,
    plot: Option<Target>,
    cache: DataCache,
}

pub fn run(arguments: &SolveArguments) -> Outcome {
    let mut job = Job {
        arguments,
        options: arguments.limits.options(arguments.method.spec(), Options::default().max_iterations)?,
        out: Target::check(arguments.out.as_ref(), "--out", &solution::EXTENSIONS)?,
        trace: Target::check(arguments.trace.as_ref(), "--trace", &["csv"])?,
        plot: Target::check(arguments.plot.as_ref(), "--plot", &["svg"])?,
        cache: DataCache::default(),
    };
    if arguments.watch { job.watch() } else { Ok(job.solve(None)?.1) }
}

impl Job<'_> {
    /// The answer and the exit code.
    fn solve(&mut self, earlier: Option<&Answer>) -> Result<(Answer, u8), Failure> {
        let model = &self.arguments.model;
        let prepared = model.input()?.compile(&mut self.cache)?;
        if !self.arguments.watch {
            self.cache = DataCache::default();
        }
        let warm = match (earlier, &self.arguments.warm_start) {
            (Some(earlier), _) => earlier.warm_start(),
            (None, Some(path)) => read_warm_start(path, &prepared.lowered.model)?,
            (None, None) => WarmStart::default(),
        };
        if !model.json {
            print_diagnostics(&prepared.built, model.quiet);
        }
        let progress = Progress::new(model.quiet);
        let report = |message: &dyn Fn() -> String| progress.update(message);
        let mut tracer = Tracer::new(Rule::Residuals, f64::NAN, self.trace.is_some() || self.plot.is_some(), &report);
        let answer = tracer.solve(&prepared, &self.options, &warm)?;
        progress.clear();
        let written = [
            self.out
                .as_ref()
                .map_or(Ok(()), |out| out.write(|file| solution::write(file, &out.extension, &prepared, &answer))),
            Target::write_text(self.trace.as_ref(), || {
                figures::trace_table(&tracer.samples, prepared.lowered.model.negated).csv()
            }),
            Target::write_text(self.plot.as_ref(), || figures::trace_figure(&tracer.samples, self.options.tolerance)),
        ];
        print(&if model.json {
            format!("{}\n", json::answer(&prepared, &answer))
        } else {
            summary::summary(&prepared, &answer)
        });
        // A file that fails now must not cost the answer, which has been printed.
        let mut code = exit_code(answer.status);
        for failure in written.into_iter().filter_map(Result::err) {
            report_failure(&failure, false);
            code = super::MODEL_ERROR;
        }
        Ok((answer, code))
    }

    fn watch(&mut self) -> Outcome {
        let (model, mut last) = (&self.arguments.model, None::<Answer>);
        if model.path == Path::new("-") {
            return Err(Refusal::Usage("--watch needs a file, not standard input".to_string()));
        }
        while !interrupted() {
            let seen = stamp(&model.path);
            match self.solve(last.as_ref()) {
                Err(failure) => report_failure(&failure, model.json),
                Ok((answer, _)) if answer.status.is_solved() => {
                    if let Some(before) = last.as_ref().filter(|_| !model.json).map(|last| last.values.objective) {
                        let change = answer.values.objective - before;
                        let moved = if change.abs() <= 10.0 * self.options.tolerance * (1.0 + before.abs()) {
                            "did not move".to_string()
                        } else {
                            format!("{} by {}", if change > 0.0 { "rose" } else { "fell" }, rounded(change.abs(), 4))
                        };
                        print(&format!("the objective {moved} from {}\n", rounded(before, 8)));
                    }
                    last = Some(answer);
                }
                Ok(_) => (),
            }
            if !model.quiet && !interrupted() {
                print_error("\nwatching the model and its data; Ctrl-C ends\n\n");
            }
            while stamp(&model.path) == seen && !self.cache.is_stale() && !interrupted() {
                std::thread::sleep(POLL);
            }
            // A save is often several writes.
            std::thread::sleep(POLL);
            self.cache.forget_stale();
        }
        Ok(exit_code(Status::Interrupted))
    }
}
