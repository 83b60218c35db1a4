//! `pdace check` and `pdace explain`.

use super::arguments::{ExplainArguments, ModelArguments};
use super::output::{print, print_diagnostics};
use super::{Outcome, Refusal};
use crate::pipeline::{DataCache, Failure, Prepared};
use crate::report::explain::{self, Explanation};
use crate::report::{dot, latex};

fn compile(arguments: &ModelArguments) -> Result<Prepared, Failure> {
    let prepared = arguments.input()?.compile(&mut DataCache::default())?;
    if !arguments.json {
        print_diagnostics(&prepared.built, arguments.quiet);
    }
    Ok(prepared)
}

pub fn check(arguments: &ModelArguments) -> Outcome {
    let prepared = compile(arguments)?;
    let shapes = explain::shapes(&prepared);
    print(&if arguments.json {
        format!("{}\n", explain::json(&shapes, &prepared))
    } else {
        explain::text(&shapes, &prepared)
    });
    Ok(0)
}

pub fn explain(arguments: &ExplainArguments) -> Outcome {
    if arguments.dot || arguments.latex {
        let (built, model) = arguments.model.input()?.build(&mut DataCache::default())?;
        print_diagnostics(&built, arguments.model.quiet);
        let program = built
            .program
            .as_ref()
            .ok_or_else(|| Refusal::Usage("only a model in the `.spp` language has formulas to show".to_string()));
        print(&if arguments.dot { dot::dot(&model, &built.sources) } else { latex::latex(program?) });
        return Ok(0);
    }
    let prepared = compile(&arguments.model)?;
    let explanation = Explanation::of(&prepared)?;
    print(&if arguments.model.json {
        format!("{}\n", explanation.json(&prepared))
    } else {
        explanation.text(&prepared)
    });
    Ok(0)
}
