//! `param`, `let`, `data` and `set`, and the values that the command line gives to a `param`.

use rustc_hash::FxHashMap;

use super::scope::Meaning;
use super::{Resolver, order};
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::ast::{Declaration, Definition, Name};
use crate::syntax::grammar::{Node, Rule};
use crate::syntax::lexer::{Kind, Token};
use crate::syntax::{plain, suggest};

impl<'a> Resolver<'a> {
    /// Puts every name in scope before any formula is read, so that their order does not matter.
    pub(super) fn declare_names(&mut self) {
        for name in &self.parsed.doubtful {
            if self.scope.get(name).is_none() {
                self.scope.declare(name, Meaning::Doubtful);
            }
        }
        let mut places = FxHashMap::default();
        let mut has_problem = false;
        for statement in &self.parsed.statements {
            let meaning = match statement.rule {
                Rule::definition if statement.find(Rule::parameters).is_some() => Meaning::Function,
                Rule::definition | Rule::param | Rule::data => Meaning::Value,
                Rule::named_set => Meaning::Set,
                Rule::problem => {
                    let binders = statement.all(Rule::player).flat_map(|player| &player.children);
                    for (index, binder) in binders.enumerate() {
                        if !has_problem {
                            self.declare(&binder.children[0], Meaning::Variable(index), &mut places);
                        } else if self.scope.get(binder.first().text).is_none() {
                            self.scope.declare(binder.first().text, Meaning::Doubtful);
                        }
                    }
                    has_problem = true;
                    continue;
                }
                _ => continue,
            };
            for name in statement.all(Rule::name) {
                self.declare(name, meaning(self.declared_by.len()), &mut places);
                self.declared_by.push(statement);
            }
        }
    }

    fn declare(&mut self, name: &Node<'a>, meaning: Meaning, places: &mut FxHashMap<&'a str, Span>) {
        let name = name.first();
        if let Some(earlier) = places.get(name.text) {
            let error = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text));
            self.report(
                error.label(*earlier, "first here").help("a name has one meaning: rename or remove one of them"),
            );
        } else {
            places.insert(name.text, name.span);
            self.scope.declare(name.text, meaning);
        }
    }

    pub(super) fn define_names(&mut self) {
        let mut uses = Vec::new();
        let mut data_statements = 0;
        for statement in &self.parsed.statements {
            let body = statement.last_child();
            self.mentions.clear();
            let definition = match (statement.rule, statement.find(Rule::parameters)) {
                (Rule::definition, Some(parameters)) => self.function(parameters, body),
                (Rule::definition, None) => Definition::Let(self.value(body)),
                (Rule::param, _) => Definition::Param(self.value(body)),
                (Rule::named_set, _) => Definition::Set(self.set(body)),
                (Rule::data, _) => {
                    self.data(statement, data_statements);
                    uses.resize(self.program.declarations.len(), Vec::new());
                    data_statements += 1;
                    continue;
                }
                _ => continue,
            };
            self.program.declarations.push(Declaration { name: statement.children[0].name(), definition });
            uses.push(std::mem::take(&mut self.mentions));
        }
        for (name, formula) in &self.parsed.overrides {
            self.mentions.clear();
            let value = self.value(formula);
            if let Some(index) = self.param_called(name) {
                self.program.declarations[index].definition = Definition::Param(value);
                uses[index] = std::mem::take(&mut self.mentions);
            }
        }
        for error in order::check(&self.program.declarations, &uses) {
            self.report(error);
        }
    }

    /// One declaration for each name of the statement.
    fn data(&mut self, node: &Node, statement: usize) {
        let path = node.find(Rule::path).map(|path| self.path(path.span()));
        let option = |setting: &Node| {
            let value = setting.last_child();
            let (text, is_quoted) = (self.unquoted(value.tokens), value.tokens[0].kind == Kind::Path);
            (setting.name(), Name { text: if is_quoted { format!("\"{text}\"") } else { text }, span: value.span() })
        };
        let options: Vec<(Name, Name)> = node.all(Rule::setting).map(option).collect();
        let mut stored = None;
        for child in &node.children {
            if child.rule == Rule::stored {
                stored = Some(self.unquoted(&child.tokens[..1]));
            } else if child.rule == Rule::name {
                let definition =
                    Definition::Data { statement, path: path.clone(), stored: stored.take(), options: options.clone() };
                self.program.declarations.push(Declaration { name: child.name(), definition });
            }
        }
    }

    fn unquoted(&self, tokens: &[Token]) -> String {
        let text = |Token { kind, text, span, .. }: &Token| match kind {
            Kind::Path => plain::path(&self.sources[span.source as usize].text[span.range()]),
            _ => text.to_string(),
        };
        tokens.iter().map(text).collect()
    }

    fn function(&mut self, parameters: &'a Node<'a>, body: &'a Node<'a>) -> Definition {
        self.refuse_repeats("parameter", parameters.children.iter());
        let parameters: Vec<usize> =
            parameters.children.iter().map(|name| self.local(name, Meaning::Parameter)).collect();
        let body = self.value(body);
        self.scope.leave(parameters.len());
        Definition::Function { parameters, body }
    }

    /// Brings a new local name into scope.
    pub(super) fn local(&mut self, name: &Node<'a>, meaning: fn(usize) -> Meaning) -> usize {
        let index = self.program.locals.len();
        self.program.locals.push(name.name());
        self.scope.enter(name.first().text, meaning(index));
        index
    }

    fn path(&mut self, span: Span) -> Name {
        let text = plain::path(&self.sources[span.source as usize].text[span.range()]);
        if text.trim().is_empty() {
            self.refuse(span, "this path is empty", "put the name of a file between the quotes");
        }
        Name { text, span }
    }

    fn param_called(&mut self, name: &Name) -> Option<usize> {
        let is_param = |index: usize| self.declared_by[index].rule == Rule::param;
        let message = match self.scope.get(&name.text) {
            Some(Meaning::Value(index)) if is_param(index) => return Some(index),
            Some(Meaning::Doubtful) => return None,
            None | Some(Meaning::Builtin | Meaning::Constant(_)) => {
                format!("the model has no `param {}` to set", name.text)
            }
            Some(_) => format!("`{}` is not a `param`, so it cannot be set", name.text),
        };
        let params = suggest::listed(self.statements(Rule::param).map(|param| param.children[0].first().text));
        let help = match params.is_empty() {
            true => format!("the model has no params; declare one with `param {} = ...`", name.text),
            false => format!("the params are {params}"),
        };
        self.refuse(name.span, message, help);
        None
    }
}
