//! Second-order and semidefinite cones under Nesterov and Todd's scaling, which treats a slack `s` and its dual `w`
//! alike: both are mapped to one point λ.

use crate::linalg::spectrum::{Spectrum, eigenvalues};
use crate::linalg::vector::{axpy, dot, norm};
use crate::linalg::{Dense, packed};

/// A second-order cone longer than this is written as a diagonal and two outer products.
const LONGEST_DENSE: usize = 6;

/// A cost in sparse multiply-adds, as it was measured.
struct Rates {
    per_cone: f64,
    per_entry: f64,
    /// For a semidefinite cone, times the cube of its order.
    per_cube: f64,
}

/// Four dense products.
const PRODUCT_WORK: Rates = Rates { per_cone: 100.0, per_entry: 15.0, per_cube: 0.2 };
/// Seven decompositions and some thirty dense products.
const STEP_WORK: Rates = Rates { per_cone: 2000.0, per_entry: 200.0, per_cube: 6.0 };

impl Rates {
    fn of(&self, cone: &Cone) -> f64 {
        let order = if let Kind::Semidefinite(order) = cone.kind { order as f64 } else { 0.0 };
        self.per_cone + self.per_entry * cone.entries.len() as f64 + self.per_cube * order.powi(3)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Lorentz,
    Semidefinite(usize),
}

/// One entry of the slack: `factor * z[index] + offset`.
#[derive(Clone, Copy)]
pub struct Entry {
    pub index: Option<usize>,
    pub factor: f64,
    pub offset: f64,
}

#[derive(Clone)]
enum Scaling {
    /// `W` is `size` times the hyperbolic rotation that takes the cone's axis to `axis`.
    Lorentz { size: f64, axis: Vec<f64>, lambda: Vec<f64> },
    /// `s = root λ rootᵀ` and `w = inverseᵀ λ inverse`, with λ diagonal.
    Semidefinite { root: Dense, inverse: Dense, lambda: Vec<f64> },
}

#[derive(Clone)]
pub struct Cone {
    pub kind: Kind,
    /// That of its player.
    pub sign: f64,
    pub entries: Vec<Entry>,
    scaling: Option<Scaling>,
}

/// The matrix `Θ` with `Δw = target - Θ Δs`.
pub enum BarrierHessian {
    /// The lower triangle, row by row.
    Full(Vec<f64>),
    /// `diagonal I + up upᵀ - down downᵀ`.
    Expanded { diagonal: f64, up: Vec<f64>, down: Vec<f64> },
}

fn lorentz_norm(v: &[f64]) -> f64 {
    let tail = norm(&v[1..]);
    ((v[0] - tail) * (v[0] + tail)).sqrt()
}

/// `factor` times the rotation to `axis`, or with `back` its inverse, applied to `v`.
fn rotate(axis: &[f64], back: bool, factor: f64, v: &[f64]) -> Vec<f64> {
    let way = if back { -1.0 } else { 1.0 };
    let along = way * dot(&axis[1..], &v[1..]);
    let shift = way * (v[0] + along / (1.0 + axis[0]));
    std::iter::once(axis[0] * v[0] + along)
        .chain((1..v.len()).map(|i| v[i] + shift * axis[i]))
        .map(|value| factor * value)
        .collect()
}

impl Cone {
    pub fn new(kind: Kind, sign: f64, entries: Vec<Entry>) -> Self {
        Cone { kind, sign, entries, scaling: None }
    }

    pub fn degree(&self) -> usize {
        if let Kind::Semidefinite(order) = self.kind { order } else { 1 }
    }

    pub fn identity(&self) -> Vec<f64> {
        match self.kind {
            Kind::Lorentz => (0..self.entries.len()).map(|i| f64::from(i == 0)).collect(),
            Kind::Semidefinite(order) => packed::identity(order),
        }
    }

    /// The number of entries that its barrier's Hessian adds to the matrix.
    pub fn stored(&self) -> f64 {
        let used = self.entries.iter().filter(|entry| entry.index.is_some()).count() as f64;
        if self.is_expanded() { 3.0 * used } else { used * (used + 1.0) / 2.0 }
    }

    /// The cost of a product with its scaling, in sparse multiply-adds.
    pub fn product_work(&self) -> f64 {
        PRODUCT_WORK.of(self)
    }

    /// The cost of its scaling, its targets and its step lengths in one step.
    pub fn step_work(&self) -> f64 {
        STEP_WORK.of(self)
    }

    pub fn is_expanded(&self) -> bool {
        self.kind == Kind::Lorentz && self.entries.len() > LONGEST_DENSE
    }

