//! A tree and its arrays to a graph: names, shapes, constants and families.

mod arithmetic;
mod batch;
mod builder;
mod builtins;
mod calls;
mod conic;
mod constraints;
mod evaluate;
mod extremes;
mod generators;
mod indexing;
mod literals;
mod mps;
mod product;
mod sets;
mod shape;
mod sizes;
mod structure;
mod value;

pub use builder::{Annotations, build};
#[cfg(test)]
pub use builtins::Group;
pub use builtins::{Entry, catalogue};
pub use conic::from_conic;
pub use mps::from_mps;
pub use shape::Shape;

use crate::diagnostic::{Diagnostic, Source, Span, excerpt};
use crate::graph::{Graph, Side, Term};
use crate::linalg::{Dense, packed};
use crate::number::rounded;
use crate::prox::sets::Psd;
use crate::prox::{Profile, Set};
use crate::tape::{Layout, evaluate};

/// A problem as written, with every shape known.
#[derive(Clone, Debug)]
pub struct Model {
    pub graph: Graph,
    pub variables: Vec<Variable>,
    /// Minimised by one side and maximised by the other.
    pub objective: Term,
    pub objective_span: Span,
    /// The objective's terms as they were written, each with its sign.
    pub terms: Vec<(f64, Span, Term)>,
    /// The model has `max` alone, and is kept as the minimum of the negated objective.
    pub negated: bool,
    pub constraints: Vec<Constraint>,
    pub reports: Vec<Output>,
    /// The expressions that the command line asked about.
    pub queries: Vec<Output>,
    /// Matrices that a report or a query needs to be symmetric, and that nothing in their form makes so.
    pub symmetric_arguments: Vec<SymmetricArgument>,
}

/// Square matrices of one order, row by row.
#[derive(Clone, Debug)]
pub struct SymmetricArgument {
    pub matrices: Term,
    pub order: usize,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub span: Span,
    pub side: Side,
    pub shape: Shape,
    pub set: Set,
    /// The stored entries. Those of a matrix in `psd` are packed.
    pub node: Term,
    pub start: Option<Vec<f64>>,
    /// What a file calls each entry.
    pub entry_names: Vec<String>,
}

#[derive(Clone, Debug)]
pub struct Constraint {
    pub label: Option<String>,
    pub span: Span,
    pub side: Side,
    /// The shape of its dual.
    pub shape: Shape,
    pub body: Term,
    pub limit: Limit,
    /// The reported dual is this times the upper limit's multiplier less the lower limit's.
    pub dual_sign: f64,
    /// One side as written, whose size says how large a violation is.
    pub magnitude: Term,
    /// What a file calls each row, and where.
    pub row_names: Vec<(String, Span)>,
}

#[derive(Clone, Debug)]
pub enum Limit {
    Between {
        lower: Profile,
        upper: Profile,
    },
    /// The dual cone, which the multipliers lie in. The body of a matrix is packed.
    Cone(Set),
}

#[derive(Clone, Debug)]
pub struct Output {
    pub name: String,
    pub span: Span,
    pub shape: Shape,
    pub value: Term,
}

impl Variable {
    /// The number of stored entries.
    pub fn len(&self) -> usize {
        if let Some(order) = self.set.psd_order() { packed::len(order) } else { self.shape.len() }
    }

    /// The stored entries from all the entries, row by row.
    pub fn stored(&self, entries: &[f64]) -> Vec<f64> {
        match self.set {
            Set::Psd(Psd { order }) => packed::pack(&Dense::new(order, order, entries.to_vec())),
            _ => entries.to_vec(),
        }
    }

    /// All the entries, row by row, from the stored ones.
    pub fn entries(&self, stored: &[f64]) -> Vec<f64> {
        match self.set {
            Set::Psd(Psd { order }) => packed::unpack(order, stored).values.to_vec(),
            _ => stored.to_vec(),
        }
    }
}

impl Model {
    /// The variables in one vector, in the order written.
    pub fn layout(&self) -> Layout {
        Layout::new(self.variables.iter().map(Variable::len))
    }

    /// An error if a report or a query needs a symmetric matrix, and has another at this point.
    pub fn check_symmetry(&self, point: &[f64], tolerance: f64, sources: &[Source]) -> Result<(), Diagnostic> {
        self.symmetric_arguments.iter().try_for_each(|argument| {
            argument.check(&evaluate(&self.graph, &argument.matrices, &self.layout(), point), tolerance, sources)
        })
    }
}

impl SymmetricArgument {
    /// An error if the matrices' `values` differ from their transposes by more than the relative `tolerance`.
    fn check(&self, values: &[f64], tolerance: f64, sources: &[Source]) -> Result<(), Diagnostic> {
        for matrix in values.chunks(self.order * self.order) {
            // The entries of a solution are only about as accurate as the root of its tolerance.
            let differs = |&(i, j): &(usize, usize)| {
                let [below, above] = [i * self.order + j, j * self.order + i].map(|k| matrix[k]);
                (below - above).abs() > tolerance.sqrt() * below.abs().max(above.abs())
            };
            if let Some((i, j)) = packed::unsymmetric_places(matrix, self.order, tolerance).find(differs) {
                let [below, above] = [i * self.order + j, j * self.order + i].map(|k| rounded(matrix[k], 6));
                let message = format!(
                    "`{}` must be symmetric, but here it has {below} at [{2}, {1}] and {above} at [{1}, {2}]",
                    excerpt(sources, self.span),
                    j + 1,
                    i + 1
                );
                let help =
                    "constrain it to equal its transpose, or if its symmetric part is meant, write `(M + M') / 2`";
                return Err(Diagnostic::error(self.span, message).help(help));
            }
        }
        Ok(())
    }
}
