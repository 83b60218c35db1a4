//! The derivatives of a solution.

use super::arrays::{Outgoing, Value, incoming, outgoing, to_python};
use super::background::{self, locked};
use crate::data::Array;
use crate::pipeline::Failure;
use crate::sensitivity::{self, Derivative, Doubt};
use pyo3::prelude::*;
use std::sync::{Arc, Mutex};

#[pyclass(frozen, module = "pdace._native")]
pub struct Solved {
    /// Or why the run has no derivatives.
    solved: Arc<Mutex<Result<sensitivity::Solved, Failure>>>,
    threads: Option<usize>,
}

/// A doubt's kind and its words.
type Caution = Option<(&'static str, &'static str)>;

fn caution(doubt: Option<Doubt>) -> Caution {
    doubt.map(|doubt| (doubt.name(), doubt.in_words()))
}

impl Solved {
    pub fn new(solved: Result<sensitivity::Solved, Failure>, threads: Option<usize>) -> Solved {
        Solved { solved: Arc::new(Mutex::new(solved)), threads }
    }

    fn ask<T: Send + 'static>(
        &self,
        py: Python,
        question: impl FnOnce(&mut sensitivity::Solved) -> Result<T, Failure> + Send + 'static,
    ) -> PyResult<T> {
        let shared = self.solved.clone();
        background::run(py, self.threads, None, move |link| {
            let mut guard = locked(&shared);
            let solved = guard.as_mut().map_err(|failure| failure.clone())?;
            solved.options.interrupt = Some(link.interrupt.clone());
            question(solved)
        })
    }
}

fn answer(py: Python<'_>, Derivative { value, doubt }: Derivative<Array>) -> PyResult<(Bound<'_, PyAny>, Caution)> {
    Ok((to_python(py, value)?, caution(doubt)))
}

#[pymethods]
impl Solved {
    /// The `data` and `param` names. It also checks the weights for a `vjp`.
    fn names(&self, py: Python, weights: Vec<(String, Value)>) -> PyResult<Vec<String>> {
        let weights = incoming(&weights)?;
        self.ask(py, move |solved| solved.check_weights(&weights).map(|()| solved.names()))
    }

    fn gradient<'py>(&self, py: Python<'py>, name: String) -> PyResult<(Bound<'py, PyAny>, Caution)> {
        answer(py, self.ask(py, move |solved| solved.gradient(&name))?)
    }

    fn vjp<'py>(
        &self,
        py: Python<'py>,
        weights: Vec<(String, Value)>,
        name: String,
    ) -> PyResult<(Bound<'py, PyAny>, Caution)> {
        let weights = incoming(&weights)?;
        answer(py, self.ask(py, move |solved| solved.vjp(&weights, &name))?)
    }

    /// Each output with its group.
    fn jvp<'py>(
        &self,
        py: Python<'py>,
        directions: Vec<(String, Value)>,
    ) -> PyResult<Vec<(&'static str, Outgoing<'py>, Caution)>> {
        let directions = incoming(&directions)?;
        let tangents = self.ask(py, move |solved| solved.jvp(&directions))?.into_iter();
        let each = |Derivative { value, doubt }: Derivative<sensitivity::Output>| {
            (value.group.name(), outgoing(py, (value.name, value.shape, value.entries)), caution(doubt))
        };
        Ok(tangents.map(each).collect())
    }
}
