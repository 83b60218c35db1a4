//! The expression graph in Graphviz's language.

use crate::atoms::Pair;
use crate::diagnostic::{Source, excerpt};
use crate::graph::{Op, Operator};
use crate::model::Model;

fn quoted(lines: &[&str]) -> String {
    let escaped: Vec<String> = lines
        .iter()
        .filter(|line| !line.is_empty())
        .map(|line| super::printable(line).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
        .collect();
    format!("\"{}\"", escaped.join("\\n"))
}

fn operation(op: &Op) -> &'static str {
    match op {
        Op::Variable(..) => "variable",
        Op::Constant(_) => "constant",
        Op::Sum(_) => "weighted sum",
        Op::Concat => "stack",
        Op::Linear(linear) => match (&linear.operator, linear.transposed) {
            (Operator::Stack { .. } | Operator::Matrix { .. }, _) => "matrix product",
            (Operator::Select { .. } | Operator::Slice { .. }, false) => "select",
            (Operator::Repeat { .. }, false) => "repeat",
            (Operator::Select { .. } | Operator::Slice { .. } | Operator::Repeat { .. }, true) => "add up",
            (Operator::Diagonal(_), _) => "scale",
            (Operator::Difference { .. }, _) => "diff",
            (Operator::Cumulative { .. }, _) => "cumsum",
            (Operator::Convolution { .. }, _) => "conv",
        },
        Op::Map(atom) => atom.function.name,
        Op::Pair(Pair::Product) => "product",
        Op::Pair(Pair::RelativeEntropy | Pair::LogRatio) => "rel_entr",
        Op::Pair(Pair::PowerOver(_)) => "quad_over_lin",
        Op::Pair(Pair::Perspective(_)) => "perspective",
        Op::Quadratic(_) => "quadratic form",
        Op::RowSums(_) => "sums over rows",
        Op::Reduce(reduction) => reduction.name(),
    }
}

pub fn dot(model: &Model, sources: &[Source]) -> String {
    let constraints = model.constraints.iter().map(|constraint| {
        (constraint.label.clone().unwrap_or_else(|| excerpt(sources, constraint.span)), &constraint.body)
    });
    let roots: Vec<(String, crate::graph::NodeId)> = std::iter::once(("objective".to_string(), &model.objective))
        .chain(constraints)
        .chain(model.inner_problems.iter().flat_map(|own| own.terms().map(|term| (excerpt(sources, own.span), term))))
        .filter_map(|(name, term)| Some((name, term.node()?)))
        .collect();
    let mut out = String::from("digraph model {\n  rankdir=BT;\n  node [shape=box, fontname=Helvetica];\n");
    for id in model.graph.under(roots.iter().map(|root| root.1)) {
        let node = &model.graph[id];
        let (text, style) = match node.op {
            Op::Variable(index, _) => (model.variables[index].name.clone(), ", shape=ellipse"),
            Op::Constant(_) => (String::new(), ", shape=plaintext"),
            _ => (excerpt(sources, node.span), ""),
        };
        out += &format!(
            "  n{id} [label={}{style}];\n",
            quoted(&[&text, &format!("{} ({})", operation(&node.op), node.len)])
        );
        out.extend(node.args.iter().map(|arg| format!("  n{arg} -> n{id};\n")));
    }
    out.extend(roots.iter().enumerate().map(|(k, (name, id))| {
        format!("  root{k} [label={}, peripheries=2];\n  n{id} -> root{k};\n", quoted(&[name]))
    }));
    out + "}\n"
}
