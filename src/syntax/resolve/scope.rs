//! What each name means at one place in the model.

use rustc_hash::FxHashMap;

use crate::syntax::suggest::LONGEST_NAME;

/// The numbers index the program's declarations, variables or locals.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    Value(usize),
    Function(usize),
    Set(usize),
    Variable(usize),
    Parameter(usize),
    LoopIndex(usize),
    Builtin,
    Constant(f64),
    /// Declared, if at all, by a statement with an error of its own.
    Doubtful,
}

impl Meaning {
    pub fn is_users_value(self) -> bool {
        matches!(self, Meaning::Value(_) | Meaning::LoopIndex(_)) || self.can_end_glued_name()
    }

    fn can_end_glued_name(self) -> bool {
        matches!(self, Meaning::Variable(_) | Meaning::Parameter(_) | Meaning::Doubtful)
    }
}

pub struct Scope<'a> {
    meanings: FxHashMap<&'a str, Meaning>,
    /// Each local name that is in force, and what it hides.
    hidden: Vec<(&'a str, Option<Meaning>)>,
}

impl<'a> Scope<'a> {
    pub fn new(functions: &[&'a str]) -> Self {
        let mut meanings: FxHashMap<_, _> = functions.iter().map(|name| (*name, Meaning::Builtin)).collect();
        meanings.extend(["pi", "π"].map(|name| (name, Meaning::Constant(std::f64::consts::PI))));
        meanings.extend(["inf", "Inf", "∞"].map(|name| (name, Meaning::Constant(f64::INFINITY))));
        Scope { meanings, hidden: Vec::new() }
    }

    pub fn get(&self, name: &str) -> Option<Meaning> {
        self.meanings.get(name).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = (&'a str, Meaning)> {
        self.meanings.iter().map(|(name, meaning)| (*name, *meaning))
    }

    pub fn declare(&mut self, name: &'a str, meaning: Meaning) {
        self.meanings.insert(name, meaning);
    }

    pub fn enter(&mut self, name: &'a str, meaning: Meaning) {
        self.hidden.push((name, self.meanings.insert(name, meaning)));
    }

    /// Ends the scope of the last `count` names entered.
    pub fn leave(&mut self, count: usize) {
        for (name, outer) in self.hidden.drain(self.hidden.len() - count..).rev() {
            match outer {
                Some(meaning) => self.meanings.insert(name, meaning),
                None => self.meanings.remove(name),
            };
        }
    }

    /// Every way to read `name` as a value followed by a variable or a parameter.
    pub fn splits<'n>(&self, name: &'n str) -> Vec<(&'n str, &'n str)> {
        let fits = |(left, right): &(&str, &str)| {
            self.get(left).is_some_and(Meaning::is_users_value)
                && self.get(right).is_some_and(Meaning::can_end_glued_name)
        };
        cuts(name).filter(fits).collect()
    }
}

/// Every way to cut a name in two.
pub fn cuts(name: &str) -> impl Iterator<Item = (&str, &str)> {
    name.char_indices().skip(1).take_while(|_| name.len() <= LONGEST_NAME).map(|(at, _)| name.split_at(at))
}
