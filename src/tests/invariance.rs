//! A planted model keeps its verdict and its value in other units, from other origins, and beside a far larger model.
//! It may go unsolved, but it is never wrong.

use super::{literal, seeded, solve};
use crate::linalg::random::Random;
use crate::linalg::vector::dot;
use crate::pipeline::Status;
use proptest::prelude::*;

/// Convex functions of `t` with their values and slopes.
type Shape = (&'static str, fn(f64) -> [f64; 2]);
const SHAPES: [Shape; 4] = [
    ("(#)", |t| [t, 1.0]),
    ("(#)^2", |t| [t * t, 2.0 * t]),
    ("abs(#)", |t| [t.abs(), t.signum()]),
    ("sqrt(1 + (#)^2)", |t| [t.hypot(1.0), t / t.hypot(1.0)]),
];

#[derive(Clone, Copy, Debug)]
enum Change {
    /// Each variable, each row and the objective get a unit from 1e-9 to 1e9.
    Units,
    /// Each variable is shifted by up to 1e9 times its spread.
    Origins,
    /// An unrelated model that is 1e9 times larger is added.
    Neighbour,
}

/// A model in `u`, with the value that it has if its status is optimal.
struct Planted {
    /// Whether each entry of `u` lies in `[-1, 1]`, or is free.
    boxed: Vec<bool>,
    objective: String,
    /// Each is at most 0.
    rows: Vec<String>,
    value: f64,
}

/// The linear term is chosen to make a random point, with random multipliers, stationary.
fn plant(random: &mut Random, n: usize, m: usize, status: Status) -> Planted {
    let mut boxed: Vec<bool> = (0..n).map(|_| random.uniform() < 0.5).collect();
    let point: Vec<f64> = (0..n).map(|_| (3.0 * random.uniform() - 1.5).clamp(-1.0, 1.0)).collect();
    let held = |i: usize| if boxed[i] && point[i].abs() == 1.0 { point[i] } else { 0.0 };
    let mut slope: Vec<f64> = (0..n).map(held).collect();
    let (mut terms, mut rows, mut value) = (Vec::new(), Vec::new(), 0.0);
    for k in 0..n + m {
        let row = random.normals(n);
        // The squares make the optimum attained, whichever entries are free.
        let (shape, function) = SHAPES[if k < n { 1 } else { (random.uniform() * 4.0) as usize }];
        let [height, rise] = function(dot(&row, &point));
        let text = shape.replace('#', &format!("<{}, u[1:{n}]>", literal(&row, n)));
        let weight = if k < n || random.uniform() < 0.6 { 0.2 + random.uniform() } else { 0.0 };
        slope.iter_mut().zip(&row).for_each(|(slope, entry)| *slope += weight * rise * entry);
        if k < n {
            terms.push(format!("{weight:e} * {text}"));
            value += weight * height;
        } else {
            rows.push(format!("{text} - ({:e})", height + f64::from(weight == 0.0)));
        }
    }
    terms.push(format!("(-1) * <{}, u[1:{n}]>", literal(&slope, n)));
    match status {
        Status::Infeasible => rows.extend(["sum(u) - 0.25".to_string(), "0.75 - sum(u)".to_string()]),
        Status::Unbounded => {
            boxed.extend([false; 2]);
            terms.push(format!("(-0.5) * u[{}]", n + 1));
            rows.push(format!("u[{}] - u[{}] + u[1]", n + 1, n + 2));
        }
        _ => (),
    }
    Planted { boxed, objective: terms.join(" + "), rows, value: value - dot(&slope, &point) }
}

fn written(planted: &Planted, change: Change, random: &mut Random) -> String {
    let mut power = |from: f64, to: f64| 10f64.powf((from + (to - from) * random.uniform()).round());
    let (n, units_vary) = (planted.boxed.len(), f64::from(matches!(change, Change::Units)));
    let origins: Vec<f64> =
        (0..n).map(|_| if matches!(change, Change::Origins) { power(3.0, 9.0) } else { 0.0 }).collect();
    let mut unit = || power(-9.0 * units_vary, 9.0 * units_vary);
    let units: Vec<f64> = (0..n).map(|_| unit()).collect();
    let [lower, upper] = [-1.0, 1.0].map(|side| {
        let bound = |i: usize| side * if planted.boxed[i] { units[i] } else { f64::INFINITY } + origins[i];
        literal(&(0..n).map(bound).collect::<Vec<f64>>(), n)
    });
    let rows: Vec<String> = planted.rows.iter().map(|row| format!("  {:e} * ({row}) <= 0\n", unit())).collect();
    let [variable, term, row] = match change {
        Change::Neighbour => [", big[2] >= 0", " + 1e9 ((big[1] - 1)^2 + big[2])", "  1e9 sum(big) >= 3e9\n"],
        _ => [""; 3],
    };
    format!(
        "let u = (x - {}) ./ {}\nmin x in [{lower}, {upper}]{variable}: {:e} * ({objective}){term}\nsubject to\n{}{row}report plain = {objective}",
        literal(&origins, n),
        literal(&units, n),
        unit(),
        rows.concat(),
        objective = planted.objective,
    )
}

/// Whether the model was solved. Fails if the claim is wrong.
fn is_solved_rightly(seed: u64, (n, m): (usize, usize), status: Status, change: Change) -> bool {
    let mut random = Random::new(seed);
    let planted = plant(&mut random, n, m, status);
    let text = written(&planted, change, &mut random);
    let answer = solve(&text);
    let is_claim =
        matches!(answer.status, Status::Optimal | Status::Stationary | Status::Infeasible | Status::Unbounded);
    let error = (answer.values.reports[0].2[0] - planted.value).abs() / (1.0 + planted.value.abs());
    let is_right = answer.status == status && (status != Status::Optimal || error <= 1e-6);
    assert!(is_right || !is_claim, "{:?}, off by {error:e}, in\n{text}", answer.status);
    is_claim
}

const STATUSES: [Status; 3] = [Status::Optimal, Status::Infeasible, Status::Unbounded];
const CHANGES: [Change; 3] = [Change::Units, Change::Origins, Change::Neighbour];

proptest! {
    #![proptest_config(seeded(450))]

    #[test]
    fn a_changed_model_is_never_wrong(
        seed: u64,
        sizes in (2..6usize, 1..5usize),
        status in prop::sample::select(&STATUSES[..]),
        change in prop::sample::select(&CHANGES[..]),
    ) {
        is_solved_rightly(seed, sizes, status, change);
    }
}

#[test]
fn most_changed_models_are_still_solved() {
    for (status, change) in STATUSES.into_iter().flat_map(|status| CHANGES.map(|change| (status, change))) {
        let solved = (0..20).filter(|&seed| is_solved_rightly(seed, (4, 3), status, change)).count();
        assert!(solved >= 17, "{solved} of 20 that are {status:?}, under a change of {change:?}");
    }
}
