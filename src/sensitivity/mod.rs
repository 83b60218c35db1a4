//! Derivatives of the optimal value and of the solution in a `data` or `param` name.
//!
//! The engine gives the [linearised](crate::solver::Linearised) optimality conditions. What is left to find is how those
//! conditions change with the name, and there are three ways, from the fastest to the most general:
//!
//! - [`symbolic`]: the model is built with the name as a variable, and one reverse pass gives all its entries.
//! - [`nearby`]: the model is compiled, but not solved, on either side of the name's value, for one direction.
//! - [`resolved`]: it is solved on either side. That is for values at which the compiled model changes its form.

mod doubt;
mod forward;
mod nearby;
mod outputs;
mod resolved;
mod reverse;
mod symbolic;
mod table;
mod tangents;

pub use doubt::Doubt;
pub use outputs::{Group, Output};
pub use table::{MOST_COLUMNS, Sensitivity};

use crate::data::Array;
use crate::linalg::vector::{axpy, dot, largest};
use crate::lower::WarmStart;
use crate::pipeline::{Answer, Failure, Options, Parsed, Prepared, Program};
use crate::solver::{Linearised, Solution};
use outputs::{Wanted, Weights};
use std::sync::Arc;

/// The objective's derivative along a direction comes from its gradient if rounding could be this fraction of it.
const ROUNDED: f64 = 1e-7;

/// A solution, with the model and the values that it belongs to.
pub struct Solved {
    parsed: Parsed,
    prepared: Arc<Prepared>,
    run: Solution,
    warm: WarmStart,
    /// Their interrupt ends a derivative too.
    pub options: Options,
    /// Made when it is first needed.
    linearised: Option<Linearised>,
}

pub struct Derivative<T> {
    pub value: T,
    /// Why it may not be the derivative, or not the only one.
    pub doubt: Option<Doubt>,
}

/// A `data` or `param` name, and its value.
struct Name {
    text: String,
    declaration: usize,
    value: Array,
    numbers: Vec<f64>,
}

impl Name {
    /// The median size of those numbers that have one, but at least 1.
    fn usual_size(&self) -> f64 {
        self.median_size().unwrap_or(1.0).max(1.0)
    }

    fn median_size(&self) -> Option<f64> {
        /// A large array is judged by about so many of its numbers.
        const SAMPLE: usize = 1000;
        let sizes = self.numbers.iter().filter(|own| own.is_normal()).step_by(1 + self.numbers.len() / SAMPLE);
        let mut sizes: Vec<f64> = sizes.map(|own| own.abs()).collect();
        sizes.sort_by(f64::total_cmp);
        sizes.get(sizes.len() / 2).copied()
    }

    /// For each number, a move that is as large as the number itself, or for 0 as the others.
    fn sizes(&self) -> Vec<f64> {
        let others = self.median_size().unwrap_or(1.0);
        self.numbers.iter().map(|own| if own.is_normal() { own.abs() } else { others }).collect()
    }

    /// The multiple of a `direction` that moves some number by its own size, and none by more.
    fn unit_step(&self, direction: &[f64]) -> f64 {
        let steps = self.sizes().into_iter().zip(direction).map(|(size, own)| size / own.abs());
        Some(steps.fold(f64::INFINITY, f64::min)).filter(|step| step.is_finite()).unwrap_or(1.0)
    }
}

impl Solved {
    pub fn new(program: &Program, answer: &Answer, options: &Options) -> Result<Solved, Failure> {
        if !answer.status.is_solved() {
            let message = format!("only a solution has derivatives, and this run ended as `{}`", answer.status.name());
            return Err(Failure::plain(message, "look at the status first"));
        }
        Ok(Solved {
            parsed: program.parsed()?.clone(),
            prepared: program.prepared.clone(),
            run: answer.run.clone(),
            warm: answer.warm_start(),
            options: Options { running: None, ..options.clone() },
            linearised: None,
        })
    }

    /// The value of a `data` or `param` name.
    pub fn value(&self, name: &str) -> Result<Array, Failure> {
        let missing = || Failure::plain(format!("`{name}` has no value"), "give it one");
        self.parsed.kept.value(self.parsed.find_whole(name)?).ok_or_else(missing)
    }

    #[cfg(feature = "python")]
    pub fn names(&self) -> Vec<String> {
        let names = self.parsed.tree.declarations.iter().map(|declaration| &declaration.name.text);
        names.filter(|name| self.parsed.find(name).is_ok()).cloned().collect()
    }

    #[cfg(feature = "python")]
    pub fn check_weights(&self, weights: &[(String, Array)]) -> Result<(), Failure> {
        outputs::Weights::new(self.prepared.written(), weights).map(drop)
    }

    fn name(&self, text: &str) -> Result<Name, Failure> {
        let value = self.value(text)?;
        Ok(Name { text: text.to_string(), declaration: self.parsed.find(text)?, numbers: value.numbers(), value })
    }

