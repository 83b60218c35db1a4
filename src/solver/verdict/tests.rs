//! Each test of `docs/verdicts.md` alone, at points where its value has a closed form.

use super::face::{Allowance, Solved};
use super::last_step::{self, LastStep};
use super::*;
use crate::linalg::wide::widened;
use crate::pipeline::Options;
use crate::solver::{Plan, Settings};

const TOLERANCE: f64 = 1e-8;

/// A model at one point, which holds the variables and then the multipliers.
struct Trial {
    problem: Box<dyn Problem>,
    assessor: Assessor,
    at: Evaluation,
    assessment: Assessment,
    settings: Settings,
}

impl Trial {
    fn new(text: &str, point: &[f64]) -> Trial {
        let mut problem: Box<dyn Problem> = Box::new(crate::tests::compile(text).lowered.compile());
        let mut assessor = Assessor::new(problem.structure(), TOLERANCE);
        let at = Evaluation::precise(&mut *problem, &widened(point));
        let assessment = assessor.assess(&mut *problem, &at);
        let settings = Options::default().settings(Plan::Adaptive { mu: 0.0 }, true);
        Trial { problem, assessor, at, assessment, settings }
    }

    fn bound(&self) -> f64 {
        self.assessor.bound(&self.at, &self.assessment)
    }

    fn last_step(&mut self) -> LastStep {
        let Assessor { both, sizes, .. } = &self.assessor;
        last_step::take(
            &mut *self.problem,
            both,
            sizes,
            &self.at,
            &mut Allowance { work: 1e7, settings: &self.settings },
        )
    }

    fn confirm(&mut self) -> Result<Confirmed, Doubt> {
        self.assessor.confirm(&mut *self.problem, &self.at, Allowance { work: 1e7, settings: &self.settings }, false)
    }
}

#[track_caller]
fn assert_near(got: f64, want: f64) {
    assert!((got - want).abs() <= 1e-6 * want.abs(), "{got} against {want}");
}

#[test]
fn a_large_cost_hides_no_other_entry() {
    // The slope in x is -6, and its terms are the slope and the curvature times the argument.
    for cost in ["1", "1e9", "1e18"] {
        assert_near(
            Trial::new(&format!("min a >= 1, x in R: {cost} a + (x - 3)^2"), &[1.0, 0.0]).assessment.residuals.dual,
            0.5,
        );
    }
}

#[test]
fn a_violation_is_the_same_in_any_unit() {
    // Half of what is needed is there, so the row's value and its variables' terms are equal.
    for unit in [1e-15, 1.0, 1e15] {
        let trial =
            Trial::new(&format!("min c[2] >= 0: sum(c)\nsubject to sum(c) >= {unit:e}"), &[0.5 * unit, 0.0, -1.0]);
        assert_near(trial.assessment.residuals.primal, 0.5);
    }
}

#[test]
fn a_variable_on_its_bound_adds_no_terms_to_a_row() {
    let trial = Trial::new("min x in [6, 10], z in [0, 1]: x\nsubject to x <= 5 + 1e6 (1 - z)", &[6.0, 1.0, 1.0]);
    assert_near(trial.assessor.sizes.terms[2], 1.0);
    assert_near(trial.assessment.residuals.primal, 1.0);
}

#[test]
fn the_gap_is_the_complementarity_against_the_objective_and_its_terms() {
    let trial = Trial::new("min x >= 0: 2 x + 10", &[0.25]);
    // The step is 1e5 times as long as the way to the bound, so all but that fraction of the slope is complementarity.
    assert_near(trial.assessment.visible_error, 0.5 * (1.0 - 1e-5));
    assert_near(trial.assessment.objective_size, 10.5 + 0.5);
    assert_near(trial.assessment.residuals.gap, 0.5 / 11.0);
}

#[test]
fn the_bound_sees_the_far_end_of_a_set() {
    let gain = |text: &str, point: &[f64]| {
        let Trial { assessor: Assessor { both, sizes, .. }, at, .. } = Trial::new(text, point);
        linear_gain(&both.blocks, &at, &sizes.rounding, &sizes.steps)
    };
    assert_near(gain("min x in [0, 1e9]: -1e-9 x", &[0.0]), 1.0);
    assert_near(gain("min x[2] in simplex: <[3, 1], x>", &[0.5, 0.5]), 1.0);
    assert_near(gain("min x[2] in ball(2): <[3, 4], x>", &[0.0, 0.0]), 10.0);
    assert_near(gain("min x in [-1, 5]: abs(x) - 3 x", &[-1.0]), 14.0);
    assert_near(gain("min X[2, 2] in psd: trace(X)", &[1.0, 0.0, 2.0]), 3.0);
    assert_eq!(gain("min X[2, 2] in psd: X[1, 1] - 1e-9 X[2, 2]", &[1.0, 0.0, 2.0]), f64::INFINITY);
}

#[test]
fn a_slope_counts_as_none_only_if_it_is_rounding_of_its_own_terms() {
    assert!(Trial::new("min x[2]: <[0.1, 1], x> + 0.2 x[1] - 0.3 x[1] + (x[2] - 0.5)^2", &[0.0, 0.0]).bound() < 1e-15);
    assert_eq!(Trial::new("min x[2]: 1e-30 x[1] + x[2]^2", &[0.0, 0.0]).bound(), f64::INFINITY);
}

#[test]
fn the_last_step_is_newtons_on_the_face() {
    // On the face x[1] = 0 of the simplex the optimum is [0, 0.75, 0.25], and 0.125 below this point.
    let step = Trial::new("min x[3] in simplex: ||x - [-5, 1, 0.5]||^2", &[0.0, 0.5, 0.5]).last_step();
    assert_eq!((step.solved, step.end.point[0]), (Solved::Fully, 0.0));
    assert_near(step.end.point[1], 0.75);
}

