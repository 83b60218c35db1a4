//! Terms in positive variables as signed sums of exponentials, whose exponents are terms in the variables' logarithms.

use crate::atoms::{self, Exact, Pair, Reduction, Symbolic};
use crate::graph::{Graph, NodeId, Op, Term};
use crate::linalg::{Budget, Csr};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The exponents that are stored, and so the columns of every matrix of coefficients, are at most so many.
const MOST_EXPONENTS: usize = 5_000_000;

/// For one entry: the places of some exponents, each with a coefficient.
pub(super) type Row = Vec<(u32, f64)>;

pub(super) struct Signomials {
    /// Arrays of exponents, each with the place of its first entry. Place 0 has the exponent 0.
    exponents: Vec<(u32, Term)>,
    count: usize,
    known: FxHashMap<NodeId, Vec<Row>>,
}

/// The sum of some rows times their weights.
pub(super) fn combined<'a>(parts: impl IntoIterator<Item = (f64, &'a Row)>) -> Row {
    let mut sums = BTreeMap::new();
    for (weight, row) in parts {
        row.iter().for_each(|&(place, coefficient)| *sums.entry(place).or_insert(0.0) += weight * coefficient);
    }
    sums.into_iter().filter(|(_, coefficient)| *coefficient != 0.0).collect()
}

/// The terms of a row that have this sign, made positive.
pub(super) fn with_sign(row: &Row, sign: f64) -> Row {
    row.iter()
        .map(|&(place, coefficient)| (place, sign * coefficient))
        .filter(|(_, coefficient)| *coefficient > 0.0)
        .collect()
}

impl Signomials {
    /// Each variable's node will stand for its logarithm.
    pub fn new() -> Signomials {
        Signomials { exponents: vec![(0, Term::filled(1, 0.0))], count: 1, known: FxHashMap::default() }
    }

    pub fn of(&mut self, graph: &mut Graph, term: &Term) -> Option<Vec<Row>> {
        let (root, span) = (graph.id(term), graph.span);
        for id in graph.needed([root], |id| self.known.contains_key(&id)) {
            graph.span = graph[id].span;
            let rows = self.of_node(graph, id).filter(|_| self.count <= MOST_EXPONENTS)?;
            self.known.insert(id, rows);
        }
        graph.span = span;
        Some(self.known[&root].clone())
    }

    pub fn exponents(&self) -> impl Iterator<Item = &Term> {
        self.exponents.iter().map(|(_, array)| array)
    }

    /// The logarithm of each row, whose coefficients must be positive. It is 0 for an empty row.
    pub fn logarithms(&self, graph: &mut Graph, rows: &[Row]) -> Term {
        let mut by_width: BTreeMap<usize, Vec<u32>> = BTreeMap::new();
        rows.iter()
            .zip(0..)
            .filter(|(row, _)| !row.is_empty())
            .for_each(|(row, i)| by_width.entry(row.len()).or_default().push(i));
        let mut parts = vec![(1.0, Term::filled(rows.len(), 0.0))];
        for (width, members) in by_width {
            let (places, logs): (Vec<u32>, Vec<f64>) =
                members.iter().flat_map(|&i| &rows[i as usize]).map(|&(place, own)| (place, own.ln())).unzip();
            let exponents = self.exponents_at(graph, &places);
            let shifted = graph.add(&exponents, &logs.into());
            let sums = graph.reduce(Reduction::LogSumExp, &shifted, width);
            parts.push((1.0, graph.scatter(&sums, members, rows.len())));
        }
        graph.sum(&parts)
    }

