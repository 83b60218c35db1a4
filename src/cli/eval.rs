//! `pdace eval`.

use super::arguments::EvalArguments;
use super::output::{print, print_diagnostics};
use super::{Outcome, Refusal};
use crate::lower::Named;
use crate::model::Shape;
use crate::pipeline::Probe;
use crate::report::table::{Cell, Table};
use crate::report::{json, printable, summary};
use std::path::Path;

/// The rows and the columns of a matrix that are shown.
const SHOWN: [usize; 2] = [20, 10];

fn block(title: &str, (_, shape, values): &Named) -> String {
    let Shape::Matrix(rows, cols) = *shape else {
        return format!("{} = {}\n", printable(title), summary::values(*shape, values, 8));
    };
    let row = |row: &[f64]| {
        row.iter()
            .take(SHOWN[1])
            .map(|&value| if value.is_nan() { "NaN".into() } else { Cell::Number(value, 6) })
            .collect()
    };
    let table = Table {
        header: vec![String::new(); cols.min(SHOWN[1])],
        rows: values.chunks(cols.max(1)).take(SHOWN[0]).map(row).collect(),
    };
    let cut = if rows > SHOWN[0] || cols > SHOWN[1] { ", in part; --json has it all" } else { "" };
    table
        .aligned()
        .lines()
        .skip(1)
        .fold(format!("{} ({rows} by {cols}{cut})\n", printable(title)), |all, line| all + "  " + line + "\n")
}

pub fn run(arguments: &EvalArguments) -> Outcome {
    let (values, files): (Vec<&String>, Vec<&String>) =
        arguments.at.iter().partition(|at| at.contains('=') && !Path::new(at).is_file());
    if files.len() > 1 {
        return Err(Refusal::Usage("--at takes one solution file, and any number of NAME=EXPR".to_string()));
    }
    let values: Vec<(String, String)> = values
        .iter()
        .filter_map(|at| at.split_once('='))
        .map(|(name, value)| (name.trim().into(), value.into()))
        .collect();
    let derivatives = arguments.gradient || arguments.jacobian || !arguments.wrt.is_empty();
    let probe = Probe {
        expression: &arguments.expression,
        solution: files.first().map(Path::new),
        values: &values,
        derivatives,
        wrt: &arguments.wrt,
    };
    let probed = probe.run(arguments.model.input()?)?;
    print_diagnostics(&probed.built, arguments.model.quiet);
    let (name, shape, entries) = &probed.value;
    let kind = if *shape == Shape::Scalar && !arguments.jacobian { "gradient" } else { "jacobian" };
    if arguments.model.json {
        let mut object = serde_json::json!({"status": "ok", "value": json::array(*shape, entries), "at": json::named(&probed.point)});
        if derivatives {
            object[kind] = json::named(&probed.derivatives);
        }
        print(&format!("{object}\n"));
        return Ok(0);
    }
    let at = probed
        .point
        .iter()
        .map(|(name, shape, values)| format!("at {name} = {}\n", summary::values(*shape, values, 6)));
    let slopes =
        probed.derivatives.iter().map(|named| block(&format!("{} in {}", kind.replace('j', "J"), named.0), named));
    print(&at.chain([block(name, &probed.value)]).chain(slopes).collect::<String>());
    Ok(0)
}
