//! The identities that a scaling must satisfy, on random points of each cone.

use super::{Change, Cone, Exponential, Half, Lorentz, Semidefinite};
use crate::linalg::random::Random;
use crate::linalg::vector::{axpy, dot, norm};
use crate::linalg::{Csr, Dense, packed};
use nalgebra::DMatrix;

/// A cone, scaled at a random lead and follower.
struct Scaled {
    cone: Box<dyn Cone>,
    lead: Vec<f64>,
    follower: Vec<f64>,
    random: Random,
}

fn scaled(mut cone: Box<dyn Cone>, len: usize) -> Scaled {
    let mut random = Random::new(len as u64);
    let [lead, follower] = [(Half::Slack, 0.3), (Half::Dual, 2.0)].map(|(half, depth)| {
        let mut point = random.normals(len);
        let lift = depth - cone.depth(half, &point);
        cone.add_identity(lift, &mut point);
        point
    });
    assert!(cone.scale(&lead, &follower));
    Scaled { cone, lead, follower, random }
}

/// Both forms of the second-order cone's Hessian, and both ways to find a matrix's step length.
fn all() -> impl Iterator<Item = Scaled> {
    let lorentz = [2, 5, 30].map(|len| scaled(Box::new(Lorentz::new(len)), len));
    let matrices = [2, 7, 45].map(|order| scaled(Box::new(Semidefinite::new(order)), packed::len(order)));
    let exponential = [false, true].map(|is_dual| scaled(Box::new(Exponential::new(is_dual)), 3));
    lorentz.into_iter().chain(matrices).chain(exponential)
}

impl Scaled {
    fn product(&mut self, vector: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; vector.len()];
        self.cone.add_hessian_product(vector.into(), &mut out);
        out
    }

    fn aim(&mut self, mu: f64, corrects: bool) -> Vec<f64> {
        let mut change = vec![f64::NAN; self.lead.len()];
        self.cone.aim(mu, corrects, &mut change);
        change
    }

    /// `B Θ Bᵀ` from the entries that the cone writes, with any further unknowns eliminated.
    fn hessian(&mut self, map: &Csr) -> DMatrix<f64> {
        let places = self.cone.plan_hessian(map);
        assert_eq!(places.len() as f64, self.cone.hessian_entries(map.rows()));
        let mut values = vec![f64::NAN; places.len()];
        self.cone.write_hessian(&mut values);
        let (rows, size) = (map.rows(), 1 + places.iter().map(|place| place.0.max(place.1)).max().unwrap() as usize);
        let mut whole = DMatrix::zeros(size, size);
        for (&(i, j), value) in places.iter().zip(values) {
            (whole[(i as usize, j as usize)], whole[(j as usize, i as usize)]) = (value, value);
        }
        let mut hessian = whole.view((0, 0), (rows, rows)).into_owned();
        for extra in rows..size {
            let column = whole.view((0, extra), (rows, 1));
            hessian -= column * column.transpose() / whole[(extra, extra)];
        }
        hessian
    }

    #[track_caller]
    fn assert_hessian_is_that_of_products(&mut self, map: &Csr) {
        let (hessian, dense) = (self.hessian(map), map.to_dense());
        for j in 0..map.rows() {
            let product = self.product(dense.row(j));
            let want: Vec<f64> = (0..map.rows()).map(|i| dot(dense.row(i), &product)).collect();
            assert_close(hessian.column(j).as_slice(), &want);
        }
    }
}

#[track_caller]
fn assert_close(got: &[f64], want: &[f64]) {
    assert!(norm(&plus(got, -1.0, want)) <= 1e-10 * norm(want), "{got:?} against {want:?}");
}

fn plus(a: &[f64], weight: f64, b: &[f64]) -> Vec<f64> {
    let mut sum = a.to_vec();
    axpy(&mut sum, weight, b);
    sum
}

#[test]
fn the_hessian_takes_the_lead_to_the_follower() {
    for mut at in all() {
        assert_close(&at.product(&at.lead.clone()), &at.follower);
    }
}

