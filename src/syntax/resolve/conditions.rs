//! The comparisons of filters and masks, and `not`, `and` and `or`, which bind in that order.

use super::Resolver;
use crate::syntax::ast::{Condition, Expr, ExprKind, Test};
use crate::syntax::grammar::{Node, Rule};
use crate::syntax::lexer::Kind;

fn is(node: &Node, kind: Kind) -> bool {
    matches!(node.rule, Rule::operator | Rule::sign) && node.first().kind == kind
}

fn test(node: &Node) -> Test {
    match node.first().text {
        "<" => Test::Less,
        "<=" | "≤" => Test::AtMost,
        "==" | "=" => Test::Equal,
        ">=" | "≥" => Test::AtLeast,
        ">" => Test::Greater,
        _ => Test::Unequal,
    }
}

impl<'a> Resolver<'a> {
    pub(super) fn expression(&mut self, node: &'a Node<'a>) -> Expr {
        self.condition_or_arithmetic(&node.children)
    }

    fn condition_or_arithmetic(&mut self, nodes: &'a [Node<'a>]) -> Expr {
        let span = nodes[0].span().to(nodes[nodes.len() - 1].span());
        let has = |kind: Kind| nodes.iter().any(|node| is(node, kind));
        let mut parts = |kind: Kind| -> Vec<Expr> {
            nodes.split(|node| is(node, kind)).map(|part| self.condition_or_arithmetic(part)).collect()
        };
        let negations = nodes.iter().take_while(|node| is(node, Kind::Not)).count();
        let condition = if has(Kind::Or) {
            Condition::Or(parts(Kind::Or))
        } else if has(Kind::And) {
            Condition::And(parts(Kind::And))
        } else if negations > 0 {
            let inner = self.condition_or_arithmetic(&nodes[negations..]);
            if negations % 2 == 0 {
                return inner;
            }
            Condition::Not(inner)
        } else if has(Kind::Not) {
            return self.refuse(span, "`not` stands before a whole comparison", "write `not a == b`, or `a != b`");
        } else if has(Kind::Test) {
            let mut sides = parts(Kind::Test);
            let tests = nodes.iter().filter(|node| is(node, Kind::Test)).map(test);
            Condition::Chain(sides.remove(0), tests.zip(sides).collect())
        } else {
            return self.arithmetic(nodes, span);
        };
        Expr { kind: ExprKind::Condition(Box::new(condition)), span }
    }
}