#[test]
fn the_last_step_sees_an_optimum_far_along_a_nearly_flat_direction() {
    // The best constant, which leaves 10 where the best line leaves 3.6.
    let fit = |origin: f64| {
        Trial::new(
            &format!("let t = {origin} + (1:5)\nmin a in R, b in R: ||a t + b - [1, 3, 2, 5, 4]||^2"),
            &[0.0, 3.0],
        )
    };
    assert_near(fit(2000.0).last_step().decrement, 2.0 * 6.4);
    assert!(fit(1.7e9).assessment.residuals.error() <= TOLERANCE);
    for origin in [1e5, 1e7, 1.7e9] {
        assert!(fit(origin).confirm().is_err_and(|doubt| doubt.objective_error >= 6.4));
    }
}

#[test]
fn rows_that_contradict_one_another_behind_an_offset_are_flat() {
    let text = "min x[2]: ||x - 1e9||^2\nsubject to\n sum(x) == 2e9 + 1\n sum(x) == 2e9 - 1";
    let mut trial = Trial::new(text, &[1e9, 1e9, 0.0, 0.0]);
    assert!(trial.assessment.residuals.error() <= TOLERANCE);
    assert!(matches!(trial.last_step().solved, Solved::Flat(_)) && trial.confirm().is_err());
}

#[test]
fn rows_that_disagree_in_the_twelfth_digit_count_as_met() {
    let text = "min x[2]: ||x - 0.5||^2 + 1\nsubject to\n sum(x) == 1\n sum(x) == 1.000000000002";
    assert!(Trial::new(text, &[0.5, 0.5, 0.0, 0.0]).confirm().is_ok());
}

#[test]
fn a_step_from_a_cusp_shows_nothing() {
    // The curvature is infinite at 0, so Newton's step is tiny although the optimum is at 4 / 9.
    assert_eq!(Trial::new("min x in R: abs(x)^1.5 - x", &[1e-40]).last_step().solved, Solved::Misleading);
}

#[test]
fn an_answer_comes_with_an_estimate_that_covers_its_error() {
    let answer = Trial::new("min x in R: exp(x) - x + 1", &[1e-9]).confirm().unwrap();
    assert!(answer.evidence == Evidence::FullStep && (5e-19..1e-14).contains(&answer.objective_error), "{answer:?}");
}

#[test]
fn a_floor_comes_from_its_own_part_alone() {
    let mut both = Player::default();
    (0..2).for_each(|_| _ = both.push(2, crate::prox::Set::FREE, crate::prox::Penalty::None, false));
    let mut terms = [1.0, 1.0, 1e9, 1e9];
    let mut floors = begun(&both, &[0, 0, 2, 2], 4, &terms, terms.to_vec());
    floors.raise(&both, &mut terms, &[1.0; 4], &[1.0; 4], 1.0);
    terms[1] = 1e-20;
    floors.raise(&both, &mut terms, &[1.0; 4], &[1.0; 4], 1.0);
    assert_eq!(terms, [1.0, 1e-3, 1e9, 1e9]);
}

#[test]
fn a_far_start_leaves_no_floor_above_a_constant() {
    let mut both = Player::default();
    both.push(1, crate::prox::Set::FREE, crate::prox::Penalty::None, true);
    let mut floors = begun(&both, &[0], 0, &[1e8], vec![1e8]);
    floors.keep_under(&[2.0]);
    let mut terms = [1e8];
    floors.raise(&both, &mut terms, &[0.0], &[1.0], 1.0);
    terms[0] = 3.0;
    floors.raise(&both, &mut terms, &[0.0], &[1.0], 1.0);
    assert_eq!(terms, [3.0]);
}

#[test]
fn nearly_equal_columns_are_twins_and_equal_ones_are_not() {
    for (difference, are_twins) in [("1", false), ("1e-9", true), ("0", false)] {
        let column = format!("3 u + {difference} [1, -1, 0]");
        let text = format!("let u = [1, 2, 4]\nmin x[3]: ||x[1] u + x[2] ({column}) + x[3] [1, 0, 0] - 1||^2");
        assert_eq!(has_twins(&mut *Trial::new(&text, &[0.0; 3]).problem, &[1.0; 3]), are_twins, "{difference}");
    }
}

#[test]
fn the_duality_gap_is_the_distance_between_the_two_objectives() {
    // Against y = 0.5 the best x is (0.5, 2.5). The objective there is 2.25, and the dual's is 1.25.
    let mut problem = crate::tests::compile("min x[2]: 0.5 ||x - [0, 3]||^2 + abs(x[2] - x[1])").lowered.compile();
    let at = Evaluation::plain(&mut problem, &[0.5, 2.5, 0.5]);
    let response = duality::Response { own_terms: 20.0, decrement: None };
    let gap = duality::assess(&mut problem, &at, response, TOLERANCE).unwrap();
    assert_near(gap.support.objective_error, 1.0);
    assert_near(gap.residuals.gap, 1.0 / 1.25);
    assert!(duality::assess(&mut problem, &at, duality::Response { own_terms: 1e9, ..response }, TOLERANCE).is_none());
}

fn begun(both: &crate::prox::Player, leaders: &[u32], n: usize, terms: &[f64], worth: Vec<f64>) -> floors::Floors {
    let mut floors = floors::Floors::default();
    floors.begin(both, leaders, n, terms, worth);
    floors
}
