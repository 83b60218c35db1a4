//! The published methods against plain transcriptions of their formulas, and their rates.

use super::{compile, solve, solve_with};
use crate::pipeline::{Options, Status};
use nalgebra::{Matrix2, Vector2, matrix, vector};

type V = Vector2<f64>;

/// h has the modulus 1.
const MODEL: &str = "min x[2] in [-1, 0.6] max y[2] >= 0: 0.5 x[1]^2 + 1.5 x[2]^2 - 2 x[1] - 4 x[2] + <y, [||x||^2 - 0.3, exp(x[1] + x[2]) - 1.2]>
start x = [0.5, -0.2]
start y = [0.3, 0.1]";
const START: [V; 2] = [vector![0.5, -0.2], vector![0.3, 0.1]];
const STEPS: usize = 12;

fn g(x: V) -> V {
    vector![x.norm_squared() - 0.3, x.sum().exp() - 1.2]
}

fn jacobian(x: V) -> Matrix2<f64> {
    matrix![2.0 * x[0], 2.0 * x[1]; x.sum().exp(), x.sum().exp()]
}

/// ∇h(x) + J(at)ᵀy, with μ/2 ‖x‖² taken out of h.
fn pull(x: V, at: V, y: V, mu: f64) -> V {
    vector![x[0] - 2.0, 3.0 * x[1] - 4.0] - mu * x + jacobian(at).transpose() * y
}

fn prox_f(v: V, tau: f64, mu: f64) -> V {
    (v / (1.0 + tau * mu)).map(|value| value.clamp(-1.0, 0.6))
}

fn prox_h(v: V) -> V {
    v.map(|value| value.max(0.0))
}

fn iterate(text: &str, method: &str, max_iterations: usize) -> Vec<f64> {
    solve_with(&compile(text), method, Options { max_iterations, tolerance: 1e-300, ..Options::default() }).run.point
}

#[track_caller]
fn assert_same(got: &[f64], want: &[f64]) {
    assert!(got.iter().zip(want).all(|(got, want)| (got - want).abs() < 1e-12), "{got:?} against {want:?}");
}

#[track_caller]
fn assert_iterates(method: &str, mut step: impl FnMut([V; 2]) -> [V; 2]) {
    let mut now = START;
    for count in 1..=STEPS {
        now = step(now);
        assert_same(&iterate(MODEL, method, count), &[now[0][0], now[0][1], now[1][0], now[1][1]]);
    }
}

#[test]
fn pdace_and_its_variants_follow_their_formulas() {
    for (name, at_bar, extrapolates) in
        [("pdace", true, true), ("pdace-noe", true, false), ("pdace-noc", false, true), ("grpda", false, false)]
    {
        let (tau, sigma, alpha, mut bar) = (0.1, 0.3, 0.7, START[0]);
        assert_iterates(&format!("{name}:tau={tau},sigma={sigma},alpha={alpha}"), |[x, y]| {
            let x = prox_f(bar - tau * pull(x, if at_bar { bar } else { x }, y, 0.0), tau, 0.0);
            let new_bar = alpha * bar + (1.0 - alpha) * x;
            let v = if extrapolates { g(new_bar) - alpha * (g(bar) - g(x)) } else { g(x) };
            bar = new_bar;
            [x, prox_h(y + sigma * v)]
        });
    }
}

#[test]
fn apdace_follows_its_formulas() {
    let (alpha, phi, mu, mut tau, mut beta, mut bar) = (0.76, 1.2, 1.0, 0.1f64, 3.0, START[0]);
    assert_iterates("apdace:tau=0.1,sigma=0.3,phi=1.2", |[x, y]| {
        let x = prox_f(bar - tau * pull(x, bar, y, mu), tau, mu);
        let new_bar = alpha * bar + (1.0 - alpha) * x;
        beta *= 1.0 + (1.0 - phi * alpha) / (1.0 + mu * alpha * phi * tau) * mu * tau;
        tau = (phi * tau).min(0.03 / (tau * beta));
        let v = g(new_bar) - alpha * (g(bar) - g(x));
        bar = new_bar;
        [x, prox_h(y + beta * tau * v)]
    });
}

#[test]
fn apd_and_apdb_follow_their_formulas() {
    for (name, mu, backtracks) in [("apd", 0.0, false), ("apd", 1.0, false), ("apdb", 0.0, true), ("apdb", 1.0, true)] {
        let (mut tau, mut last_tau, mut gamma, mut last_sigma, mut last_x) = (0.1f64, 0.1, 3.0, 0.3, START[0]);
        assert_iterates(&format!("{name}:tau=0.1,sigma=0.3,mu={mu}"), |[x, y]| {
            loop {
                let sigma = gamma * tau;
                let theta = last_sigma / sigma;
                let new_y = prox_h(y + sigma * ((1.0 + theta) * g(x) - theta * g(last_x)));
                let new_x = prox_f(x - tau * pull(x, x, new_y, mu), tau, mu);
                let needed = (pull(new_x, new_x, new_y, mu) - pull(x, x, new_y, mu)).dot(&(new_x - x))
                    + sigma / 2.0 * (g(new_x) - g(x)).norm_squared();
                if backtracks && needed > (new_x - x).norm_squared() / (2.0 * tau) {
                    tau *= 0.7;
                    continue;
                }
                let (new_gamma, growth) =
                    (gamma * (1.0 + mu * tau), if backtracks { 1.0 + tau / last_tau } else { 1.0 });
                (last_x, last_sigma, last_tau, tau, gamma) =
                    (x, sigma, tau, tau * (gamma / new_gamma * growth).sqrt(), new_gamma);
                break [new_x, new_y];
            }
        });
    }
}

