//! The tests at a point whose x is the exact best answer to y, in a bilinear problem. There x has no residual and
//! nothing to gain, so the [bound](super::bound) is the duality gap, and Newton's system has only y's rows left. This
//! needs no [sizes](super::sizes), which would triple the memory of a run.

use super::full_solve::{Allowance, PROGRESS};
use super::proof::{Evidence, Proof, Verdict};
use super::residuals::{Assessment, MOST_UNRELATED, Residuals};
use super::sizes::{NOTICEABLE, ratio};
use super::terms::spans;
use super::{Judge, STEPS_TO_COME};
use crate::linalg::ROUNDING;
use crate::linalg::Weighting::{Absolute, Signed, Squared};
use crate::linalg::krylov::conjugate_residuals;
use crate::linalg::vector::{dot, largest, magnitudes, sums, update};
use crate::prox::{Block, Penalty};
use crate::solver::problem::{ClosedForm, Evaluation, PlayerId, Problem};

/// Kinks that are this much gap, or more, are on their way to 0 and give no scale.
const VANISHING: f64 = 0.5;
/// A system in the rows that takes more products than this is left to the general solve, which can factorise.
const MOST_PRODUCTS: usize = 256;

/// What y's slopes leave of the gap.
#[derive(Default)]
struct Shortfall {
    /// `Σ (kink - y e) + Σ |y row|`.
    gap: f64,
    /// `Σ |kink| + Σ |y| |K| d`.
    terms: f64,
    worst_row: f64,
}

impl Shortfall {
    fn at(problem: &mut dyn Problem, at: &Evaluation) -> Self {
        let (n, mut shortfall) = (problem.structure().sizes().0, Shortfall::default());
        let row_terms = match has_rows(problem) {
            true => problem.coupling_product(Absolute, &spans(&problem.structure().players[0], &at.point[..n]).0),
            false => Vec::new(),
        };
        for Block { range, set, multiplier, .. } in &problem.structure().players[1].blocks {
            let [y, slope] = [&at.point, &at.slope].map(|all| &all[n..][range.clone()]);
            if !multiplier {
                let gap = -set.lowest(slope, y);
                shortfall.gap += gap;
                shortfall.terms += (gap - dot(slope, y)).abs();
                continue;
            }
            for (i, &terms) in row_terms[range.clone()].iter().enumerate() {
                let end = if slope[i] > 0.0 { set.range(i).lo } else { set.range(i).hi };
                let violation = if end.is_finite() { 0.0 } else { slope[i].abs() };
                shortfall.worst_row = largest(&[shortfall.worst_row, ratio(violation, violation + terms)]);
                shortfall.gap += (slope[i] * (y[i] - if end.is_finite() { end } else { 0.0 })).abs();
                shortfall.terms += y[i].abs() * terms;
            }
        }
        Shortfall { gap: shortfall.gap.abs(), ..shortfall }
    }
}

fn has_rows(problem: &dyn Problem) -> bool {
    problem.structure().players[1].blocks.iter().any(|block| block.multiplier)
}

impl Judge {
    /// Whether each block of y is a box of multipliers, or all stand for kinks.
    pub fn suits_duality_gap(problem: &dyn Problem) -> bool {
        let (structure, has_rows) = (problem.structure(), has_rows(problem));
        let suits = |block: &Block| {
            matches!(block.penalty, Penalty::None)
                && if has_rows { block.multiplier && block.set.is_box() } else { block.stands_for_kink() }
        };
        structure.bilinear && !structure.has_k && structure.players[1].blocks.iter().all(suits)
    }

    /// The residuals at a point whose x is a best answer in this closed `form`. Nothing, where terms vanish or rounding
    /// matters, so that the sizes are needed after all.
    pub fn assess_best_response(
        &self,
        problem: &mut dyn Problem,
        form: &ClosedForm,
        at: &Evaluation,
    ) -> Option<Assessment> {
        let Shortfall { gap, terms, worst_row } = Shortfall::at(problem, at);
        let ((x, y), size, tolerance) =
            (at.point.split_at(problem.structure().sizes().0), at.value.abs(), self.tolerance);
        let own_size = size.min(MOST_UNRELATED * terms);
        let needs_floor = gap <= tolerance * size && (worst_row > tolerance.sqrt() || gap >= VANISHING * terms);
        let weighted = |terms: Vec<f64>| sums([&terms, y], |[terms, y]| [terms * y.abs()])[0];
        let gap_noise = ROUNDING
            * (weighted(problem.coupling_product(Absolute, &magnitudes(x))) + weighted(problem.constant_terms()));
        let noise = gap_noise + ROUNDING * form.own_terms(x).1;
        let is_above_noise = noise <= NOTICEABLE * tolerance * size && gap_noise <= NOTICEABLE * tolerance * own_size;
        if needs_floor || !is_above_noise {
            return None;
        }
        let residuals =
            Residuals { primal: worst_row, dual: 0.0, gap: largest(&[gap / own_size, (gap + noise) / size]) };
        Some(Assessment { residuals, visible_error: gap + noise, weighted_residual: 0.0, objective_size: size })
    }

