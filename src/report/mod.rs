//! Answers and diagnostics as text, JSON, files and figures.

pub mod diagnostics;
pub mod dot;
pub mod explain;
pub mod figures;
pub mod json;
pub mod latex;
mod latex_names;
mod plot;
mod ranks;
pub mod sensitivity;
pub mod solution;
mod strategy;
pub mod summary;
pub mod table;

/// Text from a file with its control characters made harmless, so that it cannot drive a terminal.
pub fn printable(text: &str) -> String {
    let harmless = |c: char| {
        if c.is_control() && !matches!(c, '\n' | '\t') {
            if c == '\r' { " " } else { "?" }.repeat(c.len_utf8())
        } else {
            c.to_string()
        }
    };
    if text.contains(|c: char| c.is_control() && c != '\n') {
        text.chars().map(harmless).collect()
    } else {
        text.to_string()
    }
}
