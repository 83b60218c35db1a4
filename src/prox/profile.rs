//! Numbers that may differ from entry to entry, and usually do not.

use crate::linalg::vector::{largest, update, update2};
use crate::number::rounded;

/// A number for each entry.
#[derive(Clone, Debug, PartialEq)]
pub enum Profile {
    Uniform(f64),
    Each(Vec<f64>),
}

impl Profile {
    #[inline]
    pub fn at(&self, i: usize) -> f64 {
        match self {
            Profile::Uniform(value) => *value,
            Profile::Each(values) => values[i],
        }
    }

    pub fn restricted(&self, kept: &[usize]) -> Profile {
        match self {
            Profile::Uniform(_) => self.clone(),
            Profile::Each(values) => kept.iter().map(|&i| values[i]).collect(),
        }
    }

    pub fn is_finite(&self) -> bool {
        match self {
            Profile::Uniform(value) => value.is_finite(),
            Profile::Each(values) => largest(values).is_finite(),
        }
    }

    /// `out[i] = f(out[i], a[i], self[i])`.
    #[inline(always)]
    pub fn update(&self, out: &mut [f64], a: &[f64], f: impl Fn(f64, f64, f64) -> f64 + Sync) {
        match self {
            Profile::Uniform(own) => update(
                out,
                a,
                #[inline(always)]
                |out, a| f(out, a, *own),
            ),
            Profile::Each(own) => update2(out, a, own, f),
        }
    }
}

impl FromIterator<f64> for Profile {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let values = Vec::from_iter(values);
        match values.first() {
            Some(first) if values.iter().all(|value| value == first) => Profile::Uniform(*first),
            _ => Profile::Each(values),
        }
    }
}

impl std::fmt::Display for Profile {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Profile::Uniform(value) => out.write_str(&rounded(*value, 6)),
            Profile::Each(_) => out.write_str("…"),
        }
    }
}
