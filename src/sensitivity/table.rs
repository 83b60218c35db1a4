//! All the derivatives in one name, for the command line.

use super::{Derivative, Output, Solved};
use crate::data::Array;
use crate::pipeline::{Answer, Failure, Options, Program};

/// The solution's derivatives take a linear solve for each number of the name, and are given for up to so many.
pub const MOST_COLUMNS: usize = 200;

pub struct Sensitivity {
    pub name: String,
    pub gradient: Derivative<Array>,
    /// For each number of the name, the derivatives of the outputs after the objective. Empty for a large name.
    pub columns: Vec<Vec<Derivative<Output>>>,
}

impl Sensitivity {
    /// There are none if the run has not ended with a solution, which its status says.
    pub fn of_each(
        program: &Program,
        answer: &Answer,
        options: &Options,
        names: &[String],
    ) -> Result<Vec<Sensitivity>, Failure> {
        if names.is_empty() || !answer.status.is_solved() {
            return Ok(Vec::new());
        }
        let mut solved = Solved::new(program, answer, options)?;
        names.iter().map(|name| Sensitivity::of(&mut solved, name)).collect()
    }

    fn of(solved: &mut Solved, name: &str) -> Result<Sensitivity, Failure> {
        let gradient = solved.gradient(name)?;
        let count = Some(gradient.value.numbers().len()).filter(|&count| count <= MOST_COLUMNS).unwrap_or(0);
        let mut column = |entry: usize| {
            let unit: Vec<f64> = (0..count).map(|k| f64::from(k == entry)).collect();
            let direction = gradient.value.with_numbers(unit);
            solved.jvp(&[(name.to_string(), direction)]).map(|mut outputs| outputs.split_off(1))
        };
        let columns = (0..count).map(&mut column).collect::<Result<_, _>>()?;
        Ok(Sensitivity { name: name.to_string(), gradient, columns })
    }
}
