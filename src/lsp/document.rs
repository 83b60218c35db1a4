//! One open model, and what an editor asks about it.

use super::positions::{Lines, path_of};
use crate::analysis::{Curvatures, Ranges};
use crate::diagnostic::{Diagnostic, Severity, Span, excerpt};
use crate::graph::{NodeId, Side};
use crate::model::{Entry, Model, VariableKind, catalogue};
use crate::pipeline::{Built, DataCache, Input, analyse};
use crate::presolve::presolve;
use crate::syntax::ast::{Expr, ExprKind};
use crate::syntax::{self, TokenClass};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

pub const TOKEN_TYPES: [&str; 7] = ["keyword", "number", "variable", "operator", "comment", "string", "function"];
const WORDS: [&str; 22] = [
    "param",
    "let",
    "data",
    "as",
    "from",
    "with",
    "set",
    "subject to",
    "start",
    "report",
    "for",
    "for all",
    "if",
    "and",
    "or",
    "not",
    "in",
    "simplex",
    "ball",
    "ball1",
    "psd",
    "symmetric",
];

/// A model that has been built, with the ranges of its presolved sets.
struct Analysis {
    built: Built,
    model: Model,
    ranges: Ranges,
}

pub struct Document {
    input: Input,
    /// Keeps large data in memory between keystrokes.
    cache: DataCache,
    /// Absent when the text has changed since.
    checked: Option<(Vec<Diagnostic>, Option<Analysis>)>,
    published: bool,
}

fn manual(entry: &Entry) -> Value {
    json!({"kind": "markdown", "value": format!("`{}`\n\n{}", entry.forms.join("`, `"), entry.doc)})
}

fn holds(span: Span, offset: usize) -> bool {
    span.source == 0 && span.range().contains(&offset)
}

impl Document {
    pub fn new(uri: &str, text: &str) -> Self {
        let folder = path_of(uri).as_deref().and_then(Path::parent).map(PathBuf::from).unwrap_or_default();
        let input = Input { folder, annotate: true, ..Input::from_text("model.spp", text) };
        Document { input, cache: DataCache::default(), checked: None, published: false }
    }

    pub fn invalidate(&mut self) {
        (self.checked, self.published) = (None, false);
    }

    pub fn change(&mut self, change: &Value) {
        let (lines, range, mut text) = (Lines::new(&self.input.text), &change["range"], self.input.text.clone());
        let (start, end) = if range.is_object() {
            (lines.offset(&range["start"]), lines.offset(&range["end"]))
        } else {
            (0, text.len())
        };
        text.replace_range(start..end.max(start), change["text"].as_str().unwrap_or_default());
        self.input.text = Input::from_text("", &text).text;
        self.invalidate();
    }

    fn check(&mut self) -> &mut (Vec<Diagnostic>, Option<Analysis>) {
        self.checked.get_or_insert_with(|| match self.input.build(&mut self.cache) {
            Err(failure) => (failure.diagnostics, None),
            Ok((built, model)) => {
                let ranges = Ranges::new(presolve(&model, &built.sources).0.sets);
                let found = analyse(model.clone(), &built.sources, &self.input.options)
                    .map_or_else(|errors| errors, |own| [own.notes, own.findings].concat());
                ([built.diagnostics.clone(), found].concat(), Some(Analysis { built, model, ranges }))
            }
        })
    }

    /// The diagnostics, unless the editor has them already.
    pub fn unpublished(&mut self) -> Option<Value> {
        (!std::mem::replace(&mut self.published, true)).then_some(())?;
        let (diagnostics, lines) = (self.check().0.clone(), Lines::new(&self.input.text));
        let convert = |diagnostic: &Diagnostic| {
            let severity = [Severity::Error, Severity::Warning, Severity::Note]
                .iter()
                .position(|&own| own == diagnostic.severity)
                .map(|k| k + 1);
            let message = diagnostic
                .help
                .as_ref()
                .map_or(diagnostic.message.clone(), |help| format!("{}\n{help}", diagnostic.message));
            json!({"range": lines.range(diagnostic.span.unwrap_or_default().range()), "severity": severity, "source": "pdace", "message": message})
        };
        Some(diagnostics.iter().map(convert).collect())
    }

    /// The name under the cursor.
    fn word(&self, offset: usize) -> Option<&str> {
        let mut tokens = syntax::tokens(&self.input.text).into_iter();
        tokens.find(|(_, range)| range.contains(&offset)).and_then(|(_, range)| self.input.text.get(range))
    }

    /// A cursor just after a name still means that name.
    fn within_name(&self, offset: usize) -> usize {
        let names = syntax::tokens(&self.input.text).into_iter().filter(|(class, _)| *class == TokenClass::Name);
        let touched = names.map(|(_, range)| range).rfind(|range| range.start <= offset && offset <= range.end);
        touched.filter(|range| range.end == offset).map_or(offset, |range| range.start)
    }

    pub fn hover(&mut self, position: &Value) -> Option<Value> {
        let offset = Lines::new(&self.input.text).offset(position);
        let word =
            self.word(offset).filter(|word| syntax::names(&self.input.text).iter().all(|name| name.text != *word));
        let function = catalogue().iter().find(|entry| Some(entry.name) == word).map(manual);
        let described = self.check().1.as_mut().and_then(|analysis| analysis.describe(offset));
        let parts: Vec<&str> = described
            .iter()
            .map(|(_, text)| text.as_str())
            .chain(function.iter().filter_map(|doc| doc["value"].as_str()))
            .collect();
        let mut hover = (!parts.is_empty())
            .then(|| json!({"contents": {"kind": "markdown", "value": parts.join("\n\n---\n\n")}}))?;
        described.iter().for_each(|(span, _)| hover["range"] = Lines::new(&self.input.text).range(span.range()));
        Some(hover)
    }

