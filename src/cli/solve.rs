//! `pdace solve`, once or on every save.

use super::arguments::SolveArguments;
use super::checkpoint::{Checkpoint, Saving};
use super::output::{Target, print, print_diagnostics, print_error};
use super::progress::{Progress, interrupted};
use super::{Outcome, Refusal, exit_code, report_failure};
use crate::number::rounded;
use crate::pipeline::{Answer, DataCache, Failure, Input, Options, Program, Status, read_warm_start, stamp};
use crate::report::{figures, json, sensitivity, solution, summary};
use crate::sensitivity::Sensitivity;
use crate::solver::ProgressDisplay;
use crate::study::{Rule, Tracer};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

/// How often the files are looked at. Their stamps are polled, which also works across editors that save by renaming
/// and on network drives.
const POLL: Duration = Duration::from_millis(50);

struct Job<'a> {
    arguments: &'a SolveArguments,
    options: Options,
    progress: Arc<Progress>,
    out: Option<Target>,
    checkpoint: Option<Target>,
    trace: Option<Target>,
    plot: Option<Target>,
    cache: DataCache,
    watched: Option<Program>,
}

pub fn run(arguments: &SolveArguments) -> Outcome {
    let progress = Arc::new(Progress::new(arguments.model.quiet));
    let shown = progress.clone();
    let display = Some(ProgressDisplay(Arc::new(move |text| shown.update(text))));
    let mut job = Job {
        arguments,
        options: Options {
            display,
            ..arguments.limits.options(arguments.method.spec(), Options::default().max_iterations)?
        },
        progress,
        out: Target::check(arguments.out.as_ref(), "--out", &solution::EXTENSIONS)?,
        checkpoint: Target::check(arguments.checkpoint.as_ref(), "--checkpoint", &solution::EXTENSIONS)?,
        trace: Target::check(arguments.trace.as_ref(), "--trace", &["csv"])?,
        plot: Target::check(arguments.plot.as_ref(), "--plot", &["svg"])?,
        cache: DataCache::default(),
        watched: None,
    };
    if arguments.watch { job.watch() } else { Ok(job.solve()?.1) }
}

impl Job<'_> {
    /// The model as it is now. A watched one follows its files, and keeps its last solution.
    fn program(&mut self) -> Result<Program, Failure> {
        let (arguments, input) =
            (self.arguments, Input { options: self.options.clone(), ..self.arguments.model.input()? });
        Target::keep_apart(
            &[&self.out, &self.checkpoint, &self.trace, &self.plot].map(Option::as_ref),
            &arguments.model.path,
            &input,
        )?;
        // Only a new solution may take the place of the one that the run starts from.
        if let Some((trace, start)) = self.trace.as_ref().zip(arguments.warm_start.as_ref()) {
            trace.spare(start, "the solution for --warm-start")?;
        }
        if let Some(watched) = &mut self.watched {
            watched.reload(&input, &mut self.cache)?;
        }
        let mut program = match self.watched.take() {
            Some(watched) => return Ok(watched),
            None if arguments.watch => Program::compile(&input, &mut self.cache)?,
            None if arguments.sensitivity.is_empty() => Program::compile_once(&input)?,
            None => Program::compile(&input, &mut DataCache::default())?,
        };
        if let Some(path) = &arguments.warm_start {
            program.start_from(read_warm_start(path, &program.prepared.lowered.model)?);
        }
        Ok(program)
    }

    /// The answer and the exit code.
    fn solve(&mut self) -> Result<(Answer, u8), Failure> {
        let mut program = self.program()?;
        let outcome = self.solve_and_print(&mut program);
        self.watched = self.arguments.watch.then_some(program);
        outcome
    }

    fn solve_and_print(&self, program: &mut Program) -> Result<(Answer, u8), Failure> {
        let (model, names, prepared) = (&self.arguments.model, &self.arguments.sensitivity, program.prepared.clone());
        names.iter().try_for_each(|name| program.parsed()?.find_whole(name).map(drop))?;
        self.progress.clear();
        if !model.json {
            print_diagnostics(&prepared.built, model.quiet);
        }
        let mut tracer = Tracer::new(Rule::Residuals, f64::NAN, self.trace.is_some() || self.plot.is_some(), &|_| ());
        let mut checkpoint =
            self.checkpoint.as_ref().map(|target| Checkpoint::new(target, self.arguments.checkpoint_every));
        let answer = program.solve(&self.options, |prepared, options, start| {
            prepared.solve(
                options,
                start,
                &mut Saving { checkpoint: checkpoint.as_mut(), prepared, observer: &mut tracer },
            )
        })?;
        let (sensitivities, unknown) = match Sensitivity::of_each(program, &answer, &self.options, names) {
            Ok(found) => (found, Ok(())),
            Err(failure) => (Vec::new(), Err(failure)),
        };
        self.progress.clear();
        let object = || sensitivity::added_to_json(json::answer(&prepared, &answer), &sensitivities);
        let written = [
            unknown,
            checkpoint.map_or(Ok(()), |checkpoint| checkpoint.save(&prepared, &answer)),
            self.out.as_ref().map_or(Ok(()), |out| {
                out.write(|file| solution::write(file, &out.extension, &prepared, &answer, object))
            }),
            Target::write_text(self.trace.as_ref(), || {
                figures::trace_table(&tracer.samples, prepared.lowered.model.negated).csv()
            }),
            Target::write_text(self.plot.as_ref(), || figures::trace_figure(&tracer.samples, self.options.tolerance)),
        ];
        print(&if model.json {
            format!("{}\n", object())
        } else {
            summary::summary(&prepared, &answer) + &sensitivity::text(&sensitivities)
        });
        // A derivative or a file that fails now must not cost the answer, which has been printed.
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
            match self.solve() {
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
