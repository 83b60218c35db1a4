//! Each rank differentiates its own terms of the sums with an ordinary tape. Whatever is asked of the sums is the sum
//! of the ranks' answers.

use super::steps::{Program, Steps};
use crate::graph::Side;
use crate::graph::row_sums::{At, Cost, OnRanks, Question, RowSums};
use crate::linalg::condensed::Condensed;
use crate::linalg::spread::Accumulate;
use crate::linalg::vector::{axpy, scale};
use crate::linalg::wide::Wide;
use crate::linalg::{Budget, Csr, TooLarge, Triplets, Weighting};
use crate::ranks::raw::{self, Raw};
use crate::ranks::{Handler, Key, Lease, Store, Task, World};
use crate::tape::{Expansion, Layout, RowPass, Tape};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub fn handlers() -> Vec<Handler> {
    vec![Handler::of::<Install>(), Handler::of::<Ask>(), Handler::of::<AskPrecisely>(), Handler::of::<AskHessian>()]
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Point {
    #[serde(with = "raw")]
    argument: Vec<f64>,
    #[serde(with = "raw")]
    seeds: Vec<f64>,
}

impl From<At<'_>> for Point {
    fn from(at: At) -> Point {
        Point { argument: at.argument.to_vec(), seeds: at.seeds.to_vec() }
    }
}

/// What a rank keeps of the sums.
struct Terms {
    tape: Tape,
    /// For one sum over the rows of a dense matrix.
    row_pass: Option<RowPass>,
    expansion: Expansion,
    expanded_at: Option<Point>,
}

impl Terms {
    fn expanded(&mut self, at: &Point) -> &mut Expansion {
        if self.expanded_at.as_ref() != Some(at) {
            self.expansion.move_to(&at.argument, &at.seeds, &mut vec![0.0; at.argument.len()]);
            self.expanded_at = Some(at.clone());
        }
        &mut self.expansion
    }

    fn answer(&mut self, question: Question, at: &Point, vector: &[f64], out: &mut [f64]) {
        let inputs = [&at.argument[..], &[]];
        match question {
            Question::Values => self.tape.values(inputs, out),
            Question::Gradient => match &mut self.row_pass {
                Some(row_pass) => {
                    row_pass.gradient(&at.argument, out);
                    scale(out, at.seeds[0]);
                }
                None => self.tape.add_gradient(inputs, &at.seeds, out),
            },
            Question::Tangent(weighting) => out.copy_from_slice(&self.expanded(at).tangent(weighting, vector)),
            Question::Cotangent(weighting) => self.expanded(at).add_cotangent(weighting, vector, out),
            Question::Bend(Weighting::Signed) => self.expanded(at).add_hessian_product(vector, out),
            Question::Bend(Weighting::Absolute) => out.copy_from_slice(&self.expanded(at).magnitude_product(vector)),
            Question::Bend(Weighting::Squared) => out.copy_from_slice(&self.expanded(at).coupling_squares(vector)),
            Question::BendTerms => {
                out.copy_from_slice(&self.expanded(at).weighted_gradient_terms(&vec![0.0; at.seeds.len()]))
            }
            Question::Curvatures => out.copy_from_slice(&self.expanded(at).curvatures()),
        }
    }
}

#[derive(Serialize, Deserialize)]
struct Install {
    key: Key,
    argument_len: usize,
}

impl Task for Install {
    type Share = Option<Steps>;
    type Report = Cost;

    fn run(&self, steps: Option<Steps>, store: &mut Store, _: &mut [f64]) -> Cost {
        let Some((mut graph, root)) = steps.and_then(|steps| steps.build(self.argument_len, store)) else {
            return Cost::default();
        };
        let layout = Layout::new([self.argument_len]);
        let (tape, expansion) =
            (Tape::over(&graph, &[root], &layout, &[Side::Min]), Expansion::new(&graph, root, &layout));
        let row_pass = (graph[root].len == 1).then(|| RowPass::find(&mut graph, root, &layout)).flatten();
        let cost = Cost { work: tape.value_work(), data: tape.data_read()[0] };
        store.insert(self.key, Terms { tape, row_pass, expansion, expanded_at: None });
        cost
    }
}

#[derive(Serialize, Deserialize)]
struct Ask {
    key: Key,
    question: Question,
    at: Point,
    #[serde(with = "raw")]
    vector: Vec<f64>,
    answer_len: usize,
}

impl Task for Ask {
    type Share = ();
    type Report = ();

    fn sum_len(&self) -> usize {
        self.answer_len
    }

