//! Numbers, names, calls, and everything in brackets.

use super::scope::Meaning;
use super::{Resolver, stand_in};
use crate::diagnostic::Span;
use crate::syntax::ast::{Clause, Expr, ExprKind, Fold, NormKind};
use crate::syntax::grammar::{Node, Rule};
use crate::syntax::lexer::{Kind, Token, extent};

impl<'a> Resolver<'a> {
    /// An expression or a range.
    pub(super) fn value(&mut self, node: &'a Node<'a>) -> Expr {
        match node.rule {
            Rule::inner_problem => return self.inner_problem(node),
            Rule::named => return self.refuse_named(node),
            _ => (),
        }
        let first = self.expression(&node.children[0]);
        if node.children.len() == 1 {
            return first;
        }
        let step = (node.children.len() == 3).then(|| Box::new(self.expression(&node.children[1])));
        let last = Box::new(self.expression(node.last_child()));
        Expr { kind: ExprKind::Range { first: Box::new(first), step, last }, span: node.span() }
    }

    pub(super) fn primary(&mut self, node: &'a Node<'a>) -> Expr {
        let span = node.span();
        let kind = match node.rule {
            Rule::number => return self.number(node.first()),
            Rule::name => return self.name(node.first().text, span),
            Rule::end if self.in_index => ExprKind::End,
            Rule::end => {
                return self.refuse(
                    span,
                    "`end` has a meaning only in an index",
                    "write `x[end]` or `len(x)`, or remove it",
                );
            }
            Rule::group => self.group(node).kind,
            Rule::numbers => self.numbers(&node.tokens[1..node.tokens.len() - 1]),
            Rule::literal => self.literal(node),
            Rule::inner => {
                let left = Box::new(self.expression(&node.children[0]));
                ExprKind::Inner(left, Box::new(self.expression(&node.children[1])))
            }
            _ => {
                let kind = match node.tokens[node.tokens.len() - 1].text {
                    "1" => NormKind::One,
                    "2" => NormKind::Two,
                    "inf" => NormKind::Infinity,
                    "F" => NormKind::Frobenius,
                    _ => NormKind::Plain,
                };
                ExprKind::Norm(Box::new(self.expression(&node.children[0])), kind)
            }
        };
        Expr { kind, span }
    }

    fn number(&mut self, token: &Token) -> Expr {
        let (text, value) = (token.text, token.number());
        if !value.is_finite() {
            return self.refuse(
                token.span,
                "this number is too large",
                "the largest is about 1.8e308; infinity is `inf`",
            );
        }
        if let Some((factor, name)) = text.find(['e', 'E']).map(|at| text.split_at(at))
            && self.scope.get(name).is_some_and(Meaning::is_users_value)
        {
            let help = format!("write `{factor}e+{}` for the number, or `{factor} {name}` for the product", &name[1..]);
            return self.refuse(token.span, format!("`{text}` could be a number or a multiple of `{name}`"), help);
        }
        Expr { kind: ExprKind::Number(value), span: token.span }
    }

    /// A name that stands for a value.
    pub(super) fn name(&mut self, name: &str, span: Span) -> Expr {
        let kind = match self.scope.get(name) {
            Some(Meaning::Value(index)) => {
                self.mentions.push((index, span));
                ExprKind::Declared(index)
            }
            Some(Meaning::Variable(index)) => ExprKind::Variable(index),
            Some(Meaning::Parameter(index) | Meaning::LoopIndex(index)) => ExprKind::Local(index),
            Some(Meaning::Constant(value)) => ExprKind::Number(value),
            Some(Meaning::Doubtful) => return stand_in(span),
            Some(Meaning::Function(_) | Meaning::Builtin) => {
                let help = format!("put its arguments in brackets right after the name: `{name}(x)`");
                return self.refuse(span, format!("`{name}` is a function, not a value"), help);
            }
            Some(Meaning::Set(_)) => {
                let help = format!("write `x in {name}`, or declare an array with `let` instead of `set`");
                return self.refuse(span, format!("`{name}` is a set, not a value"), help);
            }
            None => return self.unknown(name, span, Default::default()),
        };
        Expr { kind, span }
    }

    /// Round brackets that follow no function.
    fn group(&mut self, node: &'a Node<'a>) -> Expr {
        let span = node.span();
        let inside = || self.text(extent(&node.tokens[1..node.tokens.len() - 1]));
        let (message, help) = match &node.children[..] {
            [only] => return self.value(only),
            [] => ("these brackets are empty", "put a value between them, or remove them".into()),
            _ if node.find(Rule::clause).is_some() => (
                "this `for` belongs to nothing",
                format!("write `sum({0})` for a sum, or `[{0}]` for an array", inside()),
            ),
            _ => (
                "round brackets hold one value, unless they follow a function",
                format!("write a vector as `[{}]`", inside()),
            ),
        };
        self.refuse(span, message, help)
    }