    pub fn definition(&self, position: &Value) -> Option<Value> {
        let lines = Lines::new(&self.input.text);
        let offset = self.within_name(lines.offset(position));
        let resolved = self.input.parse(&self.input.sources()).ok().and_then(|program| {
            let mut expr: &Expr = program.expressions().into_iter().find(|expr| holds(expr.span, offset))?;
            while let Some(inner) = program.inside(expr).into_iter().find(|inner| holds(inner.span, offset)) {
                expr = inner;
            }
            match expr.kind {
                ExprKind::Declared(index) | ExprKind::Call(index, _) => Some(program.declarations[index].name.span),
                ExprKind::Variable(index) => Some(program.binder(index).name.span),
                ExprKind::Local(index) => Some(program.locals[index].span),
                _ => None,
            }
        });
        let by_spelling = || {
            syntax::names(&self.input.text)
                .into_iter()
                .find(|name| Some(name.text.as_str()) == self.word(offset))
                .map(|name| name.span)
        };
        resolved.or_else(by_spelling).map(|span| lines.range(span.range()))
    }

    pub fn completions(&self) -> Value {
        const FUNCTION: u8 = 3;
        const VARIABLE: u8 = 6;
        const KEYWORD: u8 = 14;
        let names =
            syntax::names(&self.input.text).into_iter().map(|name| json!({"label": name.text, "kind": VARIABLE}));
        let function = |entry: &Entry| json!({"label": entry.name, "kind": FUNCTION, "detail": entry.forms.join(", "), "documentation": manual(entry)});
        names
            .chain(catalogue().iter().map(function))
            .chain(WORDS.map(|word| json!({"label": word, "kind": KEYWORD})))
            .collect()
    }

    /// Five numbers a token: its line and column from the one before, its length, its type, and no modifiers.
    pub fn colours(&self) -> Value {
        let (text, lines) = (&self.input.text, Lines::new(&self.input.text));
        let (mut data, mut before) = (Vec::new(), 0);
        let classes = [
            TokenClass::Keyword,
            TokenClass::Number,
            TokenClass::Name,
            TokenClass::Operator,
            TokenClass::Comment,
            TokenClass::Text,
        ];
        for (class, range) in syntax::tokens(text) {
            let Some(kind) = classes.iter().position(|own| *own == class) else { continue };
            let called = text[range.end..].starts_with('(')
                && catalogue().iter().any(|entry| entry.name == &text[range.clone()]);
            let (line, down) = (lines.line(range.start), lines.line(range.start) - lines.line(before));
            let along = lines.width(before.max(lines.start(line))..range.start);
            data.extend([down, along, lines.width(range.clone()), if called { classes.len() } else { kind }, 0]);
            before = range.start;
        }
        json!({"data": data})
    }
}

impl Analysis {
    /// The smallest expression or declared name at an offset, with its shape and curvature.
    fn describe(&mut self, offset: usize) -> Option<(Span, String)> {
        let (program, expressions) = self.built.program.as_ref().zip(self.built.annotations.expressions.as_ref())?;
        let declared = program.declarations.iter().filter(|declaration| holds(declaration.name.span, offset));
        let declared = declared.filter_map(|declaration| match declaration.body() {
            Some(body) => expressions.get(&body.span).map(|known| (declaration.name.span, known.clone())),
            None => program
                .declarations
                .iter()
                .zip(&self.built.annotations.declared)
                .find(|(other, _)| other.name == declaration.name)
                .map(|(_, shape)| (declaration.name.span, (shape.clone(), None))),
        });
        let variables = self
            .model
            .variables
            .iter()
            .filter(|variable| variable.kind != VariableKind::Added)
            .map(|variable| (variable.span, (variable.shape.to_string(), variable.node.node())));
        let used =
            expressions.iter().filter(|(span, _)| holds(**span, offset)).map(|(span, known)| (*span, known.clone()));
        let found = declared
            .chain(variables)
            .chain(used)
            .filter(|(span, (shape, _))| holds(*span, offset) && !shape.is_empty());
        let (span, (shape, node)) = found.min_by_key(|(span, _)| (span.range().len(), span.start))?;
        let curvature = node.map_or("constant".to_string(), |node| self.curvature(node));
        Some((span, format!("`{}` is {shape}, {curvature}", excerpt(&self.built.sources, span).replace('`', "'"))))
    }

    fn curvature(&mut self, node: NodeId) -> String {
        let (graph, variables) = (&self.model.graph, &self.model.variables);
        if graph.variables_of(node).iter().any(|&index| index >= self.model.named_variables().len()) {
            return "and depends on an inner problem".to_string();
        }
        let sizes: Vec<(Side, usize)> = variables.iter().map(|variable| (variable.side, variable.len())).collect();
        let in_side = |side: Side| {
            let own = graph.variables_of(node).into_iter().filter(|&index| variables[index].side == side);
            let names: Vec<&str> = own.map(|index| variables[index].name.as_str()).collect();
            format!(
                "{} in `{}`",
                Curvatures::new(graph, &mut self.ranges, &sizes, side).overall(node).name(),
                names.join("`, `")
            )
        };
        [Side::Min, Side::Max]
            .into_iter()
            .filter(|&side| graph[node].involves(side))
            .map(in_side)
            .collect::<Vec<_>>()
            .join(" and ")
    }
}
