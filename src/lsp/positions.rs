//! Between byte offsets and the protocol's lines and UTF-16 columns, and from URIs to paths.

use serde_json::{Value, json};
use std::ops::Range;
use std::path::PathBuf;

pub struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
}

impl<'a> Lines<'a> {
    /// Each line of `text` must end in a line feed.
    pub fn new(text: &'a str) -> Self {
        Lines {
            text,
            starts: std::iter::once(0).chain(memchr::memchr_iter(b'\n', text.as_bytes()).map(|at| at + 1)).collect(),
        }
    }

    pub fn line(&self, offset: usize) -> usize {
        self.starts.partition_point(|&start| start <= offset) - 1
    }

    pub fn start(&self, line: usize) -> usize {
        self.starts[line]
    }

    /// The UTF-16 length of a part of the text.
    pub fn width(&self, part: Range<usize>) -> usize {
        self.text.get(part).map_or(0, |part| part.encode_utf16().count())
    }

    pub fn range(&self, bytes: Range<usize>) -> Value {
        let position = |offset: usize| json!({"line": self.line(offset), "character": self.width(self.starts[self.line(offset)]..offset)});
        json!({"start": position(bytes.start), "end": position(bytes.end)})
    }

    /// A position past the end of its line is that end.
    pub fn offset(&self, position: &Value) -> usize {
        let number = |field: &str| position[field].as_u64().unwrap_or(0) as usize;
        let Some(&start) = self.starts.get(number("line")) else { return self.text.len() };
        let (line, mut column) = (self.text[start..].lines().next().unwrap_or_default(), 0);
        let beyond = |(_, c): &(usize, char)| {
            column += c.len_utf16();
            column > number("character")
        };
        start + line.char_indices().find(beyond).map_or(line.len(), |(at, _)| at)
    }
}

pub fn path_of(uri: &str) -> Option<PathBuf> {
    // Some editors leave out the empty host, and write `file:/path`.
    let rest = uri.strip_prefix("file:")?;
    let encoded = rest.strip_prefix("//").map_or(rest, |with_host| with_host.trim_start_matches("localhost"));
    let path = percent_encoding::percent_decode_str(encoded).decode_utf8().ok()?;
    Some(PathBuf::from(if cfg!(windows) { path.trim_start_matches('/') } else { &path }))
}
