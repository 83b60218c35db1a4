//! From the engine's point back to the model's variables, duals and reports.

use super::{Lowered, Role};
use crate::graph::{Side, Term};
use crate::linalg::packed;
use crate::linalg::vector::{axpy, largest, norm, update};
use crate::linalg::wide::{joined, narrowed};
use crate::model::{Output, Shape, VariableKind};
use crate::tape::{Expansion, Layout, evaluate};

/// A name, a shape, and the entries row by row.
pub type Named = (String, Shape, Vec<f64>);

#[derive(Clone, Debug)]
pub struct Recovered {
    pub objective: f64,
    pub variables: Vec<Named>,
    /// The variables of the inner problems.
    pub inner: Vec<Named>,
    pub duals: Vec<Named>,
    pub reports: Vec<Named>,
    /// The unknowns that the compiler added, for a warm start.
    pub helpers: Vec<f64>,
}

/// What a certificate's ray is made of, in the model's terms.
pub struct Direction {
    /// Whether a variable of the player who moves first goes along it.
    pub is_of_first_player: bool,
    /// The named variables that do.
    pub variables: Vec<Named>,
    /// The constraints and their rows that have weight in it.
    pub rows: Vec<(usize, Vec<usize>)>,
    /// Those weights, for the labelled constraints.
    pub weights: Vec<Named>,
}

