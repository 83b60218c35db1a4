//! The grammar of JSON, with what Python and people add: `NaN`, `Infinity`, comments and trailing commas.
//!
//! A tree of values would take ten times the memory of the numbers, so nothing is kept here.

use crate::data::error::{DataError, Result, quoted};
use crate::data::text::line_number;
use crate::limits::NESTING;

pub struct Scanner<'a> {
    pub text: &'a str,
    pub at: usize,
}

impl<'a> Scanner<'a> {
    /// The next byte that is not a blank, a comment or a Markdown code fence.
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            let rest = &self.text[self.at..];
            self.at += match rest.as_bytes() {
                [b' ' | b'\t' | b'\r' | b'\n', ..] => 1,
                [0xc2, 0xa0, ..] => 2,
                [b'/', b'/', ..] | [b'`', b'`', b'`', ..] => rest.find('\n').unwrap_or(rest.len()),
                [b'/', b'*', ..] => rest.find("*/").map_or(rest.len(), |end| end + 2),
                bytes => return bytes.first().copied(),
            };
        }
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    /// Puts the line and column of a byte before the error.
    pub fn locate(&self, at: usize, error: DataError) -> DataError {
        let column = self.text[..at].chars().rev().take_while(|&letter| letter != '\n').count() + 1;
        error.within(format!("line {}, column {column}", line_number(self.text, at)))
    }

    pub fn expected(&mut self, what: &str) -> DataError {
        self.peek();
        let found = self.text[self.at..].lines().next().map_or("the end of the file".into(), quoted);
        let help = "write JSON like `{\"A\": [[1, 2], [3, 4]], \"b\": [5, 6]}`";
        self.locate(self.at, DataError::new(format!("expected {what}, and found {found}"), help))
    }

    /// At an opening bracket: calls `item` at the start of each item, and counts them.
    pub fn items(&mut self, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<usize> {
        let close = if self.peek() == Some(b'{') { b'}' } else { b']' };
        self.at += 1;
        let mut count = 0;
        while !self.eat(close) {
            item(self)?;
            count += 1;
            if !self.eat(b',') && self.peek() != Some(close) {
                return Err(self.expected(&format!("`,` or `{}`", char::from(close))));
            }
        }
        Ok(count)
    }

    /// Reads a name and its colon.
    pub fn key(&mut self) -> Result<String> {
        let key = self.string()?;
        if self.eat(b':') { Ok(key) } else { Err(self.expected("`:`")) }
    }

    pub fn string(&mut self) -> Result<String> {
        if self.peek() != Some(b'"') {
            return Err(self.expected("a name in double quotes"));
        }
        let mut strings = serde_json::Deserializer::from_str(&self.text[self.at..]).into_iter::<String>();
        let string = strings.next().and_then(|string| string.ok()).ok_or_else(|| self.expected("well-formed text"))?;
        self.at += strings.byte_offset();
        Ok(string)
    }

    /// A number or a keyword.
    pub fn word(&mut self) -> Result<&'a str> {
        self.peek();
        let rest = &self.text[self.at..];
        let length = rest
            .bytes()
            .take_while(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+' | b'a'..=b'z' | b'A'..=b'Z'))
            .count();
        self.at += length;
        if length == 0 { Err(self.expected("a value")) } else { Ok(&rest[..length]) }
    }

    /// Passes over one value that lies inside `depth` brackets.
    pub fn skip(&mut self, depth: usize) -> Result<()> {
        match self.peek() {
            Some(b'[' | b'{') if depth >= NESTING => {
                let message = format!("brackets nest deeper than the limit of {NESTING}");
                Err(self.locate(self.at, DataError::new(message, "an array needs three levels at most")))
            }
            Some(b'[') => self.items(|scanner| scanner.skip(depth + 1)).map(drop),
            Some(b'{') => self.items(|scanner| scanner.key().and_then(|_| scanner.skip(depth + 1))).map(drop),
            Some(b'"') => self.string().map(drop),
            _ => self.word().map(drop),
        }
    }
}
