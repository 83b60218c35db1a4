//! Diagnostics with their source lines, through ariadne.

use super::printable;
use crate::diagnostic::{Diagnostic, Severity, Source, Span};
use ariadne::{Color, Config, IndexType, Label, Report, ReportKind};
use std::ops::Range;

/// At most this many bytes of a line are shown on either side of a place.
const CONTEXT: usize = 100;

impl Severity {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "note",
        }
    }
}

pub fn render(diagnostics: &[Diagnostic], sources: &[Source], colour: bool) -> String {
    diagnostics.iter().map(|diagnostic| render_one(diagnostic, sources, colour)).collect()
}

fn render_one(diagnostic: &Diagnostic, sources: &[Source], colour: bool) -> String {
    let (message, kind) = (printable(&diagnostic.message), diagnostic.severity.name());
    let help = diagnostic.help.as_deref().map(printable);
    let place = diagnostic
        .span
        .filter(|_| diagnostic.severity != Severity::Note)
        .and_then(|span| Some((span, sources.get(span.source as usize)?)));
    let Some((span, source)) = place else {
        return format!(
            "{kind}: {message}\n{}",
            help.map_or(String::new(), |help| format!("  help: {}\n", help.replace('\n', "\n        ")))
        );
    };
    let mut labels: Vec<(Span, &str)> = diagnostic
        .labels
        .iter()
        .filter(|label| label.0.source == span.source)
        .map(|(span, words)| (*span, words.as_str()))
        .collect();
    if !labels.iter().any(|label| span.start <= label.0.start && label.0.end <= span.end) {
        labels.insert(0, (span, "here"));
    }
    let (line, column) = source.position(span.start as usize);
    let (window, cut) = window(&source.text, span, &labels);
    // Empty lines stand for those before the window, so that the line numbers are the file's.
    let lines_before = source.position(window.start).0 - 1;
    let shown = "\n".repeat(lines_before) + &printable(&source.text[window.clone()]);
    let inside = |span: Span| {
        let clip = |offset: u32| {
            floor_boundary(&shown, lines_before + (offset as usize).clamp(window.start, window.end) - window.start)
        };
        clip(span.start)..clip(span.end)
    };
    let (name, tint) = (printable(&source.name), if diagnostic.is_error() { Color::Red } else { Color::Yellow });
    let mut report = Report::build(ReportKind::Custom(kind, tint), (name.clone(), inside(span)))
        .with_config(Config::default().with_color(colour).with_index_type(IndexType::Byte))
        .with_message(if cut { format!("{message} (line {line}, column {column})") } else { message });
    labels.sort_by_key(|label| label.0.start);
    for (span, words) in labels
        .into_iter()
        .filter(|label| window.start <= label.0.start as usize && label.0.start as usize <= window.end)
    {
        report.add_label(Label::new((name.clone(), inside(span))).with_message(printable(words)).with_color(tint));
    }
    help.into_iter().for_each(|help| report.add_help(help));
    let mut out = Vec::new();
    let text = ariadne::Source::from(format!("{shown} "));
    report.finish().write((name, text), &mut out).ok();
    let rendered = String::from_utf8_lossy(&out);
    // ariadne colours a custom kind whatever it is told.
    let rendered = if colour {
        rendered.into_owned()
    } else {
        format!("{kind}:{}", rendered.split_once(':').map_or("", |parts| parts.1.trim_start_matches("\u{1b}[0m")))
    };
    rendered.lines().map(|line| format!("{}\n", line.trim_end())).collect()
}

fn floor_boundary(text: &str, offset: usize) -> usize {
    (0..=offset.min(text.len())).rev().find(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

/// The whole lines that the labels are on. Where one is very long, just its part around `span`, and true.
fn window(text: &str, span: Span, labels: &[(Span, &str)]) -> (Range<usize>, bool) {
    let lines = |start: u32, end: u32| {
        let (start, end) = (floor_boundary(text, start as usize), floor_boundary(text, end as usize));
        text[..start].rfind('\n').map_or(0, |at| at + 1)..text[end..].find('\n').map_or(text.len(), |at| end + at)
    };
    let all = labels.iter().fold(span, |all, (label, _)| Span {
        start: all.start.min(label.start),
        end: all.end.max(label.end),
        ..all
    });
    let whole = lines(all.start, all.end);
    if text[whole.clone()].lines().all(|line| line.len() <= 3 * CONTEXT) {
        return (whole, false);
    }
    let (own, start) = (lines(span.start, span.start), span.start as usize);
    (
        floor_boundary(text, start.saturating_sub(CONTEXT).max(own.start))
            ..floor_boundary(text, (start + CONTEXT).min(own.end)),
        true,
    )
}
