//! A model file with every name resolved: calls are told from products, and glued names are split.

use crate::diagnostic::Span;

#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Program {
    /// Every `param`, `let`, `data` and `set` name. They may come in any order, and none depends on itself.
    pub declarations: Vec<Declaration>,
    /// Function parameters and loop indices, one entry for each place that introduces one.
    pub locals: Vec<Name>,
    /// The variables of both players, as written from left to right.
    pub variables: Vec<Binder>,
    /// The variables of inner problems and of `for all`. They are numbered on from the players' variables.
    pub inner_variables: Vec<Binder>,
    pub inner_problems: Vec<InnerProblem>,
    pub objective: Expr,
    pub constraints: Vec<Constraint>,
    /// An index into `variables`, and its starting point.
    pub starts: Vec<(usize, Expr)>,
    pub reports: Vec<(Name, Expr)>,
    /// Expressions from the command line, resolved in the model's scope.
    pub queries: Vec<Expr>,
    /// Each glued name and the parts that it was read as.
    pub splits: Vec<(Name, Vec<String>)>,
}

impl Program {
    /// Any variable, by its number.
    pub fn binder(&self, index: usize) -> &Binder {
        self.variables.get(index).unwrap_or_else(|| &self.inner_variables[index - self.variables.len()])
    }
}

/// A problem in round brackets, which stands for its optimal value.
#[derive(Clone, Debug)]
pub struct InnerProblem {
    pub sense: Sense,
    /// By their numbers.
    pub variables: Vec<usize>,
    pub objective: Expr,
    pub constraints: Vec<Constraint>,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Name,
    pub definition: Definition,
}

#[derive(Clone, Debug)]
pub enum Definition {
    /// Already replaced, if the command line set it.
    Param(Expr),
    Let(Expr),
    /// `parameters` index [`Program::locals`].
    Function {
        parameters: Vec<usize>,
        body: Expr,
    },
    /// `statement` numbers the `data` statements, so that names from one share it. `path` is absent without `from`.
    Data {
        statement: usize,
        path: Option<Name>,
        /// What stands before `as`.
        stored: Option<String>,
        /// Each option after `with`, and its value as text.
        options: Vec<(Name, Name)>,
    },
    Set(Set),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    Min,
    Max,
}

#[derive(Clone, Debug)]
pub struct Binder {
    pub name: Name,
    pub sense: Sense,
    /// No, one or two sizes, from `x[n]` or `X[m, n]`.
    pub size: Vec<Expr>,
    pub set: Option<Set>,
}

#[derive(Clone, Debug)]
pub struct Set {
    pub kind: SetKind,
    /// No, one or two sizes, from `R^n`, `[lo, hi]^n` or `R^(m, n)`.
    pub size: Vec<Expr>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum SetKind {
    Reals,
    /// `[lo, hi]`, `>= lo` or `<= hi`.
    Bounds {
        lower: Option<Box<Expr>>,
        upper: Option<Box<Expr>>,
    },
    Simplex {
        total: Option<Box<Expr>>,
    },
    Ball {
        centre: Option<Box<Expr>>,
        radius: Box<Expr>,
    },
    Ball1 {
        radius: Box<Expr>,
    },
    Psd,
    Symmetric,
    /// An index into [`Program::declarations`].
    Named(usize),
}

#[derive(Clone, Debug)]
pub struct Constraint {
    pub label: Option<Name>,
    pub relation: Relation,
    pub clauses: Vec<Clause>,
    /// The numbers of the variables that follow `for all`.
    pub for_all: Vec<usize>,
    /// The relation, without label and clauses.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Relation {
    /// `a <= b`.
    AtMost(Expr, Expr),
    /// `a >= b`.
    AtLeast(Expr, Expr),
    Equal(Expr, Expr),
    /// `lower <= middle <= upper`, or the same written with `>=`.
    Between {
        lower: Expr,
        middle: Expr,
        upper: Expr,
    },
    In(Expr, Set),
}

/// `for index in values`, where `values` is a range or any vector.
#[derive(Clone, Debug)]
pub struct Clause {
    /// An index into [`Program::locals`].
    pub index: usize,
    pub values: Expr,
    /// The condition after `if`.
    pub filter: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// A literal, `pi` or `inf`.
    Number(f64),
    /// An index into [`Program::declarations`]: a `param`, `let` or `data` name.
    Declared(usize),
    /// A number for [`Program::binder`].
    Variable(usize),
    /// An index into [`Program::locals`].
    Local(usize),
    /// `end`, only inside an index.
    End,
    /// `:`, only as a whole index.
    All,
    /// `first:last` or `first:step:last`, in an index, a clause, or alone in brackets.
    Range {
        first: Box<Expr>,
        step: Option<Box<Expr>>,
        last: Box<Expr>,
    },
    Transpose(Box<Expr>),
    Index(Box<Expr>, Vec<Expr>),
    /// A call of the user's function at this index of [`Program::declarations`], with the right number of arguments.
    Call(usize, Vec<Expr>),
    /// A call of a built-in function, whose arguments have not been counted.
    Builtin(Name, Vec<Expr>),
    /// `dim=...`, only as the last argument of a built-in function.
    Dim(Box<Expr>),
    /// An index into [`Program::inner_problems`].
    Optimum(usize),
    /// Only after `if`, or as a whole index.
    Condition(Box<Condition>),
    /// `sum`, `mean`, `max` or `min` of `body for ...`.
    Fold {
        function: Fold,
        body: Box<Expr>,
        clauses: Vec<Clause>,
    },
    /// `[body for ...]`.
    Comprehension {
        body: Box<Expr>,
        clauses: Vec<Clause>,
    },
    Power {
        base: Box<Expr>,
        exponent: Box<Expr>,
        elementwise: bool,
    },
    Negate(Box<Expr>),
    /// A first factor and the rest, applied left to right. Flat, so that a long product is not a deep tree.
    Product(Box<Expr>, Vec<(ProductOp, Expr)>),
    /// Terms with their signs, +1 or -1. Flat as well.
    Sum(Vec<(f64, Expr)>),
    Inner(Box<Expr>, Box<Expr>),
    Norm(Box<Expr>, NormKind),
    /// Rows of entries or blocks: `[1, 2, 3]` is one row, `[u; v]` is two.
    Literal(Vec<Vec<Expr>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProductOp {
    /// `*` or juxtaposition.
    Times,
    /// A juxtaposition such as `c(1)` or `c(i)`: a product if the name before it is a scalar, else ambiguous.
    TimesOrIndex,
    Divide,
    ElementTimes,
    ElementDivide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NormKind {
    /// No subscript: Euclidean or Frobenius.
    Plain,
    One,
    Two,
    Infinity,
    Frobenius,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    Sum,
    Mean,
    Max,
    Min,
}

impl Fold {
    pub fn named(name: &str) -> Option<Fold> {
        [Fold::Sum, Fold::Mean, Fold::Max, Fold::Min].into_iter().find(|fold| fold.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Fold::Sum => "sum",
            Fold::Mean => "mean",
            Fold::Max => "max",
            Fold::Min => "min",
        }
    }
}

#[derive(Clone, Debug)]
pub enum Condition {
    /// A chain such as `1 < i <= n` holds if each of its links does.
    Chain(Expr, Vec<(Test, Expr)>),
    Not(Expr),
    And(Vec<Expr>),
    Or(Vec<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
}
