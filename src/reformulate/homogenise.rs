//! The perspective `λ f(v / λ)` of a whole term, in a form that does not divide by `λ` where that can be avoided.
//!
//! There may be many scales `λ`, each with entries of its own. The *leaves* are the nodes that stand for `v / λ`.

use crate::analysis::{Ranges, pinned_rows};
use crate::atoms::{self, Atom, Domain, Exact, Interval, Pair, Reduction};
use crate::graph::{Graph, Matrices, NodeId, Op, Owner, Side, Term};
use crate::linalg::decompositions::definite::square_root;
use crate::model::{Constraint, Limit, Model};
use crate::prox::sets::{Ball, Ball1, Bounds, Simplex};
use crate::prox::{Profile, Set};
use rustc_hash::FxHashMap;

/// The perspective of a node that depends on a leaf is `scaled + λ rest`.
#[derive(Clone)]
struct Parts {
    scaled: Term,
    rest: Term,
    /// The scale of each entry.
    owners: Vec<Owner>,
}

pub(super) struct Homogeniser<'a> {
    pub model: &'a mut Model,
    /// Of the nodes as they were.
    ranges: &'a mut Ranges,
    /// The player whose variables the scales are.
    side: Side,
    scales: Term,
    /// Nothing, for a node that depends on no leaf.
    known: FxHashMap<NodeId, Option<Parts>>,
}

impl<'a> Homogeniser<'a> {
    pub fn new(model: &'a mut Model, ranges: &'a mut Ranges, side: Side, scales: Term) -> Self {
        Homogeniser { model, ranges, side, scales, known: FxHashMap::default() }
    }

    pub fn add_leaf(&mut self, leaf: NodeId, scaled: Term, owners: &[u32]) {
        let (rest, owners) = (Term::filled(owners.len(), 0.0), owners.iter().copied().map(Owner::One).collect());
        self.known.insert(leaf, Some(Parts { scaled, rest, owners }));
    }

    /// Lets a variable stand for its product with its scales. Its set becomes a cone, and gives these further constraints
    /// on the variable as it was.
    pub fn scale_variable(&mut self, index: usize, owners: &[u32]) -> Vec<Constraint> {
        let variable = self.model.variables[index].clone();
        let (node, len, side) = (variable.node.clone(), variable.len(), variable.side);
        node.node().into_iter().for_each(|leaf| self.add_leaf(leaf, node.clone(), owners));
        let (graph, at_most) = (&mut self.model.graph, |upper: Profile| Limit::Between {
            lower: Profile::Uniform(f64::NEG_INFINITY),
            upper,
        });
        graph.span = variable.span;
        let (body, limit) = match variable.set.clone() {
            Set::Box(Bounds { lower, upper }) => {
                // A bound of 0 stays a bound.
                let others = |bounds: Profile, none: f64| {
                    (0..len).map(|i| if bounds.at(i) == 0.0 { none } else { bounds.at(i) }).collect()
                };
                (node, Limit::Between { lower: others(lower, f64::NEG_INFINITY), upper: others(upper, f64::INFINITY) })
            }
            Set::Simplex(Simplex { width, total, .. }) => {
                (graph.sum_along(&node, width, 1), Limit::Between { lower: total.clone(), upper: total })
            }
            Set::Ball(Ball { width, centre, radius }) => {
                let offset = graph.subtract(&node, &(0..len).map(|i| centre.at(i)).collect::<Vec<_>>().into());
                (graph.reduce(Reduction::Norm2, &offset, width), at_most(radius))
            }
            Set::Ball1(Ball1 { radius }) => {
                let sizes = graph.map(&atoms::ABS, &node);
                (graph.total(&sizes), at_most(Profile::Uniform(radius)))
            }
            Set::SecondOrder(_) | Set::Exponential(_) | Set::Psd(_) | Set::Spectral(_) => return Vec::new(),
        };
        let mut start = variable.start.unwrap_or_else(|| vec![0.0; len]);
        variable.set.project(&mut start, &vec![1.0; len]);
        let signs: Vec<Interval> = (0..len).map(|i| variable.set.range(i).signs()).collect();
        (self.model.variables[index].set, self.model.variables[index].start) = (Set::intervals(&signs), Some(start));
        vec![self.model.constraint(side, body, limit)]
    }

