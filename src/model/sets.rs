//! Binders: each variable's size and set.

use super::builder::{Builder, Eval, Stop};
use super::sizes::Open;
use super::value::{Array, Value};
use super::{Shape, Variable};
use crate::diagnostic::Span;
use crate::graph::Term;
use crate::limits;
use crate::linalg::packed;
use crate::prox::sets::{Ball, Ball1, Bounds};
use crate::prox::{Profile, Set};
use crate::syntax::ast::{self, Definition, Expr, SetKind};

impl<'a> Builder<'a> {
    /// The set behind any names, and the first size written along the way.
    pub fn resolved(&self, mut set: &'a ast::Set) -> (&'a SetKind, &'a [Expr]) {
        let mut size = &set.size;
        while let SetKind::Named(index) = set.kind
            && let Definition::Set(named) = &self.program.declarations[index].definition
        {
            set = named;
            size = if size.is_empty() { &set.size } else { size };
        }
        (&set.kind, size)
    }

    pub fn is_psd(&self, variable: usize) -> bool {
        self.program.variables[variable].set.as_ref().is_some_and(|set| matches!(self.resolved(set).0, SetKind::Psd))
    }

    /// The node of a variable's stored entries.
    fn stored(&mut self, index: usize, shape: Shape) -> Eval<Term> {
        let name = &self.program.variables[index].name;
        if shape.len() > limits::DIMENSION {
            let message =
                format!("`{}` is {shape}, and the limit is {:e} entries", name.text, limits::DIMENSION as f64);
            return self.refuse(name.span, message, "check its size");
        }
        let (rows, cols) = shape.sides();
        if self.is_psd(index) && rows != cols {
            let message = format!("`{}` is in `psd`, so it must be square, but it is {shape}", name.text);
            return self.refuse(name.span, message, format!("write `{}[{rows}, {rows}]`", name.text));
        }
        Ok(self.graph.variable(
            index,
            self.side(index),
            if self.is_psd(index) { packed::len(rows) } else { shape.len() },
        ))
    }

    pub fn variable(&mut self, index: usize) -> Eval<Value> {
        let Some(shape) = self.shapes[index] else {
            self.saw_open = true;
            return Ok(Open::variable(index));
        };
        let stored = self.stored(index, shape)?;
        let entries = if self.is_psd(index) { self.graph.unpack(&stored, shape.sides().0) } else { stored };
        Ok(Array::new(shape, 0, entries).into())
    }

    /// The shape that one or two sizes give.
    pub fn written_shape(&mut self, sizes: &[Expr], square: bool) -> Eval<Option<Shape>> {
        let mut sides = Vec::new();
        for expr in sizes {
            let Some(size) = self.constant(expr, "a size")? else { return Ok(None) };
            sides.push(self.size(&size, expr.span)?);
        }
        Ok(match sides[..] {
            [order] if square => Some(Shape::Matrix(order, order)),
            [len] => Some(Shape::Vector(len)),
            [rows, cols] => Some(Shape::Matrix(rows, cols)),
            _ => None,
        })
    }

    /// Fixes a variable's shape where its binder does, and gives the variable once the shape is known.
    pub fn binder(&mut self, index: usize) -> Eval<Option<Variable>> {
        let binder = &self.program.variables[index];
        let (kind, set_size) = binder.set.as_ref().map_or((&SetKind::Reals, &[][..]), |set| self.resolved(set));
        let square = self.is_psd(index);
        let written = [self.written_shape(&binder.size, square)?, self.written_shape(set_size, square)?];
        for shape in written.into_iter().flatten() {
            self.fix(index, shape);
            if let Some(other) = self.shapes[index].filter(|other| *other != shape) {
                let message = format!("`{}` is declared as {shape}, but it is also {other}", binder.name.text);
                return self.refuse(binder.name.span, message, "give the size once, from numbers, `param`s and data");
            }
        }
        if binder.set.is_some() && matches!(kind, SetKind::Reals) && binder.size.is_empty() && set_size.is_empty() {
            self.fix(index, Shape::Scalar);
        }
        if !matches!(kind, SetKind::Reals | SetKind::Bounds { .. }) {
            self.mark_array(index);
        }
        let Some((set, shape)) = self.set_of(index, kind)?.zip(self.shapes[index]) else { return Ok(None) };
        let (name, span) = (binder.name.text.clone(), binder.name.span);
        self.graph.span = span;
        let node = self.stored(index, shape)?;
        Ok(Some(Variable {
            name,
            span,
            side: self.side(index),
            shape,
            set,
            node,
            start: None,
            entry_names: Vec::new(),
        }))
    }

