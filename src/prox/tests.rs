//! Each proximal map against its optimality condition: what the map removed is a subgradient at its result.

use super::sets::ExponentialCone;
use super::*;
use crate::atoms::{self, Atom, Interval};
use crate::linalg::decompositions::spectrum::{Spectrum, eigenvalues};
use crate::linalg::random::Random;
use crate::linalg::vector::{dot, norm};
use crate::linalg::{Dense, packed};
use crate::prox::sets::{Ball, Ball1, Bounds, Psd, Simplex, Spectral};

const LEN: usize = 6;

fn blocks() -> Vec<(Set, Penalty)> {
    let (one, uniform) = (Profile::Uniform(1.0), Profile::Uniform);
    let smooth = |atom: Atom, weight: f64| Penalty::Smooth { atom, weights: uniform(weight) };
    let sets = [
        Set::FREE,
        Set::Box(Bounds {
            lower: Profile::Each(vec![-1.0, 0.0, 0.5, -3.0, f64::NEG_INFINITY, 1.0]),
            upper: one.clone(),
        }),
        Set::simplex(3, uniform(2.0)),
        Set::Simplex(Simplex { width: LEN, total: uniform(2.5), cap: one.clone() }),
        Set::Ball(Ball { width: 3, centre: uniform(0.5), radius: one }),
        Set::Ball1(Ball1 { radius: 1.5 }),
        Set::second_order(3),
        Set::Exponential(ExponentialCone { is_dual: false }),
        Set::Exponential(ExponentialCone { is_dual: true }),
        Set::psd(3),
        Set::Spectral(Spectral { rows: 2, radius: 0.7 }),
    ];
    let penalised = [
        (Set::interval(Interval::new(-1.0, 2.0)), Penalty::Kink { below: uniform(-0.5), above: uniform(1.5) }),
        (Set::NON_NEGATIVE, smooth((&atoms::LOG).into(), -0.7)),
        (Set::interval(Interval::new(-1.0, 3.0)), smooth((&atoms::LOG1P).into(), -2.0)),
        (Set::NON_NEGATIVE, smooth((&atoms::ENTR).into(), -0.3)),
        (Set::NON_NEGATIVE, smooth((&atoms::SQRT).into(), -1.0)),
        (Set::NON_NEGATIVE, smooth((&atoms::RECIPROCAL).into(), 2.0)),
        (Set::NON_NEGATIVE, smooth(Atom::new(&atoms::POWER, 1.5), 1.0)),
        (Set::psd(3), Penalty::LogDet { order: 3, weight: 0.8 }),
    ];
    sets.into_iter().map(|set| (set, Penalty::None)).chain(penalised).collect()
}

fn contains(set: &Set, point: &[f64]) -> bool {
    let slack = 1e-9 * (1.0 + norm(point));
    (0..LEN).all(|i| (point[i] - set.range(i).nearest(point[i])).abs() <= slack)
        && match set {
            Set::Box(_) => true,
            Set::Simplex(Simplex { width, total, .. }) => {
                point.chunks(*width).all(|group| (group.iter().sum::<f64>() - total.at(0)).abs() <= slack)
            }
            Set::Ball(_) => {
                point.chunks(3).all(|group| group.iter().map(|value| (value - 0.5).powi(2)).sum::<f64>() <= 1.0 + slack)
            }
            Set::Ball1(Ball1 { radius }) => point.iter().map(|value| value.abs()).sum::<f64>() <= radius + slack,
            Set::SecondOrder(_) => point.chunks(3).all(|group| norm(&group[1..]) <= group[0] + slack),
            Set::Exponential(ExponentialCone { is_dual }) => point.as_chunks().0.iter().all(|&[t, s, r]| {
                let [t, s, r] = if *is_dual { [std::f64::consts::E * t, -r, -s] } else { [t, s, r] };
                (s + slack) * ((r - slack) / (s + slack)).exp() <= t + 1e3 * slack
            }),
            Set::Psd(Psd { order }) => eigenvalues(&packed::unpack(*order, point))[0] >= -slack,
            Set::Spectral(Spectral { radius, .. }) => {
                Spectrum::singular(&Dense::new(2, 3, point.to_vec())).values[0] <= radius + slack
            }
        }
}

