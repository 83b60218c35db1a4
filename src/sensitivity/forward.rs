//! Finds the tangents along one direction of a name, in the fastest way that works there.

use super::outputs::Wanted;
use super::tangents::Tangents;
use super::{Name, Solved, nearby, resolved};
use crate::pipeline::Failure;
use crate::solver::Linearised;

/// A matrix that has to stay symmetric moves along the symmetric part of the direction.
pub fn tangents(
    solved: &Solved,
    mut linearised: Option<&mut Linearised>,
    name: &Name,
    direction: &[f64],
    wanted: Wanted,
) -> Result<Tangents, Failure> {
    solved.check_interrupt()?;
    let mut quick = |direction: &[f64]| nearby::tangents(solved, linearised.as_deref_mut()?, name, direction, wanted);
    let found = quick(direction).or_else(|| match name.value.symmetric_part_of(direction) {
        Some(part) if needs_symmetry(solved, name, direction) => {
            quick(&part).or_else(|| resolved::tangents(solved, name, &part))
        }
        _ => resolved::tangents(solved, name, direction),
    });
    found.ok_or_else(|| {
        solved.check_interrupt().err().unwrap_or_else(|| {
            Failure::plain(
                format!(
                    "the model has no solution for values of `{}` near this one, so there is no derivative",
                    name.text
                ),
                "a size, an index or a loop's range has none",
            )
        })
    })
}

/// Whether the model refuses a matrix that has moved along this direction, or constrains it to be symmetric again.
fn needs_symmetry(solved: &Solved, name: &Name, direction: &[f64]) -> bool {
    /// Far beyond the rounding that a symmetric matrix is allowed.
    const STEP: f64 = 1e-4;
    let built = solved.moved(name, direction, STEP * name.unit_step(direction)).build();
    built.map_or(true, |(_, model)| model.constraints.len() > solved.prepared.written().constraints.len())
}