    fn run(&self, (): (), store: &mut Store, sum: &mut [f64]) {
        if let Some(terms) = store.get_mut::<Terms>(self.key) {
            terms.answer(self.question, &self.at, &self.vector, sum);
        }
    }
}

#[derive(Serialize, Deserialize)]
struct AskPrecisely {
    key: Key,
    argument: Raw<[f64; 2]>,
    seeds: Option<Raw<[f64; 2]>>,
}

fn to_pairs(values: &[Wide]) -> Raw<[f64; 2]> {
    Raw(values.iter().map(|value| value.to_pair()).collect())
}

fn from_pairs(Raw(pairs): &Raw<[f64; 2]>) -> Vec<Wide> {
    pairs.iter().copied().map(Wide::from_pair).collect()
}

impl Task for AskPrecisely {
    type Share = ();
    /// Empty on a rank without rows.
    type Report = Raw<[f64; 2]>;

    fn run(&self, (): (), store: &mut Store, _: &mut [f64]) -> Self::Report {
        let (Some(terms), argument) = (store.get_mut::<Terms>(self.key), from_pairs(&self.argument)) else {
            return Raw::default();
        };
        let Some(seeds) = &self.seeds else { return to_pairs(&terms.tape.precise_values(&argument)) };
        terms.expanded_at = None;
        to_pairs(&terms.expansion.move_precisely_with(&argument, &from_pairs(seeds)).1)
    }
}

#[derive(Serialize, Deserialize)]
struct AskHessian {
    key: Key,
    at: Point,
    budget: Budget,
}

impl Task for AskHessian {
    type Share = ();
    /// The lower triangle and the work that it took, unless that was too much.
    type Report = Option<(Csr, f64)>;

    fn run(&self, (): (), store: &mut Store, _: &mut [f64]) -> Self::Report {
        let (order, mut budget) = (self.at.argument.len(), self.budget);
        let Some(terms) = store.get_mut::<Terms>(self.key) else { return Some((Csr::zeros(order, order), 0.0)) };
        let factored = terms.expanded(&self.at).factored_hessian(&mut budget).ok()?;
        Some((Condensed::multiplied_out(factored, &mut budget).ok()?, budget.spent - self.budget.spent))
    }
}

/// The first rank's handle on the sums.
struct Installed {
    world: &'static World,
    lease: Lease,
    cost: Cost,
}

impl std::fmt::Debug for Installed {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.lease.fmt(out)
    }
}

pub(super) fn send(world: &'static World, program: &Program) -> RowSums {
    let lease = world.lease();
    let task = Install { key: lease.key(), argument_len: program.argument_len() };
    let costs = world.ask_each(&task, |rank| program.steps(rank)).reports;
    let cost = Cost { work: costs.iter().map(|own| own.work).sum(), data: costs.iter().map(|own| own.data).sum() };
    RowSums(Arc::new(Installed { world, lease, cost }))
}

impl OnRanks for Installed {
    fn add(&self, question: Question, at: At, vector: &[f64], out: &mut [f64]) {
        let task =
            Ask { key: self.lease.key(), question, at: at.into(), vector: vector.to_vec(), answer_len: out.len() };
        axpy(out, 1.0, &self.world.ask(&task).sum);
    }

    fn precisely(&self, argument: &[Wide], seeds: Option<&[Wide]>) -> Vec<Wide> {
        let task = AskPrecisely { key: self.lease.key(), argument: to_pairs(argument), seeds: seeds.map(to_pairs) };
        let mut total = Vec::new();
        for part in self.world.ask(&task).reports.iter().map(from_pairs) {
            total.resize(total.len().max(part.len()), Wide::ZERO);
            total.iter_mut().zip(part).for_each(|(sum, term)| *sum += term);
        }
        total
    }

    fn hessian(&self, at: At, budget: &mut Budget) -> Result<Triplets, TooLarge> {
        let reports = self.world.ask(&AskHessian { key: self.lease.key(), at: at.into(), budget: *budget }).reports;
        let parts: Vec<(Csr, f64)> = reports.into_iter().collect::<Option<_>>().ok_or(TooLarge)?;
        budget.spend(parts.iter().map(|(_, work)| work).sum(), 0.0)?;
        let lower = Csr::combine(&parts.iter().map(|(part, _)| (1.0, part)).collect::<Vec<_>>());
        Ok(lower.triplets().map(|(i, j, value)| (i as u32, j as u32, value)).collect())
    }

    fn cost(&self) -> Cost {
        self.cost
    }
}