    fn set_of(&mut self, index: usize, kind: &SetKind) -> Eval<Option<Set>> {
        let width = self.shapes[index].map_or(0, Shape::len);
        Ok(match kind {
            SetKind::Reals | SetKind::Named(_) => Some(Set::FREE),
            SetKind::Bounds { lower, upper } => {
                let low = self.profile(index, lower.as_deref(), f64::NEG_INFINITY)?;
                let Some((low, high)) = low.zip(self.profile(index, upper.as_deref(), f64::INFINITY)?) else {
                    return Ok(None);
                };
                let shape = self.shapes[index].unwrap_or(Shape::Scalar);
                let crossed = |i: &usize| {
                    low.at(*i) > high.at(*i) || low.at(*i) == f64::INFINITY || high.at(*i) == f64::NEG_INFINITY
                };
                if let Some(i) = (0..shape.len().min(limits::DIMENSION)).find(crossed) {
                    let binder = &self.program.variables[index];
                    let message = format!(
                        "no value of `{}` lies between {} and {}",
                        shape.entry(&binder.name.text, i),
                        low.at(i),
                        high.at(i)
                    );
                    return self.refuse(
                        binder.set.as_ref().map_or(binder.name.span, |set| set.span),
                        message,
                        "the lower bound comes first: `[lo, hi]`",
                    );
                }
                Some(Set::Box(Bounds { lower: low, upper: high }))
            }
            SetKind::Simplex { total } => {
                let total = total.as_ref().map_or(Ok(Some(1.0)), |total| self.extent(total, "a simplex's total"))?;
                total.map(|total| {
                    if total == 0.0 {
                        Set::interval(crate::atoms::Interval::ZERO)
                    } else {
                        Set::simplex(width, Profile::Uniform(total))
                    }
                })
            }
            SetKind::Ball { centre, radius } => {
                let parts = self.profile(index, centre.as_deref(), 0.0)?.zip(self.extent(radius, "a radius")?);
                let width = self.shapes[index].map_or(0, Shape::len);
                parts.map(|(centre, radius)| match radius {
                    0.0 => Set::Box(Bounds { lower: centre.clone(), upper: centre }),
                    _ => Set::Ball(Ball { width, centre, radius: Profile::Uniform(radius) }),
                })
            }
            SetKind::Ball1 { radius } => self.extent(radius, "a radius")?.map(|radius| match radius {
                0.0 => Set::interval(crate::atoms::Interval::ZERO),
                _ => Set::Ball1(Ball1 { radius }),
            }),
            SetKind::Psd => Some(Set::psd(width.isqrt())),
        })
    }

    /// A finite number that is not negative.
    fn extent(&mut self, expr: &Expr, role: &str) -> Eval<Option<f64>> {
        let Some(array) = self.constant(expr, role)? else { return Ok(None) };
        match self.number(&array, expr.span, role)? {
            value if value >= 0.0 && value.is_finite() => Ok(Some(value)),
            value => self.refuse(
                expr.span,
                format!("{role} must be finite and not negative, but it is {value}"),
                "check the expression",
            ),
        }
    }

    /// A number for each entry of a variable. An array fixes the variable's shape.
    fn profile(&mut self, index: usize, expr: Option<&Expr>, default: f64) -> Eval<Option<Profile>> {
        let Some(expr) = expr else { return Ok(Some(Profile::Uniform(default))) };
        let Some(array) = self.constant(expr, "a variable's set")? else { return Ok(None) };
        if array.shape != Shape::Scalar {
            self.fix(index, array.shape);
        }
        self.shapes[index].map(|shape| self.fitted(&array, shape, index, expr.span)).transpose()
    }

    /// A constant as a number for each entry of a variable of this shape.
    pub fn fitted(&mut self, array: &Array, shape: Shape, variable: usize, span: Span) -> Eval<Profile> {
        if array.shape != Shape::Scalar && array.shape.sides() != shape.sides() {
            let name = &self.program.variables[variable].name.text;
            let message = format!("`{}` is {}, but `{name}` is {shape}", self.text(span), array.shape);
            return self.refuse(span, message, "give a scalar, or an array of the variable's shape");
        }
        array.numbers().map(|values| values.iter().copied().collect()).ok_or(Stop::Failed)
    }
}
