//! What each use of a variable says about its size, and the sizes that follow after a pass.

use super::open::{Open, Through};
use super::sizes::{Evidence, Patience};
use crate::diagnostic::Diagnostic;
use crate::model::Shape;
use crate::model::builder::Builder;
use crate::model::expressions::value::Value;

impl Builder<'_> {
    pub fn must_have(&mut self, value: &Value, shape: Shape) {
        let Value::Open(open) = value else { return };
        match open.sole() {
            Some(variable) => self.sizes.fix(variable, open.upright(shape)),
            None if shape == Shape::Scalar => self.sizes.must_be_scalar(open),
            None => self.pair_with(open, shape),
        }
    }

    fn pair_with(&mut self, open: &Open, shape: Shape) {
        for &variable in &open.ties {
            self.sizes.evidence[variable].paired.get_or_insert((open.upright(shape), self.graph.span));
        }
    }

    /// The result of an elementwise operation, if an operand is open.
    pub fn open_elementwise(&mut self, values: &[Value]) -> Option<Value> {
        let opens: Vec<&Open> =
            values.iter().filter_map(|value| if let Value::Open(open) = value { Some(open) } else { None }).collect();
        let transposed = opens.first()?.transposed;
        let known = values.iter().filter_map(Value::shape).find(|shape| *shape != Shape::Scalar);
        let through =
            Some(opens[0].through).filter(|first| opens.iter().all(|open| open.through == *first)).unwrap_or_default();
        let mut ties: Vec<usize> =
            opens.iter().filter(|open| open.through == through).flat_map(|open| &open.ties).copied().collect();
        ties.sort_unstable();
        ties.dedup();
        let result = Open {
            ties,
            opaque: opens.iter().any(|open| open.opaque || open.through != through),
            transposed,
            through,
            known,
        };
        if result.ties.len() > 1 {
            self.sizes.evidence[result.ties[0]].met.push(result.ties.clone());
        }
        match known {
            Some(shape) => opens.iter().for_each(|open| self.pair_with(open, shape)),
            None if result.opaque => self.sizes.wait(&result, Patience::BesideUnknown),
            None if result.ties.len() > 1 => self.sizes.wait(&result, Patience::BesideVariables),
            None => (),
        }
        Some(Value::Open(result))
    }

    pub fn open_transpose(&mut self, open: Open) -> Value {
        self.sizes.used_as_array(&Value::Open(open.clone()));
        Value::Open(Open { transposed: !open.transposed, known: open.known.map(Shape::transposed), ..open })
    }

    pub fn open_inner(&mut self, sides: &[Value; 2]) -> Value {
        for (own, other) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
            match (own, other.shape()) {
                (_, Some(shape)) => self.must_have(own, shape),
                (Value::Open(open), None) if open.sole().is_some() => self.sizes.wait(open, Patience::InInnerProduct),
                _ => (),
            }
        }
        Value::opaque()
    }

    /// The matrix product of two values, one of which is open.
    pub fn open_product(&mut self, left: Value, right: Value) -> Value {
        let square = |builder: &Self, value: &Value| matches!(value, Value::Open(open) if open.sole().is_some_and(|v| builder.is_symmetric(v) != (open.through == Through::Diag)));
        let is_row = |value: &Value| matches!(value, Value::Open(open) if open.transposed);
        match (left.shape(), right.shape()) {
            (Some(Shape::Scalar), _) => return right,
            (_, Some(Shape::Scalar)) => return left,
            (Some(shape), None) if square(self, &right) => {
                self.must_have(&right, Shape::Matrix(shape.sides().1, shape.sides().1))
            }
            (None, Some(shape)) if square(self, &left) => {
                self.must_have(&left, Shape::Matrix(shape.sides().0, shape.sides().0))
            }
            (Some(shape @ (Shape::Row(_) | Shape::Matrix(..))), None) if !is_row(&right) => {
                self.must_have(&right, Shape::Vector(shape.sides().1));
            }
            (None, Some(shape)) if is_row(&left) => self.must_have(&left, Shape::Row(shape.sides().0)),
            (None, None) if is_row(&left) => {
                self.open_inner(&[left, right]);
            }
            _ => (),
        }
        Value::opaque()
    }

    /// Settles some sizes after a pass that fixed none, or reports why that cannot be done.
    pub fn settle_sizes(&mut self, failed: bool) -> bool {
        let open: Vec<usize> =
            (0..self.sizes.shapes.len()).filter(|&variable| self.sizes.shapes[variable].is_none()).collect();
        let mut settled = false;
        for &variable in &open {
            if let Evidence { used_as_array: true, paired: Some((shape, _)), .. } = self.sizes.evidence[variable] {
                self.sizes.fix(variable, shape);
                settled |= self.sizes.shapes[variable].is_some();
            }
        }
        // A statement that failed may have held the missing evidence.
        if settled || failed {
            return settled;
        }
        let (doubtful, mut plain): (Vec<usize>, Vec<usize>) = open.iter().partition(|&&variable| {
            self.sizes.evidence[variable].used_as_array || self.sizes.evidence[variable].paired.is_some()
        });
        // Calling the partner of a likely array a scalar would be a guess.
        let groups = self.sizes.evidence.iter().flat_map(|evidence| &evidence.met);
        let partners: rustc_hash::FxHashSet<usize> = groups
            .filter(|group| group.iter().any(|variable| doubtful.binary_search(variable).is_ok()))
            .flatten()
            .copied()
            .collect();
        plain.retain(|variable| !partners.contains(variable));
        let soonest = plain.iter().map(|&variable| self.sizes.evidence[variable].patience).min();
        if let Some(soonest) = soonest.filter(|&patience| doubtful.is_empty() || patience < Patience::InInnerProduct) {
            for variable in plain {
                if self.sizes.evidence[variable].patience == soonest {
                    self.sizes.fix(variable, Shape::Scalar);
                }
            }
            return true;
        }
        for variable in doubtful {
            self.fail::<()>(self.unknown_size(variable)).ok();
        }
        false
    }

    fn unknown_size(&self, variable: usize) -> Diagnostic {
        let binder = self.program.binder(variable);
        let (name, span) = (&binder.name.text, binder.name.span);
        let Some((shape, place)) = self.sizes.evidence[variable].paired else {
            let help = format!("give the size after the name: `{name}[n]` for a vector, `{name}[m, n]` for a matrix");
            return Diagnostic::error(span, format!("`{name}` is used as an array, and nothing fixes its size"))
                .help(help);
        };
        let help = match binder.set {
            None => format!(
                "write `{name} in R` for one number added to every entry, or `{name}{}` for {shape}",
                shape.brackets()
            ),
            Some(_) => format!(
                "write `{name}{}` for {shape}; for one number, write `{name} in R` and put its bounds under `subject to`",
                shape.brackets()
            ),
        };
        Diagnostic::error(span, format!("`{name}` could be a scalar or {shape}"))
            .label(place, format!("here `{name}` is paired with {shape}, entry by entry"))
            .help(help)
    }
}
