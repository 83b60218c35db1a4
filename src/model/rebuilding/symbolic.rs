//! A model in which one `data` or `param` name is a variable, so that the graph has the derivatives in its numbers.

use super::opened::{MovingBound, Opened};
use crate::graph::{Side, Term};
use crate::linalg::{Csr, Matrix};
use crate::model::builder::Builder;
use crate::model::expressions::stop::Eval;
use crate::model::expressions::value::{Array, Data, Value};
use crate::model::{Ingredients, Kept, Model, Shape, Variable, VariableKind};
use crate::prox::Set;

pub struct Symbolic {
    /// The name's numbers are the variable after the players' own. The sets are not to be used.
    pub model: Model,
    pub bounds: Vec<MovingBound>,
}

/// `numeric` is the model with the name's numbers in place. Nothing, if the name stands where only a constant may.
pub fn build_symbolic(ingredients: Ingredients, kept: &Kept, declaration: usize, numeric: &Model) -> Option<Symbolic> {
    let (value, mut kept) = (kept.constants[declaration].clone()?, kept.clone());
    kept.forget(ingredients.program, &[declaration]);
    let mut builder = Builder::new(ingredients, &kept);
    builder.opened = Some(Opened { declaration, value, bounds: Vec::new() });
    numeric.named_variables().iter().enumerate().for_each(|(index, own)| builder.sizes.fix(index, own.shape));
    let (model, _) = builder.run(&mut kept).ok()?;
    Some(Symbolic { model, bounds: builder.opened?.bounds })
}

fn stored(array: &Array) -> usize {
    array.as_sparse().map_or(array.shape.len(), |sparse| sparse.values.len())
}

impl Builder<'_> {
    /// Gives the name its variable, at the start of a pass.
    pub(crate) fn open_name(&mut self) {
        let Some(Opened { declaration, value, bounds }) = &mut self.opened else { return };
        bounds.clear();
        let arrays = match &*value {
            Value::Array(array) => std::slice::from_ref(array),
            Value::List(items) => &items[..],
            Value::Inverse(_) | Value::Open(_) => return,
        };
        let (name, len) = (&self.program.declarations[*declaration].name, arrays.iter().map(stored).sum());
        let (node, mut next) = (self.graph.variable(self.program.variables.len(), Side::Min, len), 0);
        let mut part = |array: &Array| {
            next += stored(array) as u32;
            let entries = self.graph.select(&node, (next - stored(array) as u32..next).collect());
            let data = match array.as_sparse() {
                Some(pattern) => Data::Sparse { pattern: pattern.clone().into(), entries },
                None => Data::Flat(entries),
            };
            Array { data, ..*array }
        };
        self.scope.declared[*declaration] = Some(Ok(match value {
            Value::List(_) => Value::List(arrays.iter().map(part).collect()),
            _ => Value::Array(part(&arrays[0])),
        }));
        let variable = Variable::new(&name.text, name.span, Side::Min, Shape::Vector(len), Set::FREE, node);
        self.draft.inner_variables.push(Variable { kind: VariableKind::Added, ..variable });
    }

    /// Takes a bound that depends on the name. Returns false if it is a constant.
    pub(crate) fn take_moving_bound(&mut self, variable: usize, is_upper: bool, value: Value) -> Eval<bool> {
        let (Value::Array(array), Some(shape)) = (value, self.sizes.shapes[variable]) else { return Ok(false) };
        if array.is_constant() {
            return Ok(false);
        }
        let entries = self.flat(&array, 0)?;
        let term = self.graph.repeat(&entries, shape.len() / array.shape.len(), 1);
        self.opened
            .iter_mut()
            .for_each(|opened| opened.bounds.push(MovingBound { variable, is_upper, term: term.clone() }));
        Ok(true)
    }

    /// A sparse matrix of variables, or its transpose, times a vector.
    pub(crate) fn sparse_product(&mut self, pattern: &Matrix, entries: &Term, transposed: bool, vector: &Term) -> Term {
        let (rows, cols): (Vec<u32>, Vec<u32>) =
            pattern.to_csr().triplets().map(|(i, j, _)| (i as u32, j as u32)).unzip();
        let (targets, sources, len) =
            if transposed { (cols, rows, pattern.shape().1) } else { (rows, cols, pattern.shape().0) };
        let picked = self.graph.select(vector, sources);
        let products = self.graph.multiply(entries, &picked);
        self.graph.scatter(&products, targets, len)
    }

    pub(crate) fn sparse_transpose(&mut self, pattern: &Matrix, entries: &Term) -> Data {
        let places = (0..pattern.stored()).map(|place| place as f64).collect();
        let turned = Csr { values: places, ..pattern.to_csr().into_owned() }.transpose();
        let entries = self.graph.select(entries, turned.values.iter().map(|&place| place as u32).collect());
        Data::Sparse { pattern: turned.into(), entries }
    }
}
