//! Random numbers that are the same on every machine and in every release: models depend on these streams.

use super::vector::{axpy, sum_by};
use super::{Dense, vectorised};

/// The SplitMix64 generator.
#[derive(Clone, Debug)]
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Random(Random(seed).bits())
    }

    /// An independent stream for each seed and name.
    pub fn named(seed: u64, name: &str) -> Self {
        name.bytes().fold(Random::new(seed), |stream, byte| Random::new(stream.0 ^ u64::from(byte)))
    }

    /// A new stream that starts from this one's next number.
    pub fn split(&mut self) -> Random {
        Random::new(self.bits())
    }

    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ (mixed >> 31)
    }

    /// Uniform between 0 and 1, and never either.
    pub fn uniform(&mut self) -> f64 {
        ((self.bits() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    pub fn sign(&mut self) -> f64 {
        if self.bits() >> 63 == 0 { 1.0 } else { -1.0 }
    }

    /// Standard normal numbers, by the polar method.
    pub fn normals(&mut self, count: usize) -> Vec<f64> {
        let mut values = Vec::with_capacity(count + 1);
        while values.len() < count {
            let (u, v) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
            let square = u * u + v * v;
            if square < 1.0 {
                let factor = (-2.0 * super::elementary::ln(square) / square).sqrt();
                values.extend([u * factor, v * factor]);
            }
        }
        values.truncate(count);
        values
    }

    /// An orthogonal matrix from the uniform distribution, as a product of ever larger reflections.
    pub fn orthogonal(&mut self, size: usize) -> Dense {
        let mut values = vec![0.0; size * size];
        for first in (0..size).rev() {
            let mut normal = self.normals(size - first);
            let width = normal.len();
            let length = sum_by(width, |i| normal[i] * normal[i]).sqrt().copysign(normal[0]);
            values[first * size + first] = -length.signum();
            normal[0] += length;
            let weight = 1.0 / (length * normal[0]);
            for row in values.chunks_mut(size).skip(first) {
                let row = &mut row[first..];
                let along = vectorised(
                    #[inline(always)]
                    || super::vector::portable_dot(row, &normal),
                );
                axpy(row, -weight * along, &normal);
            }
        }
        Dense::new(size, size, values)
    }
}
