//! What has derivatives: the objective, the variables, the reports and the duals, as functions of the engine's point.

use crate::data::Array;
use crate::graph::{Side, Term};
use crate::linalg::vector::{all_finite, axpy};
use crate::lower::{Named, Recovered};
use crate::model::{Model, Shape};
use crate::pipeline::{Failure, Prepared};
use crate::reformulate::{Disguise, Treatment};
use crate::tape::{Layout, Tape, evaluate};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    Objective,
    Variables,
    Reports,
    Duals,
}

impl Group {
    /// Its field in the JSON.
    pub fn name(self) -> &'static str {
        match self {
            Group::Objective => "objective",
            Group::Variables => "variables",
            Group::Reports => "reports",
            Group::Duals => "duals",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Output {
    pub group: Group,
    pub name: String,
    pub shape: Shape,
    pub entries: Vec<f64>,
}

/// Which outputs are needed. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Wanted {
    Value,
    Solution,
    Duals,
}

/// Weights for the variables and the reports, or for the objective alone.
pub struct Weights {
    objective: f64,
    /// Empty for those that have none.
    variables: Vec<Vec<f64>>,
    pub reports: Vec<Vec<f64>>,
}

/// Whether the outputs are formulas in the engine's point. They are not if they take a solve of their own.
pub fn follow_from_point(prepared: &Prepared) -> bool {
    let Some(origin) = &prepared.origin else { return true };
    let written = &origin.written;
    let is_disguised = !matches!(origin.disguise, Disguise::None);
    let formulas = written.reports.iter().map(|report| &report.value).chain(is_disguised.then_some(&written.objective));
    let read = written.variables_under(formulas);
    !matches!(origin.disguise, Disguise::LeastRatio(_))
        && !origin.treatments.contains(&Treatment::Aside)
        && written.inner_problems.iter().all(|problem| !read.contains(&problem.value))
}

/// Whether the optimal value is that of the engine's problem, but for its sign.
pub fn is_value_of_engine(prepared: &Prepared) -> bool {
    prepared.origin.as_ref().is_none_or(|origin| matches!(origin.disguise, Disguise::None))
}

pub fn sign_of_value(model: &Model) -> f64 {
    if model.negated { -1.0 } else { 1.0 }
}

pub fn listed(objective: f64, groups: [Vec<Named>; 3]) -> Vec<Output> {
    let objective = (Group::Objective, vec![("objective".to_string(), Shape::Scalar, vec![objective])]);
    let groups =
        std::iter::once(objective).chain([Group::Variables, Group::Reports, Group::Duals].into_iter().zip(groups));
    let output = |group: Group| move |(name, shape, entries): Named| Output { group, name, shape, entries };
    groups.flat_map(|(group, named)| named.into_iter().map(output(group))).collect()
}

pub fn of_answer(values: Recovered) -> Vec<Output> {
    listed(values.objective, [values.variables, values.reports, values.duals])
}

fn engine_layout(prepared: &Prepared) -> Layout {
    prepared.lowered.lagrangian.layout(Side::Min).0
}

/// The terms of the lowered model that are the written variables.
fn tracked(prepared: &Prepared) -> Vec<&Term> {
    let model = &prepared.lowered.model;
    match &prepared.origin {
        Some(origin) => model.reports.iter().take(origin.written.variables.len()).map(|report| &report.value).collect(),
        None => model.variables.iter().map(|variable| &variable.node).collect(),
    }
}

fn written_point(prepared: &Prepared, point: &[f64]) -> Vec<f64> {
    let (graph, layout) = (&prepared.lowered.model.graph, engine_layout(prepared));
    tracked(prepared).into_iter().flat_map(|term| evaluate(graph, term, &layout, point)).collect()
}

pub fn variables_at(prepared: &Prepared, point: &[f64]) -> Vec<Named> {
    let (written, point) = (prepared.written(), written_point(prepared, point));
    let named = written.named_variables().iter().zip(written.layout().offsets);
    named.map(|(own, offset)| (own.name.clone(), own.shape, own.entries(&point[offset..][..own.len()]))).collect()
}

/// `value` is that of the engine's problem. It stands for the objective [where it can](is_value_of_engine), since it
/// needs no move of the point.
pub fn at(prepared: &Prepared, point: &[f64], value: f64, wanted: Wanted) -> Vec<Output> {
    let (written, own) = (prepared.written(), written_point(prepared, point));
    let of = |term: &Term| evaluate(&written.graph, term, &written.layout(), &own);
    let objective =
        sign_of_value(written) * if is_value_of_engine(prepared) { value } else { of(&written.objective)[0] };
    if wanted == Wanted::Value {
        return listed(objective, Default::default());
    }
    let reports = written.reports.iter().map(|report| (report.name.clone(), report.shape, of(&report.value)));
    let duals = if wanted == Wanted::Duals { prepared.lowered.duals(point, &[]) } else { Vec::new() };
    listed(objective, [variables_at(prepared, point), reports.collect(), duals])
}

/// Adds the gradient of the `terms`, each with its weights, to `out`.
fn add_gradient(model: &Model, terms: &[(&Term, &[f64])], layout: &Layout, point: &[f64], out: &mut [f64]) {
    let used = terms.iter().filter(|(_, weights)| weights.iter().any(|&weight| weight != 0.0));
    let (roots, seeds): (Vec<_>, Vec<&[f64]>) =
        used.filter_map(|(term, weights)| Some((term.node()?, *weights))).unzip();
    Tape::over(&model.graph, &roots, layout, &[Side::Min, Side::Max]).add_gradient([point, &[]], &seeds.concat(), out);
}

impl Weights {
    pub fn of_objective(model: &Model) -> Weights {
        Weights {
            objective: 1.0,
            variables: vec![Vec::new(); model.named_variables().len()],
            reports: vec![Vec::new(); model.reports.len()],
        }
    }

