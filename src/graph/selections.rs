//! Stacking, padding and interleaving only move entries about, and each step costs a pass over them all.

use super::{Graph, Linear, NodeId, Op, Operator, Term};

/// Fewer entries are moved in less time than it takes to find out where they go.
const LEAST_ENTRIES: usize = 10_000;
/// One concatenation and one selection can do any such moving.
const FEWEST_STEPS: usize = 2;

/// Where each of some parts begins once they are joined.
fn starts_of(lens: impl Iterator<Item = usize>) -> Vec<usize> {
    lens.scan(0, |end, len| Some(std::mem::replace(end, *end + len))).collect()
}

impl Graph {
    /// As [`Self::select`], but from the part that the term was put together from, if one part has all these entries. The
    /// other parts are then not computed, and a part that follows the rows of a matrix still does.
    pub fn select_from_parts(&mut self, term: &Term, entries: Vec<u32>) -> Term {
        let Some(node) = term.node().map(|id| self[id].clone()) else { return self.select(term, entries) };
        let args = Vec::from_iter(node.args.iter().map(|&arg| self.term(arg)));
        match &node.op {
            Op::Sum(factors) if args.iter().filter(|arg| arg.node().is_some()).count() == 1 => {
                let parts = Vec::from_iter(args.iter().map(|arg| self.select_from_parts(arg, entries.clone())));
                return self.sum(&Vec::from_iter(factors.0.iter().copied().zip(parts)));
            }
            Op::Linear(Linear { operator: Operator::Select { indices, .. }, transposed: false }) => {
                return self
                    .select_from_parts(&args[0], entries.iter().map(|&entry| indices[entry as usize]).collect());
            }
            Op::Linear(Linear { operator: Operator::Diagonal(factors), .. }) => {
                let factors = Term::from(Vec::from_iter(entries.iter().map(|&entry| factors.0[entry as usize])));
                let part = self.select_from_parts(&args[0], entries);
                return self.multiply(&factors, &part);
            }
            Op::Concat => {
                let mut start = 0;
                for arg in &args {
                    let own = start..start + self.len(arg) as u32;
                    if entries.iter().all(|entry| own.contains(entry)) {
                        return self.select_from_parts(arg, entries.iter().map(|entry| entry - start).collect());
                    }
                    start = own.end;
                }
            }
            _ => (),
        }
        self.select(term, entries)
    }

    /// As [`Self::select`], but the parts that the term was put together from, and that have none of these entries, are
    /// left out of the graph.
    pub fn select_without_unread_parts(&mut self, term: &Term, entries: Vec<u32>) -> Term {
        match self.parts(term) {
            Some((Op::Sum(factors), args)) if args.len() == 1 => {
                let part = self.select_without_unread_parts(&args[0], entries);
                self.scale(factors.0[0], &part)
            }
            Some((Op::Linear(Linear { operator: Operator::Select { indices, .. }, transposed: false }), args)) => {
                self.select_without_unread_parts(&args[0], entries.iter().map(|&i| indices[i as usize]).collect())
            }
            Some((Op::Concat, args)) => {
                let starts = starts_of(args.iter().map(|arg| self.len(arg)));
                let (mut read, mut places) = (vec![Vec::new(); args.len()], Vec::new());
                for entry in entries {
                    let k = starts.partition_point(|&start| start <= entry as usize) - 1;
                    places.push((k, read[k].len()));
                    read[k].push(entry - starts[k] as u32);
                }
                let firsts = starts_of(read.iter().map(Vec::len));
                let used = args.iter().zip(read).filter(|(_, own)| !own.is_empty());
                let parts: Vec<Term> = used.map(|(arg, own)| self.select_without_unread_parts(arg, own)).collect();
                let joined = self.concat(&parts);
                self.select(&joined, places.into_iter().map(|(k, place)| (firsts[k] + place) as u32).collect())
            }
            _ => self.select(term, entries),
        }
    }

    /// The node of a term, with the steps at its top that only move entries replaced by the fewest that do the same.
    pub fn with_one_selection(&mut self, term: &Term) -> NodeId {
        let (factor, unscaled) = self.unscaled(term);
        let root = self.id(&unscaled);
        let moves_entries = |id: NodeId| {
            let selects = |linear: &Linear| !linear.transposed && matches!(linear.operator, Operator::Select { .. });
            self[id].op == Op::Concat || matches!(&self[id].op, Op::Linear(linear) if selects(linear))
        };
        let steps = self.needed([root], |id| !moves_entries(id));
        if steps.len() <= FEWEST_STEPS || self[root].len < LEAST_ENTRIES {
            return self.id(term);
        }
        // For each step, where its entries are among those of the sources.
        let (mut sources, mut places, mut len) = (Vec::new(), rustc_hash::FxHashMap::<NodeId, Vec<u32>>::default(), 0);
        for id in steps {
            for &arg in &self[id].args {
                // Padding gets a copy for each use, so that no entry is read twice and the selection has an inverse.
                if matches!(self[arg].op, Op::Constant(_)) {
                    places.remove(&arg);
                }
                places.entry(arg).or_insert_with(|| {
                    sources.push(self.term(arg));
                    len += self[arg].len as u32;
                    (len - self[arg].len as u32..len).collect()
                });
            }
            let own = match &self[id].op {
                Op::Linear(Linear { operator: Operator::Select { indices, .. }, .. }) => {
                    let below = &places[&self[id].args[0]];
                    indices.iter().map(|&i| below[i as usize]).collect()
                }
                _ => self[id].args.iter().flat_map(|arg| &places[arg]).copied().collect(),
            };
            places.insert(id, own);
        }
        let joined = self.concat(&sources);
        let selected = self.select(&joined, places.remove(&root).unwrap_or_default());
        let scaled = self.scale(factor, &selected);
        self.id(&scaled)
    }
}
