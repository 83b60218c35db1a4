//! What every format of data offers.

use super::array::Array;
use super::error::Result;
use super::request::Wanted;
use super::taken::Taken;

/// What solution files put before the label of a constraint.
pub const DUAL_PREFIX: &str = "dual.";

/// An open file of any format.
pub trait Source {
    fn names(&self) -> Vec<String>;

    /// The array that a name stands for, if any.
    fn read(&mut self, wanted: &Wanted, notes: &mut Vec<String>) -> Option<Result<Array>>;

    /// The options of `data` that the format has a use for.
    fn options(&self) -> Vec<&'static str> {
        Vec::new()
    }

    /// Tells a table that other files hold its other rows. Gives its header, and nothing for any other format.
    fn become_part_of_table(&mut self) -> Option<Vec<String>> {
        None
    }

    /// What has been read so far, if the file is a table.
    fn taken(&self) -> Option<Taken> {
        None
    }
}

/// A file of one array and no names, which is read only if a lone name asks for it.
pub struct Unnamed<F>(pub F);

impl<F: FnMut(&mut Vec<String>) -> Result<Array>> Source for Unnamed<F> {
    fn names(&self) -> Vec<String> {
        Vec::new()
    }

    fn read(&mut self, wanted: &Wanted, notes: &mut Vec<String>) -> Option<Result<Array>> {
        wanted.is_lone.then(|| self.0(notes))
    }
}
