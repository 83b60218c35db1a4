//! Refuses declarations that depend on themselves, or on too long a chain of others.

use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::MOST_ERRORS;
use crate::syntax::ast::{Declaration, Definition};
use crate::syntax::suggest::listed;

/// Later stages follow a chain of declarations by recursion.
const LONGEST_CHAIN: usize = 1000;

#[derive(Clone, Copy)]
enum Visit {
    NotYet,
    /// Its position on the current path.
    OnPath(usize),
    /// The number of declarations in the longest chain that starts with it.
    Done(usize),
}

/// `uses[i]` lists the declarations that declaration `i` mentions, and where.
pub fn check(declarations: &[Declaration], uses: &[Vec<(usize, Span)>]) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    let mut visits = vec![Visit::NotYet; declarations.len()];
    let mut in_reported_cycle = vec![false; declarations.len()];
    // Each declaration on the path, and how many of its uses have been followed.
    let mut path: Vec<(usize, usize)> = Vec::new();
    for root in 0..declarations.len() {
        if matches!(visits[root], Visit::NotYet) {
            visits[root] = Visit::OnPath(0);
            path.push((root, 0));
        }
        while let Some((current, followed)) = path.pop() {
            let Some(&(used, span)) = uses[current].get(followed) else {
                let chains =
                    uses[current].iter().map(|(used, _)| if let Visit::Done(n) = visits[*used] { n } else { 0 });
                let length = 1 + chains.max().unwrap_or(0);
                visits[current] = Visit::Done(length);
                if length == LONGEST_CHAIN + 1 {
                    errors.push(too_long(&declarations[current]));
                }
                continue;
            };
            path.push((current, followed + 1));
            match visits[used] {
                Visit::NotYet => {
                    visits[used] = Visit::OnPath(path.len());
                    path.push((used, 0));
                }
                Visit::OnPath(position) if !in_reported_cycle[used] => {
                    in_reported_cycle[used] = true;
                    errors.push(cycle(declarations, &path[position..], span));
                }
                _ => {}
            }
            if errors.len() >= MOST_ERRORS {
                return errors;
            }
        }
    }
    errors
}

fn cycle(declarations: &[Declaration], members: &[(usize, usize)], span: Span) -> Diagnostic {
    let first = &declarations[members[0].0];
    let others = listed(members[1..].iter().map(|(member, _)| declarations[*member].name.text.as_str()));
    let through = if others.is_empty() { others } else { format!(", through {others}") };
    let help = match first.definition {
        Definition::Function { .. } => "a function cannot be recursive; for repeated terms write `sum(e for i in 1:n)`",
        _ => "a name keeps one value throughout the model; define it without using it, or use a new name",
    };
    Diagnostic::error(span, format!("`{}` is defined in terms of itself{through}", first.name.text))
        .label(first.name.span, "declared here")
        .help(help)
}

fn too_long(declaration: &Declaration) -> Diagnostic {
    let name = &declaration.name;
    let message = format!("`{}` ends a chain of declarations nested more than {LONGEST_CHAIN} deep", name.text);
    Diagnostic::error(name.span, message).help("write the repeated step over an array, with `sum`, `cumsum` or `for`")
}
