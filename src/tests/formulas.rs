//! Random formulas in two bounded variables, with every claim held against a grid. Runs often start on a corner, where
//! kinks tie and domains end. A run may go unsolved, but it is never wrong.

use super::{seeded, solve_with, try_compile};
use crate::analysis::Convexity;
use crate::linalg::random::Random;
use crate::pipeline::{Options, Status};
use proptest::prelude::*;
use std::rc::Rc;

const BOXES: [[f64; 2]; 8] =
    [[0.0, 1.0], [0.0, 3.0], [0.1, 2.0], [1.0, 4.0], [-1.0, 1.0], [-3.0, 2.0], [-2.0, -0.5], [-2.0, 0.0]];
const POINTS: usize = 21;

type Unary = (&'static str, fn(f64) -> f64);
const UNARY: [Unary; 14] = [
    ("exp(#)", f64::exp),
    ("log(#)", f64::ln),
    ("sqrt(#)", f64::sqrt),
    ("abs(#)", f64::abs),
    ("abs(#)", f64::abs),
    ("pos(#)", |a| larger(a, 0.0)),
    ("neg(#)", |a| larger(-a, 0.0)),
    ("entr(#)", |a| if a == 0.0 { 0.0 } else { -a * a.ln() }),
    ("softplus(#)", |a| a.exp().ln_1p()),
    ("(#)^2", |a| a * a),
    ("(#)^3", |a| a * a * a),
    ("(#)^1.5", |a| a.powf(1.5)),
    ("(#)^0.3", |a| a.powf(0.3)),
    ("(-2 * #)", |a| -2.0 * a),
];

/// With whether its second argument, `@`, is a divisor.
type Binary = (&'static str, fn(f64, f64) -> f64, bool);
const BINARY: [Binary; 12] = [
    ("(# + @)", |a, b| a + b, false),
    ("(# + @)", |a, b| a + b, false),
    ("(# - @)", |a, b| a - b, false),
    ("(# * @)", |a, b| a * b, false),
    ("(# / @)", |a, b| a / b, true),
    ("max(#, @)", larger, false),
    ("min(#, @)", |a, b| -larger(-a, -b), false),
    ("sqrt((#)^2 + (@)^2)", f64::hypot, false),
    ("rel_entr(#, @)", |a, b| if a == 0.0 && b > 0.0 { 0.0 } else { a * (a.ln() - b.ln()) }, false),
    ("quad_over_lin([#, 0], @)", |a, b| if b > 0.0 { a * a / b } else { f64::NAN }, false),
    ("(@ * log(1 + # / @))", |a, b| b * (a / b).ln_1p(), true),
    ("(@ * exp(# / @))", |a, b| b * (a / b).exp(), true),
];

/// A maximum that has no value where either argument has none.
fn larger(a: f64, b: f64) -> f64 {
    if a.is_nan() || a > b { a } else { b }
}

type Function = Rc<dyn Fn(f64, f64) -> f64>;

struct Draw {
    random: Random,
    divisors: Vec<Function>,
}

impl Draw {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[(self.random.uniform() * choices.len() as f64) as usize]
    }

    fn formula(&mut self, depth: usize) -> (String, Function) {
        if depth == 0 {
            let (x, y) = ([1.0, 0.0, 0.0], [0.0, 1.0, 0.0]);
            let [a, b, c] = self.pick(&[x, x, x, y, y, y, [1.0, 1.0, 0.0], [1.0, -1.0, 0.0], [0.0, 1.0, -1.0]]);
            return (format!("({a} * x + {b} * y + {c})"), Rc::new(move |x, y| a * x + b * y + c));
        }
        let (first, f) = self.formula(depth - 1);
        if self.random.uniform() < 0.45 {
            let (text, map) = self.pick(&UNARY);
            return (text.replace('#', &first), Rc::new(move |x, y| map(f(x, y))));
        }
        let ((text, join, divides), depth) = (self.pick(&BINARY), self.pick(&[0, depth - 1]));
        let (second, g) = self.formula(depth);
        if divides {
            self.divisors.push(g.clone());
        }
        (text.replace('#', &first).replace('@', &second), Rc::new(move |x, y| join(f(x, y), g(x, y))))
    }
}

fn line([lo, hi]: [f64; 2], points: usize) -> impl Iterator<Item = f64> + Clone {
    (0..points).map(move |k| lo + (hi - lo) * k as f64 / (points - 1) as f64)
}

/// The value and the point of a run that is called optimal. Every model here has a point, so none may be infeasible.
fn optimum(text: &str) -> Option<[f64; 3]> {
    let prepared = try_compile(text).ok().filter(|prepared| prepared.convexity == Convexity::Proved)?;
    prepared.start(&Default::default()).ok()?;
    let answer = solve_with(&prepared, "auto", Options { max_iterations: 2000, ..Options::default() });
    let is_side_chosen = !prepared.lowered.presolved.chosen_sides.is_empty();
    assert!(answer.status != Status::Infeasible || is_side_chosen, "called infeasible:\n{text}");
    let [x, y] = [0, 1].map(|k| answer.values.variables.get(k).map_or(0.0, |named| named.2[0]));
    (answer.status == Status::Optimal).then_some([answer.values.objective, x, y])
}

fn check(seed: u64) {
    let mut draw = Draw { random: Random::new(seed), divisors: Vec::new() };
    let (xs, ys, depth) = (draw.pick(&BOXES), draw.pick(&BOXES), draw.pick(&[1, 2, 2, 3]));
    let (formula, f) = draw.formula(depth);
    let grid = || line(xs, POINTS).flat_map(|x| line(ys, POINTS).map(move |y| (x, y)));
    let mut values: Vec<f64> = grid().map(|(x, y)| f(x, y)).filter(|value| value.is_finite()).collect();
    values.sort_by(f64::total_cmp);
    // A formula whose divisor takes both signs has no agreed meaning.
    let has_pole = |g: &Function| grid().any(|(x, y)| g(x, y) < 0.0) && grid().any(|(x, y)| g(x, y) > 0.0);
    if values.len() < 30 || values.iter().any(|value| value.abs() > 1e6) || draw.divisors.iter().any(has_pole) {
        return;
    }
    let (sign, a, b) = (draw.random.sign(), draw.pick(&[0.0, 0.4, -0.7]), draw.pick(&[0.0, 0.9, -0.3]));
    let (x, y, tilt) = (format!("x in {xs:?}"), format!("y in {ys:?}"), format!("{a} * x + {b} * y"));
    let start = format!("start x = {}\nstart y = {}", draw.pick(&xs), draw.pick(&ys));
    let (tilted, near) = (|x: f64, y: f64| sign * f(x, y) + a * x + b * y, |value: f64| 1e-5 * (1.0 + value.abs()));

    let text = format!("min {x}, {y}: {sign} * {formula} + {tilt}\n{start}");
    if let Some([value, u, v]) = optimum(&text) {
        let least = grid().map(|(x, y)| tilted(x, y)).filter(|own| own.is_finite()).fold(f64::INFINITY, f64::min);
        let is_off = (tilted(u, v) - value).abs() > near(value);
        assert!(value <= least + near(value) && !is_off, "{value} against {least} on\n{text}");
    }

    let level = sign * values[values.len() / 2];
    let inside = grid().filter(|&(x, y)| f(x, y).is_finite() && sign * f(x, y) < level - 1e-6);
    let text = format!("min {x}, {y}: {tilt}\nsubject to {sign} * {formula} <= {level}\n{start}");
    if let Some(least) = inside.map(|(x, y)| a * x + b * y).reduce(f64::min)
        && let Some([value, u, v]) = optimum(&text)
    {
        let is_outside = sign * f(u, v) - level > 100.0 * near(level);
        assert!(value <= least + near(value) && !is_outside, "{value} against {least} on\n{text}");
    }

    let body = format!("{sign} * {formula} + {tilt}");
    let games = [
        format!("min {x} max {y}: {body}\n{start}"),
        format!("min {x}: (max {y}: {body})"),
        format!("min {x}, t in R: t\nsubject to {body} <= t for all {y}"),
    ];
    let text = &games[draw.pick(&[0, 1, 2])];
    if values.len() == POINTS * POINTS
        && let Some([value, u, _]) = optimum(text)
    {
        let worst = |x: f64| line(ys, 401).map(|y| tilted(x, y)).fold(f64::NEG_INFINITY, f64::max);
        let least = line(xs, POINTS).map(worst).fold(f64::INFINITY, f64::min);
        // The grid may miss the top of a kink in y, so the second test is loose.
        assert!(worst(u) <= value + near(value) && least >= value - 5000.0 * near(value), "{value} on\n{text}");
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn no_claim_about_a_random_formula_is_wrong(seed: u64) {
        check(seed);
    }
}
