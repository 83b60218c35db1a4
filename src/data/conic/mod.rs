//! Conic programs in SDPA's sparse format and in the Conic Benchmark Format (CBF).

mod cbf;
mod lines;
mod program;
mod sdpa;

pub use program::{Cone, ConicProgram, Membership};

use super::error::TextError;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Sdpa,
    Cbf,
}

impl Format {
    /// By the extension, or else by how the text opens.
    pub fn of(name: &str, text: &str) -> Option<Format> {
        match super::text::extension(name).as_str() {
            "dat-s" | "sdpa" => Some(Format::Sdpa),
            "cbf" => Some(Format::Cbf),
            "spp" | "mps" | "qps" => None,
            _ if cbf::opens(text) => Some(Format::Cbf),
            _ => sdpa::opens(text).then_some(Format::Sdpa),
        }
    }

    pub fn parse(self, text: &str) -> Result<ConicProgram, TextError> {
        match self {
            Format::Sdpa => sdpa::parse(text),
            Format::Cbf => cbf::parse(text),
        }
    }
}
