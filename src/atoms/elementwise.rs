//! The functions of one number. A new smooth function is one entry here: its name in the language, its derivative
//! tests, its convexity rule and its line in the manual all follow from the entry.

use super::scalar::{Domain, Function, PLAIN, Symbolic, functions};
use super::special::{log_gamma, log_normal_cdf};
use crate::linalg::elementary::{exp, ln, ln_1p};
use std::f64::consts::{FRAC_PI_2, PI, TAU};

/// Where the second derivative of `sigmoid` peaks: ln(2 + √3).
const SIGMOID_BEND: f64 = 1.316_957_896_924_816_6;

/// Where the gamma function is least.
const LEAST_GAMMA: f64 = 1.461_632_144_968_362_3;

/// The logistic function at `t` and at `-t`, and `exp(-|t|)`.
#[inline(always)]
fn logistic(t: f64) -> (f64, f64, f64) {
    let small = exp(-t.abs());
    let (high, low) = (1.0 / (1.0 + small), small / (1.0 + small));
    if t >= 0.0 { (high, low, small) } else { (low, high, small) }
}

/// A logarithm's slope. Outside the domain there is none, which tells a step that it has gone too far.
#[inline(always)]
fn inverse_if_positive(t: f64) -> f64 {
    if t < 0.0 { f64::NAN } else { 1.0 / t }
}

/// `coefficient * t^p`, which is zero if the coefficient is.
fn monomial(coefficient: f64, t: f64, p: f64) -> f64 {
    if coefficient == 0.0 { 0.0 } else { coefficient * t.powf(p) }
}