impl Lowered {
    fn part<'a>(&self, layout: &Layout, point: &'a [f64], index: usize) -> &'a [f64] {
        &point[layout.offsets[index]..][..self.lagrangian.unknowns[index].len]
    }

    /// The written variables at a point of the engine, in the model's own layout.
    pub fn written(&self, point: &[f64]) -> Vec<f64> {
        let layout = self.lagrangian.layout(Side::Min).0;
        (0..self.model.variables.len()).flat_map(|index| self.part(&layout, point, index)).copied().collect()
    }

    fn variables(&self, point: &[f64]) -> impl Iterator<Item = Named> {
        let layout = self.lagrangian.layout(Side::Min).0;
        let named = move |(index, variable): (usize, &crate::model::Variable)| {
            (variable.name.clone(), variable.shape, variable.entries(self.part(&layout, point, index)))
        };
        self.model.variables.iter().enumerate().map(named)
    }

    /// With `remainders`, which complete the point, everything is evaluated in wide arithmetic.
    pub fn recover(&self, point: &[f64], remainders: &[f64]) -> Recovered {
        let model = &self.model;
        let terms: Vec<&Term> =
            std::iter::once(&model.objective).chain(model.reports.iter().map(|report| &report.value)).collect();
        let layout = self.lagrangian.layout(Side::Min).0;
        let values = self.edges().values(&terms, &layout, point, remainders);
        let mut rest = values[1..].iter().copied();
        let report =
            |report: &Output| (report.name.clone(), report.shape, rest.by_ref().take(report.shape.len()).collect());
        let added = model.named_variables().len()..self.lagrangian.unknowns.len();
        Recovered {
            helpers: added.flat_map(|index| self.part(&layout, point, index)).copied().collect(),
            objective: if model.negated { -values[0] } else { values[0] } + 0.0,
            variables: self.variables(point).take(model.named_variables().len()).collect(),
            inner: Vec::new(),
            duals: self.duals(point, remainders),
            reports: model.reports.iter().map(report).collect(),
        }
    }

    /// For each constraint, each row's multiplier, if the objective has `tilt` added to its gradient. Also what those leave
    /// of the gradient in the written variables, which their sets hold.
    pub fn prices(&self, point: &[f64], tilt: &[f64]) -> (Vec<Vec<f64>>, Vec<f64>) {
        let mut gradient = self.written_gradient(&self.lagrangian.layout(Side::Min).0, point, &[]);
        axpy(&mut gradient, 1.0, tilt);
        let (mut multipliers, mut left) = (self.multipliers_of_kept_rows(point), self.written(&gradient));
        self.presolved.recover(&mut left, &mut multipliers);
        (multipliers, left)
    }

    /// For each constraint, each row's multiplier. Those of rows that became bounds come from the gradient.
    fn multipliers(&self, point: &[f64], gradient: impl FnOnce(&Layout) -> Vec<f64>) -> Vec<Vec<f64>> {
        let mut multipliers = self.multipliers_of_kept_rows(point);
        if self.presolved.absorbed_rows() > 0 {
            let layout = self.lagrangian.layout(Side::Min).0;
            self.presolved.recover(&mut self.written(&gradient(&layout)), &mut multipliers);
        }
        multipliers
    }

    fn multipliers_of_kept_rows(&self, point: &[f64]) -> Vec<Vec<f64>> {
        let layout = self.lagrangian.layout(Side::Min).0;
        let mut multipliers: Vec<Vec<f64>> = self.presolved.kept.iter().map(|rows| vec![0.0; rows.len()]).collect();
        for (index, unknown) in self.lagrangian.unknowns.iter().enumerate() {
            if let Role::Multiplier { constraint, rows } = &unknown.role {
                rows.iter()
                    .zip(self.part(&layout, point, index))
                    .for_each(|(&row, value)| multipliers[*constraint][row as usize] += value);
            }
            if let Role::Pinned { constraint, rows, slopes, sign } = &unknown.role {
                let groups = self.part(&layout, point, index).chunks(unknown.len / rows.len());
                for ((&row, slope), prices) in rows.iter().zip(slopes).zip(groups) {
                    let multiplier = &mut multipliers[*constraint][row as usize];
                    // `max` passes over the NaN of no price at no slope.
                    *multiplier = sign * (sign * *multiplier).max(norm(prices) / slope);
                }
            }
        }
        multipliers
    }

    /// The gradient in each player's variables, against the other player's terms as they were written. A stand-in
    /// whose weight is 0 may lie anywhere above its term, and would pass that slack on to the weight's dual.
    fn written_gradient(&self, layout: &Layout, point: &[f64], remainders: &[f64]) -> Vec<f64> {
        let (unknowns, mut gradient) = (&self.lagrangian.unknowns, self.gradient(layout, point, remainders));
        let has_two_players = self.model.variables.iter().any(|variable| variable.side == Side::Max);
        for side in [Side::Min, Side::Max].into_iter().filter(|_| has_two_players) {
            let mut tight = point.to_vec();
            for (unknown, &offset) in unknowns.iter().zip(&layout.offsets).filter(|(unknown, _)| unknown.side != side) {
                let Role::StandIn(term) = &unknown.role else { continue };
                let values = evaluate(&self.lagrangian.graph, term, layout, &tight);
                update(
                    &mut tight[offset..][..unknown.len],
                    &values,
                    |old, new| if new.is_finite() { new } else { old },
                );
            }
            let against_tight = self.gradient(layout, &tight, remainders);
            for (unknown, &offset) in unknowns.iter().zip(&layout.offsets).filter(|(unknown, _)| unknown.side == side) {
                gradient[offset..][..unknown.len].copy_from_slice(&against_tight[offset..][..unknown.len]);
            }
        }
        gradient
    }

    fn gradient(&self, layout: &Layout, point: &[f64], remainders: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; layout.len];
        let Some(root) = self.lagrangian.whole.node() else { return gradient };
        let mut expansion = Expansion::new(&self.lagrangian.graph, root, layout);
        expansion.move_to(point, &[1.0], &mut gradient);
        if !remainders.is_empty() {
            let precise = narrowed(&expansion.move_precisely(&joined(point, remainders)).1);
            update(&mut gradient, &precise, |plain, precise| if precise.is_finite() { precise } else { plain });
        }
        gradient
    }

    pub fn duals(&self, point: &[f64], remainders: &[f64]) -> Vec<Named> {
        if self.model.constraints.iter().all(|constraint| constraint.label.is_none()) {
            return Vec::new();
        }
        let mut multipliers = self.multipliers(point, |layout| self.written_gradient(layout, point, remainders));
        for (constraint, values) in self.model.constraints.iter().zip(&mut multipliers) {
            if let Some(scale) = constraint.dual_scale.as_ref().filter(|_| constraint.label.is_some()) {
                let layout = self.lagrangian.layout(Side::Min).0;
                let factors = evaluate(&self.lagrangian.graph, scale, &layout, point);
                update(values, &factors, |value, factor| if value == 0.0 { 0.0 } else { value * factor });
            }
        }
        self.by_label(multipliers)
    }

    /// The multipliers of the labelled constraints, with the signs and the shapes of their duals.
    fn by_label(&self, multipliers: Vec<Vec<f64>>) -> Vec<Named> {
        let mut duals: Vec<Named> = Vec::new();
        for (constraint, mut values) in self.model.constraints.iter().zip(multipliers) {
            let Some(label) = &constraint.label else { continue };
            // The multiplier of a symmetric matrix is packed.
            if values.len() < constraint.shape.len() {
                values = packed::unpack(constraint.shape.sides().0, &values).values.to_vec();
            }
            // The two sides of `lo <= e <= hi` follow one another.
            if duals.last().is_none_or(|last| last.0 != *label) {
                duals.push((label.clone(), constraint.shape, vec![0.0; values.len()]));
            }
            duals.last_mut().into_iter().for_each(|dual| axpy(&mut dual.2, constraint.dual_sign, &values));
        }
        duals
    }

    /// Reads a certificate's ray. `slope` is the gradient that the ray gives the other player.
    pub fn direction(&self, ray: &[f64], slope: &[f64], units: &[f64]) -> Direction {
        let in_units = |values: &[f64], power: i32| {
            values.iter().zip(units).map(|(value, unit)| value * unit.powi(power)).collect::<Vec<_>>()
        };
        let significant = |values: &[f64], power: i32, floor: f64| {
            values
                .iter()
                .zip(in_units(values, power))
                .map(|(&value, size)| if size.abs() > floor { value } else { 0.0 })
                .collect::<Vec<_>>()
        };
        let floor = 1e-6 * largest(&in_units(ray, -1));
        let (ray, slope) = (significant(ray, -1, floor), significant(slope, 1, floor));
        let weighted = |(index, values): (usize, Vec<f64>)| {
            (index, (0..values.len()).filter(|&row| values[row] != 0.0).collect::<Vec<_>>())
        };
        let multipliers = self.multipliers(&ray, |_| slope);
        let rows = multipliers.iter().cloned().enumerate().map(weighted).filter(|(_, rows)| !rows.is_empty()).collect();
        let moving: Vec<_> = self
            .model
            .variables
            .iter()
            .zip(self.variables(&ray))
            .filter(|(_, named)| largest(&named.2) > 0.0)
            .collect();
        Direction {
            is_of_first_player: moving.iter().any(|(variable, _)| variable.side == self.model.variables[0].side),
            variables: moving
                .into_iter()
                .filter(|(variable, _)| variable.kind == VariableKind::Named)
                .map(|(_, named)| named)
                .collect(),
            rows,
            weights: self.by_label(multipliers),
        }
    }
}
