//! Binders: each variable's size and set.

use crate::diagnostic::Span;
use crate::graph::Term;
use crate::limits;
use crate::linalg::packed;
use crate::model::builder::Builder;
use crate::model::expressions::stop::{Eval, Stop};
use crate::model::expressions::value::{Array, Value};
use crate::model::{Shape, Variable};
use crate::prox::sets::{Ball, Ball1, Bounds};
use crate::prox::{Profile, Set};
use crate::syntax::ast;
use crate::syntax::ast::{Definition, Expr, SetKind};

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

    fn set_kind(&self, variable: usize) -> (&'a SetKind, &'a [Expr]) {
        self.program.binder(variable).set.as_ref().map_or((&SetKind::Reals, &[][..]), |set| self.resolved(set))
    }

    /// Whether a variable is a symmetric matrix, and so stored packed.
    pub fn is_symmetric(&self, variable: usize) -> bool {
        matches!(self.set_kind(variable).0, SetKind::Psd | SetKind::Symmetric)
    }

    /// The order of a variable that is stored packed. Its shape is checked.
    pub fn packed_order(&mut self, index: usize, shape: Shape) -> Eval<Option<usize>> {
        let name = &self.program.binder(index).name;
        if shape.len() > limits::dimension() {
            let message =
                format!("`{}` is {shape}, and the limit is {:e} entries", name.text, limits::dimension() as f64);
            return self.refuse(name.span, message, "check its size");
        }
        let (rows, cols) = shape.sides();
        if self.is_symmetric(index) && rows != cols {
            let set = if matches!(self.set_kind(index).0, SetKind::Psd) { "psd" } else { "symmetric" };
            let message = format!("`{}` is in `{set}`, so it must be square, but it is {shape}", name.text);
            return self.refuse(name.span, message, format!("write `{}[{rows}, {rows}]`", name.text));
        }
        Ok(self.is_symmetric(index).then_some(rows))
    }

    /// The node of the stored entries of one of the players' variables.
    fn stored(&mut self, index: usize, shape: Shape) -> Eval<Term> {
        let len = self.packed_order(index, shape)?.map_or(shape.len(), packed::len);
        Ok(self.graph.variable(index, self.side(index), len))
    }

    pub fn variable(&mut self, index: usize) -> Eval<Value> {
        if let Some(value) = &self.scope.inner[index] {
            return Ok(value.clone());
        }
        let Some(shape) = self.sizes.shapes[index].filter(|_| index < self.program.variables.len()) else {
            self.sizes.saw_open = true;
            return Ok(Value::open_variable(index));
        };
        let stored = self.stored(index, shape)?;
        let entries = if self.is_symmetric(index) { self.graph.unpack(&stored, shape.sides().0) } else { stored };
        Ok(Array::new(shape, 0, entries).into())
    }

    /// In `min A, B in psd`, a square `A` could be meant to share the set.
    pub fn refuse_shared_matrix_set(&mut self, variables: &[Variable]) -> Eval<()> {
        for (index, pair) in self.program.variables.windows(2).enumerate() {
            let is_square = matches!(variables[index].shape, Shape::Matrix(rows, cols) if rows == cols);
            let is_written_out =
                pair[1].set.as_ref().filter(|set| matches!(set.kind, SetKind::Psd | SetKind::Symmetric));
            if let Some(set) =
                is_written_out.filter(|_| is_square && pair[0].set.is_none() && pair[0].sense == pair[1].sense)
            {
                let (text, one, other) = (self.text(set.span), &pair[0].name.text, &pair[1].name.text);
                let message = format!("`in {text}` could apply to both `{one}` and `{other}`, or only to `{other}`");
                let help = format!(
                    "write `{one} in {text}, {other} in {text}` for both, or `{other} in {text}, {one}` to leave `{one}` free"
                );
                return self.refuse(pair[0].name.span.to(set.span), message, help);
            }
        }
        Ok(())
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

    /// Fixes a variable's shape where its binder does, and gives its set once the shape is known.
    pub fn shape_and_set(&mut self, index: usize) -> Eval<Option<(Set, Shape)>> {
        let (binder, (kind, set_size), square) =
            (self.program.binder(index), self.set_kind(index), self.is_symmetric(index));
        // An inner problem may have another size each time that it is evaluated.
        if index >= self.program.variables.len() && !(binder.size.is_empty() && set_size.is_empty()) {
            self.sizes.shapes[index] = None;
        }
        let written = [self.written_shape(&binder.size, square)?, self.written_shape(set_size, square)?];
        for shape in written.into_iter().flatten() {
            self.sizes.fix(index, shape);
            if let Some(other) = self.sizes.shapes[index].filter(|other| *other != shape) {
                let message = format!("`{}` is declared as {shape}, but it is also {other}", binder.name.text);
                return self.refuse(binder.name.span, message, "give the size once, from numbers, `param`s and data");
            }
        }
        if binder.set.is_some() && matches!(kind, SetKind::Reals) && binder.size.is_empty() && set_size.is_empty() {
            self.sizes.fix(index, Shape::Scalar);
        }
        if !matches!(kind, SetKind::Reals | SetKind::Bounds { .. }) {
            self.sizes.mark_array(index);
        }
        Ok(self.set_of(index, kind)?.zip(self.sizes.shapes[index]))
    }

    /// One of the players' variables, once its shape is known.
    pub fn binder(&mut self, index: usize) -> Eval<Option<Variable>> {
        let Some((set, shape)) = self.shape_and_set(index)? else { return Ok(None) };
        let name = &self.program.variables[index].name;
        self.graph.span = name.span;
        let (node, packed_order) = (self.stored(index, shape)?, self.packed_order(index, shape)?);
        Ok(Some(Variable { packed_order, ..Variable::new(&name.text, name.span, self.side(index), shape, set, node) }))
    }

    /// An inner variable has a copy for each pass of the open loops.
    fn level_of(&self, index: usize) -> usize {
        if index < self.program.variables.len() { 0 } else { self.scope.level() }
    }

    /// The set of all the copies of a variable together.
    fn set_of(&mut self, index: usize, kind: &SetKind) -> Eval<Option<Set>> {
        let level = self.level_of(index);
        let width = self.sizes.shapes[index].map_or(0, Shape::len);
        Ok(match kind {
            SetKind::Psd | SetKind::Symmetric | SetKind::Ball1 { .. } if level > 0 => return Err(Stop::Ragged),
            SetKind::Reals | SetKind::Symmetric | SetKind::Named(_) => Some(Set::FREE),
            SetKind::Bounds { lower, upper } => {
                let low = self.bound(index, lower.as_deref(), f64::NEG_INFINITY)?;
                let Some((low, high)) = low.zip(self.bound(index, upper.as_deref(), f64::INFINITY)?) else {
                    return Ok(None);
                };
                let shape = self.sizes.shapes[index].unwrap_or(Shape::Scalar);
                let crossed = |i: &usize| {
                    low.at(*i) > high.at(*i) || low.at(*i) == f64::INFINITY || high.at(*i) == f64::NEG_INFINITY
                };
                if let Some(i) =
                    (0..shape.len().saturating_mul(self.scope.passes(level)).min(limits::dimension())).find(crossed)
                {
                    let binder = self.program.binder(index);
                    let message = format!(
                        "no value of `{}` lies between {} and {}",
                        shape.entry(&binder.name.text, i % shape.len()),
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
                let parts = self.profile(index, centre.as_deref(), 0.0)?.zip(self.radii(radius, level)?);
                let width = self.sizes.shapes[index].map_or(0, Shape::len);
                parts.map(|(centre, radius)| match radius {
                    Profile::Uniform(0.0) => Set::Box(Bounds { lower: centre.clone(), upper: centre }),
                    radius => Set::Ball(Ball { width, centre, radius }),
                })
            }
            SetKind::Ball1 { radius } => self.extent(radius, "a radius")?.map(|radius| match radius {
                0.0 => Set::interval(crate::atoms::Interval::ZERO),
                _ => Set::Ball1(Ball1 { radius }),
            }),
            SetKind::Psd => Some(Set::psd(width.isqrt())),
        })
    }

    /// The radius of each copy of a ball.
    fn radii(&mut self, expr: &Expr, level: usize) -> Eval<Option<Profile>> {
        if self.varies(expr)
            && let Some(array) = self.constant(expr, "a radius")?.filter(|array| array.shape.len() == 1)
            && let Term::Constant(radii) = self.flat(&array, level)?
            && radii.iter().all(|&radius| radius > 0.0 && radius.is_finite())
        {
            return Ok(Some(radii.iter().copied().collect()));
        }
        Ok(self.extent(expr, "a radius")?.map(Profile::Uniform))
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

    /// `none` is the infinity that stands for no bound on this side.
    fn bound(&mut self, index: usize, mut expr: Option<&Expr>, none: f64) -> Eval<Option<Profile>> {
        if let Some(written) = expr.filter(|_| self.opened.is_some()) {
            // A second evaluation must draw the same random numbers.
            let (random, value) = (self.scope.random.clone(), self.evaluate(written)?);
            match self.take_moving_bound(index, none > 0.0, value)? {
                true => expr = None,
                false => self.scope.random = random,
            }
        }
        self.profile(index, expr, none)
    }

    /// A number for each entry of a variable. An array fixes the variable's shape.
    fn profile(&mut self, index: usize, expr: Option<&Expr>, default: f64) -> Eval<Option<Profile>> {
        let Some(expr) = expr else { return Ok(Some(Profile::Uniform(default))) };
        let Some(array) = self.constant(expr, "a variable's set")? else { return Ok(None) };
        if array.shape != Shape::Scalar {
            self.sizes.fix(index, array.shape);
        }
        self.sizes.shapes[index].map(|shape| self.fitted(&array, shape, index, expr.span)).transpose()
    }

    /// A constant as a number for each entry of a variable of this shape.
    pub fn fitted(&mut self, array: &Array, shape: Shape, variable: usize, span: Span) -> Eval<Profile> {
        if array.shape != Shape::Scalar && array.shape.sides() != shape.sides() {
            let name = &self.program.binder(variable).name.text;
            let message = format!("`{}` is {}, but `{name}` is {shape}", self.text(span), array.shape);
            return self.refuse(span, message, "give a scalar, or an array of the variable's shape");
        }
        let level = self.level_of(variable);
        let mut entries = self.flat(array, if array.shape == Shape::Scalar { array.level } else { level })?;
        if array.shape == Shape::Scalar && array.level > 0 {
            let of_passes = self.flat(array, level)?;
            entries = self.graph.repeat(&of_passes, shape.len(), 1);
        }
        entries.constant().map(|values| values.iter().copied().collect()).ok_or(Stop::Failed)
    }
}