functions! {
    EXP = Function { name: "exp", doc: "the exponential", symbolic: Symbolic::Exp, ..PLAIN },
    |t, _| { let e = exp(t); [e, e, e] };

    LOG = Function {
        name: "log", doc: "the natural logarithm", domain: |_| Domain::From(0.0), symbolic: Symbolic::Log(0.0), ..PLAIN
    },
    |t, _| [ln(t), inverse_if_positive(t), -1.0 / (t * t)];

    LOG1P = Function {
        name: "log1p", doc: "`log(1 + e)`", domain: |_| Domain::From(-1.0), symbolic: Symbolic::Log(1.0), ..PLAIN
    },
    |t, _| [ln_1p(t), inverse_if_positive(1.0 + t), -1.0 / ((1.0 + t) * (1.0 + t))];

    SQRT = Function {
        name: "sqrt", doc: "the square root", domain: |_| Domain::From(0.0), symbolic: Symbolic::Power(|_| 0.5), ..PLAIN
    },
    |t, _| { let root = t.sqrt(); [root, 0.5 / root, -0.25 / (root * t)] };

    SOFTPLUS = Function { name: "softplus", doc: "`log(1 + exp(e))`", turns: |_| vec![0.0], ..PLAIN },
    |t, _| { let (up, down, small) = logistic(t); [t.max(0.0) + ln_1p(small), up, up * down] };

    SIGMOID = Function {
        name: "sigmoid", doc: "`1 / (1 + exp(-e))`", turns: |_| vec![-SIGMOID_BEND, 0.0, SIGMOID_BEND], ..PLAIN
    },
    |t, _| { let (up, down, _) = logistic(t); [up, up * down, up * down * (down - up)] };

    ENTR = Function {
        name: "entr", doc: "`-e log(e)`, and 0 at 0", domain: |_| Domain::From(0.0), turns: |_| vec![exp(-1.0)],
        symbolic: Symbolic::Entropy, ..PLAIN
    },
    |t, _| { let log = ln(t); [if t == 0.0 { 0.0 } else { -t * log }, -1.0 - log, -1.0 / t] };

    HUBER = Function {
        name: "huber", parameter: Some("d"), doc: "`e^2` where `abs(e) <= d`, else `2 d abs(e) - d^2`",
        turns: |d| vec![-d, 0.0, d], ..PLAIN
    },
    |t, d| {
        let inside = t.max(-d).min(d);
        [inside * (2.0 * t - inside), 2.0 * inside, if t.abs() <= d { 2.0 } else { 0.0 }]
    };

    COSH = Function { name: "cosh", doc: "the hyperbolic cosine", turns: |_| vec![0.0], symbolic: Symbolic::Hyperbolic(1.0), ..PLAIN },
    |t, _| [t.cosh(), t.sinh(), t.cosh()];

    SINH = Function { name: "sinh", doc: "the hyperbolic sine", turns: |_| vec![0.0], symbolic: Symbolic::Hyperbolic(-1.0), ..PLAIN },
    |t, _| [t.sinh(), t.cosh(), t.sinh()];

    TANH = Function {
        name: "tanh", doc: "the hyperbolic tangent", turns: |_| vec![-SIGMOID_BEND / 2.0, 0.0, SIGMOID_BEND / 2.0], ..PLAIN
    },
    |t, _| { let (up, down, _) = logistic(2.0 * t); [t.tanh(), 4.0 * up * down, 8.0 * up * down * (down - up)] };

    SIN = Function { name: "sin", doc: "the sine", period: Some(TAU), turns: |_| vec![0.0, FRAC_PI_2, PI, -FRAC_PI_2], ..PLAIN },
    |t, _| [libm::sin(t), libm::cos(t), -libm::sin(t)];

    COS = Function { name: "cos", doc: "the cosine", period: Some(TAU), turns: |_| vec![0.0, FRAC_PI_2, PI, -FRAC_PI_2], ..PLAIN },
    |t, _| [libm::cos(t), -libm::sin(t), -libm::cos(t)];

    LOG_NORMCDF = Function {
        name: "log_normcdf", doc: "the logarithm of the standard normal distribution function; concave", ..PLAIN
    },
    |t, _| log_normal_cdf(t);

    LOGGAMMA = Function {
        name: "loggamma", doc: "the logarithm of the gamma function, on `e > 0`; convex", domain: |_| Domain::From(0.0),
        turns: |_| vec![LEAST_GAMMA], ..PLAIN
    },
    |t, _| log_gamma(t);

    ABS = Function { name: "abs", doc: "the absolute value", kink: Some((-1.0, 1.0)), turns: |_| vec![0.0], ..PLAIN },
    |t, _| [t.abs(), if t == 0.0 { 0.0 } else { t.signum() }, 0.0];

    POS = Function { name: "pos", doc: "`max(e, 0)`", kink: Some((0.0, 1.0)), turns: |_| vec![0.0], ..PLAIN },
    |t, _| [if t < 0.0 { 0.0 } else { t }, f64::from(t > 0.0), 0.0];

    // The rest have no `doc`: they are written with operators.

    SQUARE = Function { name: "square", turns: |_| vec![0.0], symbolic: Symbolic::Power(|_| 2.0), ..PLAIN },
    |t, _| [t * t, 2.0 * t, 2.0];

    // As `huber` for a positive argument, and 0 for a negative one.
    ONE_SIDED_HUBER = Function { name: "one_sided_huber", parameter: Some("d"), turns: |d| vec![0.0, d], ..PLAIN },
    |t, d| {
        let inside = t.max(0.0).min(d);
        [inside * (2.0 * t - inside), 2.0 * inside, if (0.0..=d).contains(&t) { 2.0 } else { 0.0 }]
    };

    RECIPROCAL = Function { name: "reciprocal", domain: |_| Domain::OneSide, symbolic: Symbolic::Power(|_| -1.0), ..PLAIN },
    |t, _| { let inverse = 1.0 / t; [inverse, -inverse * inverse, 2.0 * inverse * inverse * inverse] };

    POWER = Function {
        name: "power", parameter: Some("p"), turns: |_| vec![0.0], symbolic: Symbolic::Power(|p| p),
        domain: |p| if p.fract() != 0.0 { Domain::From(0.0) } else if p < 0.0 { Domain::OneSide } else { Domain::All },
        ..PLAIN
    },
    |t, p| [t.powf(p), monomial(p, t, p - 1.0), monomial(p * (p - 1.0), t, p - 2.0)];

    ABS_POWER = Function { name: "abs_power", parameter: Some("p"), turns: |_| vec![0.0], ..PLAIN },
    |t, p| [t.abs().powf(p), (p * t.abs().powf(p - 1.0)).copysign(t), p * (p - 1.0) * t.abs().powf(p - 2.0)];
}