    /// Reads only the arrays that hold these places, so that an affine result is seen to be one.
    fn exponents_at(&self, graph: &mut Graph, places: &[u32]) -> Term {
        let mut by_array: BTreeMap<usize, (Vec<u32>, Vec<u32>)> = BTreeMap::new();
        for (&place, target) in places.iter().zip(0..) {
            let array = self.exponents.partition_point(|(first, _)| *first <= place) - 1;
            let (sources, targets) = by_array.entry(array).or_default();
            sources.push(place - self.exponents[array].0);
            targets.push(target);
        }
        let part = |(array, (sources, targets)): (usize, (Vec<u32>, Vec<u32>))| {
            let picked = graph.select(&self.exponents[array].1, sources);
            (1.0, graph.scatter(&picked, targets, places.len()))
        };
        let parts: Vec<(f64, Term)> = by_array.into_iter().map(part).collect();
        graph.sum(&parts)
    }

    /// A row for each of some new exponents, with these coefficients.
    fn monomials(&mut self, exponents: Term, coefficients: impl IntoIterator<Item = f64>) -> Vec<Row> {
        let first = self.count as u32;
        let rows: Vec<Row> = coefficients
            .into_iter()
            .zip(first..)
            .map(|(own, place)| Vec::from_iter((own != 0.0).then_some((place, own))))
            .collect();
        self.exponents.push((first, exponents));
        self.count += rows.len();
        rows
    }

    /// The sign of each entry of a node and the logarithm of its size, if no entry mixes signs.
    fn polar(&self, graph: &mut Graph, id: NodeId) -> Option<(Vec<f64>, Term)> {
        let rows = &self.known[&id];
        let signs: Vec<f64> = rows.iter().map(|row| row.first().map_or(0.0, |(_, own)| own.signum())).collect();
        let sizes: Vec<Row> = rows.iter().zip(&signs).map(|(row, &sign)| with_sign(row, sign)).collect();
        sizes
            .iter()
            .zip(rows)
            .all(|(size, row)| size.len() == row.len())
            .then(|| (signs, self.logarithms(graph, &sizes)))
    }

    /// The logarithms of a node whose entries are all positive.
    pub fn positive(&self, graph: &mut Graph, id: NodeId) -> Option<Term> {
        self.polar(graph, id).filter(|(signs, _)| signs.iter().all(|&sign| sign > 0.0)).map(|(_, logs)| logs)
    }

    fn of_node(&mut self, graph: &mut Graph, id: NodeId) -> Option<Vec<Row>> {
        let node = graph[id].clone();
        let ones = std::iter::repeat_n(1.0, node.len);
        Some(match &node.op {
            Op::Variable(..) => self.monomials(Term::Node(id), ones),
            Op::Constant(values) => {
                values.0.iter().map(|&value| Vec::from_iter((value != 0.0).then_some((0, value)))).collect()
            }
            Op::Sum(weights) => (0..node.len)
                .map(|i| combined(weights.0.iter().zip(&node.args).map(|(&weight, arg)| (weight, &self.known[arg][i]))))
                .collect(),
            Op::Concat => node.args.iter().flat_map(|arg| self.known[arg].iter().cloned()).collect(),
            Op::Linear(linear) => {
                let (matrix, rows) =
                    (linear.to_csr(&mut Budget::new(MOST_EXPONENTS as f64 * 10.0)).ok()?, &self.known[&node.args[0]]);
                (0..node.len).map(|i| combined(matrix.entries(i).map(|(j, weight)| (weight, &rows[j])))).collect()
            }
            Op::Pair(Pair::Product) => self.product(graph, &node.args, [1.0, 1.0])?,
            Op::Pair(Pair::PowerOver(Exact(p))) => self.product(graph, &node.args, [*p, 1.0 - p])?,
            Op::Map(atom) if atom.is(&atoms::POS) => self.positive_part(graph, node.args[0]),
            Op::Map(atom) => {
                let logs = self.positive(graph, node.args[0])?;
                let exponents = match atom.function.symbolic {
                    _ if atom.is(&atoms::ABS) => logs,
                    _ if atom.is(&atoms::ABS_POWER) => graph.scale(atom.parameter.0, &logs),
                    Symbolic::Power(power) => graph.scale(power(atom.parameter.0), &logs),
                    Symbolic::Exp => graph.map(&atoms::EXP, &logs),
                    _ => return None,
                };
                self.monomials(exponents, ones)
            }
            Op::RowSums(_) => return None,
            Op::Quadratic(matrices) => {
                let logs = self.positive(graph, node.args[0])?;
                matrices.0.iter().map(|matrix| self.form(graph, &matrix.to_csr(), &logs)).collect()
            }
            Op::Reduce(reduction) => self.reduced(graph, *reduction, node.args[0], node.len)?,
            Op::Pair(_) => return None,
        })
    }

