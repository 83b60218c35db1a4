//! The tables and figures of runs, comparisons and sweeps. Each figure has a table of its numbers.

use super::plot::{self, Chart, HeatMap, Series};
use super::table::{Cell, Table};
use crate::linalg::vector::largest;
use crate::pipeline::Status;
use crate::study::{Comparison, ParameterRun, Rule, Run, Sample, StepMap, quantiles};

/// The most points on a curve.
const POINTS: usize = 240;
/// An array that is reported is shown entry by entry up to this length.
const LONGEST_REPORT: usize = 16;

fn exact(value: f64) -> Cell {
    Cell::Number(value, 8)
}

fn error_chart(titles: [&str; 2], tolerance: f64, series: Vec<Series>) -> Chart {
    let highest_start = series
        .iter()
        .filter_map(|series| series.points.first())
        .map(|point| point.1[2])
        .filter(|start| start.is_finite())
        .fold(1.0, f64::max);
    Chart {
        titles: titles.map(str::to_string),
        log: [false, true],
        limits: [0.1 * tolerance, (1e3 * highest_start).max(tolerance)],
        marks: false,
        series,
    }
}

pub fn trace_table(samples: &[Sample], negated: bool) -> Table {
    let mut table = Table::new(
        &[&["iteration", "newton_steps", "passes", "seconds", "objective"], Rule::Residuals.measures()].concat(),
    );
    for sample in samples {
        let numbers = [sample.passes, sample.seconds, if negated { -sample.value } else { sample.value }]
            .into_iter()
            .chain(sample.errors.iter().copied());
        table.rows.push(
            [sample.iterations.into(), sample.newton_steps.into()].into_iter().chain(numbers.map(exact)).collect(),
        );
    }
    table
}

pub fn trace_figure(samples: &[Sample], tolerance: f64) -> String {
    let stride = samples.len().div_ceil(4 * POINTS).max(1);
    let series = |(k, name): (usize, &&str)| {
        let points = samples
            .iter()
            .step_by(stride)
            .chain(samples.last())
            .map(|sample| ((sample.iterations + sample.newton_steps) as f64, [sample.errors[k]; 3]));
        let label =
            if samples.iter().all(|sample| sample.errors[k] == 0.0) { format!("{name} = 0") } else { name.to_string() };
        Series { label, points: points.collect() }
    };
    let across =
        if samples.iter().any(|sample| sample.newton_steps > 0) { "iterations and Newton steps" } else { "iterations" };
    plot::charts(
        &[error_chart(
            [across, "relative residual"],
            tolerance,
            Rule::Residuals.measures().iter().enumerate().map(series).collect(),
        )],
        1,
    )
}

/// Medians over the instances.
pub fn comparison_table(comparison: &Comparison) -> Table {
    let mut table =
        Table::new(&["method", "iterations", "fewest", "most", "newton_steps", "passes", "seconds", "status"]);
    for (label, outcome) in &comparison.methods {
        let runs = outcome.as_deref().unwrap_or_default();
        let spread = |of: fn(&Run) -> f64| quantiles(runs.iter().map(of));
        let [fewest, iterations, most] = spread(|run| run.iterations as f64);
        let mut statuses: Vec<&str> = runs.iter().map(|run| run.status.name()).collect();
        statuses.sort_unstable();
        let counted = |same: &[&str]| {
            if same.len() == runs.len() { same[0].to_string() } else { format!("{} {}", same.len(), same[0]) }
        };
        let status = outcome
            .as_ref()
            .err()
            .cloned()
            .unwrap_or_else(|| statuses.chunk_by(|a, b| a == b).map(counted).collect::<Vec<_>>().join(", "));
        let counts =
            [iterations, fewest, most, spread(|run| run.newton_steps as f64)[1], spread(|run| run.passes)[1].round()]
                .map(exact);
        let last = [Cell::Number(spread(|run| run.seconds)[1], 3), Cell::Text(status)];
        table.rows.push([label.as_str().into()].into_iter().chain(counts).chain(last).collect());
    }
    table
}

