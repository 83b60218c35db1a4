//! `pdace compare` and `pdace sweep`.

use super::arguments::{CompareArguments, FigureArguments, ModelArguments, SweepArguments};
use super::output::{Target, print, print_diagnostics};
use super::progress::{Progress, interrupted};
use super::{Outcome, Refusal, exit_code};
use crate::pipeline::{DataCache, Failure, Input, MethodSpec, Options, Prepared, Status, StepRule};
use crate::report::figures;
use crate::report::table::Table;
use crate::solver::published::Method;
use crate::study;

/// The paper's limit on iterations.
const MOST_ITERATIONS: usize = 10_000;
const DEFAULT_METHODS: &str = "auto,pdace,grpda,apd,pdac-l";

struct Outputs {
    plot: Option<Target>,
    csv: Option<Target>,
}

impl Outputs {
    fn check(arguments: &FigureArguments) -> Result<Outputs, Refusal> {
        Ok(Outputs {
            plot: Target::check(arguments.plot.as_ref(), "--plot", &["svg"])?,
            csv: Target::check(arguments.csv.as_ref(), "--csv", &["csv"])?,
        })
    }

    /// The model, unless an output would overwrite it, its data or the other output.
    fn input(&self, model: &ModelArguments) -> Result<Input, Failure> {
        let input = model.input()?;
        Target::keep_apart(&[self.plot.as_ref(), self.csv.as_ref()], &model.path, &input).map(|()| input)
    }

    /// Prints the table, as `text` or as JSON, and writes the figure and its numbers.
    fn finish(
        &self,
        model: &ModelArguments,
        (table, text): (&Table, String),
        numbers: impl FnOnce() -> Table,
        figure: impl FnOnce() -> String,
    ) -> Outcome {
        print(&if model.json {
            format!("{}\n", serde_json::json!({"status": "ok", "rows": table.json()}))
        } else {
            text
        });
        Target::write_text(self.csv.as_ref(), || numbers().csv())?;
        Target::write_text(self.plot.as_ref(), figure)?;
        Ok(if interrupted() { exit_code(Status::Interrupted) } else { 0 })
    }
}

/// Splits `pdace,apd:tau=1,sigma=2` at the commas that a method's name follows.
fn method_specs(lists: &[String]) -> Result<Vec<MethodSpec>, String> {
    let mut texts: Vec<String> = Vec::new();
    for (k, piece) in lists.iter().flat_map(|list| list.split(',').enumerate()) {
        let head = piece.split(':').next().unwrap_or(piece).trim();
        match texts.last_mut().filter(|last| k > 0 && last.contains(':') && (head.contains('=') || head == "average")) {
            Some(last) => *last += &format!(",{piece}"),
            None => texts.push(piece.to_string()),
        }
    }
    let spec = |text: &String| {
        let mut spec: MethodSpec = text.parse()?;
        // Here `auto` is the adaptive PDAce, so the plain name is the published one.
        if matches!(spec.method, Some(Method::Pdace | Method::Apdace)) && spec.get("tau").is_none() {
            spec.rule.get_or_insert(StepRule::Theory);
        }
        spec.validate().map(|()| spec)
    };
    texts.iter().map(spec).collect()
}

pub fn compare(arguments: &CompareArguments) -> Outcome {
    let (model, defaults) = (&arguments.model, [DEFAULT_METHODS.to_string()]);
    let specs = method_specs(if arguments.method.is_empty() { &defaults } else { &arguments.method })
        .map_err(Refusal::Usage)?;
    let (options, outputs) =
        (arguments.limits.options(MethodSpec::default(), MOST_ITERATIONS)?, Outputs::check(&arguments.figure)?);
    let progress = Progress::new(model.quiet);
    let (first, plan) = (
        |prepared: &Prepared| print_diagnostics(&prepared.built, model.quiet),
        (arguments.seeds, arguments.figure.rule()),
    );
    let comparison =
        study::compare(&outputs.input(model)?, &specs, plan, &options, first, &|message| progress.update(message))?;
    progress.clear();
    let table = figures::comparison_table(&comparison);
    let figure = || figures::comparison_figure(&comparison, options.tolerance);
    outputs.finish(model, (&table, table.aligned()), || figures::comparison_curves(&comparison), figure)
}

/// `FROM:TO:COUNT`, or numbers with commas between.
fn grid(text: &str, log: bool) -> Result<Vec<f64>, Refusal> {
    let wrong = |why: &str| Refusal::Usage(format!("the grid `{text}` {why}"));
    let number = |part: &str| {
        part.trim()
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
            .ok_or_else(|| wrong("is neither FROM:TO:COUNT nor a list such as 1,2,5"))
    };
    let numbers =
        text.split(if text.contains(':') { ':' } else { ',' }).map(number).collect::<Result<Vec<f64>, _>>()?;
    if log && numbers.iter().any(|&value| value <= 0.0) {
        return Err(wrong("must be positive"));
    }
    match numbers[..] {
        _ if !text.contains(':') => Ok(numbers),
        [from, to, count] if count.fract() == 0.0 && (2.0..=1000.0).contains(&count) => {
            let at = |part: f64| if log { from * (to / from).powf(part) } else { from + (to - from) * part };
            Ok((0..count as usize)
                .map(|k| at(k as f64 / (count - 1.0)))
                .map(|value| crate::number::rounded(value, 13).parse().unwrap_or(value))
                .collect())
        }
        _ => Err(wrong("must be FROM:TO:COUNT, with a count from 2 to 1000")),
    }
}

pub fn sweep(arguments: &SweepArguments) -> Outcome {
    let (model, outputs) = (&arguments.model, Outputs::check(&arguments.figure)?);
    let progress = Progress::new(model.quiet);
    let report = |message: &dyn Fn() -> String| progress.update(message);
    let first = |prepared: &Prepared| print_diagnostics(&prepared.built, model.quiet);
    let mut spec = arguments.method.clone();
    arguments.alpha.into_iter().for_each(|alpha| spec.set("alpha", alpha));
    if let Some((name, values)) = &arguments.param {
        let (values, options) =
            (grid(values, arguments.log)?, arguments.limits.options(spec, Options::default().max_iterations)?);
        let runs = study::sweep_parameter(&outputs.input(model)?, (name, &values), &options, first, &report)?;
        progress.clear();
        let table = figures::parameter_table(name, &runs);
        return outputs.finish(
            model,
            (&table, table.aligned()),
            || table.clone(),
            || figures::parameter_figure(name, &runs, arguments.log),
        );
    }
    if spec.get("tau").is_some() {
        return Err(Refusal::Usage(
            "the sweep sets tau and sigma: give their grids with --tau and --sigma".to_string(),
        ));
    }
    let ascending = |text: &Option<String>| {
        let mut values = text.as_ref().map(|text| grid(text, true)).transpose()?;
        values.iter_mut().for_each(|values| values.sort_by(f64::total_cmp));
        Ok::<_, Refusal>(values)
    };
    spec.rule = Some(StepRule::Theory);
    let (grids, options) =
        ([ascending(&arguments.tau)?, ascending(&arguments.sigma)?], arguments.limits.options(spec, MOST_ITERATIONS)?);
    let prepared = outputs.input(model)?.compile(&mut DataCache::default())?;
    first(&prepared);
    let map = study::sweep_steps(&prepared, grids, arguments.figure.rule(), &options, &report)?;
    progress.clear();
    let cells = figures::step_cells(&map);
    outputs.finish(model, (&cells, figures::step_grid(&map)), || cells.clone(), || figures::step_figure(&map))
}
