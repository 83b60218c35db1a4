//! Models built around a known saddle point give back its value, however they are written.

use super::{literal, seeded, solve};
use crate::linalg::random::Random;
use crate::linalg::vector::dot;
use crate::pipeline::Status;
use proptest::prelude::*;

/// Convex functions of `t` with their values and slopes.
type Shape = (&'static str, fn(f64) -> [f64; 2]);
const SHAPES: [Shape; 5] = [
    ("(#)", |t| [t, 1.0]),
    ("(#)^2", |t| [t * t, 2.0 * t]),
    ("exp(#)", |t| [t.exp(), t.exp()]),
    ("abs(#)", |t| [t.abs(), t.signum()]),
    ("sqrt(1 + (#)^2)", |t| [t.hypot(1.0), t / t.hypot(1.0)]),
];

#[derive(Clone, Debug)]
struct Writing {
    /// Units differ by up to ten to this power.
    decades: f64,
    reversed: bool,
    repeated: bool,
    as_saddle: bool,
}

/// A model and its value. The linear term is chosen to make a random point, with random multipliers, stationary.
fn planted(seed: u64, n: usize, m: usize, writing: &Writing) -> (String, f64) {
    let (mut random, mut of_units) = (Random::new(seed), Random::new(!seed));
    let mut unit = || 10f64.powf(writing.decades * (of_units.uniform() - 0.5));
    let (units, scale): (Vec<f64>, f64) = ((0..n).map(|_| unit()).collect(), unit());
    let point: Vec<f64> = (0..n).map(|_| (3.0 * random.uniform() - 1.5).clamp(-1.0, 1.0)).collect();
    let mut slope: Vec<f64> = point.iter().map(|&x| if x.abs() == 1.0 { x * random.uniform() } else { 0.0 }).collect();
    let (mut terms, mut rows, mut value) = (Vec::new(), Vec::new(), 0.0);
    for k in 0..2 + m {
        let (row, (shape, function)) = (random.normals(n), SHAPES[(random.uniform() * 5.0) as usize]);
        let ([height, rise], text) =
            (function(dot(&row, &point)), shape.replace('#', &format!("<{}, u>", literal(&row, n))));
        let weight = if k < 2 || random.uniform() < 0.6 { 0.2 + random.uniform() } else { 0.0 };
        slope.iter_mut().zip(&row).for_each(|(slope, entry)| *slope += weight * rise * entry);
        if k < 2 {
            terms.push(format!("{weight:e} * {text}"));
            value += weight * height;
        } else {
            rows.push(format!("{:e} * ({text} - ({:e}))", unit(), height + f64::from(weight == 0.0)));
        }
    }
    terms.push(format!("(-1) * <{}, u>", literal(&slope, n)));
    if writing.repeated {
        rows.push(rows[0].clone());
    }
    if writing.reversed {
        terms.reverse();
        rows.reverse();
    }
    let head = format!("let s = {}\nlet u = x ./ s\nmin x in [-s, s]", literal(&units, n));
    let objective = format!("{scale:e} * ({})", terms.join(" + "));
    let text = match writing.as_saddle {
        true => format!("{head} max y >= 0: {objective} + <y, [{}]>", rows.join(", ")),
        false => format!("{head}: {objective}\nsubject to\n{} <= 0", rows.join(" <= 0\n")),
    };
    (format!("{text}\nreport plain = {}", terms.join(" + ")), value - dot(&slope, &point))
}

/// The same with `n` variables along a chain, each with a row and a term that tie it to its neighbour.
fn planted_chain(seed: u64, n: usize, decades: f64, [of_terms, of_rows]: [Shape; 2]) -> (String, f64) {
    let mut random = Random::new(seed);
    let units: Vec<f64> = (0..n).map(|_| 10f64.powf(decades * (random.uniform() - 0.5))).collect();
    let point: Vec<f64> = (0..n).map(|_| (3.0 * random.uniform() - 1.5).clamp(-1.0, 1.0)).collect();
    let mut slope: Vec<f64> = point.iter().map(|&x| if x.abs() == 1.0 { x * random.uniform() } else { 0.0 }).collect();
    let (mut limits, mut value) = (Vec::new(), 0.0);
    for i in 0..n - 1 {
        let ([term, rise], [row, rate]) =
            (of_terms.1(point[i] - 0.7 * point[i + 1]), of_rows.1(0.6 * point[i] + point[i + 1]));
        let price = (random.uniform() - 0.4).max(0.0);
        slope[i] += rise + 0.6 * price * rate;
        slope[i + 1] += price * rate - 0.7 * rise;
        limits.push(row + f64::from(price == 0.0));
        value += term;
    }
    let entrywise = |shape: Shape, argument: &str| shape.0.replace('^', ".^").replace('#', argument);
    let (terms, rows) =
        (entrywise(of_terms, "u[1:end - 1] - 0.7 u[2:end]"), entrywise(of_rows, "0.6 u[1:end - 1] + u[2:end]"));
    let head = format!("let s = {}\nlet u = x ./ s\nmin x in [-s, s]", literal(&units, n));
    let text =
        format!("{head}: sum({terms}) - <{}, u>\nsubject to {rows} <= {}", literal(&slope, n), literal(&limits, n));
    (text, value - dot(&slope, &point))
}

#[test]
fn a_planted_value_comes_back_at_a_large_size() {
    for (k, n) in [300, 1000, 3000, 6000, 12_000].into_iter().enumerate() {
        for shift in [1, 2] {
            let (text, value) = planted_chain(k as u64, n, 2.0 * shift as f64, [SHAPES[k], SHAPES[(k + shift) % 5]]);
            let answer = solve(&text);
            let found = answer.values.objective;
            assert!(
                answer.status == Status::Optimal && (found - value).abs() <= 1e-7 * value.abs().max(n as f64),
                "{:?} {found} against {value} with {n} variables and shift {shift}",
                answer.status
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_planted_value_comes_back(seed: u64, n in 2..8usize, m in 1..5usize, decades in prop::sample::select(&[0.0, 3.0, 6.0][..]), flags: [bool; 3]) {
        let (text, value) = planted(seed, n, m, &Writing { decades, reversed: flags[0], repeated: flags[1], as_saddle: flags[2] });
        let answer = solve(&text);
        let found = answer.values.reports[0].2[0];
        prop_assert!(answer.status == Status::Optimal && (found - value).abs() <= 1e-6 * (1.0 + value.abs()), "{:?} {found} against {value} in\n{text}", answer.status);
    }
}
