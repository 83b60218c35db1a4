//! What a solve does differently when its data is spread over several ranks.

use super::{Failure, Prepared};
use crate::diagnostic::{Diagnostic, Source, excerpt};
use crate::graph::Op;
use crate::linalg::Matrix;
use crate::linalg::stack::definiteness;
use crate::lower::RowPlayer;
use crate::model::Model;
use crate::solver::{Ending, Observer, Problem, Settings, Snapshot, Solution};

/// A problem without its row player is smooth. It takes far fewer steps than these unless that player has all but no
/// curvature, and then the whole problem does better.
const MOST_REDUCED_ITERATIONS: usize = 1000;
const MOST_REDUCED_NEWTON_STEPS: usize = 30;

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

/// A run of the reduced problem as one of the whole problem.
fn expanded(player: &RowPlayer, run: Solution) -> Solution {
    let mut point = player.expand(&run.point, 0.0);
    player.answer(&mut point);
    Solution {
        point,
        remainders: if run.remainders.is_empty() { Vec::new() } else { player.expand(&run.remainders, 0.0) },
        flat: run.flat.map(|direction| player.expand(&direction, 0.0)),
        units: player.expand(&run.units, 1.0),
        certificate: None,
        ..run
    }
}

struct Expanding<'a> {
    player: &'a RowPlayer<'a>,
    outer: &'a mut dyn Observer,
}

impl Observer for Expanding<'_> {
    fn observe(&mut self, problem: &mut dyn Problem, snapshot: &Snapshot) -> bool {
        self.outer.observe(problem, snapshot) || snapshot.newton_steps > MOST_REDUCED_NEWTON_STEPS
    }

    fn wants_interim(&self) -> bool {
        self.outer.wants_interim()
    }

    fn take_interim(&mut self, run: Solution) {
        self.outer.take_interim(expanded(self.player, run));
    }
}

impl Prepared {
    /// Solves without the unknown that has an entry for each row. If that leads nowhere, or to a value that the whole
    /// problem does not bear out, the whole problem is solved as one process would solve it.
    pub(super) fn run_without(
        &self,
        player: &RowPlayer,
        start: Vec<f64>,
        settings: &Settings,
        observer: &mut dyn Observer,
    ) -> Result<Solution, Failure> {
        let limited =
            Settings { max_iterations: settings.max_iterations.min(MOST_REDUCED_ITERATIONS), ..settings.clone() };
        let reduced =
            self.run(player.compile(), player.reduce(&start), limited, &mut Expanding { player, outer: observer })?;
        let (left, reduced_point) = (settings.max_iterations.saturating_sub(reduced.iterations), reduced.point.clone());
        let mut first = expanded(player, reduced);
        let is_final = match first.ending {
            Ending::Converged => {
                let discrepancy = player.discrepancy(&reduced_point, &first.point);
                first.objective_error = first.objective_error.max(discrepancy);
                discrepancy <= settings.tolerance * first.objective_size
            }
            Ending::IterationLimit => left == 0,
            Ending::TimeLimit | Ending::Interrupted => true,
            // A certificate is only ever taken from the whole problem.
            Ending::NoSolution | Ending::Stalled | Ending::Diverged | Ending::Stopped => false,
        };
        if is_final {
            return Ok(first);
        }
        let mut run =
            self.run(self.lowered.compile(), start, Settings { max_iterations: left, ..settings.clone() }, observer)?;
        run.add_earlier(&first);
        Ok(run)
    }
}