    fn product(&mut self, graph: &mut Graph, factors: &[NodeId], powers: [f64; 2]) -> Option<Vec<Row>> {
        let [(a_signs, a), (b_signs, b)] = [self.polar(graph, factors[0])?, self.polar(graph, factors[1])?];
        (powers == [1.0; 2] || a_signs.iter().chain(&b_signs).all(|&sign| sign > 0.0)).then_some(())?;
        let exponents = graph.sum(&[(powers[0], a), (powers[1], b)]);
        Some(self.monomials(exponents, a_signs.iter().zip(&b_signs).map(|(a, b)| a * b)))
    }

    /// `pos(P - N)` is `max(P, N) - N`.
    fn positive_part(&mut self, graph: &mut Graph, id: NodeId) -> Vec<Row> {
        let [above, below]: [Vec<Row>; 2] =
            [1.0, -1.0].map(|sign| self.known[&id].iter().map(|row| with_sign(row, sign)).collect());
        let logs = [&above, &below].map(|rows| self.logarithms(graph, rows));
        let pairs = graph.interleave(&logs, above.len());
        let larger = self.monomials(graph.reduce(Reduction::Max, &pairs, 2), std::iter::repeat_n(1.0, above.len()));
        let entry = |i: usize| {
            if above[i].is_empty() || below[i].is_empty() {
                above[i].clone()
            } else {
                combined([(1.0, &larger[i]), (-1.0, &below[i])])
            }
        };
        (0..above.len()).map(entry).collect()
    }

    fn form(&mut self, graph: &mut Graph, matrix: &Csr, logs: &Term) -> Row {
        let (rows, cols): (Vec<u32>, Vec<u32>) = matrix.triplets().map(|(i, j, _)| (i as u32, j as u32)).unzip();
        let (left, right) = (graph.select(logs, rows), graph.select(logs, cols));
        self.monomials(graph.add(&left, &right), matrix.values.iter().copied()).concat()
    }

    fn reduced(
        &mut self,
        graph: &mut Graph,
        reduction: Reduction,
        argument: NodeId,
        groups: usize,
    ) -> Option<Vec<Row>> {
        let (signs, logs) = self.polar(graph, argument)?;
        let (sign, width) = (signs[0], signs.len() / groups);
        (sign != 0.0 && signs.iter().all(|&own| own == sign)).then_some(())?;
        // The result's logarithm is `outer` times a reduction of `inner` times the logarithms.
        let (inner, of_logs, outer) = match reduction {
            Reduction::Max => (sign, Some(Reduction::Max), sign),
            _ if sign < 0.0 => return None,
            Reduction::Norm2 => (2.0, Some(Reduction::LogSumExp), 0.5),
            Reduction::NormP(Exact(p)) => (p, Some(Reduction::LogSumExp), p.recip()),
            Reduction::GeoMean => (1.0, None, (width as f64).recip()),
            _ => return None,
        };
        let scaled = graph.scale(inner, &logs);
        let reduced = match of_logs {
            Some(reduction) => graph.reduce(reduction, &scaled, width),
            None => graph.sum_along(&scaled, width, 1),
        };
        Some(self.monomials(graph.scale(outer, &reduced), std::iter::repeat_n(sign, groups)))
    }
}