    /// The constraint times its scales. Nothing, if a row has two scales.
    pub fn constraint(&mut self, written: &Constraint) -> Option<Vec<Constraint>> {
        self.model.graph.span = written.span;
        let mut scaled = Vec::new();
        for constraint in self.with_room(written) {
            scaled.extend(self.times_scales(&constraint)?);
        }
        Some(scaled)
    }

    /// Equations in place of the rows that leave no room, which a cone would hide. A labelled constraint keeps its rows.
    fn with_room(&mut self, written: &Constraint) -> Vec<Constraint> {
        let (pinned, conditions) = pinned_rows(&self.model.graph, self.ranges, written);
        let (Limit::Between { lower, upper }, None, false) = (&written.limit, &written.label, conditions.is_empty())
        else {
            return vec![written.clone()];
        };
        let rows: Vec<usize> = (0..pinned.len()).filter(|&row| !pinned[row]).collect();
        let rest = Limit::Between { lower: lower.restricted(&rows), upper: upper.restricted(&rows) };
        let mut parts = vec![(written.body.clone(), rows.into_iter().map(|row| row as u32).collect(), rest)];
        parts.extend(conditions.into_iter().map(|own| (Term::Node(own.node), own.entries, Limit::within(own.within))));
        parts.retain(|part: &(Term, Vec<u32>, Limit)| !part.1.is_empty());
        let constraint = |(term, entries, limit)| {
            let body = self.model.graph.select(&term, entries);
            self.model.constraint(written.side, body, limit)
        };
        parts.into_iter().map(constraint).collect()
    }

    /// One constraint for the upper limits and the equations, and one for the lower limits.
    fn times_scales(&mut self, written: &Constraint) -> Option<Vec<Constraint>> {
        let Some(Parts { mut owners, .. }) = self.parts(&written.body)? else { return Some(vec![written.clone()]) };
        // A point stays in a cone only if all its entries, the constant ones too, are multiplied by one scale.
        if let Limit::Cone(cone) = &written.limit {
            let width = cone.group_width(owners.len());
            for group in owners.chunks_mut(width) {
                group.fill(group.iter().copied().fold(Owner::None, Owner::and));
            }
        }
        let owners = self.places(&owners)?;
        let (body, scales) = (self.whole(&written.body, &owners)?, self.scales_at(&owners));
        let dual_scale = Some(match &written.dual_scale {
            Some(earlier) => self.whole(earlier, &owners)?,
            None => scales.clone(),
        });
        let scaled = Constraint { magnitude: body.clone(), body: body.clone(), dual_scale, ..written.clone() };
        let Limit::Between { lower, upper } = &written.limit else { return Some(vec![scaled]) };
        let rows = 0..owners.len();
        let sides: [Vec<(f64, Interval)>; 2] = [
            rows.clone()
                .map(|i| {
                    (upper.at(i), if lower.at(i) == upper.at(i) { Interval::ZERO } else { Interval::NON_POSITIVE })
                })
                .collect(),
            rows.map(|i| (if lower.at(i) == upper.at(i) { f64::NAN } else { lower.at(i) }, Interval::NON_NEGATIVE))
                .collect(),
        ];
        let one_side = |limits: Vec<(f64, Interval)>| {
            let finite = |&(limit, range): &(f64, Interval)| {
                if limit.is_finite() { (limit, range) } else { (0.0, Interval::ALL) }
            };
            let (limits, ranges): (Vec<f64>, Vec<Interval>) = limits.iter().map(finite).unzip();
            let limits = self.model.graph.multiply(&scales, &limits.into());
            Constraint {
                body: self.model.graph.subtract(&body, &limits),
                limit: Limit::each_within(&ranges),
                ..scaled.clone()
            }
        };
        Some(
            sides
                .into_iter()
                .filter(|limits| limits.iter().any(|(limit, _)| limit.is_finite()))
                .map(one_side)
                .collect(),
        )
    }

    /// The perspective of a term whose entries have these scales. Nothing, if an entry depends on the leaves of another.
    pub fn whole(&mut self, term: &Term, owners: &[u32]) -> Option<Term> {
        let Parts { scaled, rest, owners: found } = self.parts(term)?.unwrap_or_else(|| self.unscaled(term));
        let fits = |(found, &owner): (&Owner, &u32)| matches!(found, Owner::None) || *found == Owner::One(owner);
        found.iter().zip(owners).all(fits).then_some(())?;
        let scales = self.scales_at(owners);
        let rest = self.model.graph.multiply(&scales, &rest);
        Some(self.model.graph.add(&scaled, &rest))
    }