/// The panels of a comparison: each error against iterations, then against time.
fn panels(comparison: &Comparison) -> Vec<([&'static str; 2], Vec<Series>)> {
    type Reading = fn(&Sample) -> f64;
    let errors: &[(&str, Reading)] = match comparison.rule {
        Rule::Residuals => &[("largest relative residual", |sample| largest(&sample.errors))],
        Rule::FixedPoint => &[("fixed-point residual", |sample| largest(&sample.errors))],
        Rule::Paper => {
            &[("objective error", |sample| sample.errors[0]), ("constraint violation", |sample| sample.errors[1])]
        }
    };
    let clocks: [(&str, Reading); 2] = [
        ("iterations", |sample| (sample.iterations + sample.newton_steps) as f64),
        ("seconds", |sample| sample.seconds),
    ];
    let series = |label: &String, runs: &[Run], clock: Reading, error: Reading| {
        // A run that has ended keeps its last error, and the curve ends with the median run.
        let end = quantiles(runs.iter().filter_map(|run| run.samples.last()).map(clock))[1];
        let at = |run: &Run, x: f64| {
            run.samples.get(run.samples.partition_point(|sample| clock(sample) <= x).max(1) - 1).map(error)
        };
        let marks: Vec<f64> = runs
            .iter()
            .max_by_key(|run| run.samples.len())
            .map_or(Vec::new(), |run| run.samples.iter().map(clock).filter(|&x| x < end).collect());
        let xs =
            marks.iter().copied().step_by(marks.len().div_ceil(POINTS).max(1)).chain([end]).filter(|x| !x.is_nan());
        Series {
            label: label.clone(),
            points: xs.map(|x| (x, quantiles(runs.iter().filter_map(|run| at(run, x))))).collect(),
        }
    };
    let panel = |(across, clock): (&'static str, Reading), (up, error): (&'static str, Reading)| {
        (
            [across, up],
            comparison
                .methods
                .iter()
                .filter_map(|(label, runs)| Some(series(label, runs.as_ref().ok()?, clock, error)))
                .collect(),
        )
    };
    clocks
        .into_iter()
        .flat_map(|clock| errors.iter().map(move |&error| (clock, error)))
        .map(|(clock, error)| panel(clock, error))
        .collect()
}

pub fn comparison_figure(comparison: &Comparison, tolerance: f64) -> String {
    plot::charts(
        &panels(comparison)
            .into_iter()
            .map(|(titles, series)| error_chart(titles, tolerance, series))
            .collect::<Vec<_>>(),
        2,
    )
}

pub fn comparison_curves(comparison: &Comparison) -> Table {
    let mut table = Table::new(&["method", "error", "against", "x", "least", "median", "greatest"]);
    for ([across, up], all) in panels(comparison) {
        for (series, (x, values)) in
            all.iter().flat_map(|series| series.points.iter().map(move |point| (series, point)))
        {
            table.rows.push(
                [series.label.as_str(), up, across]
                    .map(Cell::from)
                    .into_iter()
                    .chain([x].into_iter().chain(values).map(|&value| exact(value)))
                    .collect(),
            );
        }
    }
    table
}

pub fn step_cells(map: &StepMap) -> Table {
    let mut table = Table::new(&["tau", "sigma", "iterations", "status", "within_theory"]);
    for (k, &(status, iterations, covered)) in map.cells.iter().enumerate() {
        let [tau, sigma] = [map.taus[k % map.taus.len()], map.sigmas[k / map.taus.len()]].map(exact);
        table.rows.push(vec![tau, sigma, iterations.into(), status.name().into(), usize::from(covered).into()]);
    }
    table
}

/// The heat map as text, with the largest σ on top.
pub fn step_grid(map: &StepMap) -> String {
    let header =
        std::iter::once("sigma \\ tau".to_string()).chain(map.taus.iter().map(|&tau| crate::number::rounded(tau, 3)));
    let cell = |&(status, iterations, covered): &(Status, usize, bool)| match status {
        Status::Diverged => Cell::Text(String::new()),
        _ => Cell::Text(format!(
            "{}{iterations}{}",
            if status.met_its_rule() { "" } else { ">" },
            if covered { "*" } else { "" }
        )),
    };
    let row =
        |(&sigma, cells): (&f64, &[_])| std::iter::once(Cell::Number(sigma, 3)).chain(cells.iter().map(cell)).collect();
    let table = Table {
        header: header.collect(),
        rows: map.sigmas.iter().zip(map.cells.chunks(map.taus.len())).rev().map(row).collect(),
    };
    format!(
        "{}iterations of {}; blank: diverged; >: not converged; *: within {}\n",
        table.aligned(),
        super::printable(&map.label),
        theory(map)
    )
}

fn theory(map: &StepMap) -> &'static str {
    if map.guaranteed { "the theory's guarantee" } else { "the theory, by local estimates" }
}

