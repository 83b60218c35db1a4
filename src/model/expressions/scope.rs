//! What names, `end` and random draws mean at the place that is being evaluated.

use super::stop::Eval;
use super::value::Value;
use crate::linalg::random::Random;
use crate::syntax::ast::Program;

/// The passes of one loop or filter, over all the passes of those around it.
pub struct Batch {
    /// For each pass, the pass of the enclosing loop that it belongs to.
    pub parents: Vec<u32>,
    pub is_filter: bool,
}

pub struct Scope {
    pub declared: Vec<Option<Eval<Value>>>,
    pub locals: Vec<Option<Value>>,
    /// By the number of a variable: what an inner one stands for while its problem is evaluated.
    pub inner: Vec<Option<Value>>,
    /// The loops that are being evaluated all at once, from the outermost.
    pub batches: Vec<Batch>,
    /// Whether the current evaluation stands for several passes of a loop.
    pub shared: bool,
    /// The value of `end`.
    pub end: Option<usize>,
    pub seed: u64,
    pub random: Random,
}

impl Scope {
    pub fn new(program: &Program, seed: u64) -> Scope {
        Scope {
            declared: vec![None; program.declarations.len()],
            locals: vec![None; program.locals.len()],
            inner: vec![None; program.variables.len() + program.inner_variables.len()],
            batches: Vec::new(),
            shared: false,
            end: None,
            seed,
            random: Random::new(seed),
        }
    }

    /// Keeps only the constants, which do not change from one pass over the program to the next.
    pub fn begin_pass(&mut self) {
        self.random = Random::named(self.seed, "");
        for value in &mut self.declared {
            value.take_if(|value| !value.as_ref().is_ok_and(Value::is_constant));
        }
    }

    /// The number of loops that are open.
    pub fn level(&self) -> usize {
        self.batches.len()
    }

    /// The number of passes at a level.
    pub fn passes(&self, level: usize) -> usize {
        if level == 0 { 1 } else { self.batches[level - 1].parents.len() }
    }

    /// For each pass at `level`, the pass at the outer level that it belongs to.
    pub fn ancestors(&self, level: usize, outer: usize) -> Vec<u32> {
        let mut passes: Vec<u32> = (0..self.passes(level) as u32).collect();
        for batch in self.batches[outer..level].iter().rev() {
            passes.iter_mut().for_each(|pass| *pass = batch.parents[*pass as usize]);
        }
        passes
    }
}
