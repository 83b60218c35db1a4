//! A method as users name it, `pdace:tau=0.01,sigma=0.02`.

use super::Failure;
use crate::solver::Plan;
use crate::solver::published::{Method, Published};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepRule {
    Adaptive,
    Theory,
}

#[derive(Clone, Debug, Default)]
pub struct MethodSpec {
    /// Nothing is `auto`.
    pub method: Option<Method>,
    pub rule: Option<StepRule>,
    /// NaN is `auto`.
    values: Vec<(String, f64)>,
    label: Option<String>,
}

impl std::str::FromStr for MethodSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (name, settings) = text.split_once(':').unwrap_or((text, ""));
        let name = name.trim().to_lowercase().replace('_', "-");
        let mut spec = MethodSpec {
            method: Method::ALL.into_iter().find(|method| method.name() == name),
            ..MethodSpec::default()
        };
        if spec.method.is_none() && name != "auto" {
            return Err(format!(
                "there is no method `{name}`; choose from auto, {}",
                Method::ALL.map(Method::name).join(", ")
            ));
        }
        for setting in settings.split(',').map(str::trim).filter(|setting| !setting.is_empty()) {
            match setting.split_once('=').map_or((setting, "1"), |(key, value)| (key.trim(), value.trim())) {
                ("label", label) => spec.label = Some(label.to_string()),
                ("steps", "theory") => spec.rule = Some(StepRule::Theory),
                ("steps", "adaptive") => spec.rule = Some(StepRule::Adaptive),
                ("steps", _) => return Err("`steps` is `adaptive` or `theory`".to_string()),
                ("mu", "auto") => spec.set("mu", f64::NAN),
                (key, value) => {
                    let number = value.parse().ok().filter(|number: &f64| !number.is_nan());
                    spec.set(key, number.ok_or_else(|| format!("`{key}` needs a number, not `{value}`"))?);
                }
            }
        }
        Ok(spec)
    }
}

impl MethodSpec {
    pub fn set(&mut self, name: &str, value: f64) {
        self.values.retain(|(own, _)| own != name);
        self.values.push((name.to_string(), value));
    }

    pub fn fix_steps(&mut self, tau: f64, sigma: f64) {
        self.values.retain(|(name, _)| name != "beta");
        self.rule = None;
        self.set("tau", tau);
        self.set("sigma", sigma);
    }

    pub fn get(&self, name: &str) -> Option<f64> {
        self.values.iter().find(|(own, _)| own == name).map(|(_, value)| *value)
    }

    pub fn label(&self) -> String {
        self.label.clone().unwrap_or_else(|| self.method.map_or("auto", Method::name).to_string())
    }

    /// The method that is run as published, if the settings ask for one.
    pub fn published(&self) -> Option<Method> {
        let fixed = self.rule == Some(StepRule::Theory) || self.get("tau").is_some();
        match self.method {
            None | Some(Method::Pdace | Method::Apdace) if !fixed => None,
            method => Some(method.unwrap_or(Method::Pdace)),
        }
    }

    /// A parameter's value or its default.
    pub fn value(&self, name: &str) -> f64 {
        let default = self.method.unwrap_or(Method::Pdace).parameters().iter().find(|known| known.0 == name);
        self.get(name).or(default.map(|known| known.1)).unwrap_or(0.0)
    }

    /// The plan for a problem, which is asked for its strong convexity and its theoretical steps if they are needed.
    pub fn plan(
        &self,
        modulus: impl FnOnce() -> Result<f64, Failure>,
        theory: impl FnOnce() -> Result<[f64; 2], Failure>,
    ) -> Result<Plan, Failure> {
        let needs_mu = self.method.is_some_and(Method::is_accelerated) || self.get("mu").is_some();
        let mu = if needs_mu && self.get("mu").is_none_or(f64::is_nan) { modulus()? } else { self.value("mu") };
        let Some(method) = self.published() else {
            return Ok(if self.method.is_none() { Plan::Auto } else { Plan::Adaptive { mu } });
        };
        let values =
            method.parameters().iter().map(|known| if known.0 == "mu" { mu } else { self.value(known.0) }).collect();
        let steps = match self.get("tau").zip(self.get("sigma")) {
            Some((tau, sigma)) => Some([tau, sigma]),
            None if method.has_line_search() && self.rule != Some(StepRule::Theory) => None,
            None => Some(theory()?),
        };
        Ok(Plan::Published(Published { method, steps, values, average: self.value("average") > 0.0 }))
    }

    /// Says what is wrong with the settings, whatever the model.
    pub fn validate(&self) -> Result<(), String> {
        let given = self.get("tau").is_some();
        if given != self.get("sigma").is_some() {
            return Err("give both tau and sigma, or neither".to_string());
        }
        if given && (self.rule.is_some() || self.get("beta").is_some()) {
            return Err("tau and sigma fix the steps, so leave out `steps` and `beta`".to_string());
        }
        let Some(method) = self.published() else {
            let unused = |(name, _): &(String, f64)| {
                Err(format!("`{name}` belongs to a method with fixed steps: give tau and sigma, or steps `theory`"))
            };
            let usable = |(name, value): &&(String, f64)| {
                name == "mu" && self.method.is_some_and(Method::is_accelerated) && !value.is_sign_negative()
            };
            return self.values.iter().find(|setting| !usable(setting)).map_or(Ok(()), unused);
        };
        if self.rule == Some(StepRule::Adaptive) && !method.has_line_search() {
            return Err(format!("{} has no adaptive steps: give tau and sigma, or steps `theory`", method.name()));
        }
        let known: Vec<&str> = ["tau", "sigma", "beta", "average"]
            .into_iter()
            .chain(method.parameters().iter().map(|known| known.0))
            .collect();
        for (name, value) in &self.values {
            let (fits, range) = match name.as_str() {
                _ if !known.contains(&name.as_str()) => {
                    return Err(format!("{} has no `{name}`; it has {}", method.name(), known.join(", ")));
                }
                "alpha" | "shrink" => (*value > 0.0 && *value < 1.0, "between 0 and 1"),
                "mu" | "theta" | "balance" | "average" => {
                    (value.is_nan() || (*value >= 0.0 && value.is_finite()), "at least 0")
                }
                "phi" => (*value >= 1.0 && value.is_finite(), "at least 1"),
                _ => (*value > 0.0 && (value.is_finite() || name == "tau_max"), "positive"),
            };
            if !fits {
                return Err(format!("`{name}` must be {range}, not {value}"));
            }
        }
        Ok(())
    }
}
