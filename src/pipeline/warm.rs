//! A solution file as a starting point.

use super::Failure;
use crate::data::{self, Array};
use crate::lower::WarmStart;
use crate::model::{Model, Shape};
use std::path::Path;

/// The version of the solution files that this release writes, and the latest that it reads.
pub const FORMAT_VERSION: u32 = 1;
/// What solution files call the unknowns that the compiler adds.
pub const HELPERS: &str = "engine.state";

fn entries(array: Array) -> Option<(Shape, Vec<f64>)> {
    match array {
        Array::Scalar(value) => Some((Shape::Scalar, vec![value])),
        Array::Vector(values) => Some((Shape::Vector(values.len()), values.to_vec())),
        Array::Matrix(matrix) => {
            Some((Shape::Matrix(matrix.shape().0, matrix.shape().1), matrix.to_dense().values.to_vec()))
        }
        Array::List(_) => None,
    }
}

/// The variables that the file has, of which there must be one, each with the shape that it has in the model.
pub fn read_warm_start(path: &Path, model: &Model) -> Result<WarmStart, Failure> {
    let variables = model.named_variables();
    let columns = &variables[0].entry_names;
    let wanted: Vec<&str> = if columns.is_empty() {
        variables.iter().map(|variable| variable.name.as_str()).collect()
    } else {
        columns.iter().map(String::as_str).collect()
    };
    let present: rustc_hash::FxHashSet<String> = data::names(path)?.into_iter().collect();
    let names: Vec<&str> =
        wanted.iter().copied().filter(|name| present.contains(*name)).chain(["format_version", HELPERS]).collect();
    let mut arrays = data::load(path, &data::Request::of(&names))?.arrays;
    let mut optional = || arrays.pop().and_then(Result::ok).and_then(entries).map(|(_, values)| values);
    let (helpers, version) = (optional().unwrap_or_default(), optional());
    let file = path.display();
    if let Some(version) = version.filter(|version| version[..] > [f64::from(FORMAT_VERSION)][..]) {
        let message =
            format!("{file} has format version {}, and this release reads up to {FORMAT_VERSION}", version[0]);
        return Err(Failure::plain(message, "upgrade pdace"));
    }
    if arrays.is_empty() || (!columns.is_empty() && arrays.len() < columns.len()) {
        let absent = wanted.iter().find(|name| !present.contains(**name)).unwrap_or(&"");
        return Err(Failure::plain(
            format!("{file} has no value for `{absent}`"),
            "give a file that `--out` wrote for this model",
        ));
    }
    let mut found = Vec::new();
    for (name, array) in names.iter().zip(arrays) {
        let (shape, values) = entries(array?).unwrap_or((Shape::Vector(0), Vec::new()));
        let expected = variables
            .iter()
            .find(|variable| columns.is_empty() && variable.name == *name)
            .map_or(Shape::Scalar, |variable| variable.shape);
        if shape.sides() != expected.sides() || !crate::linalg::vector::all_finite(&values) {
            let message = format!("`{name}` in {file} is {shape}, but the model needs {expected}, all finite");
            return Err(Failure::plain(message, "give a solution of a model with the same sizes"));
        }
        found.push((name.to_string(), expected, values));
    }
    if !columns.is_empty() {
        found = vec![(
            variables[0].name.clone(),
            variables[0].shape,
            found.into_iter().flat_map(|(_, _, values)| values).collect(),
        )];
    }
    Ok(WarmStart { variables: found, helpers, ..WarmStart::default() })
}
