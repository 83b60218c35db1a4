//! `pdace solve`.

use super::arguments::SolveArguments;
use super::output::{Target, print, print_diagnostics};
use super::progress::Progress;
use super::{Outcome, exit_code};
use crate::lower::WarmStart;
use crate::pipeline::{Answer, DataCache, Failure, Options, Prepared, read_warm_start};
use crate::report::{json, summary};
use crate::solver::{Observer, Problem, Snapshot};

struct Watcher {
    progress: Progress,
}

impl Observer for Watcher {
    fn observe(&mut self, _: &mut dyn Problem, snapshot: &Snapshot) -> bool {
        false
    }
}

pub fn run(arguments: &SolveArguments) -> Outcome {
    let options = arguments.limits.options(arguments.method.spec(), Options::default().max_iterations)?;
    let prepared = arguments.model.input()?.compile(&mut DataCache::default())?;
    let answer = prepared.solve(&options, &WarmStart::default(), &mut ())?;
    if arguments.model.json { print(&format!("{}\n", json::answer(&prepared, &answer))); } else { print_diagnostics(&prepared.built, false); print(&summary::summary(&prepared, &answer)); }
    Ok(exit_code(answer.status))
}
