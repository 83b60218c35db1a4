//! Sizes that a model leaves out: inferred from use, and never guessed.

use super::Shape;
use super::builder::Builder;
use super::value::Value;
use crate::diagnostic::{Diagnostic, Span};

/// A value that depends on variables of unknown size.
#[derive(Clone, Debug, Default)]
pub struct Open {
    /// The variables that it is an elementwise function of.
    ties: Vec<usize>,
    /// Something else of unknown shape is part of it too.
    opaque: bool,
    transposed: bool,
    through: Through,
    /// Its shape, if an array that it was paired with settles that.
    pub known: Option<Shape>,
}

/// A function between a variable and a value that changes the shape in a known way.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Through {
    #[default]
    Nothing,
    Diag,
    Diff,
}

/// How long to hold off calling a variable a scalar, since sizes settled sooner may say otherwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Patience {
    #[default]
    None,
    BesideVariables,
    BesideUnknown,
    InInnerProduct,
}

/// What one pass learnt about a variable short of its size.
#[derive(Clone, Debug, Default)]
struct Evidence {
    used_as_array: bool,
    paired: Option<(Shape, Span)>,
    patience: Patience,
    /// The sets of open variables, this one first, that met entry by entry.
    met: Vec<Vec<usize>>,
}

impl Open {
    pub fn opaque() -> Value {
        Value::Open(Open { opaque: true, ..Open::default() })
    }

    pub fn variable(index: usize) -> Value {
        Value::Open(Open { ties: vec![index], ..Open::default() })
    }

    /// The variable whose shape is this value's.
    fn sole(&self) -> Option<usize> {
        (self.ties.len() == 1 && !self.opaque && self.known.is_none()).then(|| self.ties[0])
    }

    /// The shape that the variable has if this value has `shape`.
    fn upright(&self, shape: Shape) -> Shape {
        match (self.through, if self.transposed { shape.transposed() } else { shape }) {
            (Through::Diag, Shape::Matrix(order, _)) => Shape::Vector(order),
            (Through::Diag, Shape::Vector(order)) => Shape::Matrix(order, order),
            (Through::Diff, Shape::Vector(len)) => Shape::Vector(len + 1),
            (_, shape) => shape,
        }
    }
}

/// What is known of each variable's size, by its number.
pub struct Sizes {
    pub shapes: Vec<Option<Shape>>,
    evidence: Vec<Evidence>,
    /// Whether this pass has met a variable of unknown size.
    pub saw_open: bool,
}

impl Sizes {
    pub fn new(variables: usize) -> Sizes {
        Sizes { shapes: vec![None; variables], evidence: Vec::new(), saw_open: false }
    }

    pub fn begin_pass(&mut self) {
        (self.evidence, self.saw_open) = (vec![Evidence::default(); self.shapes.len()], false);
    }

    pub fn open_count(&self) -> usize {
        self.shapes.iter().filter(|shape| shape.is_none()).count()
    }

    pub fn fix(&mut self, variable: usize, shape: Shape) {
        let shape = match shape {
            Shape::Row(len) => Shape::Matrix(1, len),
            _ if shape.len() == 0 => return,
            _ => shape,
        };
        self.shapes[variable].get_or_insert(shape);
    }

    pub fn mark_array(&mut self, variable: usize) {
        self.evidence[variable].used_as_array = true;
    }

    /// The result of a function that takes only arrays.
    pub fn used_as_array(&mut self, value: &Value) -> Value {
        if let Value::Open(open) = value {
            open.sole().into_iter().for_each(|variable| self.mark_array(variable));
        }
        Open::opaque()
    }

    /// The result of a function that changes the shape of one array in a known way.
    pub fn open_through(&mut self, through: Through, value: &Value) -> Value {
        let opaque = self.used_as_array(value);
        match value {
            Value::Open(open) if open.sole().is_some() && open.through == Through::Nothing => {
                Value::Open(Open { through, ..open.clone() })
            }
            _ => opaque,
        }
    }

    pub fn must_be_scalar(&mut self, open: &Open) {
        for &variable in open.ties.iter().filter(|_| open.known.is_none()) {
            if !self.evidence[variable].used_as_array {
                self.fix(variable, Shape::Scalar);
            }
        }
    }

    fn wait(&mut self, open: &Open, patience: Patience) {
        open.ties
            .iter()
            .for_each(|&variable| self.evidence[variable].patience = patience.max(self.evidence[variable].patience));
    }
}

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
        Open::opaque()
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
        Open::opaque()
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