    /// A report whose name is also a variable's is called `report.NAME`.
    pub fn new(model: &Model, given: &[(String, Array)]) -> Result<Weights, Failure> {
        let mut weights = Weights { objective: 0.0, ..Weights::of_objective(model) };
        let variables = model.named_variables().iter().map(|own| (&own.name, own.shape));
        let all: Vec<(&String, Shape)> =
            variables.chain(model.reports.iter().map(|own| (&own.name, own.shape))).collect();
        for (name, array) in given {
            let (first, plain) =
                name.strip_prefix("report.").map_or((0, &name[..]), |rest| (weights.variables.len(), rest));
            let Some(index) = (first..all.len()).find(|&index| all[index].0 == plain) else {
                let names: Vec<&str> = all.iter().map(|own| &own.0[..]).collect();
                let help = format!(
                    "weigh `{}`; for the objective ask for the gradient, and for a dual use `jvp`",
                    names.join("`, `")
                );
                return Err(Failure::plain(format!("the model has no variable or report called `{name}`"), help));
            };
            let (shape, numbers) = (all[index].1, dense_numbers(array));
            let fits = match array {
                Array::Matrix(matrix) => matrix.shape() == shape.sides(),
                Array::List(_) => false,
                _ => numbers.len() == shape.len() && (shape.is_line() || shape.len() == 1),
            };
            if !(fits && all_finite(&numbers)) {
                let message = format!("`{name}` is {shape}, and its weights, {}, do not fit it", array.describe());
                return Err(Failure::plain(message, "give finite numbers in the same shape"));
            }
            weights
                .variables
                .iter_mut()
                .chain(&mut weights.reports)
                .nth(index)
                .into_iter()
                .for_each(|own| own.clone_from(&numbers));
        }
        Ok(weights)
    }

    pub fn is_of_objective(&self) -> bool {
        self.objective != 0.0
    }

    /// The weighted sum of some [`listed`] outputs.
    pub fn sum(&self, outputs: &[Output]) -> f64 {
        self.terms(outputs).sum()
    }

    pub fn sum_of_sizes(&self, outputs: &[Output]) -> f64 {
        self.terms(outputs).map(f64::abs).sum()
    }

    fn terms(&self, outputs: &[Output]) -> impl Iterator<Item = f64> {
        let others = self.variables.iter().chain(&self.reports).map(Vec::as_slice);
        let all = std::iter::once(std::slice::from_ref(&self.objective)).chain(others);
        let pairs = all.zip(outputs).flat_map(|(weights, output)| weights.iter().zip(&output.entries));
        pairs.filter(|(weight, _)| **weight != 0.0).map(|(weight, entry)| weight * entry)
    }

    /// The gradient of the weighted sum in the engine's point.
    pub fn gradient(&self, prepared: &Prepared, point: &[f64]) -> Vec<f64> {
        let (written, layout) = (prepared.written(), prepared.written().layout());
        let reports = written.reports.iter().zip(&self.reports).map(|(report, weights)| (&report.value, &weights[..]));
        let (mut of_written, formulas) = (vec![0.0; layout.len], reports.collect::<Vec<_>>());
        add_gradient(written, &formulas, &layout, &written_point(prepared, point), &mut of_written);
        for (index, weights) in self.variables.iter().enumerate().filter(|(_, weights)| !weights.is_empty()) {
            let stored = written.variables[index].stored(weights);
            axpy(&mut of_written[layout.offsets[index]..][..stored.len()], 1.0, &stored);
        }
        let part = |index: usize| &of_written[layout.offsets[index]..][..written.variables[index].len()];
        let terms: Vec<(&Term, &[f64])> =
            tracked(prepared).into_iter().enumerate().map(|(index, term)| (term, part(index))).collect();
        let mut gradient = vec![0.0; point.len()];
        add_gradient(&prepared.lowered.model, &terms, &engine_layout(prepared), point, &mut gradient);
        gradient
    }
}

fn dense_numbers(array: &Array) -> Vec<f64> {
    match array {
        Array::Matrix(matrix) => matrix.to_dense().values.to_vec(),
        _ => array.numbers(),
    }
}