#[test]
fn what_a_proximal_map_removes_is_a_subgradient() {
    let mut random = Random::new(1);
    for ((set, penalty), round) in
        blocks().into_iter().flat_map(|block| (0..60).map(move |round| (block.clone(), round)))
    {
        let mut player = Player::default();
        player.push(LEN, set.clone(), penalty, false);
        let mut metric: Vec<f64> = (0..LEN).map(|_| 0.1 + 3.0 * random.uniform()).collect();
        player.conform(&mut metric);
        let (step, spread) = (10f64.powi(round % 5 - 2), 10f64.powi(round % 3 - 1));
        let from: Vec<f64> = random.normals(LEN).iter().map(|value| spread * value).collect();
        let mut to = from.clone();
        player.prox(&mut to, step, &metric);
        assert!(contains(&set, &to), "{player:?} gave {to:?}");
        let slope: Vec<f64> = (0..LEN).map(|i| (from[i] - to[i]) / (step * metric[i])).collect();
        for reach in [1e-3, 1e-3, 1e-3, 0.1, 0.1, 1.0, 10.0] {
            let mut other: Vec<f64> =
                random.normals(LEN).iter().zip(&to).map(|(change, value)| value + reach * change).collect();
            player.project(&mut other, &metric);
            let tangent = player.penalty(&to) + dot(&slope, &other) - dot(&slope, &to);
            let value = Some(player.penalty(&other)).filter(|value| !value.is_nan()).unwrap_or(f64::INFINITY);
            assert!(
                value >= tangent - 1e-9 * (1.0 + norm(&slope) * (1.0 + norm(&other))),
                "{player:?} from {from:?} with step {step}"
            );
        }
    }
}

#[test]
fn no_point_of_a_set_is_below_its_lowest() {
    let mut random = Random::new(2);
    for (set, _) in blocks() {
        for _ in 0..200 {
            let (slope, [mut from, mut point]) = (random.normals(LEN), [(); 2].map(|()| random.normals(LEN)));
            set.project(&mut from, &[1.0; LEN]);
            set.project(&mut point, &[1.0; LEN]);
            assert!(dot(&slope, &point) - dot(&slope, &from) >= set.lowest(&slope, &from) - 1e-12, "{set:?}");
        }
    }
}

#[test]
fn a_long_step_on_a_reciprocal_ends_where_its_slope_is_matched() {
    // 1/t has the slope -4 at t = 1/2.
    let (penalty, mut point) =
        (Penalty::Smooth { atom: (&atoms::RECIPROCAL).into(), weights: Profile::Uniform(1.0) }, [-4e14]);
    penalty.prox(&Set::NON_NEGATIVE, &mut point, 1e14, &[1.0]);
    assert!((point[0] - 0.5).abs() < 1e-9, "{point:?}");
}

#[test]
fn the_derivative_of_a_proximal_map_matches_its_differences() {
    const STEP: f64 = 1e-6;
    let mut random = Random::new(3);
    for (set, penalty) in blocks().into_iter().flat_map(|block| std::iter::repeat_n(block, 20)) {
        let mut player = Player::default();
        player.push(LEN, set, penalty, false);
        let mut metric: Vec<f64> = (0..LEN).map(|_| 0.1 + 3.0 * random.uniform()).collect();
        player.conform(&mut metric);
        let (from, direction) = (random.normals(LEN), random.normals(LEN));
        let [behind, to, ahead] = [-STEP, 0.0, STEP].map(|step| {
            let mut point: Vec<f64> = (0..LEN).map(|i| from[i] + step * direction[i] * metric[i].sqrt()).collect();
            player.prox(&mut point, 1.0, &metric);
            point
        });
        let mut product = vec![0.0; LEN];
        player.prox_derivative(&from, &to, &metric).apply(&direction, &mut product);
        for i in 0..LEN {
            let difference = (ahead[i] - behind[i]) / (2.0 * STEP * metric[i].sqrt());
            assert!(
                (product[i] - difference).abs() < 1e-5,
                "{player:?} at {from:?}: {} against {difference}",
                product[i]
            );
        }
    }
}

#[test]
fn the_entropy_step_solves_its_equation_at_every_scale() {
    for weight in [1e-12, 1e-3, 1.0, 1e6] {
        let roots: Vec<f64> = (-100..=12).map(|power| 10f64.powi(power)).collect();
        let mut point: Vec<f64> = roots.iter().map(|t| t + weight * (1.0 + t.ln())).collect();
        super::entropy::prox(&mut point, &vec![weight; roots.len()]);
        point
            .iter()
            .zip(&roots)
            .for_each(|(got, want)| assert!((got / want - 1.0).abs() < 1e-12, "{got} against {want}"));
    }
}

/// Where a convex function of a positive number is least, by bisecting the sign of its slope over all the floats.
fn least_by_bisection(slope: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (0u64, f64::MAX.to_bits());
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        *(if slope(f64::from_bits(middle)) > 0.0 { &mut high } else { &mut low }) = middle;
    }
    f64::from_bits(high)
}

