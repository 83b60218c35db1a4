//! What the finish asks of a cone. A new one is a file with an implementation of [`Cone`].
//!
//! A cone holds two points whose product is to fall to 0: a slack and its dual. Nesterov and Todd's scaling maps both to
//! one point λ, and so treats them alike. Here they are the *lead* `p`, whose change the Newton system gives, and the
//! *follower* `q`, which then changes by `Δq = aim − Θ Δp`. The barrier's Hessian `Θ` takes `p` to `q`.

use crate::linalg::Csr;

/// A change of the lead.
#[derive(Clone, Copy)]
pub struct Change<'a> {
    pub entries: &'a [f64],
    /// If it is `Bᵀ v` for the map that the cone has planned for: `v`.
    pub by_map: Option<&'a [f64]>,
}

impl<'a> From<&'a [f64]> for Change<'a> {
    fn from(entries: &'a [f64]) -> Self {
        Change { entries, by_map: None }
    }
}

/// One of the two points that a cone holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Half {
    Slack,
    Dual,
}

pub trait Cone: Send {
    /// The number of complementary pairs that it counts as.
    fn degree(&self) -> usize;

    /// Adds a multiple of its identity, the point at its centre.
    fn add_identity(&self, weight: f64, point: &mut [f64]);

    /// The largest multiple of the identity that could be taken from a point without its leaving the cone.
    fn depth(&mut self, half: Half, point: &[f64]) -> f64;

    /// Writes the dual whose product with this slack is `mu` times the identity.
    fn centre(&mut self, point: &[f64], mu: f64, out: &mut [f64]);

    /// Makes the dual the lead, which the slack is at first. That changes nothing in a cone that is its own dual.
    fn lead_by_dual(&mut self) {}

    /// Finds the scaling. Returns false if rounding has put either point on the boundary.
    fn scale(&mut self, lead: &[f64], follower: &[f64]) -> bool;

    /// Begins a direction, and writes the follower's change that makes the product `mu` if the lead stands still. With
    /// `corrects`, that allows for the second-order error of the direction before.
    fn aim(&mut self, mu: f64, corrects: bool, follower_change: &mut [f64]);

    /// Adds a change of the lead to the direction, and its effect to the follower's change.
    fn follow(&mut self, lead_change: Change, follower_change: &mut [f64]);

    /// For the lead and for the follower: at least the reciprocal of the longest step along the direction that stays in
    /// the cone, and close to it if it is above `known`, the reciprocals that other cones impose already.
    fn inverse_step_lengths(&mut self, known: [f64; 2]) -> [f64; 2];

    /// Adds `Θ` times a vector to `out`.
    fn add_hessian_product(&mut self, vector: Change, out: &mut [f64]);

    /// The entries that `B Θ Bᵀ` puts into the Newton matrix, if `B` has so many rows.
    fn hessian_entries(&self, rows: usize) -> f64;

    /// Prepares to form `B Θ Bᵀ`, where each row of the `map` `B` says how one unknown moves the lead. Gives the places
    /// of its entries in one triangle. Those beyond the rows of `B` belong to further unknowns that it needs.
    fn plan_hessian(&mut self, map: &Csr) -> Vec<(u32, u32)>;

    /// Writes the entries in the order of their places.
    fn write_hessian(&mut self, out: &mut [f64]);

    /// Whether its Hessian is worth forming for any map, and not only for one that picks out entries.
    fn takes_any_map(&self) -> bool;

    fn work(&self) -> Work;
}

/// Costs in sparse multiply-adds.
#[derive(Clone, Copy, Default)]
pub struct Work {
    /// Of one product with `Θ`.
    pub product: f64,
    /// Of all that it does in a Newton step.
    pub step: f64,
}