pub fn step_figure(map: &StepMap) -> String {
    let value = |&(status, iterations, _): &(Status, usize, bool)| match status {
        Status::Diverged | Status::Interrupted => f64::NAN,
        _ => (if status.met_its_rule() { iterations } else { map.most_iterations }) as f64,
    };
    plot::heat_map(&HeatMap {
        title: map.label.clone(),
        titles: ["primal step τ".into(), "dual step σ".into(), format!("iterations, up to {}", map.most_iterations)],
        grids: [map.taus.clone(), map.sigmas.clone()],
        values: map.cells.iter().map(value).collect(),
        curve: map.boundary.clone(),
        curve_label: match map.cells.iter().any(|cell| cell.2) {
            true => format!("left of this line: within {}", theory(map)),
            false => format!("all these steps are beyond {}", theory(map)),
        },
        blank_label: "diverged".into(),
    })
}

/// The objective and each reported number, by name, over a sweep.
fn swept(runs: &[ParameterRun]) -> Vec<(String, Vec<f64>)> {
    let mut columns = vec![("objective".to_string(), runs.iter().map(|run| run.answer.values.objective).collect())];
    for (k, (name, shape, _)) in
        runs[0].answer.values.reports.iter().enumerate().filter(|(_, report)| report.1.len() <= LONGEST_REPORT)
    {
        let entry = |run: &ParameterRun, i: usize| {
            run.answer.values.reports[k].2.get(i).copied().filter(|_| run.answer.values.objective.is_finite())
        };
        columns.extend(
            (0..shape.len())
                .map(|i| (shape.entry(name, i), runs.iter().map(|run| entry(run, i).unwrap_or(f64::NAN)).collect())),
        );
    }
    columns
}

pub fn parameter_table(name: &str, runs: &[ParameterRun]) -> Table {
    let columns = swept(runs);
    let names: Vec<&str> = [name]
        .into_iter()
        .chain(columns.iter().map(|column| column.0.as_str()))
        .chain(["iterations", "newton_steps", "status"])
        .collect();
    let row = |(k, ParameterRun { value, answer }): (usize, &ParameterRun)| {
        let counts = [answer.run.iterations.into(), answer.run.newton_steps.into(), answer.status.name().into()];
        [*value]
            .into_iter()
            .chain(columns.iter().map(|column| column.1[k]))
            .map(|value| Cell::Number(value, 7))
            .chain(counts)
            .collect()
    };
    Table { rows: runs.iter().enumerate().map(row).collect(), ..Table::new(&names) }
}

/// Only the values that were solved are drawn.
pub fn parameter_figure(name: &str, runs: &[ParameterRun], log: bool) -> String {
    let chart = |(title, values): (String, Vec<f64>)| {
        let points = runs
            .iter()
            .zip(values)
            .map(|(run, value)| (run.value, [if run.answer.status.is_solved() { value } else { f64::NAN }; 3]));
        let series = vec![Series { label: String::new(), points: points.collect() }];
        Chart {
            titles: [name.to_string(), title],
            log: [log, false],
            limits: [f64::NEG_INFINITY, f64::INFINITY],
            marks: true,
            series,
        }
    };
    plot::charts(&swept(runs).into_iter().map(chart).collect::<Vec<_>>(), 2)
}