const EDGE_WEIGHTS: [f64; 8] = [0.0, -0.0, 1e-320, 1e-200, 1e-12, 1.0, 1e12, 1e100];

#[test]
fn a_term_on_a_box_matches_a_direct_minimisation_at_any_weight() {
    let power = |p: f64| Atom::new(&atoms::POWER, p);
    // Each with the sign that makes it convex, and its slope at a distance from the edge of its domain.
    type Term = (Atom, f64, fn(f64) -> f64);
    let terms: [Term; 8] = [
        ((&atoms::ENTR).into(), -1.0, |t| 1.0 + t.ln()),
        ((&atoms::LOG).into(), -1.0, |t| -1.0 / t),
        ((&atoms::LOG1P).into(), -1.0, |t| -1.0 / t),
        ((&atoms::SQRT).into(), -1.0, |t| -0.5 / t.sqrt()),
        ((&atoms::RECIPROCAL).into(), 1.0, |t| -1.0 / (t * t)),
        (power(1.5), 1.0, |t| 1.5 * t.sqrt()),
        (power(0.3), -1.0, |t| -0.3 * t.powf(-0.7)),
        (power(-3.0), 1.0, |t| -3.0 * t.powi(-4)),
    ];
    let mut random = Random::new(4);
    for (atom, sign, slope) in terms {
        let edge = atom.domain().for_range(Interval::ALL).lo;
        for round in 0..200 {
            let spread = [0.0, 1e-6, 1.0, 1e6][round % 4];
            let from: Vec<f64> = random.normals(EDGE_WEIGHTS.len()).iter().map(|value| spread * value).collect();
            let within = Interval::new(edge, [f64::INFINITY, 2.0, 1e-3][round % 3]);
            let penalty = Penalty::Smooth { atom, weights: EDGE_WEIGHTS.iter().map(|weight| sign * weight).collect() };
            let mut to = from.clone();
            penalty.prox(&Set::interval(within), &mut to, 0.5, &[2.0; EDGE_WEIGHTS.len()]);
            for ((&from, &to), weight) in from.iter().zip(&to).zip(EDGE_WEIGHTS) {
                let pull = |t: f64| if weight == 0.0 { 0.0 } else { weight * slope(t) };
                let want = within.nearest(edge + least_by_bisection(|t| edge + t - from + pull(t)));
                let allowed = 1e-9 * want.abs() + 1e-14 * (from.abs() + edge.abs()) + 1e-30;
                assert!((to - want).abs() <= allowed, "{atom:?} times {weight} from {from}: {to} against {want}");
                let is_finite = atom.jet(to).iter().all(|value| value.is_finite());
                assert!(weight != 0.0 || is_finite, "{atom:?} times 0 is not 0 at {to}");
            }
        }
    }
}

#[test]
fn a_kink_and_a_determinant_match_a_direct_minimisation_at_any_weight() {
    for (weight, from) in EDGE_WEIGHTS.into_iter().flat_map(|weight| [-3.0, 0.0, 0.25, 1e6].map(|from| (weight, from)))
    {
        let kink = Penalty::Kink { below: Profile::Uniform(-0.5 * weight), above: Profile::Uniform(weight) };
        let mut to = [from];
        kink.prox(&Set::FREE, &mut to, 1.0, &[1.0]);
        let right = least_by_bisection(|t| t - from + weight);
        let left = least_by_bisection(|t| t + from + 0.5 * weight);
        assert!((to[0] - (right - left)).abs() <= 1e-15 * (1.0 + from.abs()), "{weight} from {from}: {to:?}");

        let mut to = [from];
        Penalty::LogDet { order: 1, weight }.prox(&Set::psd(1), &mut to, 1.0, &[1.0]);
        let want = least_by_bisection(|t| t - from - weight / t);
        assert!((to[0] - want).abs() <= 1e-12 * want + 1e-100, "{weight} from {from}: {to:?} against {want}");
    }
}

#[test]
fn the_least_of_an_entropy_and_a_slope_matches_a_direct_minimisation() {
    let within = Interval::new(0.0, 5.0);
    let mut player = Player::default();
    let block = player.push(1, Set::interval(within), Penalty::None, false);
    for (weight, slope) in EDGE_WEIGHTS.into_iter().flat_map(|weight| [-1e6, -2.0, 1e-3, 7.0].map(|own| (weight, own)))
    {
        let mut got = [0.0];
        block.minimise_entropy(&Profile::Uniform(weight), &[slope], &mut got);
        let want = within.nearest(least_by_bisection(|t| weight * (1.0 + t.ln()) + slope));
        assert!((got[0] - want).abs() <= 1e-12 * want + 1e-100, "{weight} and {slope}: {got:?} against {want}");
    }
}