    fn unscaled(&self, term: &Term) -> Parts {
        let len = self.model.graph.len(term);
        Parts { scaled: Term::filled(len, 0.0), rest: term.clone(), owners: vec![Owner::None; len] }
    }

    /// The place of each entry's scale. One past the last stands for the number 1.
    fn places(&self, owners: &[Owner]) -> Option<Vec<u32>> {
        let place = |owner: &Owner| match *owner {
            Owner::None => Some(self.model.graph.len(&self.scales) as u32),
            Owner::One(place) => Some(place),
            Owner::Many => None,
        };
        owners.iter().map(place).collect()
    }

    fn scales_at(&mut self, places: &[u32]) -> Term {
        let graph = &mut self.model.graph;
        let has_one = places.contains(&(graph.len(&self.scales) as u32));
        let all =
            if has_one { graph.concat(&[self.scales.clone(), Term::filled(1, 1.0)]) } else { self.scales.clone() };
        if graph.len(&all) == 1 { graph.repeat(&all, places.len(), 1) } else { graph.select(&all, places.to_vec()) }
    }

    fn parts(&mut self, term: &Term) -> Option<Option<Parts>> {
        let (Some(root), span) = (term.node(), self.model.graph.span) else { return Some(None) };
        for id in self.model.graph.needed([root], |id| self.known.contains_key(&id)) {
            let is_scaled = self.model.graph[id].args.iter().any(|arg| self.known[arg].is_some());
            let parts = if is_scaled { Some(self.of_node(id)?) } else { None };
            self.known.insert(id, parts);
        }
        self.model.graph.span = span;
        Some(self.known[&root].clone())
    }

    fn of_node(&mut self, id: NodeId) -> Option<Parts> {
        let node = self.model.graph[id].clone();
        self.model.graph.span = node.span;
        let owners =
            self.model.graph.owners_from(id, |input| self.known[&input].as_ref().map(|parts| &parts.owners[..]));
        let factor = (0..2).find(|&k| node.op == Op::Pair(Pair::Product) && self.known[&node.args[k]].is_none());
        let args: Vec<Term> = node.args.iter().map(|&arg| self.model.graph.term(arg)).collect();
        if node.op.is_linear() || factor.is_some_and(|k| self.model.graph[node.args[k]].affine) {
            let of_args: Vec<Parts> = node
                .args
                .iter()
                .zip(&args)
                .map(|(arg, term)| self.known[arg].clone().unwrap_or_else(|| self.unscaled(term)))
                .collect();
            let [scaled, rest] = [false, true].map(|is_rest| {
                let part = |(k, parts): (usize, &Parts)| {
                    if is_rest || factor == Some(k) { parts.rest.clone() } else { parts.scaled.clone() }
                };
                self.model.graph.rebuilt(id, &of_args.iter().enumerate().map(part).collect::<Vec<_>>())
            });
            return Some(Parts { scaled, rest, owners });
        }
        let places = self.places(&owners)?;
        let value = match factor {
            Some(k) => {
                let other = self.with_plain_sign(node.args[1 - k], &places)?;
                self.model.graph.multiply(&args[k], &other)
            }
            None => self.of_curved(id, &args, &places)?,
        };
        // An entry that depends on no leaf has been left as it is.
        let [scaled, rest] = [false, true].map(|is_rest| {
            let mask: Vec<f64> = owners.iter().map(|owner| f64::from((*owner == Owner::None) == is_rest)).collect();
            self.model.graph.multiply(&value, &mask.into())
        });
        Some(Parts { scaled, rest, owners })
    }

    /// The perspective of a factor of a curved term. Its sign keeps the product convex, so a bound must show it.
    fn with_plain_sign(&mut self, id: NodeId, places: &[u32]) -> Option<Term> {
        let whole = self.whole(&Term::Node(id), places)?;
        let signs: Vec<Interval> = self.ranges.of(&self.model.graph, id).iter().map(|range| range.signs()).collect();
        let node = &self.model.graph[id];
        if !node.affine || node.args.is_empty() || signs.iter().all(|&signs| signs == Interval::ALL) {
            return Some(whole);
        }
        let bounded = self.model.add_variable(self.side, signs.len(), Set::intervals(&signs));
        let difference = self.model.graph.subtract(&bounded, &whole);
        self.model.require(self.side, difference, Interval::ZERO);
        Some(bounded)
    }

