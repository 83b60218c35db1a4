//! What cannot be proved when the data is spread over several ranks.

use crate::diagnostic::{Diagnostic, Source, excerpt};
use crate::graph::Op;
use crate::linalg::Matrix;
use crate::linalg::storage::stack::definiteness;
use crate::model::Model;

/// Refuses a quadratic form whose proof would take a sparse factor of a matrix that no rank can hold.
pub fn check_forms(model: &Model, sources: &[Source]) -> Result<(), Diagnostic> {
    let (graph, bodies) = (&model.graph, model.constraints.iter().map(|constraint| &constraint.body));
    for id in graph.under(bodies.chain([&model.objective]).filter_map(|term| term.node())) {
        let Op::Quadratic(matrices) = &graph[id].op else { continue };
        let lacks_proof = |matrix: &&Matrix| {
            matrix.is_sparse()
                && matrix.must_stay_spread()
                && definiteness(std::slice::from_ref(matrix)) == [[false; 2]]
        };
        let Some(spread) = matrices.0.iter().find(lacks_proof).and_then(Matrix::as_spread) else { continue };
        let (name, span) = (&spread.origin.name, graph[id].span);
        let message = format!(
            "`{}` cannot be proved convex: `{name}` is sparse and spread over the ranks, and is not diagonally dominant",
            excerpt(sources, span)
        );
        let help =
            format!("write the form as `||F x||^2`, or keep `{name}` on the first rank with a larger `--split-from`");
        return Err(Diagnostic::error(span, message).help(help));
    }
    Ok(())
}