    /// A proof, or nothing.
    pub(super) fn judge_best_response(
        &self,
        problem: &mut dyn Problem,
        at: &Evaluation,
        allowance: &mut Allowance,
    ) -> Option<Verdict> {
        let (n, m) = problem.structure().sizes();
        if m == 0 || at.is_precise() || !Judge::suits_duality_gap(problem) {
            return None;
        }
        let form = ClosedForm::new(problem, PlayerId::X, problem.separable_terms(PlayerId::X)?)?;
        if !form.is_exact() || form.best_response(problem, &at.point[n..]) != at.point[..n] {
            return None;
        }
        let mut assessment = self.assess_best_response(problem, &form, at).filter(|own| self.passes(own))?;
        let (mut objective_error, mut evidence) = (assessment.visible_error, Evidence::Bound);
        // The model as written has the kinks' true values, which exceed the point's by the gap itself.
        if let Some(audit) = problem.audit(&at.point, &[]) {
            objective_error = largest(&[objective_error, (audit.objective - at.value).abs()]);
        }
        if has_rows(problem) {
            objective_error += STEPS_TO_COME * decrement_of_rows(problem, &form, at, allowance)?;
            evidence = Evidence::NewtonStep;
        }
        assessment.residuals.gap = largest(&[assessment.residuals.gap, objective_error / assessment.objective_size]);
        let proof = Some(Proof(evidence));
        self.passes(&assessment).then(|| Verdict { proof, objective_error, ..Verdict::refusal(assessment) })
    }
}

/// `rᵀ (A D Aᵀ)⁻¹ r` over the rows that are in use or missed, where `D` is how x answers a change of its slopes. Nothing,
/// unless that system is solved down to the rounding of the rows.
fn decrement_of_rows(
    problem: &mut dyn Problem,
    form: &ClosedForm,
    at: &Evaluation,
    allowance: &mut Allowance,
) -> Option<f64> {
    let ((x, y), structure) = (at.point.split_at(problem.structure().sizes().0), problem.structure().clone());
    let (rates, slope) = (form.rates_off_bounds(x)?, &at.slope[x.len()..]);
    let mut roots = problem.coupling_product(Squared, &rates);
    let (mut noise, mut rhs) = (problem.coupling_product(Absolute, &magnitudes(x)), vec![0.0; y.len()]);
    for Block { range, set, .. } in &structure.players[1].blocks {
        for (k, i) in range.clone().enumerate() {
            let is_held = y[i] == if slope[i] > 0.0 { set.range(k).lo } else { set.range(k).hi };
            if !is_held && roots[i] == 0.0 && slope[i] != 0.0 {
                return None;
            }
            roots[i] = if is_held || roots[i] == 0.0 { 0.0 } else { roots[i].sqrt().recip() };
            (rhs[i], noise[i]) = (roots[i] * slope[i], roots[i] * ROUNDING * (noise[i] + slope[i].abs()));
        }
    }
    let mut moves = vec![0.0; x.len()];
    let apply = |v: &[f64], out: &mut [f64]| {
        out.copy_from_slice(v);
        update(out, &roots, |v, root| v * root);
        moves.fill(0.0);
        problem.add_coupling_gradient(&[], out, &mut moves);
        update(&mut moves, &rates, |change, rate| change * rate);
        out.copy_from_slice(&problem.coupling_product(Signed, &moves));
        update(out, &roots, |change, root| change * root);
    };
    let go_on = |products: usize| {
        allowance.work -= structure.work;
        products < MOST_PRODUCTS && !allowance.is_spent()
    };
    let accuracy = (dot(&noise, &noise) / dot(&rhs, &rhs)).sqrt().min(PROGRESS);
    let (step, left) = conjugate_residuals(apply, &vec![1.0; y.len()], &rhs, accuracy, MOST_PRODUCTS, go_on);
    (left <= accuracy).then(|| dot(&step, &rhs).abs())
}