    pub(super) fn call(&mut self, name: &Node<'a>, group: &'a Node<'a>) -> Expr {
        let (text, span) = (name.first().text, name.span().to(group.span()));
        let kind = match self.scope.get(text) {
            Some(Meaning::Function(index)) => {
                self.mentions.push((index, name.span()));
                let arguments = self.arguments(group);
                if let Some(parameters) = self.declared_by[index].find(Rule::parameters)
                    && parameters.children.len() != arguments.len()
                    && group.find(Rule::clause).is_none()
                {
                    let (wanted, given) = (parameters.children.len(), arguments.len());
                    let message =
                        format!("`{text}` takes {wanted} argument{}, not {given}", if wanted == 1 { "" } else { "s" });
                    return self.refuse(span, message, format!("call it as `{text}{}`", self.text(parameters.span())));
                }
                ExprKind::Call(index, arguments)
            }
            _ => match (Fold::named(text), &group.children[..]) {
                (Some(function), [body, second, ..]) if second.rule == Rule::clause => {
                    let (body, clauses) = self.under_clauses(group, |resolver| resolver.value(body));
                    ExprKind::Fold { function, body: Box::new(body), clauses }
                }
                (_, [others @ .., last]) if last.rule == Rule::named && last.first().text == "dim" => {
                    let mut arguments: Vec<Expr> = others.iter().map(|argument| self.value(argument)).collect();
                    let dim = Box::new(self.value(last.last_child()));
                    arguments.push(Expr { kind: ExprKind::Dim(dim), span: last.span() });
                    ExprKind::Builtin(name.name(), arguments)
                }
                _ => ExprKind::Builtin(name.name(), self.arguments(group)),
            },
        };
        Expr { kind, span }
    }

    fn refuse_named(&mut self, node: &Node) -> Expr {
        let help = match node.first().text {
            "axis" => "write `dim=1` for `axis=0`, which goes down the columns, and `dim=2` for `axis=1`",
            _ => {
                "give arguments by position; only a last `dim` of a built-in function has a name, as in `sum(M, dim=1)`"
            }
        };
        self.refuse(node.span(), format!("no argument is called `{}` here", node.first().text), help)
    }

    pub(super) fn arguments(&mut self, group: &'a Node<'a>) -> Vec<Expr> {
        if let Some(clause) = group.find(Rule::clause) {
            let message = "only `sum`, `mean`, `max` and `min` of one expression take a `for` clause";
            return vec![self.refuse(clause.span(), message, "build the array first, as in `f([e for i in 1:n])`")];
        }
        group.children.iter().map(|argument| self.value(argument)).collect()
    }

    /// Runs `body` with the indices of the node's `for` clauses in scope. Each clause sees those before it.
    pub(super) fn under_clauses<T>(
        &mut self,
        node: &'a Node<'a>,
        body: impl FnOnce(&mut Self) -> T,
    ) -> (T, Vec<Clause>) {
        self.refuse_repeats(
            "index",
            node.all(Rule::clause).map(|clause| &clause.children[0]).filter(|name| name.first().text != "_"),
        );
        let mut clauses = Vec::new();
        for clause in node.all(Rule::clause) {
            let values = self.value(&clause.children[1]);
            let index = self.local(&clause.children[0], Meaning::LoopIndex);
            clauses.push(Clause {
                index,
                values,
                filter: clause.children.get(2).map(|filter| self.expression(filter)),
            });
        }
        let result = body(self);
        self.scope.leave(clauses.len());
        (result, clauses)
    }

    pub(super) fn indices(&mut self, brackets: &'a Node<'a>) -> Vec<Expr> {
        let outer = std::mem::replace(&mut self.in_index, true);
        let indices = brackets.children.iter().map(|index| self.index(index)).collect();
        self.in_index = outer;
        indices
    }

    fn index(&mut self, node: &'a Node<'a>) -> Expr {
        if node.rule == Rule::all {
            return Expr { kind: ExprKind::All, span: node.span() };
        }
        if let [minus, number] = node.last_child().tokens
            && minus.kind == Kind::Minus
            && number.is_integer()
        {
            // Python's slices leave out their end.
            let back = number.number() - if node.children.len() == 1 { 1.0 } else { 0.0 };
            let ours = if back > 0.0 { format!("end-{back}") } else { "end".into() };
            let help = format!("write `{ours}` instead: indices start at 1, and `x[end]` is the last entry");
            return self.refuse(node.last_child().span(), "an index cannot be negative", help);
        }
        self.value(node)
    }

    fn numbers(&mut self, inside: &[Token]) -> ExprKind {
        let mut entry = |tokens: &[Token]| {
            let number = self.number(&tokens[tokens.len() - 1]);
            if tokens.len() == 1 {
                number
            } else {
                Expr { kind: ExprKind::Negate(Box::new(number)), span: extent(tokens) }
            }
        };
        let rows = inside.split(|token| token.kind == Kind::Semicolon);
        ExprKind::Literal(
            rows.map(|row| row.split(|token| token.kind == Kind::Comma).map(&mut entry).collect()).collect(),
        )
    }

    fn literal(&mut self, node: &'a Node<'a>) -> ExprKind {
        let first_row = &node.children[0];
        if node.last_child().rule == Rule::clause {
            let [body] = &first_row.children[..] else {
                let help = format!("bracket the entries of one row: `[[{}] for ...]`", self.text(first_row.span()));
                return self.refuse(first_row.span(), "`for` repeats one expression", help).kind;
            };
            let (body, clauses) = self.under_clauses(node, |resolver| resolver.value(body));
            return ExprKind::Comprehension { body: Box::new(body), clauses };
        }
        if let ([_], [only]) = (&node.children[..], &first_row.children[..])
            && only.children.len() > 1
        {
            return self.value(only).kind;
        }
        ExprKind::Literal(
            node.children.iter().map(|row| row.children.iter().map(|entry| self.entry(entry)).collect()).collect(),
        )
    }

    fn entry(&mut self, node: &'a Node<'a>) -> Expr {
        if node.children.len() == 1 {
            return self.value(node);
        }
        let range = self.text(node.span());
        let help =
            format!("write `({range})`, which is a column: `;` stacks it on others, and `,` sets it beside them");
        self.refuse(node.span(), "a range among other entries needs its own brackets", help)
    }
}
