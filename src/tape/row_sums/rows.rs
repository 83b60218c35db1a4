//! The nodes of a graph that each rank can compute for its own rows, and the sums over them.

use crate::atoms::Reduction;
use crate::graph::{Graph, Linear, NodeId, Op, Operator, Side};
use crate::linalg::spread::Spread;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// A result is short if the rows are this many times its entries. Any longer one could as well travel.
const SHORT: usize = 4;
/// Affine sums become a matrix, which takes a pass for each of them.
const MOST_AFFINE_SUMS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    /// It has some entries for each row, which come from an argument that all the ranks are sent.
    Source,
    /// It has some entries for each row, which come from the same row of its arguments.
    RowWise,
    /// It picks some entries of the rows, on the way to a sum.
    Picked,
    /// It is a sum over the ranks.
    Sum,
}

#[derive(Clone, Copy)]
struct Found {
    role: Role,
    /// The first product with a spread matrix that it rests on. Without one, nothing is gained on the ranks.
    product: Option<NodeId>,
}

pub(super) struct Rows {
    /// By rank.
    pub cuts: Vec<Range<usize>>,
    pub count: usize,
    found: FxHashMap<NodeId, Found>,
    /// For every node: the most sums that lie on one way down from it, with itself.
    depths: FxHashMap<NodeId, usize>,
}

fn spread_by_rows(operator: &Operator) -> Option<&Spread> {
    let Operator::Matrix { matrix, outer: 1, .. } = operator else { return None };
    matrix.0[0].as_spread().filter(|spread| !spread.origin.is_list)
}

/// The matrix of a product that has some entries for each of that matrix's spread rows.
pub fn row_product(op: &Op) -> Option<&Spread> {
    if let Op::Linear(Linear { operator, transposed: false }) = op { spread_by_rows(operator) } else { None }
}

impl Rows {
    /// Among the nodes in this `order`, for matrices with these `cuts`.
    pub fn find(graph: &Graph, order: &[NodeId], cuts: Vec<Range<usize>>) -> Rows {
        let count = cuts.iter().map(Range::len).sum();
        let mut rows = Rows { cuts, count, found: FxHashMap::default(), depths: FxHashMap::default() };
        for &id in order {
            let (role, args) = (rows.role_of(graph, id), &graph[id].args);
            let product = match role {
                Some(Role::Source) => row_product(&graph[id].op).map(|_| id),
                _ => args.iter().filter_map(|arg| rows.found.get(arg)?.product).min(),
            };
            let role = role.filter(|role| product.is_some() || matches!(role, Role::Source | Role::RowWise));
            let depth = args.iter().map(|arg| rows.depths[arg]).max().unwrap_or(0);
            rows.depths.insert(id, depth + usize::from(role == Some(Role::Sum)));
            rows.found.extend(role.map(|role| (id, Found { role, product })));
        }
        rows
    }

    pub fn role(&self, id: NodeId) -> Option<Role> {
        self.found.get(&id).map(|found| found.role)
    }

    fn has_rows(&self, id: NodeId) -> bool {
        matches!(self.role(id), Some(Role::Source | Role::RowWise))
    }

    fn role_of(&self, graph: &Graph, id: NodeId) -> Option<Role> {
        let node = &graph[id];
        let (fits, are_by_rows) =
            (node.len.is_multiple_of(self.count), node.args.iter().all(|&arg| self.has_rows(arg)));
        match &node.op {
            Op::Constant(_) | Op::Sum(_) | Op::Map(_) | Op::Pair(_) | Op::Reduce(_) if fits && are_by_rows => {
                Some(Role::RowWise)
            }
            Op::Reduce(Reduction::LogSumExp) if node.len == 1 && are_by_rows => Some(Role::Sum),
            Op::Linear(linear) => {
                let role = self.role_of_operator(linear, node.args[0])?;
                (role != Role::Sum || !node.affine || node.len <= MOST_AFFINE_SUMS).then_some(role)
            }
            _ => None,
        }
    }

    fn role_of_operator(&self, linear: &Linear, arg: NodeId) -> Option<Role> {
        let ((len, arg_len), has_rows) = (linear.shape(), self.has_rows(arg));
        if linear.matrices().iter().any(|matrix| matrix.as_spread().is_some()) {
            spread_by_rows(&linear.operator).filter(|spread| spread.cuts() == self.cuts)?;
            return if linear.transposed { has_rows.then_some(Role::Sum) } else { Some(Role::Source) };
        }
        let is_short = |len: usize| len * SHORT <= self.count;
        let only_picks = matches!(linear.operator, Operator::Diagonal(_))
            || (!linear.transposed && matches!(linear.operator, Operator::Select { .. } | Operator::Slice { .. }));
        match self.role(arg) {
            _ if has_rows && self.keeps_to_rows(linear) => Some(Role::RowWise),
            Some(Role::Source | Role::RowWise | Role::Picked) if only_picks => Some(Role::Picked),
            Some(Role::Source | Role::RowWise | Role::Picked) if is_short(len) => Some(Role::Sum),
            _ => (len.is_multiple_of(self.count) && is_short(arg_len)).then_some(Role::Source),
        }
    }

    /// Whether each row of the result reads only that row of the argument.
    fn keeps_to_rows(&self, linear: &Linear) -> bool {
        let (len, arg_len) = linear.shape();
        match linear.operator {
            Operator::Diagonal(_) => true,
            Operator::Repeat { groups, .. } => groups.is_multiple_of(self.count),
            Operator::Cumulative { .. } | Operator::Convolution { .. } => false,
            _ if !len.is_multiple_of(self.count) => false,
            _ => {
                let (width, arg_width, mut keeps) = (len / self.count, arg_len / self.count, true);
                linear.entries(|i, j, _| keeps &= i / width == j / arg_width);
                keeps
            }
        }
    }

    /// The sums that one pass can give together, each group after those that its inputs rest on.
    pub fn groups_of_sums(&self, graph: &Graph) -> Vec<Vec<NodeId>> {
        let mut groups = BTreeMap::<_, Vec<NodeId>>::new();
        for (&id, found) in self.found.iter().filter(|(_, found)| found.role == Role::Sum) {
            // A tape may have the variables of only one player.
            let players = [Side::Min, Side::Max].map(|side| graph[id].involves(side));
            groups.entry((self.depths[&id], found.product, players, graph[id].affine)).or_default().push(id);
        }
        groups.values_mut().for_each(|sums| sums.sort_unstable());
        groups.into_values().collect()
    }
}