#[test]
fn pdac_l_and_apdac_l_follow_their_formulas() {
    for (method, mu) in [("pdac-l:tau=0.1,sigma=0.3,balance=0", 0.0), ("apdac-l:tau=0.1,sigma=0.3", 1.0)] {
        let (psi, phi, mut tau, mut beta, mut delta, mut bar, mut earlier) =
            (2.0, 1.2, 0.1, 3.0, 1.0, START[0], vec![0.0; 5]);
        assert_iterates(method, |[x, y]| {
            let new_x = prox_f(bar - tau * pull(x, x, y, mu), tau, mu);
            bar = (bar + (psi - 1.0) * new_x) / psi;
            let (new_beta, mut new_tau) = (beta * (1.0 + mu * tau * (psi - phi) / (psi + phi * mu * tau)), phi * tau);
            loop {
                let new_y = prox_h(y + new_beta * new_tau * g(new_x));
                let r = (new_y - y).norm_squared() / new_beta
                    + beta / new_beta * (0.4 * delta + mu * tau) * (new_x - x).norm_squared();
                let allowed =
                    if mu > 0.0 { r } else { 0.9 * r + 0.09 * earlier.iter().rev().take(5).sum::<f64>() / 5.0 };
                if new_tau * tau / 0.4 * (pull(new_x, new_x, new_y, mu) - pull(x, x, y, mu)).norm_squared() <= allowed {
                    earlier.push(r);
                    (delta, tau, beta) = (new_tau / tau, new_tau, new_beta);
                    break [new_x, new_y];
                }
                new_tau *= 0.7;
            }
        });
    }
}

const GAME: &str = "let C = [3, -1, 0; -2, 1, 2; 0, 2, -3]\nmin x in simplex max y in simplex: x'Cy";

#[test]
fn pdace_is_grpda_on_a_bilinear_model() {
    assert_same(
        &iterate(GAME, "pdace:tau=0.2,sigma=0.1,alpha=0.7", 50),
        &iterate(GAME, "grpda:tau=0.2,sigma=0.1,alpha=0.7", 50),
    );
}

#[test]
fn apdace_without_strong_convexity_is_pdace() {
    assert_same(
        &iterate(MODEL, "apdace:tau=0.1,sigma=0.3,alpha=0.76,mu=0", 50),
        &iterate(MODEL, "pdace:tau=0.1,sigma=0.3,alpha=0.76", 50),
    );
}

/// The order at which a gap falls from 200 iterations to 3200.
fn order(gap: impl Fn(usize) -> f64) -> f64 {
    (gap(200) / gap(3200)).ln() / 16f64.ln()
}

#[test]
fn the_ergodic_gap_of_pdace_falls_as_one_over_n() {
    let payoff = matrix![3.0, -1.0, 0.0; -2.0, 1.0, 2.0; 0.0, 2.0, -3.0];
    let found = order(|count| {
        let point = iterate(GAME, "pdace:tau=0.2,sigma=0.2,average", count);
        let (x, y) = (nalgebra::Vector3::from_row_slice(&point[..3]), nalgebra::Vector3::from_row_slice(&point[3..]));
        (payoff.transpose() * x).max() - (payoff * y).min()
    });
    assert!((0.95..1.1).contains(&found), "{found}");
}

#[test]
fn the_ergodic_gap_of_apdace_falls_as_one_over_n_squared() {
    // The largest value over y is x²/2 + |x - 1/2|, and the least over x is -y²/2 - y/2.
    let gap = |method: &str, count: usize| {
        let point = iterate("min x max y in [-1, 1]: 0.5 x^2 + y (x - 0.5)", method, count);
        0.5 * point[0].powi(2) + (point[0] - 0.5).abs() + 0.5 * point[1].powi(2) + 0.5 * point[1]
    };
    let accelerated = order(|count| gap("apdace:tau=1,sigma=1,phi=1.05,average", count));
    let plain = order(|count| gap("pdace:tau=0.3,sigma=1,average", count));
    assert!(accelerated > 1.85 && plain < 1.1, "{accelerated} and {plain}");
}

#[test]
fn pdace_converges_linearly_when_both_sides_are_strongly_convex() {
    // The saddle point is x = 0, y = 1.
    let error = |count: usize| {
        let point = iterate(
            "min x max y >= 0: 0.5 (x - 1)^2 + y exp(x) - 0.5 y^2\nstart x = 1",
            "pdace:tau=0.1,sigma=0.1",
            count,
        );
        point[0].hypot(point[1] - 1.0).ln()
    };
    let falls = [60, 120, 180].map(|count| error(count) - error(count + 60));
    assert!(falls.iter().all(|&fall| fall > 2.5 && fall < 2.0 * falls[0]), "{falls:?}");
}

#[test]
fn every_method_reaches_a_known_saddle_point_with_no_steps_given() {
    // With a gradient step on k, the value is 1 at x = 0, y = 1. The second coupling is not linear in y.
    for (text, value) in [
        ("min x max y >= 0: 0.5 (x - 1)^2 + y exp(x) - 0.5 y^2", 1.0),
        ("min x max y in [0.1, 9]: 2 sqrt(y) (1 + x^2) - y + x^2", 1.0),
    ] {
        assert!((solve(text).values.objective - value).abs() < 1e-7);
        for method in ["pdace:steps=theory", "pdace-noe", "pdace-noc", "grpda", "apd", "apdb", "pdac-l"] {
            let answer = solve_with(&compile(text), method, Options::default());
            assert!(
                answer.status == Status::Optimal && (answer.values.objective - value).abs() < 1e-7,
                "{method} on {text}: {:?}",
                answer.status
            );
        }
    }
}
