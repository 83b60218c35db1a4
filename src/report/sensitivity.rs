//! Derivatives in a name, as text and as JSON.

use super::summary::{aligned, values};
use crate::data::Array;
use crate::linalg::Matrix;
use crate::model::Shape;
use crate::sensitivity::{Doubt, Group, MOST_COLUMNS, Output, Sensitivity};
use serde_json::{Value, json};

/// The derivatives of one output: for each of its entries, one for each number of the name.
struct Jacobian<'a> {
    output: &'a Output,
    entries: Vec<f64>,
    doubt: Option<Doubt>,
}

fn jacobians(sensitivity: &Sensitivity) -> Vec<Jacobian<'_>> {
    let columns = &sensitivity.columns;
    let of_output = |k: usize| Jacobian {
        output: &columns[0][k].value,
        entries: (0..columns[0][k].value.entries.len())
            .flat_map(|i| columns.iter().map(move |column| column[k].value.entries[i]))
            .collect(),
        doubt: columns.iter().find_map(|column| column[k].doubt),
    };
    (0..columns.first().map_or(0, Vec::len)).map(of_output).collect()
}

fn label(output: &Output) -> String {
    if output.group == Group::Duals { format!("dual {}", output.name) } else { output.name.clone() }
}

/// Each doubt, with the outputs that it is about.
fn doubts(sensitivity: &Sensitivity, jacobians: &[Jacobian]) -> Vec<(Doubt, Vec<String>)> {
    let mut found: Vec<(Doubt, Vec<String>)> = Vec::new();
    let of_outputs = jacobians.iter().map(|own| (own.doubt, label(own.output)));
    for (doubt, name) in std::iter::once((sensitivity.gradient.doubt, "objective".to_string())).chain(of_outputs) {
        match found.iter_mut().find(|own| Some(own.0) == doubt) {
            Some((_, names)) => names.push(name),
            None => found.extend(doubt.map(|doubt| (doubt, vec![name]))),
        }
    }
    found
}

pub fn text(sensitivities: &[Sensitivity]) -> String {
    let section = |sensitivity: &Sensitivity| {
        let (Sensitivity { name, gradient, columns }, jacobians) = (sensitivity, jacobians(sensitivity));
        let numbers = gradient.value.numbers();
        let shape = match &gradient.value {
            Array::Scalar(_) => Shape::Scalar,
            Array::Matrix(Matrix::Dense(dense)) => Shape::Matrix(dense.rows, dense.cols),
            _ => Shape::Vector(numbers.len()),
        };
        let mut lines = vec![(format!("d objective / d {name}"), values(shape, &numbers, 6))];
        lines.extend(jacobians.iter().map(|Jacobian { output, entries, .. }| {
            let shape = match (shape, output.shape) {
                (Shape::Scalar, own) | (own, Shape::Scalar) => own,
                _ => Shape::Matrix(output.entries.len(), numbers.len()),
            };
            (format!("d {} / d {name}", label(output)), values(shape, entries, 6))
        }));
        let doubts = doubts(sensitivity, &jacobians).into_iter();
        lines.extend(
            doubts.map(|(doubt, names)| ("caution".into(), format!("{}: {}", names.join(", "), doubt.in_words()))),
        );
        lines.extend(columns.is_empty().then(|| {
            let words = format!(
                "the solution's derivatives are left out for over {MOST_COLUMNS} numbers; Python has `jvp` and `vjp`"
            );
            ("note".into(), words)
        }));
        format!("\n{}", aligned(&lines))
    };
    sensitivities.iter().map(section).collect()
}

fn array(array: &Array) -> Value {
    let matrix = |matrix: &Matrix| match matrix {
        Matrix::Sparse(sparse) => {
            let entries: Value = sparse.by_rows.triplets().map(|(i, j, value)| json!([i + 1, j + 1, value])).collect();
            json!({"shape": matrix.shape(), "entries": entries})
        }
        _ => super::json::array(Shape::Matrix(matrix.shape().0, matrix.shape().1), &matrix.to_dense().values),
    };
    match array {
        Array::Scalar(value) => json!(value),
        Array::Vector(values) => json!(values[..]),
        Array::Matrix(own) => matrix(own),
        Array::List(matrices) => matrices.iter().map(matrix).collect(),
    }
}

/// The answer's object with the field `sensitivity`, if any was asked for. Each entry of an output gives way to its
/// derivative, which has the name's shape.
pub fn added_to_json(mut object: Value, sensitivities: &[Sensitivity]) -> Value {
    for sensitivity in sensitivities {
        let (form, jacobians) = (&sensitivity.gradient.value, jacobians(sensitivity));
        let mut own = json!({"objective": array(form)});
        for Jacobian { output, entries, .. } in &jacobians {
            let each = entries.chunks(sensitivity.columns.len()).map(|row| array(&form.with_numbers(row.to_vec())));
            let mut each: Vec<Value> = each.collect();
            own[output.group.name()][&output.name] = match output.shape {
                Shape::Scalar => each.remove(0),
                Shape::Matrix(_, cols) => each.chunks(cols.max(1)).map(|row| json!(row)).collect(),
                _ => json!(each),
            };
        }
        let caution =
            |(doubt, of): (Doubt, Vec<String>)| json!({"kind": doubt.name(), "of": of, "message": doubt.in_words()});
        own["cautions"] = doubts(sensitivity, &jacobians).into_iter().map(caution).collect();
        object["sensitivity"][&sensitivity.name] = own;
    }
    object
}
