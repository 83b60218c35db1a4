//! The expression graph. A node holds a whole array, flat and row by row; equal nodes are one node; and arguments
//! come before their users, so that every pass is a loop.

mod build;
mod constants;
mod dealing;
mod indices;
mod linear;
mod op;
mod owners;
mod recall;
mod restrict;
pub mod row_sums;
mod selections;
mod shapes;
mod substitution;

pub use constants::{Matrices, Numbers};
pub use linear::{Linear, Operator};
pub use op::Op;
pub use owners::Owner;
pub use recall::Recall;
pub use restrict::Restricted;
pub use substitution::Substitution;

use crate::atoms::Interval;
use crate::diagnostic::Span;
use crate::linalg::Matrix;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

index_vec::define_index_type! {
    /// A node's place in its graph. It is greater than those of its arguments.
    pub struct NodeId = u32;
    DISPLAY_FORMAT = "{}";
}

/// One of the two players.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Min,
    Max,
}

impl Side {
    pub fn other(self) -> Side {
        if self == Side::Min { Side::Max } else { Side::Min }
    }

    /// What the objective is multiplied by to make this player a minimiser.
    pub fn sign(self) -> f64 {
        if self == Side::Min { 1.0 } else { -1.0 }
    }
}

#[derive(Clone, Debug)]
pub struct Node {
    pub op: Op,
    pub args: Vec<NodeId>,
    pub len: usize,
    /// Whether it depends on each side's variables.
    players: [bool; 2],
    /// Affine in all variables together.
    pub affine: bool,
    /// The text that first made it.
    pub span: Span,
}

impl Node {
    pub fn involves(&self, side: Side) -> bool {
        self.players[side as usize]
    }

    /// The arguments that derivatives flow through.
    pub fn inputs(&self) -> &[NodeId] {
        self.op.inputs(&self.args)
    }
}

/// An array in the making. Constants stay out of the graph until a node needs them, so spent ones are freed.
#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Constant(Arc<Vec<f64>>),
    Node(NodeId),
}

impl Term {
    pub fn constant(&self) -> Option<&Arc<Vec<f64>>> {
        if let Term::Constant(values) = self { Some(values) } else { None }
    }

    pub fn node(&self) -> Option<NodeId> {
        if let Term::Node(id) = self { Some(*id) } else { None }
    }

    pub fn filled(len: usize, value: f64) -> Term {
        vec![value; len].into()
    }
}

impl From<Vec<f64>> for Term {
    fn from(values: Vec<f64>) -> Self {
        Term::Constant(Arc::new(values))
    }
}

/// By the identity of the matrix, which is kept alive beside its symmetric part.
pub type SymmetricParts = FxHashMap<(usize, usize), (Matrix, Matrix)>;

#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: IndexVec<NodeId, Node>,
    known: FxHashMap<(Op, Vec<NodeId>, usize), NodeId>,
    symmetric_parts: SymmetricParts,
    /// Those that an earlier graph has found, and this one has not needed yet.
    earlier_parts: SymmetricParts,
    /// Nodes that are `S e` for a variable matrix: `S` and `e`.
    matrix_products: FxHashMap<NodeId, (NodeId, NodeId)>,
    /// Nodes that are `e'Se` for a variable matrix: `S` and `e`.
    pub forms: FxHashMap<NodeId, (NodeId, NodeId)>,
    /// Nodes whose curvature has been proved by other means than the rules: bounds with its sign, for each entry.
    pub known_bends: FxHashMap<NodeId, Vec<Interval>>,
    /// Present if the model has been built before.
    pub recall: Option<Recall>,
    entries: usize,
    /// The text that new nodes are put down to.
    pub span: Span,
}

impl std::ops::Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }
}

impl Graph {
    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    /// The entries of all the nodes.
    pub fn entries(&self) -> usize {
        self.entries
    }

    /// An empty graph that need not find these again.
    pub fn with_symmetric_parts(earlier_parts: SymmetricParts) -> Graph {
        Graph { earlier_parts, ..Graph::default() }
    }

    /// Forgets the nodes, and keeps the symmetric parts, which are costly.
    pub fn clear(&mut self) {
        self.earlier_parts.extend(self.symmetric_parts.drain());
        *self = Graph::with_symmetric_parts(std::mem::take(&mut self.earlier_parts));
    }

