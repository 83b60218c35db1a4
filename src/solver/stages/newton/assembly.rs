//! The sum of the Hessian and the cones' Hessians. Its pattern is found once, and each step only puts values in place.

use super::cones::Cones;
use crate::linalg::{Csr, Triplets};

pub struct Assembly {
    /// The pattern of the Hessian that it was made for.
    hessian: Csr,
    /// Where each entry of the Hessian, and then of the cones, is in the sum.
    slots: Vec<u32>,
    cone_values: Vec<f64>,
    sum: Csr,
}

impl Assembly {
    pub fn new(hessian: &Csr, cones: &mut Cones) -> Self {
        let (of_cones, size) = cones.plan_hessians();
        let places = || hessian.triplets().map(|(i, j, _)| (i as u32, j as u32)).chain(of_cones.iter().copied());
        let sum = Csr::from_triplets(size, size, &places().map(|(i, j)| (i, j, 0.0)).collect::<Triplets>());
        let slot = |(i, j): (u32, u32)| {
            (sum.starts[i as usize] + sum.row(i as usize).0.partition_point(|&column| column < j)) as u32
        };
        Assembly {
            hessian: Csr { values: Vec::new(), ..hessian.clone() },
            slots: places().map(slot).collect(),
            cone_values: vec![0.0; of_cones.len()],
            sum,
        }
    }

    pub fn suits(&self, hessian: &Csr) -> bool {
        self.hessian.has_pattern_of(hessian)
    }

    /// The pattern, with zeros for values.
    pub fn pattern(&self) -> &Csr {
        &self.sum
    }

    /// Adds both parts to `values` in that pattern, with the cones at their present scaling.
    pub fn add(&mut self, hessian: &Csr, cones: &mut Cones, values: &mut [f64]) {
        cones.write_hessians(&mut self.cone_values);
        let parts = hessian.values.iter().chain(&self.cone_values);
        self.slots.iter().zip(parts).for_each(|(&slot, value)| values[slot as usize] += value);
    }

    /// The cones' part of the last sum.
    pub fn of_cones(&self) -> Triplets {
        let slots = &self.slots[self.hessian.indices.len()..];
        let entry = |(&slot, &value): (&u32, &f64)| {
            let row = self.sum.starts.partition_point(|&start| start <= slot as usize) - 1;
            (row as u32, self.sum.indices[slot as usize], value)
        };
        slots.iter().zip(&self.cone_values).map(entry).collect()
    }
}
