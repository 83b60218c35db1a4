//! Solution files.

use super::json;
use crate::data::{self, Array};
use crate::linalg::Dense;
use crate::model::Shape;
use crate::pipeline::{Answer, FORMAT_VERSION, HELPERS, Prepared};
use std::io::{self, Seek, Write};

pub const EXTENSIONS: [&str; 3] = ["json", "csv", "npz"];

/// `printed` gives what `--json` prints.
pub fn write(
    out: &mut (impl Write + Seek),
    extension: &str,
    prepared: &Prepared,
    answer: &Answer,
    printed: impl FnOnce() -> serde_json::Value,
) -> io::Result<()> {
    if extension == "json" {
        let mut object = printed();
        object["format_version"] = FORMAT_VERSION.into();
        object[HELPERS] = answer.values.helpers.clone().into();
        return writeln!(out, "{object}");
    }
    let mut entries = vec![("format_version".to_string(), Array::Scalar(f64::from(FORMAT_VERSION)))];
    let mut taken = rustc_hash::FxHashSet::from_iter(["format_version".to_string()]);
    let objective = ("objective", vec![("objective".to_string(), Shape::Scalar, vec![answer.values.objective])]);
    let [variables, duals, reports, inner] = json::groups(prepared, answer);
    for (field, named) in [variables, objective, reports, duals, inner] {
        for (name, shape, values) in named.into_iter().filter(|named| !named.2.is_empty()) {
            // A name that is taken gets its field in front, as every dual and inner variable does.
            let free = !matches!(field, "duals" | "inner") && taken.insert(name.clone());
            let array = match shape {
                Shape::Scalar => Array::Scalar(values[0]),
                Shape::Matrix(rows, cols) => Array::Matrix(Dense::new(rows, cols, values).into()),
                _ => Array::Vector(values.into()),
            };
            entries.push((if free { name } else { format!("{}.{name}", field.trim_end_matches('s')) }, array));
        }
    }
    entries.extend(
        (!answer.values.helpers.is_empty())
            .then(|| (HELPERS.to_string(), Array::Vector(answer.values.helpers.clone().into()))),
    );
    if extension == "csv" { data::write_csv(out, &entries) } else { data::write_npz(out, &entries) }
}
