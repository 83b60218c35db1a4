//! What a solve does differently when its data is spread over several ranks.

use super::{Failure, Prepared};
use crate::diagnostic::{Diagnostic, Source, excerpt};
use crate::graph::Op;
use crate::linalg::Matrix;
use crate::linalg::stack::definiteness;
use crate::lower::RowPlayer;
use crate::model::Model;
use crate::solver::{Certificate, Ending, Observer, Problem, Settings, Snapshot, Solution};

/// A problem without its row player is smooth, and takes some hundreds of iterations unless that player has all but
/// no curvature. The whole problem then does better.
const MOST_REDUCED_ITERATIONS: usize = 5000;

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
            "`{}` cannot be proved convex: `{name}` is sparse and spread over the ranks, and its diagonal does not dominate",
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
    let certificate = |Certificate { ray, slope, units }: Certificate| Certificate {
        ray: player.expand(&ray, 0.0),
        slope: player.expand(&slope, 0.0),
        units: player.expand(&units, 1.0),
    };
    Solution {
        point,
        remainders: if run.remainders.is_empty() { Vec::new() } else { player.expand(&run.remainders, 0.0) },
        flat: run.flat.map(|direction| player.expand(&direction, 0.0)),
        units: player.expand(&run.units, 1.0),
        certificate: run.certificate.map(certificate),
        ..run
    }
}

struct Expanding<'a> {
    player: &'a RowPlayer<'a>,
    outer: &'a mut dyn Observer,
}

impl Observer for Expanding<'_> {
    fn observe(&mut self, problem: &mut dyn Problem, snapshot: &Snapshot) -> bool {
        self.outer.observe(problem, snapshot)
    }

    fn wants_interim(&self) -> bool {
        self.outer.wants_interim()
    }

    fn take_interim(&mut self, run: Solution) {
        self.outer.take_interim(expanded(self.player, run));
    }
}

impl Prepared {
    /// Solves without the unknown that has an entry for each row. If that leads nowhere, the whole problem takes over.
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
        let (left, reduced) = (settings.max_iterations.saturating_sub(reduced.iterations), expanded(player, reduced));
        let start = match reduced.ending {
            Ending::Diverged => start,
            Ending::Stalled | Ending::IterationLimit if left > 0 => reduced.point.clone(),
            _ => return Ok(reduced),
        };
        let mut run =
            self.run(self.lowered.compile(), start, Settings { max_iterations: left, ..settings.clone() }, observer)?;
        run.add_earlier(&reduced);
        Ok(run)
    }
}
