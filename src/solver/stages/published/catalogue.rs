//! The published methods by name, with their parameters.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Pdace,
    Apdace,
    PdaceNoe,
    PdaceNoc,
    Grpda,
    Apd,
    Apdb,
    PdacL,
    ApdacL,
}

impl Method {
    pub const ALL: [Method; 9] = [
        Method::Pdace,
        Method::Apdace,
        Method::PdaceNoe,
        Method::PdaceNoc,
        Method::Grpda,
        Method::Apd,
        Method::Apdb,
        Method::PdacL,
        Method::ApdacL,
    ];

    pub fn name(self) -> &'static str {
        ["pdace", "apdace", "pdace-noe", "pdace-noc", "grpda", "apd", "apdb", "pdac-l", "apdac-l"][self as usize]
    }

    pub fn has_line_search(self) -> bool {
        matches!(self, Method::Apdb | Method::PdacL | Method::ApdacL)
    }

    /// Whether it is built on strong convexity, and without it is another method of the list.
    pub fn is_accelerated(self) -> bool {
        matches!(self, Method::Apdace | Method::ApdacL)
    }

    /// Its parameters beside `tau`, `sigma` and `average`, with their defaults. NaN is worked out from the rest.
    pub fn parameters(self) -> &'static [(&'static str, f64)] {
        match self {
            Method::Pdace | Method::PdaceNoe | Method::PdaceNoc | Method::Grpda => &[("alpha", 0.618)],
            Method::Apdace => &[("alpha", 0.76), ("phi", f64::NAN), ("mu", f64::NAN), ("tau_max", f64::INFINITY)],
            Method::Apd => &[("mu", 0.0), ("theta", 1.0)],
            Method::Apdb => &[("mu", 0.0), ("shrink", 0.7)],
            Method::PdacL => {
                &[("alpha", 0.5), ("phi", 1.2), ("xi", 0.4), ("omega", 0.4), ("shrink", 0.7), ("balance", 1.0)]
            }
            Method::ApdacL => {
                &[("alpha", 0.5), ("phi", 1.2), ("xi", 0.4), ("omega", 0.4), ("shrink", 0.7), ("mu", f64::NAN)]
            }
        }
    }
}

/// A method with all its settings.
#[derive(Clone, Debug)]
pub struct Published {
    pub method: Method,
    /// τ and σ: fixed, or the first ones. A line search can do without.
    pub steps: Option<[f64; 2]>,
    /// A value for each of [`Method::parameters`].
    pub values: Vec<f64>,
    /// The answer is the ergodic average, not the last iterate.
    pub average: bool,
}

impl Published {
    /// A parameter's value, or 0 if the method has none of that name.
    pub fn get(&self, name: &str) -> f64 {
        self.method
            .parameters()
            .iter()
            .zip(&self.values)
            .find(|(known, _)| known.0 == name)
            .map_or(0.0, |(_, value)| *value)
    }
}