    /// The slack at a point, or with `offsets` off its change along a direction.
    pub fn slack(&self, z: &[f64], offsets: bool) -> Vec<f64> {
        let value = |entry: &Entry| {
            entry.index.map_or(0.0, |index| entry.factor * z[index]) + if offsets { entry.offset } else { 0.0 }
        };
        self.entries.iter().map(value).collect()
    }

    /// Adds `weight` times the transposed map of [`slack`](Self::slack) to `out`.
    pub fn add_pulled_back(&self, weight: f64, values: &[f64], out: &mut [f64]) {
        for (entry, value) in self.entries.iter().zip(values) {
            entry.index.into_iter().for_each(|index| out[index] += weight * entry.factor * value);
        }
    }

    /// The dual whose product with the slack is `mu` times the identity.
    pub fn centred_dual(&self, slack: &[f64], mu: f64) -> Vec<f64> {
        match self.kind {
            Kind::Lorentz => {
                let factor = mu / lorentz_norm(slack).powi(2);
                slack
                    .iter()
                    .enumerate()
                    .map(|(i, value)| if i == 0 { factor * value } else { -factor * value })
                    .collect()
            }
            Kind::Semidefinite(order) => {
                packed::pack(&Spectrum::eigen(&packed::unpack(order, slack)).map(|value| mu / value))
            }
        }
    }

    /// Computes the scaling. Returns false if rounding has put either point on the boundary.
    pub fn scale(&mut self, slack: &[f64], dual: &[f64]) -> bool {
        let scaling = match self.kind {
            Kind::Lorentz => {
                let (s, w) = (lorentz_norm(slack), lorentz_norm(dual));
                let twice_gamma = (2.0 + 2.0 * dot(slack, dual) / (s * w)).sqrt();
                let entry = |i: usize| (slack[i] / s + if i == 0 { dual[i] } else { -dual[i] } / w) / twice_gamma;
                let (size, axis): (f64, Vec<f64>) = ((s / w).sqrt(), (0..slack.len()).map(entry).collect());
                Scaling::Lorentz { lambda: rotate(&axis, false, size, dual), size, axis }
            }
            Kind::Semidefinite(order) => {
                let [s, w] = [slack, dual].map(|packed| Spectrum::eigen(&packed::unpack(order, packed)).map(f64::sqrt));
                let Spectrum { left, values: lambda, right } = Spectrum::singular(&Dense::product(w.view(), s.view()));
                let (s_right, left_w) =
                    (Dense::product(s.view(), right.view()), Dense::product(left.view().transpose(), w.view()));
                let root = Dense::from_fn(order, order, |i, j| s_right.row(i)[j] / lambda[j].sqrt());
                Scaling::Semidefinite {
                    root,
                    inverse: Dense::from_fn(order, order, |i, j| left_w.row(i)[j] / lambda[i].sqrt()),
                    lambda,
                }
            }
        };
        let inside = match &scaling {
            Scaling::Lorentz { lambda, .. } => lorentz_norm(lambda) > 0.0,
            Scaling::Semidefinite { lambda, .. } => lambda.iter().all(|&value| value > 0.0),
        };
        self.scaling = Some(scaling).filter(|_| inside);
        inside
    }

    /// Changes of the slack and of the dual, mapped to where both are λ.
    fn scaled(&self, [slack, dual]: [&[f64]; 2]) -> [Vec<f64>; 2] {
        match &self.scaling {
            Some(Scaling::Lorentz { size, axis, .. }) => {
                [rotate(axis, true, 1.0 / size, slack), rotate(axis, false, *size, dual)]
            }
            Some(Scaling::Semidefinite { root, inverse, lambda }) => {
                [(inverse, false, slack), (root, true, dual)].map(|(map, transposed, change)| {
                    map.congruence(transposed, &packed::unpack(lambda.len(), change)).values.to_vec()
                })
            }
            None => [Vec::new(), Vec::new()],
        }
    }