    /// Lets go of the matrices that only their symmetric parts are needed of, and gives those parts.
    pub fn finish(&mut self) -> SymmetricParts {
        self.earlier_parts.clear();
        std::mem::take(&mut self.symmetric_parts)
    }

    pub fn len(&self, term: &Term) -> usize {
        match term {
            Term::Constant(values) => values.len(),
            Term::Node(id) => self[*id].len,
        }
    }

    pub fn involves(&self, term: &Term, side: Side) -> bool {
        term.node().is_some_and(|id| self[id].involves(side))
    }

    /// The player that a node depends on, unless it depends on both.
    pub fn sole_side(&self, id: NodeId) -> Option<Side> {
        [Side::Min, Side::Max].into_iter().find(|side| !self[id].involves(side.other()))
    }

    pub fn is_affine(&self, term: &Term) -> bool {
        term.node().is_none_or(|id| self[id].affine)
    }

    /// Whether its Hessian is the same everywhere.
    pub fn is_quadratic(&self, term: &Term) -> bool {
        let of_affine =
            |id: NodeId| self[id].op.is_second_degree() && self[id].args.iter().all(|&arg| self[arg].affine);
        self.under(term.node()).into_iter().all(|id| self[id].op.is_linear() || of_affine(id))
    }

    pub fn variable(&mut self, index: usize, side: Side, len: usize) -> Term {
        Term::Node(self.intern(Op::Variable(index, side), Vec::new(), len))
    }

    /// The node of a term, which for a constant is made on demand.
    pub fn id(&mut self, term: &Term) -> NodeId {
        match term {
            Term::Constant(values) => self.intern(Op::Constant(Numbers(values.clone())), Vec::new(), values.len()),
            Term::Node(id) => *id,
        }
    }

    pub fn term(&self, id: NodeId) -> Term {
        if let Op::Constant(values) = &self[id].op { Term::Constant(values.0.clone()) } else { Term::Node(id) }
    }

    /// Applies an operation as it stands, or folds it if every argument is constant.
    pub fn apply(&mut self, op: Op, args: &[Term], len: usize) -> Term {
        if let Some(constants) = args.iter().map(Term::constant).collect::<Option<Vec<_>>>() {
            let mut out = vec![0.0; len];
            op.forward(|k| constants[k], args.len(), &mut out);
            return out.into();
        }
        let args = args.iter().map(|arg| self.id(arg)).collect();
        Term::Node(self.intern(op, args, len))
    }

    fn intern(&mut self, op: Op, args: Vec<NodeId>, len: usize) -> NodeId {
        let next = self.nodes.next_idx();
        let id = *self.known.entry((op.clone(), args.clone(), len)).or_insert(next);
        if id == next {
            let players = [Side::Min, Side::Max].map(|side| {
                matches!(op, Op::Variable(_, own) if own == side) || args.iter().any(|&arg| self[arg].involves(side))
            });
            let affine = op.is_linear() && args.iter().all(|&arg| self[arg].affine);
            self.entries = self.entries.saturating_add(len);
            self.nodes.push(Node { op, args, len, players, affine, span: self.span });
        }
        id
    }

    /// The nodes that the roots rest on, in order, without those for which `known` holds and what only they need.
    pub fn needed(&self, roots: impl IntoIterator<Item = NodeId>, known: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
        let (mut seen, mut waiting) = (FxHashSet::default(), Vec::from_iter(roots));
        while let Some(id) = waiting.pop() {
            if !known(id) && seen.insert(id) {
                waiting.extend(&self[id].args);
            }
        }
        let mut order = Vec::from_iter(seen);
        order.sort_unstable();
        order
    }

    /// The roots and every node under them, in order.
    pub fn under(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<NodeId> {
        self.needed(roots, |_| false)
    }

    /// The variables that a node depends on.
    pub fn variables_of(&self, id: NodeId) -> Vec<usize> {
        let index = |id: NodeId| if let Op::Variable(index, _) = self[id].op { Some(index) } else { None };
        self.under([id]).into_iter().filter_map(index).collect()
    }
}
