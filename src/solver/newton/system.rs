//! The linear system of a Newton step: the Hessian, plus each player's stiffness with that player's sign.

use super::cones::Stiffness;
use super::form::Form;
use super::wide_system::WideSystem;
use crate::linalg::krylov::{conjugate_residuals, refine};
use crate::linalg::ldl::Ldl;
use crate::linalg::vector::{update, update2};
use crate::linalg::wide::{WIDE_COST, Wide};
use crate::linalg::{Csr, TooLarge, Triplets, packed};
use crate::solver::session::Session;

const MOST_REFINEMENTS: usize = 25;
/// What a flat direction adds to the right side is far below the rest, and a wide solve is there to find it.
const WIDE_TOLERANCE: f64 = 1e-18;
const MOST_CG_STEPS: usize = 2000;

pub struct System {
    /// The scaled Hessian's lower triangle, with fixed entries cut loose. Absent where it would not fit.
    hessian: Option<Csr>,
    /// With the stiffness, and two more rows for each expanded cone.
    matrix: Csr,
    factor: Option<Ldl>,
    diagonal: Vec<f64>,
    /// If present, it does the factorising and the solving.
    pub wide: Option<WideSystem>,
}

impl System {
    pub fn matrix_free() -> Self {
        System { hessian: None, matrix: Csr::new(0), factor: None, diagonal: Vec::new(), wide: None }
    }

    pub fn is_matrix_free(&self) -> bool {
        self.hessian.is_none()
    }

    pub fn set_hessian(&mut self, form: &Form, lower: &Csr) {
        let mut scaled = Csr::new(form.len());
        for i in 0..form.len() {
            let own = (i < lower.rows())
                .then(|| lower.entries(i).map(|(j, value)| (j, value * form.units[i] * form.units[j])));
            let mut diagonal = 0.0;
            for (j, value) in own
                .into_iter()
                .flatten()
                .chain(form.extra.entries(i))
                .filter(|(j, _)| !form.is_fixed(i) && !form.is_fixed(*j))
            {
                if j == i { diagonal = value } else { scaled.push(j, value) }
            }
            scaled.push(i, diagonal);
            scaled.end_row();
        }
        self.hessian = Some(scaled);
    }

    /// The cost of factorising the last matrix in wide arithmetic.
    pub fn wide_work(&self) -> f64 {
        let factor = (!self.is_matrix_free()).then(|| Ldl::<Wide>::analyse(&self.matrix).ok()).flatten();
        factor.map_or(f64::INFINITY, |factor| WIDE_COST * factor.work())
    }

    /// Whether no player's variables bend among themselves.
    pub fn is_linear_program(&self) -> bool {
        self.hessian.as_ref().is_some_and(|lower| lower.starts[1..].iter().all(|&end| lower.values[end - 1] == 0.0))
    }

    /// The units in which the current Hessian would be balanced.
    pub fn units(&self) -> Option<Vec<f64>> {
        self.hessian.as_ref().map(|lower| crate::solver::scaling::equilibrate(lower, None, None))
    }

    /// The size of each diagonal entry of the last matrix.
    pub fn stiffness(&self) -> impl Iterator<Item = f64> {
        let entry = |i: usize| {
            if self.is_matrix_free() {
                self.diagonal[i]
            } else {
                self.matrix.values[self.matrix.starts[i + 1] - 1].abs()
            }
        };
        (0..self.diagonal.len()).map(entry)
    }

    /// Builds the matrix with `diagonal` and the cones' stiffness, orders it if its pattern is new, and gives the cost
    /// of factorising it.
    pub fn assemble(&mut self, form: &Form, diagonal: Vec<f64>) -> Result<f64, TooLarge> {
        self.diagonal = diagonal;
        let Some(hessian) = &self.hessian else { return Ok(0.0) };
        if form.cones.is_empty() {
            self.matrix.clone_from(hessian);
        } else {
            let mut entries: Triplets = hessian.triplets().map(|(i, j, value)| (i as u32, j as u32, value)).collect();
            let size = add_cones(form, &mut entries);
            self.matrix = Csr::from_triplets(size, size, &entries);
        }
        for (i, stiffness) in self.diagonal.iter().enumerate() {
            self.matrix.values[self.matrix.starts[i + 1] - 1] += form.signs[i] * stiffness;
        }
        if let Some(wide) = &mut self.wide {
            let on_diagonal = |(i, stiffness): (usize, &f64)| (i as u32, i as u32, form.signs[i] * stiffness);
            let mut stiffness: Triplets = self.diagonal.iter().enumerate().map(on_diagonal).collect();
            let size = add_cones(form, &mut stiffness);
            wide.assemble(size, stiffness)?;
        }
        let factor = match self.factor.take() {
            Some(factor) if factor.has_pattern_of(&self.matrix) => factor,
            _ => Ldl::analyse(&self.matrix)?,
        };
        Ok(self.factor.insert(factor).work())
    }

