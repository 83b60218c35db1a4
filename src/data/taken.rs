//! The one note that says what was taken from a table.

use super::error::{counted, in_words};
use super::request::Mark;
use std::fmt::{self, Display};

/// A long list of parts could each drop a line of its own.
const MOST_LISTED: usize = 8;

#[derive(Clone, Debug)]
pub struct Taken {
    pub rows: usize,
    /// Which columns, as in "2 columns".
    pub columns: String,
    /// Where the header is, or that there is none, or how a LIBSVM file counts its features.
    pub header: String,
    pub dropped: Vec<String>,
    /// What was assumed, and the option that says otherwise.
    pub assumed: Vec<String>,
    /// The comma if a number shows it, and the point if that was assumed where the comma would change a number.
    pub mark: Option<Mark>,
}

impl Taken {
    /// Adds the next part of the same table.
    pub fn append(&mut self, part: Taken) {
        self.rows += part.rows;
        for (own, other) in [(&mut self.dropped, part.dropped), (&mut self.assumed, part.assumed)] {
            let new: Vec<String> = other.into_iter().filter(|item| !own.contains(item)).collect();
            own.extend(new);
        }
    }
}

impl Display for Taken {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "read {} of {}, {}", counted(self.rows, "row"), self.columns, self.header)?;
        let mut dropped: Vec<String> = self.dropped.iter().take(MOST_LISTED).cloned().collect();
        dropped
            .extend((self.dropped.len() > MOST_LISTED).then(|| format!("{} more", self.dropped.len() - MOST_LISTED)));
        if !dropped.is_empty() {
            write!(out, "; dropped {}", in_words(&dropped))?;
        }
        self.assumed.iter().take(MOST_LISTED).try_for_each(|assumed| write!(out, "; {assumed}"))
    }
}
