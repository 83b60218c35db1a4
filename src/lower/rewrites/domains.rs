//! Keeps arguments inside their functions' domains: each becomes a variable that is bounded to the domain, and where
//! the function is a term of its own it goes into that variable's proximal map, which never leaves it.

use super::rewrite::{Rewriter, Site};
use crate::analysis::guards_of;
use crate::atoms::{Atom, Interval, Reduction};
use crate::graph::{Op, Side, Term};
use crate::linalg::packed;
use crate::lower::Role;
use crate::prox::sets::Simplex;
use crate::prox::{Penalty, Set};

impl Rewriter<'_> {
    /// Replaces the arguments that need it, and gives what takes the node's place if it has gone altogether.
    pub fn guard_domain(&mut self, site: &Site, args: &mut [Term]) -> Option<Term> {
        let node = self.graph[site.id].clone();
        if let Op::Reduce(reduction @ (Reduction::LogDet | Reduction::MatrixEntropy)) = node.op {
            return Some(self.guard_matrices(site, reduction, &args[0]));
        }
        if let Op::Pair(pair) = node.op
            && let Some(stand_in) = self.perspective_by_cones(site, pair, args)
        {
            return Some(stand_in);
        }
        let ids: Vec<_> = args.iter().map(|arg| self.graph.id(arg)).collect();
        for guard in guards_of(&self.graph, &mut self.ranges, site.id, &node.op, &ids) {
            let (argument, len) = (args[guard.position].clone(), self.graph.len(&args[guard.position]));
            let mut pull = vec![Interval::ZERO; len];
            self.ranges.pull_back(&self.graph, site.id, (guard.position, 0), &site.weights, &mut pull);
            // A player who wants the argument large may be given anything below it.
            let link = match pull.iter().all(|pull| pull.hi <= 0.0) {
                _ if self.graph.is_affine(&argument) => Set::FREE,
                true => Set::NON_NEGATIVE,
                false => continue,
            };
            let stand_in =
                self.unknown(site.side, len, Set::intervals(&guard.domains), Role::StandIn(argument.clone()));
            let excess = self.graph.subtract(&stand_in, &argument);
            self.oppose(site.side, &excess, link, Role::Link);
            self.note("a function of a new variable that stays in its domain, constrained to match its argument");
            args[guard.position] = stand_in;
        }
        let Op::Map(atom) = node.op else { return None };
        self.take_into_prox(site, atom, &args[0]).then(|| Term::filled(node.len, 0.0))
    }

    fn take_into_prox(&mut self, site: &Site, atom: Atom, argument: &Term) -> bool {
        let Some((index, weights)) = self.bare(argument).zip(site.constant_weights()) else { return false };
        let (domain, len) = (atom.domain().for_range(Interval::ALL), weights.len());
        let set = self.unknowns[index].set.clone();
        let bend = atom.bounds(domain)[2];
        let fits = |i: usize| set.range(i).lo >= domain.lo && (bend * weights[i]).lo >= 0.0;
        if !(0..len).all(fits) {
            return false;
        }
        match set {
            Set::Box(_) => (),
            Set::Simplex(Simplex { total, .. }) => {
                self.unknowns[index].set = Set::NON_NEGATIVE;
                let sum = self.graph.total(argument);
                let excess = self.graph.subtract(&sum, &Term::filled(1, total.at(0)));
                self.oppose(site.side, &excess, Set::FREE, Role::Total(index));
                self.note("a reason to price its variable's sum by a multiplier");
            }
            _ => return false,
        }
        let values = self.graph.apply(Op::Map(atom), std::slice::from_ref(argument), len);
        let term = self.graph.dot(&weights.clone().into(), &values, len);
        self.penalties.push((site.side.sign(), term));
        self.unknowns[index].penalty = Penalty::Smooth { atom, weights: weights.into_iter().collect() };
        self.note_moved(site.side, true, "part of its variable's proximal map");
        true
    }

    fn guard_matrices(&mut self, site: &Site, reduction: Reduction, argument: &Term) -> Term {
        // Only the determinant keeps its form when rows are rescaled, which a proximal map needs.
        let (count, weights) = (site.weights.len(), site.constant_weights().filter(|_| reduction == Reduction::LogDet));
        let size = self.graph.len(argument) / count;
        let mut values = Vec::new();
        for k in 0..count {
            let matrix = self.graph.select(argument, (k * size..(k + 1) * size).map(|entry| entry as u32).collect());
            let (order, variable) = (size.isqrt(), self.semidefinite_variable(site.side, &matrix));
            let entries = self.graph.unpack(&variable, order);
            let value = self.graph.reduce(reduction, &entries, size);
            values.push(
                match self
                    .bare(&variable)
                    .zip(weights.as_ref().map(|weights| -weights[k]).filter(|&weight| weight > 0.0))
                {
                    Some((index, weight)) => {
                        self.unknowns[index].penalty = Penalty::LogDet { order, weight };
                        self.penalties.push((-weight * site.side.sign(), value));
                        self.note_moved(site.side, true, "part of its matrix's proximal map, through the eigenvalues");
                        Term::filled(1, 0.0)
                    }
                    None => value,
                },
            );
        }
        self.graph.concat(&values)
    }

    /// The packed `psd` variable that a matrix is, or a new one constrained to equal it.
    fn semidefinite_variable(&mut self, side: Side, matrix: &Term) -> Term {
        let order = self.graph.len(matrix).isqrt();
        let candidates: Vec<Term> = self
            .unknowns
            .iter()
            .filter(|unknown| unknown.set == Set::psd(order))
            .map(|unknown| unknown.node.clone())
            .collect();
        if let Some(variable) = candidates.into_iter().find(|variable| self.graph.unpack(variable, order) == *matrix) {
            return variable;
        }
        let stored = self.graph.pack(matrix, order);
        let variable = self.unknown(side, packed::len(order), Set::psd(order), Role::StandIn(stored.clone()));
        let excess = self.graph.subtract(&variable, &stored);
        self.oppose(side, &excess, Set::FREE, Role::Link);
        self.note("a function of a new semidefinite matrix, constrained to equal its argument");
        variable
    }
}
