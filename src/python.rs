//! The native half of the Python package. `python/pdace` converts the arguments and the result.

use crate::data::Array;
use crate::linalg::{Csr, Dense, Matrix};
use crate::lower::WarmStart;
use crate::model::Shape;
use crate::pipeline::{DataCache, Failure, Input, Options, with_threads};
use crate::report::{diagnostics::render, json};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

/// How often a running solve looks for Ctrl-C.
const SIGNAL_POLL: Duration = Duration::from_millis(20);

/// A name, the lengths of its axes, and its entries row by row.
type Entries<T> = (String, Vec<usize>, T);
/// The result's JSON without its arrays, the rendered diagnostics, and the variables, duals and reports.
type Outcome<T> = (String, String, Vec<Vec<Entries<T>>>);

#[derive(FromPyObject)]
enum Value<'py> {
    Dense(Vec<usize>, PyReadonlyArray1<'py, f64>),
    /// The shape, and the row, the column and the value of each entry.
    Sparse((usize, usize), PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, u32>, PyReadonlyArray1<'py, f64>),
    List(Vec<Value<'py>>),
}

impl Value<'_> {
    fn array(&self) -> PyResult<Array> {
        let malformed = || PyValueError::new_err("an array's entries do not fit its shape");
        match self {
            Value::Dense(shape, values) => match (&shape[..], values.as_slice()?) {
                (_, values) if shape.iter().product::<usize>() != values.len() => Err(malformed()),
                ([], values) => Ok(Array::Scalar(values[0])),
                ([_], values) => Ok(Array::Vector(values.to_vec().into())),
                (&[rows, cols], values) => Ok(Array::Matrix(Dense::new(rows, cols, values.to_vec()).into())),
                _ => Err(malformed()),
            },
            Value::Sparse((rows, cols), down, across, values) => {
                let places = down.as_slice()?.iter().zip(across.as_slice()?);
                let triplets: Vec<_> = places.zip(values.as_slice()?).map(|((&i, &j), &value)| (i, j, value)).collect();
                let inside = *rows.max(cols) <= crate::limits::DIMENSION
                    && triplets.iter().all(|&(i, j, _)| (i as usize) < *rows && (j as usize) < *cols);
                inside.then(|| Array::Matrix(Csr::from_triplets(*rows, *cols, &triplets).into())).ok_or_else(malformed)
            }
            Value::List(items) => {
                let matrix = |item: &Value| match item.array()? {
                    Array::Matrix(Matrix::Dense(dense)) => {
                        Ok(Matrix::from_slice(dense.rows, dense.cols, &dense.values))
                    }
                    Array::Matrix(matrix) => Ok(matrix),
                    _ => Err(malformed()),
                };
                items.iter().map(matrix).collect::<PyResult<_>>().map(Array::List)
            }
        }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Request {
    model: String,
    is_path: bool,
    tol: f64,
    max_iter: Option<usize>,
    time_limit: Option<f64>,
    method: String,
    newton: bool,
    seed: u64,
    threads: Option<usize>,
    allow_nonconvex: bool,
}

fn run(
    request: &Request,
    arrays: Vec<(String, Array)>,
    warm: &WarmStart,
    interrupt: Arc<AtomicBool>,
) -> Result<Outcome<Vec<f64>>, Failure> {
    let input = if request.is_path {
        Input::from_file(request.model.as_ref())?
    } else {
        Input::from_text("model", &request.model)
    };
    let options = Options {
        tolerance: request.tol,
        max_iterations: request.max_iter.unwrap_or(Options::default().max_iterations),
        time_limit: request.time_limit.and_then(|seconds| Duration::try_from_secs_f64(seconds.max(0.0)).ok()),
        newton: request.newton,
        interrupt: Some(interrupt),
        ..Options::default()
    };
    let options = options.with_method(&request.method)?;
    let prepared = Input { arrays, seed: request.seed, allow_nonconvex: request.allow_nonconvex, ..input }
        .compile(&mut DataCache::default())?;
    let answer = prepared.solve(&options, warm, &mut ())?;
    let entries = |(name, shape, values): crate::lower::Named| match shape {
        Shape::Scalar => (name, Vec::new(), values),
        Shape::Matrix(rows, cols) => (name, vec![rows, cols], values),
        _ => (name, vec![values.len()], values),
    };
    let groups = json::groups(&prepared, &answer).map(|(_, named)| named.into_iter().map(entries).collect());
    Ok((
        json::outline(&prepared, &answer).to_string(),
        render(&prepared.built.diagnostics, &prepared.built.sources, false),
        groups.into(),
    ))
}

/// Solves on other threads, with the interpreter's lock released but for the looks at its signals.
#[pyfunction]
fn solve<'py>(
    py: Python<'py>,
    request: Request,
    values: Vec<(String, Value<'py>)>,
    start: Vec<Entries<PyReadonlyArray1<'py, f64>>>,
) -> PyResult<Outcome<Bound<'py, PyArray1<f64>>>> {
    let arrays = values.iter().map(|(name, value)| Ok((name.clone(), value.array()?))).collect::<PyResult<_>>()?;
    let mut warm = WarmStart::default();
    for (name, sides, entries) in start {
        let (entries, cols) = (entries.as_slice()?.to_vec(), sides.get(1).copied().unwrap_or(1).max(1));
        warm.variables.push((name, Shape::Matrix(entries.len() / cols, cols), entries));
    }
    let (interrupt, (sender, mut receiver)) = (Arc::new(AtomicBool::new(false)), mpsc::channel());
    let flag = interrupt.clone();
    std::thread::spawn(move || sender.send(with_threads(request.threads, || run(&request, arrays, &warm, flag))).ok());
    let outcome = loop {
        let received;
        (received, receiver) = py.detach(move || (receiver.recv_timeout(SIGNAL_POLL), receiver));
        match received {
            Ok(outcome) => break outcome,
            Err(mpsc::RecvTimeoutError::Timeout) => {
                py.check_signals().inspect_err(|_| interrupt.store(true, Ordering::Relaxed))?
            }
            Err(mpsc::RecvTimeoutError::Disconnected) => {
                return Err(pyo3::exceptions::PyRuntimeError::new_err("the solver ended without a result"));
            }
        }
    };
    let (outline, report, groups) = outcome.unwrap_or_else(|failure| {
        (json::failure(&failure).to_string(), render(&failure.diagnostics, &failure.sources, false), Vec::new())
    });
    let for_numpy = |group: Vec<Entries<Vec<f64>>>| {
        group.into_iter().map(|(name, sides, values)| (name, sides, values.into_pyarray(py))).collect()
    };
    Ok((outline, report, groups.into_iter().map(for_numpy).collect()))
}

#[pyfunction]
fn run_command(py: Python, words: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| crate::cli::run(words))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(solve, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
