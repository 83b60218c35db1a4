//! Lines of words, with errors that point at them.

use crate::data::error::{TextError, quoted};
use crate::data::text::{offset_in, plain_number};
use std::ops::Range;

pub type Result<T> = std::result::Result<T, TextError>;

/// The lines that are neither blank nor comments.
pub struct Lines<'a> {
    text: &'a str,
    rest: std::str::Lines<'a>,
    comment_marks: &'static [char],
    /// Beside white space.
    separators: &'static [char],
}

/// What is left of one line.
pub struct Line<'a> {
    text: &'a str,
    pub whole: &'a str,
    rest: &'a str,
    separators: &'static [char],
    /// The last word that was read.
    last: &'a str,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str, comment_marks: &'static [char], separators: &'static [char]) -> Self {
        Lines { text, rest: text.lines(), comment_marks, separators }
    }

    /// The next line, which should hold `what`.
    pub fn expect(&mut self, what: &str) -> Result<Line<'a>> {
        self.next().ok_or_else(|| {
            let last = self.text.trim_end().lines().next_back().unwrap_or(&self.text[..0]);
            TextError {
                message: format!("the file ends where {what} should follow"),
                help: "check the counts before this place, or copy the file again if it was cut off".into(),
                place: place_of(self.text, last),
            }
        })
    }
}

impl<'a> Iterator for Lines<'a> {
    type Item = Line<'a>;

    fn next(&mut self) -> Option<Line<'a>> {
        let whole =
            self.rest.by_ref().map(str::trim).find(|line| !line.is_empty() && !line.starts_with(self.comment_marks))?;
        Some(Line { text: self.text, whole, rest: whole, separators: self.separators, last: whole })
    }
}

pub fn place_of(text: &str, part: &str) -> Range<usize> {
    offset_in(text, part)..offset_in(text, part) + part.len()
}

impl<'a> Line<'a> {
    pub fn place(&self) -> Range<usize> {
        place_of(self.text, self.whole)
    }

    pub fn place_of_word(&self) -> Range<usize> {
        place_of(self.text, self.last)
    }

    /// An error at the last word.
    pub fn refuse<T>(&self, message: impl Into<String>, help: impl Into<String>) -> Result<T> {
        Err(TextError { message: message.into(), help: help.into(), place: self.place_of_word() })
    }

    fn is_gap(&self, letter: char) -> bool {
        letter.is_whitespace() || self.separators.contains(&letter)
    }

    pub fn has_words(&self) -> bool {
        self.rest.chars().any(|letter| !self.is_gap(letter))
    }

    pub fn word(&mut self, what: &str) -> Result<&'a str> {
        let rest = self.rest.trim_start_matches(|letter| self.is_gap(letter));
        if rest.is_empty() {
            return self.refuse(
                format!("{what} should follow on this line"),
                "complete the line, or check the count of lines before it",
            );
        }
        (self.last, self.rest) = rest.split_at(rest.find(|letter| self.is_gap(letter)).unwrap_or(rest.len()));
        Ok(self.last)
    }

    pub fn integer(&mut self, what: &str) -> Result<i64> {
        let word = self.word(what)?;
        word.parse().or_else(|_| {
            self.refuse(
                format!("{what} should stand here, not {}", quoted(word)),
                "write a whole number, or check the counts before this place",
            )
        })
    }

    /// A whole number in a range.
    pub fn index(&mut self, what: &str, range: Range<usize>) -> Result<usize> {
        let value = self.integer(what)?;
        match usize::try_from(value) {
            Ok(index) if range.contains(&index) => Ok(index),
            _ if range.is_empty() => {
                self.refuse(format!("{what} is given, but there are none"), "declare them before this place")
            }
            _ if range.end == usize::MAX => {
                self.refuse(format!("{what} cannot be {value}"), format!("it is at least {}", range.start))
            }
            _ => self.refuse(
                format!("{what} cannot be {value}"),
                format!("it runs from {} to {}", range.start, range.end - 1),
            ),
        }
    }

    pub fn count(&mut self, what: &str, least: usize) -> Result<usize> {
        self.index(what, least..usize::MAX)
    }

    pub fn number(&mut self, what: &str) -> Result<f64> {
        let word = self.word(what)?;
        match plain_number(word) {
            Some(value) if value.is_finite() => Ok(value),
            _ => self.refuse(format!("{what} should stand here, not {}", quoted(word)), "write a finite number"),
        }
    }

    /// Nothing may be left but a comment.
    pub fn end(&mut self, comment_marks: &[char]) -> Result<()> {
        match self.has_words().then(|| self.word("")).transpose()? {
            Some(word) if !word.starts_with(comment_marks) => self.refuse(
                format!("the line should end before {}", quoted(word)),
                "remove the rest, or check the counts before this place",
            ),
            _ => Ok(()),
        }
    }

    /// The bytes of the line, in the form that a number keeps.
    pub fn short_place(&self) -> Range<u32> {
        self.place().start as u32..self.place().end as u32
    }
}
