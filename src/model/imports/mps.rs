//! An MPS or QPS file as a model, with its columns as the vector `x` and its rows as the constraint `rows`.

use crate::data::mps::Mps;
use crate::diagnostic::{Diagnostic, Span};
use crate::graph::{Graph, Side, Term};
use crate::linalg::Csr;
use crate::model::{Constraint, Limit, Model, Shape, Variable};
use crate::prox::Set;
use crate::prox::sets::Bounds;

pub fn from_mps(mps: Mps) -> Result<Model, Diagnostic> {
    let columns = mps.columns.iter().zip(mps.lower.iter().zip(&mps.upper));
    let mut limits = columns.chain(mps.rows.iter().zip(mps.row_lower.iter().zip(&mps.row_upper)));
    if let Some((name, _)) = limits.find(|(_, (lower, upper))| **lower == f64::INFINITY || **upper == f64::NEG_INFINITY)
    {
        return Err(Diagnostic::error(None, format!("no number meets the infinite limit of {name}"))
            .help("check its sign in RHS or BOUNDS"));
    }
    if mps.columns.is_empty() {
        return Err(Diagnostic::error(None, "the model has no variables").help("list them under COLUMNS"));
    }
    let mut graph = Graph::default();
    let (len, sign, span) = (mps.columns.len(), if mps.maximise { -1.0 } else { 1.0 }, Span::default());
    let x = graph.variable(0, Side::Min, len);
    let mut terms = vec![(sign, graph.dot(&mps.cost.into(), &x, len)), (sign, Term::filled(1, mps.constant))];
    terms.extend(mps.quadratic.map(|matrix| (0.5 * sign, graph.quadratic(&[matrix.into()], &x))));
    let objective = graph.sum(&terms);

    let places: Vec<Span> = mps.row_places.iter().map(|place| Span::new(0, place.start, place.end)).collect();
    let mut constraints = Vec::new();
    let mut rows = |body: Term, span: Span, label: Option<&str>, names: Vec<(String, Span)>, lower, upper| {
        let plain = Constraint::new(span, Side::Min, Shape::Vector(names.len()), body, Limit::Between { lower, upper });
        constraints.push(Constraint { label: label.map(str::to_string), row_names: names, ..plain });
    };
    if !mps.rows.is_empty() {
        let count = mps.rows.len();
        let mut body = graph.matrix_times(mps.matrix.into(), false, &x);
        let mut forms = Vec::new();
        for (row, entries) in &mps.row_quadratics {
            graph.span = places[*row];
            forms.push(form(&mut graph, &x, entries));
        }
        graph.span = span;
        if !forms.is_empty() {
            let forms = graph.concat(&forms);
            let placed = graph.scatter(&forms, mps.row_quadratics.iter().map(|(row, _)| *row as u32).collect(), count);
            body = graph.add(&body, &placed);
        }
        let (lower, upper) = (mps.row_lower.into_iter().collect(), mps.row_upper.into_iter().collect());
        rows(body, span, Some("rows"), mps.rows.into_iter().zip(places).collect(), lower, upper);
    }
    // Bounds that cross make the model infeasible, which only a constraint can say.
    let mut upper = mps.upper;
    let crossed: Vec<u32> = (0..len as u32).filter(|&j| mps.lower[j as usize] > upper[j as usize]).collect();
    if !crossed.is_empty() {
        let names =
            crossed.iter().map(|&j| (format!("the upper bound of {}", mps.columns[j as usize]), span)).collect();
        let limits = crossed.iter().map(|&j| std::mem::replace(&mut upper[j as usize], f64::INFINITY)).collect();
        rows(graph.select(&x, crossed), span, None, names, crate::prox::Profile::Uniform(f64::NEG_INFINITY), limits);
    }
    let set = Set::Box(Bounds { lower: mps.lower.into_iter().collect(), upper: upper.into_iter().collect() });
    let x = Variable { entry_names: mps.columns, ..Variable::new("x", span, Side::Min, Shape::Vector(len), set, x) };
    let (reports, queries) = (Vec::new(), Vec::new());
    Ok(Model {
        graph,
        variables: vec![x],
        objective,
        objective_span: span,
        terms: Vec::new(),
        negated: mps.maximise,
        constraints,
        reports,
        queries,
        symmetric_arguments: Vec::new(),
        inner_problems: Vec::new(),
    })
}

/// `x'Qx` on just the columns that `Q` touches.
fn form(graph: &mut Graph, x: &Term, entries: &[(u32, u32, f64)]) -> Term {
    let mut columns: Vec<u32> = entries.iter().flat_map(|&(i, j, _)| [i, j]).collect();
    columns.sort_unstable();
    columns.dedup();
    if columns.is_empty() {
        return Term::filled(1, 0.0);
    }
    let place = |column: u32| columns.partition_point(|&other| other < column) as u32;
    let local: Vec<_> = entries.iter().map(|&(i, j, value)| (place(i), place(j), value)).collect();
    let matrix = Csr::from_triplets(columns.len(), columns.len(), &local);
    let part = graph.select(x, columns);
    graph.quadratic(&[matrix.into()], &part)
}
