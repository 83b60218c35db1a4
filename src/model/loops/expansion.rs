//! The limits on how far a model may expand.

use crate::diagnostic::Span;
use crate::graph::Term;
use crate::limits;
use crate::model::builder::Builder;
use crate::model::expressions::stop::Eval;
use std::sync::Arc;

/// Smaller arrays are not counted one by one against the limit on memory.
const LARGE_ARRAY: usize = 100_000;

impl Builder<'_> {
    /// Counts one operation, and the array that it has made.
    pub fn count_work(&mut self, made: Option<&Term>, span: Span) -> Eval<()> {
        if let Some(values) = made.and_then(Term::constant).filter(|values| values.len() >= LARGE_ARRAY) {
            let array = Arc::downgrade(values);
            self.spent.held.retain(|(other, _)| other.strong_count() > 0 && !other.ptr_eq(&array));
            self.spent.held.push((array, values.len()));
            self.room_to_hold(0)?;
        }
        if self.spent.expanding > 0 {
            self.spent.steps += 1;
            self.spent.entries += made.map_or(0, |term| self.graph.len(term));
        }
        if self.spent.steps > limits::EXPANSION_STEPS {
            return self.exhausted(span, &format!("expands to more than {} operations", limits::EXPANSION_STEPS));
        }
        if self.spent.entries > limits::EXPANSION_ENTRIES || self.graph.entries() > limits::graph_entries() {
            return self.exhausted(span, "expands to more array entries than the limit allows");
        }
        Ok(())
    }

    pub fn exhausted<T>(&mut self, span: Span, excess: &str) -> Eval<T> {
        self.spent.exhausted = true;
        let help = "look for functions that call one another several times over, and write loops with whole arrays";
        self.refuse(span, format!("the model {excess}"), help)
    }

    /// Refuses an array that is too large before it is made. A loop that is too large in one piece is unrolled.
    pub fn room_for(&mut self, entries: f64) -> Eval<()> {
        if entries < LARGE_ARRAY as f64 {
            return Ok(());
        }
        if entries <= limits::computed_entries() as f64 {
            return self.room_to_hold(entries as usize);
        }
        let message = format!(
            "this needs an array of {entries:.3e} entries, and the limit is {:e}",
            limits::computed_entries() as f64
        );
        self.refuse(self.graph.span, message, "check the sizes; keep large data sparse, and multiply it by vectors")
    }

    fn room_to_hold(&mut self, entries: usize) -> Eval<()> {
        let held: usize =
            self.spent.held.iter().filter(|(array, _)| array.strong_count() > 0).map(|array| array.1).sum();
        if held + entries <= limits::held_entries() {
            return Ok(());
        }
        self.spent.exhausted = true;
        let message =
            format!("the model's constant arrays pass the limit of {:e} entries here", limits::held_entries() as f64);
        self.refuse(self.graph.span, message, "check the sizes, and give fewer large arrays a name")
    }
}