    /// The model with a name's numbers moved by `step` times a `direction`.
    fn moved(&self, name: &Name, direction: &[f64], step: f64) -> Parsed {
        let (mut parsed, mut numbers) = (self.parsed.clone(), name.numbers.clone());
        axpy(&mut numbers, step, direction);
        parsed.kept.replace(&self.parsed.tree, name.declaration, &name.value.with_numbers(numbers));
        parsed
    }

    /// Does something with the linearised conditions, unless the model's answer does not follow from them.
    fn with_linearised<T>(&mut self, work: impl FnOnce(&Solved, Option<&mut Linearised>) -> T) -> T {
        let linearise = || Linearised::at(Box::new(self.prepared.lowered.compile()), &self.run, self.options.tolerance);
        let mut linearised =
            self.linearised.take().or_else(|| outputs::follow_from_point(&self.prepared).then(linearise));
        let outcome = work(self, linearised.as_mut());
        self.linearised = linearised;
        outcome
    }

    /// The derivative of the optimal value in each number of a name.
    pub fn gradient(&mut self, name: &str) -> Result<Derivative<Array>, Failure> {
        self.reverse(name, &Weights::of_objective(self.prepared.written()))
    }

    /// The derivative of a weighted sum of the outputs in each number of a name.
    #[cfg_attr(not(feature = "python"), expect(dead_code, reason = "only Python offers it"))]
    pub fn vjp(&mut self, weights: &[(String, Array)], name: &str) -> Result<Derivative<Array>, Failure> {
        self.reverse(name, &Weights::new(self.prepared.written(), weights)?)
    }

    fn reverse(&mut self, name: &str, weights: &Weights) -> Result<Derivative<Array>, Failure> {
        let name = self.name(name)?;
        let found =
            self.with_linearised(|solved, linearised| reverse::derivative(solved, linearised, &name, weights))?;
        let numbers = found.value.into_iter().map(|number| number + 0.0).collect();
        Ok(Derivative { value: name.value.with_numbers(numbers), doubt: found.doubt })
    }

    fn forward(
        &self,
        mut linearised: Option<&mut Linearised>,
        name: &Name,
        direction: &[f64],
    ) -> Result<Vec<Derivative<Output>>, Failure> {
        let tangents = forward::tangents(self, linearised.as_deref_mut(), name, direction, Wanted::Duals)?;
        let mut outputs: Vec<_> = (0..tangents.mean.len()).map(|k| tangents.of_output(k)).collect();
        // A difference loses a small change of a large objective, and blurs a derivative that is 0.
        let [noise, truncation] = [&tangents.noise, &tangents.truncation].map(|own| largest(&own[0].entries));
        if (noise / ROUNDED).max(truncation) >= largest(&outputs[0].value.entries)
            && let Some(gradient) = reverse::exact_gradient(self, linearised, name)
        {
            outputs[0].value.entries[0] = dot(&gradient, direction);
        }
        Ok(outputs)
    }

    /// The derivative of each output, as the names move along these `directions`.
    pub fn jvp(&mut self, directions: &[(String, Array)]) -> Result<Vec<Derivative<Output>>, Failure> {
        let mut total: Option<Vec<Derivative<Output>>> = None;
        for (text, direction) in directions {
            let name = self.name(text)?;
            let direction = direction_for(&name, direction)?;
            let part = self.with_linearised(|solved, linearised| solved.forward(linearised, &name, &direction))?;
            let Some(total) = &mut total else {
                total = Some(part);
                continue;
            };
            for (sum, own) in total.iter_mut().zip(part) {
                axpy(&mut sum.value.entries, 1.0, &own.value.entries);
                sum.doubt = sum.doubt.or(own.doubt);
            }
        }
        total.ok_or_else(|| Failure::plain("no direction was given", "give one for a `data` or `param` name"))
    }

    fn check_interrupt(&self) -> Result<(), Failure> {
        let is_set =
            self.options.interrupt.as_ref().is_some_and(|flag| flag.load(std::sync::atomic::Ordering::Relaxed));
        if is_set { Err(Failure::plain("the derivative was interrupted", "ask for it again")) } else { Ok(()) }
    }
}

fn direction_for(name: &Name, direction: &Array) -> Result<Vec<f64>, Failure> {
    let (text, wanted, given) = (&name.text, name.value.describe(), direction.describe());
    match name.value.numbers_of(direction) {
        Some(numbers) if crate::linalg::vector::all_finite(&numbers) => Ok(numbers),
        Some(_) => Err(Failure::plain(format!("the direction for `{text}` is not finite"), "give finite numbers")),
        None => Err(Failure::plain(
            format!("`{text}` is {wanted}, and its direction, {given}, does not fit it"),
            "give an array of the same shape; for a sparse matrix, with entries only where that stores one",
        )),
    }
}