#[test]
fn the_aim_is_the_way_from_the_follower_to_the_centre() {
    for mut at in all() {
        let mut centre = vec![0.0; at.lead.len()];
        at.cone.centre(&at.lead, 0.7, &mut centre);
        assert!((dot(&centre, &at.lead) / at.cone.degree() as f64 - 0.7).abs() < 1e-12);
        assert_close(&at.aim(0.7, false), &plus(&centre, -1.0, &at.follower));
    }
}

#[test]
fn the_corrector_takes_off_the_product_of_the_last_changes() {
    for mut at in all() {
        let (lead_change, mut follower_change) = (at.random.normals(at.lead.len()), at.aim(0.0, false));
        at.cone.follow(lead_change[..].into(), &mut follower_change);
        assert_close(&plus(&follower_change, 1.0, &at.product(&lead_change)), &plus(&at.follower, -2.0, &at.follower));
        let corrected = at.aim(0.0, true);
        assert_close(
            &[dot(&at.lead, &corrected)],
            &[-dot(&at.lead, &at.follower) - dot(&lead_change, &follower_change)],
        );
    }
}

#[test]
fn a_step_length_ends_at_the_boundary() {
    for mut at in all() {
        let mut follower_change = at.aim(0.0, false);
        let lead_change = plus(&at.lead, -30.0, &at.random.normals(at.lead.len()));
        let lead_change = plus(&lead_change, -2.0, &at.lead);
        at.cone.follow(lead_change[..].into(), &mut follower_change);
        let directions = [(Half::Slack, &at.lead, &lead_change), (Half::Dual, &at.follower, &follower_change)];
        for (inverse, (half, from, change)) in at.cone.inverse_step_lengths([0.9; 2]).into_iter().zip(directions) {
            let mut depth = |length: f64| at.cone.depth(half, &plus(from, length, change));
            assert!(if inverse > 1.0 {
                depth(0.999 / inverse) > 0.0 && depth(1.06 / inverse) < 0.0
            } else {
                depth(1.0) > 0.0
            });
        }
    }
}

#[test]
fn a_point_outside_has_no_scaling() {
    for mut at in all() {
        let (mut lead, mut follower) = (at.lead.clone(), at.follower.clone());
        at.cone.add_identity(-0.31, &mut lead);
        at.cone.add_identity(-2.01, &mut follower);
        assert!(!at.cone.scale(&lead, &at.follower) && !at.cone.scale(&at.lead, &follower));
    }
}

#[test]
fn the_hessian_in_place_is_that_of_its_products() {
    for mut at in all().filter(|at| at.lead.len() < 100) {
        let factors = at.random.normals(at.lead.len());
        at.assert_hessian_is_that_of_products(&Csr::diagonal(&factors));
    }
}

#[test]
fn a_schur_complement_is_that_of_its_products_for_any_matrices() {
    const ORDER: usize = 20;
    let mut at = scaled(Box::new(Semidefinite::new(ORDER)), packed::len(ORDER));
    let (a, full) = (at.random.normals(ORDER), at.random.normals(ORDER * ORDER));
    let matrices: [&dyn Fn(usize, usize) -> f64; 9] = [
        &|i, j| a[i] * a[j],
        &|i, j| full[i * ORDER + j],
        &|i, j| f64::from((i, j) == (3, 3)),
        &|i, j| if i.max(j) < 5 { -a[i] * a[j] } else { 0.0 },
        &|i, j| f64::from(i == 4) * a[j],
        &|i, j| f64::from((i, j) == (9, 2)),
        &|i, j| f64::from(i == j),
        &|i, j| a[i] * a[j] + 1e-6 * f64::from(i == j),
        &|_, _| 0.0,
    ];
    let rows = matrices.map(|entry| packed::pack(&Dense::from_fn(ORDER, ORDER, entry)));
    let map = Csr::from_dense(&Dense::new(rows.len(), packed::len(ORDER), rows.concat()));
    at.assert_hessian_is_that_of_products(&map);

    // A sum that keeps the matrices of rank one apart is the same sum.
    let (weights, mut entries) = (at.random.normals(map.rows()), vec![0.0; map.cols]);
    map.apply_transposed(&weights, &mut entries);
    let mut apart = vec![0.0; map.cols];
    at.cone.add_hessian_product(Change { entries: &entries, by_map: Some(&weights) }, &mut apart);
    assert_close(&apart, &at.product(&entries));
}
