//! The players, their variables, the objective and the starting points.

use super::Resolver;
use super::scope::Meaning;
use crate::diagnostic::{Diagnostic, Span};
use crate::syntax::ast::{Binder, Expr, ExprKind, InnerProblem, Sense, SetKind};
use crate::syntax::grammar::{Node, Rule};
use crate::syntax::lexer::{Kind, extent};
use crate::syntax::suggest::listed;

fn sense_of(player: &Node) -> Sense {
    if player.first().kind == Kind::Min { Sense::Min } else { Sense::Max }
}

impl<'a> Resolver<'a> {
    pub(super) fn the_problem(&mut self) -> Option<&'a Node<'a>> {
        let mut problems = self.statements(Rule::problem);
        let Some(first) = problems.next() else {
            if !self.parsed.problem_is_faulty {
                let place = self.parsed.statements.last().map_or(Span::default(), |last| last.first().span);
                let help = "add a line that starts with `min` or `max`, such as `min x: (x - 1)^2`";
                self.refuse(place, "the model has no problem to solve", help);
            }
            return None;
        };
        for other in problems {
            let error = Diagnostic::error(other.first().span, "a model holds one problem, and this is a second")
                .label(first.first().span, "the first")
                .help("move it to another file, or name both players before one colon: `min x max y: ...`");
            self.report(error);
        }
        Some(first)
    }

    pub(super) fn problem(&mut self, problem: &'a Node<'a>) {
        let mut senses = Vec::with_capacity(2);
        for player in problem.all(Rule::player) {
            let keyword = player.first();
            let sense = sense_of(player);
            if senses.contains(&sense) {
                let help = format!("list the variables of one player after one keyword: `{} x, y`", keyword.text);
                self.refuse(keyword.span, format!("the problem has `{}` twice", keyword.text), help);
            } else {
                senses.push(sense);
            }
            let binders = self.binders(player, sense);
            self.program.variables.extend(binders);
        }
        self.program.objective = self.expression(problem.last_child());
    }

    pub(super) fn inner_problem(&mut self, problem: &'a Node<'a>) -> Expr {
        let (player, in_index) = (&problem.children[0], std::mem::take(&mut self.in_index));
        let sense = sense_of(player);
        let ((objective, constraints), variables) = self.with_inner_variables(player, sense, |resolver| {
            let objective = resolver.expression(&problem.children[1]);
            (objective, problem.all(Rule::inner_constraint).map(|line| resolver.constraint(line)).collect())
        });
        self.in_index = in_index;
        self.program.inner_problems.push(InnerProblem { sense, variables, objective, constraints });
        Expr { kind: ExprKind::Optimum(self.program.inner_problems.len() - 1), span: problem.span() }
    }

    /// Runs `body` with the variables that a node introduces in scope, and gives their numbers.
    pub(super) fn with_inner_variables<T>(
        &mut self,
        node: &'a Node<'a>,
        sense: Sense,
        body: impl FnOnce(&mut Self) -> T,
    ) -> (T, Vec<usize>) {
        self.refuse_repeats("variable", node.all(Rule::binder));
        let mut numbers = Vec::new();
        for (binder, written) in self.binders(node, sense).into_iter().zip(node.all(Rule::binder)) {
            let (name, number) = (written.first(), self.outer_variables + self.program.inner_variables.len());
            if let Some(Meaning::Variable(_)) = self.scope.get(name.text) {
                let help = "give the inner variable a name of its own; to use the outer one, leave it out of this list";
                self.refuse(name.span, format!("`{}` is a variable of the enclosing problem already", name.text), help);
            }
            self.program.inner_variables.push(binder);
            self.scope.enter(name.text, Meaning::Variable(number));
            numbers.push(number);
        }
        let result = body(self);
        self.scope.leave(numbers.len());
        (result, numbers)
    }

    fn binders(&mut self, node: &'a Node<'a>, sense: Sense) -> Vec<Binder> {
        let nodes: Vec<&Node> = node.all(Rule::binder).collect();
        let binders: Vec<Binder> = nodes.iter().map(|binder| self.binder(binder, sense)).collect();
        for (pair, nodes) in binders.windows(2).zip(nodes.windows(2)) {
            let could_be_shared = pair[1].set.as_ref().is_some_and(|set| match set.kind {
                SetKind::Reals => !set.size.is_empty(),
                // Where the size is left out, the builder asks again once it knows it.
                SetKind::Psd | SetKind::Symmetric => {
                    matches!(&pair[0].size[..], [rows, cols] if self.text(rows.span) == self.text(cols.span))
                }
                _ => true,
            });
            if pair[0].set.is_none() && could_be_shared {
                self.refuse_shared_set(nodes[0], nodes[1]);
            }
        }
        binders
    }

    fn binder(&mut self, binder: &'a Node<'a>, sense: Sense) -> Binder {
        let size = binder.find(Rule::index).map(|index| self.sizes(index)).unwrap_or_default();
        let set = binder.find(Rule::set).or(binder.find(Rule::bound)).map(|set| self.set(set));
        Binder { name: binder.children[0].name(), sense, size, set }
    }

    fn refuse_shared_set(&mut self, free: &Node, restricted: &Node) {
        let set = restricted.last_child();
        let with_keyword = set.tokens.len() + usize::from(set.rule == Rule::set);
        let set = self.text(extent(&restricted.tokens[restricted.tokens.len() - with_keyword..]));
        let (first, second) = (self.text(free.span()), self.text(restricted.span()));
        let (one, other) = (free.first().text, restricted.first().text);
        self.refuse(
            free.span().to(restricted.span()),
            format!("`{set}` could apply to both `{one}` and `{other}`, or only to `{other}`"),
            format!("write `{first} {set}, {second}` for both, or `{second}, {first}` to leave `{one}` free"),
        );
    }

    pub(super) fn starts(&mut self) {
        self.refuse_repeats("start of", self.statements(Rule::start).map(|start| &start.children[0]));
        for start in self.statements(Rule::start) {
            let name = start.children[0].first();
            let value = self.value(start.last_child());
            match self.scope.get(name.text) {
                Some(Meaning::Variable(index)) => self.program.starts.push((index, value)),
                Some(Meaning::Doubtful) => {}
                _ if self.program.variables.is_empty() => {}
                _ => {
                    let variables = listed(self.program.variables.iter().map(|binder| binder.name.text.as_str()));
                    let message = format!("`{}` is not a variable, so it has no starting point", name.text);
                    self.refuse(name.span, message, format!("the variables are {variables}"));
                }
            }
        }
    }
}