    fn of_curved(&mut self, id: NodeId, written: &[Term], places: &[u32]) -> Option<Term> {
        let node = self.model.graph[id].clone();
        let width = self.model.graph.len(&written[0]) / if matches!(node.op, Op::Quadratic(_)) { 1 } else { node.len };
        let of_entries: Vec<u32> = (0..self.model.graph.len(&written[0])).map(|i| places[i / width]).collect();
        let args =
            node.op.inputs(written).iter().map(|arg| self.whole(arg, &of_entries)).collect::<Option<Vec<Term>>>()?;
        let (scales, entry_scales) = (self.scales_at(places), self.scales_at(&of_entries));
        let range = self.ranges.hull(&self.model.graph, node.args[0]);
        let graph = &mut self.model.graph;
        let known = match &node.op {
            Op::Map(atom) => Some(of_function(graph, *atom, range, &args[0], &scales)),
            Op::Pair(Pair::Product) => None,
            Op::Pair(pair) => Some(graph.apply(Op::Pair(*pair), &args, node.len)),
            Op::Quadratic(matrices) => of_forms(graph, matrices, &args[0], &entry_scales),
            Op::Reduce(reduction) if reduction.is_homogeneous() => Some(graph.reduce(*reduction, &args[0], width)),
            Op::Reduce(Reduction::LogSumExp) => {
                let groups = graph.interleave(&[args[0].clone(), scales.clone()], node.len);
                Some(graph.reduce(Reduction::ScaledLogSumExp, &groups, width + 1))
            }
            _ => None,
        };
        known.or_else(|| {
            let inverses = graph.power(&entry_scales, -1.0);
            let quotients: Vec<Term> = args.iter().map(|arg| graph.multiply(arg, &inverses)).collect();
            let value = graph.rebuilt(id, &quotients);
            Some(graph.multiply(&scales, &value))
        })
    }
}

/// `b f(a / b)`, where `a / b` has this range.
fn of_function(graph: &mut Graph, atom: Atom, range: Interval, a: &Term, b: &Term) -> Term {
    let p = atom.parameter.0;
    let is_even_power = atom.is(&atoms::POWER) && p > 0.0 && p % 2.0 == 0.0;
    match atom.domain() {
        _ if atom.function.kink.is_some() => graph.map(atom, a),
        _ if atom.is(&atoms::SQUARE) => graph.pair(Pair::PowerOver(Exact(2.0)), a, b),
        _ if atom.is(&atoms::ABS_POWER) || is_even_power => graph.pair(Pair::PowerOver(Exact(p)), a, b),
        _ if atom.is(&atoms::LOG1P) => {
            let shifted = graph.add(a, b);
            graph.pair(Pair::Perspective((&atoms::LOG).into()), &shifted, b)
        }
        // The range of `a` alone may no longer tell that it is on the negative side of the pole.
        domain @ Domain::OneSide if domain.for_range(range) == Interval::NON_POSITIVE => {
            let negated = graph.scale(-1.0, a);
            let mirrored = graph.pair(Pair::Perspective(atom), &negated, b);
            graph.scale(atom.jet(-1.0)[0], &mirrored)
        }
        _ => graph.pair(Pair::Perspective(atom), a, b),
    }
}

/// `e'Ae / λ` for matrices that are each semidefinite one way or the other.
fn of_forms(graph: &mut Graph, matrices: &Matrices, entries: &Term, scales: &Term) -> Option<Term> {
    let mut forms = Vec::new();
    for matrix in matrices.0.iter() {
        let negated = || matrix.times(-1.0);
        let (sign, root) =
            square_root(matrix).map(|root| (1.0, root)).or_else(|| Some((-1.0, square_root(&negated())?)))?;
        let image = graph.matrix_times(root, false, entries);
        let quotients = graph.pair(Pair::PowerOver(Exact(2.0)), &image, scales);
        let total = graph.total(&quotients);
        forms.push(graph.scale(sign, &total));
    }
    Some(graph.concat(&forms))
}