    /// Factorises the matrix with `padding` added to its diagonal, which [`solve`](Self::solve) then makes up for.
    pub fn factorise(&mut self, form: &Form, padding: &[f64]) -> bool {
        let Some(factor) = &mut self.factor else { return true };
        let places: Vec<usize> = self.matrix.starts[1..].iter().map(|end| end - 1).collect();
        let exact: Vec<f64> = places.iter().map(|&place| self.matrix.values[place]).collect();
        let signs: Vec<i8> = form.signs.iter().chain(&exact[form.len()..]).map(|sign| sign.signum() as i8).collect();
        if let Some(wide) = &mut self.wide {
            return wide.factorise(&signs, padding);
        }
        for (i, padding) in padding.iter().enumerate() {
            self.matrix.values[places[i]] += form.signs[i] * (padding + 1e-15 * exact[i].abs());
        }
        let least = padding.iter().copied().fold(f64::INFINITY, f64::min);
        let finite = factor.factorise(&self.matrix.values, &signs, 1e-3 * least, 1e-6f64.max(least));
        places.iter().zip(exact).for_each(|(&place, value)| self.matrix.values[place] = value);
        finite
    }

    /// The solution, to a residual of `tolerance` relative to the right side if it can be had, and that residual.
    pub fn solve(
        &mut self,
        session: &mut Session,
        form: &Form,
        rhs: &[f64],
        weights: &[f64],
        tolerance: f64,
    ) -> (Vec<f64>, f64) {
        let Some(factor) = &mut self.factor else { return self.solve_by_products(session, form, rhs, tolerance) };
        let [mut rhs, mut weights] = [rhs, weights].map(<[f64]>::to_vec);
        rhs.resize(self.matrix.rows(), 0.0);
        weights.resize(self.matrix.rows(), 1.0);
        let apply = |x: &[f64], out: &mut [f64]| self.matrix.apply_mirrored(x, out);
        let (mut solution, residual) = match &mut self.wide {
            Some(wide) => wide.solve(&rhs, &weights, tolerance.min(WIDE_TOLERANCE), MOST_REFINEMENTS),
            None => refine(apply, |x| factor.solve(x), &rhs, &weights, tolerance, MOST_REFINEMENTS),
        };
        solution.truncate(form.len());
        (solution, residual)
    }

    fn solve_by_products(
        &mut self,
        session: &mut Session,
        form: &Form,
        rhs: &[f64],
        tolerance: f64,
    ) -> (Vec<f64>, f64) {
        let (own, settings) = (form.units.len(), session.settings);
        // In units the Hessian's entries are at most about 1.
        let mut sizes: Vec<f64> = self.diagonal.iter().map(|stiffness| 1.0 + stiffness).collect();
        for cone in &form.cones {
            let axis = cone.entries.len();
            let typical = crate::linalg::vector::norm(&cone.resist(&vec![(axis as f64).sqrt().recip(); axis]));
            cone.entries.iter().filter_map(|entry| entry.index).for_each(|index| sizes[index] += typical);
        }
        let mut unscaled = vec![0.0; own];
        let apply = |x: &[f64], out: &mut [f64]| {
            update2(&mut unscaled, &x[..own], &form.units, |_, x, unit| x * unit);
            session.problem.add_hessian_product(&unscaled, &mut out[..own]);
            update(&mut out[..own], &form.units, |value, unit| value * unit);
            form.extra.apply_mirrored(x, out);
            form.cones
                .iter()
                .for_each(|cone| cone.add_pulled_back(cone.sign, &cone.resist(&cone.slack(x, false)), out));
            (0..form.len()).for_each(|i| {
                out[i] = if form.is_fixed(i) { 0.0 } else { out[i] + form.signs[i] * self.diagonal[i] * x[i] }
            });
        };
        let keep_going = |steps: usize| steps < MOST_CG_STEPS && settings.cut_short().is_none();
        let (solution, residual) = conjugate_residuals(apply, &sizes, rhs, tolerance.max(1e-10), 2, keep_going);
        (solution, residual)
    }
}

/// Adds the cones' stiffness to a lower triangle, and gives the number of rows with those that expanded cones add.
fn add_cones(form: &Form, entries: &mut Triplets) -> usize {
    let mut size = form.len() as u32;
    for cone in &form.cones {
        let used: Vec<u32> = cone.entries.iter().filter_map(|entry| entry.index).map(|index| index as u32).collect();
        match cone.stiffness() {
            Stiffness::Full(values) => {
                let entry = |((a, b), value): ((usize, usize), f64)| {
                    (used[a].max(used[b]), used[a].min(used[b]), cone.sign * value)
                };
                entries.extend(packed::places(used.len()).zip(values).map(entry));
            }
            Stiffness::Expanded { diagonal, up, down } => {
                entries.extend(used.iter().map(|&index| (index, index, cone.sign * diagonal)));
                for (vector, pivot) in [(up, -cone.sign), (down, cone.sign)] {
                    entries.extend(used.iter().zip(vector).map(|(&index, value)| (size, index, value)));
                    entries.push((size, size, pivot));
                    size += 1;
                }
            }
        }
    }
    size as usize
}