    /// The change of dual that, with no change of slack, aims at a product of `mu` less that of an earlier predictor.
    pub fn target(&self, mu: f64, predictor: Option<[&[f64]; 2]>) -> Vec<f64> {
        let predictor = predictor.map(|changes| self.scaled(changes));
        match &self.scaling {
            Some(Scaling::Lorentz { size, axis, lambda }) => {
                let mut wanted = vec![0.0; lambda.len()];
                if let Some([a, b]) = &predictor {
                    (1..lambda.len()).for_each(|i| wanted[i] = -(a[0] * b[i] + b[0] * a[i]));
                    wanted[0] = -dot(a, b);
                }
                wanted[0] += mu;
                let head = (lambda[0] * wanted[0] - dot(&lambda[1..], &wanted[1..])) / lorentz_norm(lambda).powi(2);
                let mut divided: Vec<f64> = (0..lambda.len())
                    .map(|i| if i == 0 { head } else { (wanted[i] - head * lambda[i]) / lambda[0] })
                    .collect();
                axpy(&mut divided, -1.0, lambda);
                rotate(axis, true, 1.0 / size, &divided)
            }
            Some(Scaling::Semidefinite { inverse, lambda, .. }) => {
                let order = lambda.len();
                let cross = predictor
                    .map(|parts| parts.map(|part| Dense::new(order, order, part)))
                    .map(|[a, b]| Dense::product(a.view(), b.view()));
                let divided = Dense::from_fn(order, order, |i, j| {
                    let earlier = cross
                        .as_ref()
                        .map_or(0.0, |cross| (cross.row(i)[j] + cross.row(j)[i]) / (lambda[i] + lambda[j]));
                    if i == j { mu / lambda[i] - lambda[i] - earlier } else { -earlier }
                });
                packed::pack(&inverse.congruence(true, &divided))
            }
            None => Vec::new(),
        }
    }

    /// `Θ` times a change of slack.
    pub fn apply_hessian(&self, change: &[f64]) -> Vec<f64> {
        match &self.scaling {
            Some(Scaling::Lorentz { size, axis, .. }) => {
                rotate(axis, true, 1.0 / size, &rotate(axis, true, 1.0 / size, change))
            }
            Some(Scaling::Semidefinite { inverse, lambda, .. }) => packed::pack(
                &inverse.congruence(true, &inverse.congruence(false, &packed::unpack(lambda.len(), change))),
            ),
            None => Vec::new(),
        }
    }

    /// `Θ` on the entries that are variables, in their order.
    pub fn hessian(&self) -> BarrierHessian {
        let used: Vec<usize> = (0..self.entries.len()).filter(|&k| self.entries[k].index.is_some()).collect();
        let full = |entry: &dyn Fn(usize, usize) -> f64| {
            let weighted = |(a, b): (usize, usize)| {
                self.entries[used[a]].factor * self.entries[used[b]].factor * entry(used[a], used[b])
            };
            BarrierHessian::Full(packed::places(used.len()).map(weighted).collect())
        };
        match &self.scaling {
            Some(Scaling::Lorentz { size, axis, .. }) if self.is_expanded() => {
                let tail = norm(&axis[1..]);
                let stretch = (axis[0] + tail).powi(2);
                let vector = |way: f64, weight: f64| {
                    let entry = |&k: &usize| if k == 0 { 1.0 } else { way * axis[k] / tail.max(f64::MIN_POSITIVE) };
                    used.iter().map(|k| entry(k) * (0.5 * weight.max(0.0)).sqrt() / size).collect()
                };
                BarrierHessian::Expanded {
                    diagonal: size.powi(-2),
                    up: vector(-1.0, stretch - 1.0),
                    down: vector(1.0, 1.0 - 1.0 / stretch),
                }
            }
            Some(Scaling::Lorentz { size, axis, .. }) => {
                let mirror = |k: usize| if k == 0 { 1.0 } else { -1.0 };
                full(&|a, b| {
                    (2.0 * mirror(a) * axis[a] * mirror(b) * axis[b] - if a == b { mirror(a) } else { 0.0 })
                        / (size * size)
                })
            }
            Some(Scaling::Semidefinite { inverse, lambda, .. }) => {
                let (square, places) = (
                    Dense::product(inverse.view().transpose(), inverse.view()),
                    Vec::from_iter(packed::places(lambda.len())),
                );
                full(&|a, b| {
                    let ((i, j), (k, l)) = (places[a], places[b]);
                    0.5 * packed::weight(i, j)
                        * packed::weight(k, l)
                        * (square.row(i)[k] * square.row(j)[l] + square.row(i)[l] * square.row(j)[k])
                })
            }
            None => BarrierHessian::Full(Vec::new()),
        }
    }

    /// The reciprocals of the longest steps along a change of slack and along one of dual that stay in the cone.
    pub fn inverse_step_lengths(&self, changes: [&[f64]; 2]) -> [f64; 2] {
        self.scaled(changes).map(|change| match &self.scaling {
            Some(Scaling::Lorentz { lambda, .. }) => {
                let length = lorentz_norm(lambda);
                let upright =
                    rotate(&lambda.iter().map(|value| value / length).collect::<Vec<_>>(), true, 1.0 / length, &change);
                norm(&upright[1..]) - upright[0]
            }
            Some(Scaling::Semidefinite { lambda, .. }) => {
                let order = lambda.len();
                -eigenvalues(&Dense::from_fn(order, order, |i, j| {
                    change[i * order + j] / (lambda[i] * lambda[j]).sqrt()
                }))[0]
            }
            None => f64::INFINITY,
        })
    }
}
