//! The likely reason that a run has stalled, in the model's own names.

use crate::diagnostic::excerpt;
use crate::graph::Side;
use crate::linalg::vector::largest;
use crate::lower::Role;
use crate::pipeline::Prepared;
use crate::solver::Solution;

/// An entry takes part in a direction if it has this fraction of the largest, in units.
const TAKES_PART: f64 = 0.1;
/// An entry that is this many of its units large has run away.
const RUNAWAY: f64 = 1e6;
/// Where constraints only touch, a multiplier grows as the root of their violation falls, so it stops short of that.
const HUGE_MULTIPLIER: f64 = 1e4;
const NAMES_SHOWN: usize = 4;

const NO_ROOM: &str = "loosen it a little if it leaves no room, or lower a huge cost that it forces";
const FAR_OUT: &str = "add a bound if the optimum is not attained, or measure from a nearer origin";

/// "a", "a and b", "a, b and c".
fn in_words(names: &[String]) -> String {
    match names {
        [] => String::new(),
        [only] => only.clone(),
        _ if names.len() > NAMES_SHOWN => {
            format!("{} and {} more", names[..NAMES_SHOWN].join(", "), names.len() - NAMES_SHOWN)
        }
        [most @ .., last] => format!("{} and {last}", most.join(", ")),
    }
}

impl Prepared {
    /// What probably kept a run from its answer, and what to do about it.
    pub(crate) fn likely_cause(&self, run: &Solution, has_finish: bool) -> Option<String> {
        let in_units = |values: &[f64]| {
            values.iter().zip(&run.units).map(|(value, unit)| (value / unit).abs()).collect::<Vec<f64>>()
        };
        let flat = run.flat.as_deref().map_or_else(|| vec![0.0; run.point.len()], in_units);
        let (point, flat_least) = (in_units(&run.point), TAKES_PART * largest(&flat));
        let (variables, rows) = (self.variables_over(&flat, flat_least), self.constraints_over(&flat, flat_least));
        let centring = self.built.annotations.offset_data.as_ref().map(|name| format!("centre {name}"));
        if variables.len() > 1 {
            let fix = centring.unwrap_or(
                "drop one of them, centre the data that they multiply, or use units in which they are near 1".into(),
            );
            return Some(format!("{} are nearly interchangeable; {fix}", in_words(&variables)));
        }
        if !has_finish {
            return Some("the iteration alone is too slow here; let the Newton finish help".into());
        }
        // Units can be wild where a run has stalled, so an entry has to be huge both in them and as it stands.
        let point: Vec<f64> = point.iter().zip(&run.point).map(|(in_units, raw)| in_units.min(raw.abs())).collect();
        let over = |least: f64| least.max(TAKES_PART * largest(&point));
        let far = self.variables_over(&point, over(RUNAWAY));
        let priced = self.constraints_over(&point, over(HUGE_MULTIPLIER));
        if let (Some(fix), true) = (centring, priced.is_empty() || !far.is_empty()) {
            return Some(format!("some data varies little beside its size; {fix}"));
        }
        let findings = [
            (priced, "a huge multiplier on", NO_ROOM),
            (far, "a huge value of", FAR_OUT),
            (rows, "hardly any room in", "loosen or remove what is redundant"),
            (variables, "hardly any curvature in", "add a bound"),
        ];
        let (names, finding, fix) = findings.into_iter().find(|(names, ..)| !names.is_empty())?;
        Some(format!("there is {finding} {}; {fix}", in_words(&names)))
    }

    /// The entries of the model's variables whose `sizes` are over `least`.
    fn variables_over(&self, sizes: &[f64], least: f64) -> Vec<String> {
        let (layout, mut names) = (self.lowered.lagrangian.layout(Side::Min).0, Vec::new());
        for (variable, &offset) in self.lowered.model.named_variables().iter().zip(&layout.offsets) {
            let entries = variable.entries(&sizes[offset..][..variable.len()]);
            let name = |i: usize| {
                variable.entry_names.get(i).cloned().unwrap_or_else(|| variable.shape.entry(&variable.name, i))
            };
            names.extend((0..entries.len()).filter(|&i| entries[i] > least).map(|i| format!("`{}`", name(i))));
        }
        names
    }

    /// The constraints with a multiplier whose entry of `sizes` is over `least`.
    fn constraints_over(&self, sizes: &[f64], least: f64) -> Vec<String> {
        let (layout, mut names) = (self.lowered.lagrangian.layout(Side::Min).0, Vec::new());
        for (unknown, &offset) in self.lowered.lagrangian.unknowns.iter().zip(&layout.offsets) {
            let (Role::Multiplier { constraint, rows } | Role::Pinned { constraint, rows, .. }) = &unknown.role else {
                continue;
            };
            let constraint = &self.lowered.model.constraints[*constraint];
            for (&row, _) in rows
                .iter()
                .zip(sizes[offset..].chunks(unknown.len / rows.len()))
                .filter(|(_, sizes)| largest(sizes) > least)
            {
                let own = constraint.row_names.get(row as usize).map(|(name, _)| name).or(constraint.label.as_ref());
                names.push(format!(
                    "`{}`",
                    own.cloned().unwrap_or_else(|| excerpt(&self.built.sources, constraint.span))
                ));
            }
        }
        names.dedup();
        names
    }
}
