//! What can be wrong, as text and as data.

use crate::diagnostic::{self, Severity, Source};
use crate::pipeline::Failure;
use crate::report::diagnostics::render;

/// What is wrong with a model, its data or the options. It displays as the report that the command line prints.
#[derive(Clone, Debug)]
pub struct Error {
    report: String,
    diagnostics: Vec<Diagnostic>,
}

/// One error, warning or note.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// How serious it is.
    pub severity: Severity,
    /// The cause.
    pub message: String,
    /// The fix.
    pub help: Option<String>,
    /// Absent if it is about no one place in the text.
    pub place: Option<Place>,
}

/// A piece of a model's text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The path, or `model` for a model that was given as text.
    pub file: String,
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
    /// Its bytes in the text.
    pub bytes: std::ops::Range<usize>,
}

impl Diagnostic {
    pub(super) fn all(diagnostics: &[diagnostic::Diagnostic], sources: &[Source]) -> Vec<Diagnostic> {
        let place = |span: diagnostic::Span| {
            let source = sources.get(span.source as usize)?;
            let (line, column) = source.position(span.start as usize);
            Some(Place { file: source.name.clone(), line, column, bytes: span.range() })
        };
        let public = |own: &diagnostic::Diagnostic| Diagnostic {
            severity: own.severity,
            message: own.message.clone(),
            help: own.help.clone(),
            place: own.span.and_then(place),
        };
        diagnostics.iter().map(public).collect()
    }
}

impl Error {
    /// The errors, with the warnings and notes that came before them.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl From<Failure> for Error {
    fn from(Failure { sources, diagnostics }: Failure) -> Self {
        Error { report: render(&diagnostics, &sources, false), diagnostics: Diagnostic::all(&diagnostics, &sources) }
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(self.report.trim_end())
    }
}

impl std::error::Error for Error {}
