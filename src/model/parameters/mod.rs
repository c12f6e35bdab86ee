//! The parameters of a sweep: from a run's number to its values, with no list of all runs.

mod given;
mod range;
mod samples;

use super::located::{Located, not_finite};
use crate::error::{Error, Location, Result, nearest};
use crate::formula::{Formula, Scope, Signal, Variable};
pub use range::{MAX_RUNS, Range, Values};
pub use samples::{MAX_SOBOL_DIMENSIONS, Method, Sampler};

/// The equation's own parameters with their defaults. They are always the first four.
pub const COEFFICIENTS: [(&str, f64); 4] = [("alpha", 1.0), ("beta", 0.0), ("gamma", 0.0), ("delta", 0.0)];

#[derive(Clone, Debug)]
pub struct Parameters {
    pub names: Vec<String>,
    pub places: Vec<Location>,
    /// The value of each parameter that is the same in all runs, and NaN for the others.
    pub shared: Vec<f64>,
    /// The sweep's axes, from the slowest to the fastest.
    pub axes: Vec<Axis>,
    /// Parameters that are computed from swept ones, each listed after those that it needs.
    pub derived: Vec<(usize, Located)>,
    /// All parameters that are defined by one number or formula, shared or derived, each after those that it needs.
    pub definitions: Vec<(usize, Located)>,
    /// Parameters whose value is built into the structure or an axis, each with the key that used it.
    pub fixed: Vec<(usize, String)>,
    /// Coefficients that have no effect, because `damping` or `block` replaces their term.
    pub idle: Vec<usize>,
    pub signals: Vec<NamedSignal>,
}

#[derive(Clone, Debug)]
pub struct NamedSignal {
    pub name: String,
    pub signal: Signal,
    /// If the records are swept: the parameter that numbers them, and their files.
    pub axis: Option<(usize, Vec<String>)>,
}

#[derive(Clone, Debug)]
pub struct Axis {
    pub parameters: Vec<usize>,
    pub values: Values,
}

/// The runs that differ in some axes and sit at the start of all others.
pub struct Slice {
    /// The length of each of those axes, and the step in run number along it, fastest first.
    axes: Vec<(u64, u64)>,
}

/// How many runs a check looks at.
#[derive(Clone, Copy)]
pub enum Coverage {
    /// Every run, or a sample of this many if there are more.
    Sample(u64),
    Every,
}

impl Coverage {
    /// Takes well under a second, however large the sweep.
    pub const QUICK: Self = Self::Sample(100_000);

    /// A smaller sample that takes the same time in all, when each run takes `work` times as long to check.
    pub fn shared_by(self, work: usize) -> Self {
        match self {
            Self::Sample(max) => Self::Sample((max / work.max(1) as u64).max(16)),
            Self::Every => Self::Every,
        }
    }
}

impl Slice {
    pub fn len(&self) -> u64 {
        self.axes.iter().map(|(length, _)| length).product()
    }

    fn run(&self, mut index: u64) -> u64 {
        let offset = |&(length, stride): &(u64, u64)| {
            let along = index % length;
            index /= length;
            along * stride
        };
        self.axes.iter().map(offset).sum()
    }

    /// The runs to check. In a large slice, a scattered sample comes first, so that an error is usually found early.
    pub fn runs(&self, coverage: Coverage) -> impl Iterator<Item = u64> + use<> {
        let (count, slice) = (self.len(), Self { axes: self.axes.clone() });
        let (sampled, rest) = match coverage {
            Coverage::Sample(max) if count > max => (max, 0),
            Coverage::Every if count > 100_000 => (1000, count),
            _ => (0, count),
        };
        // Both ends, and a stride that lines up with no axis.
        let sample = move |index: u64| {
            if index == 1 { count - 1 } else { ((index as f64 * 0.618_033_988_749_895).fract() * count as f64) as u64 }
        };
        (0..sampled).map(sample).chain(0..rest).map(move |index| slice.run(index))
    }
}

impl Parameters {
    pub fn runs(&self) -> u64 {
        self.shape().iter().product()
    }

    /// The length of each axis, slowest first.
    pub fn shape(&self) -> Vec<u64> {
        self.axes.iter().map(|axis| axis.values.len()).collect()
    }

    /// Each axis's name, and the names of the parameters that vary along it.
    pub fn axis_names(&self) -> impl Iterator<Item = (&str, Vec<String>)> {
        self.axes.iter().map(|axis| {
            let name = match axis.values {
                Values::Table(..) => "table",
                Values::Samples(..) => "samples",
                _ => &self.names[axis.parameters[0]],
            };
            (name, axis.parameters.iter().map(|&parameter| self.names[parameter].clone()).collect())
        })
    }

    pub fn of_run(&self, mut run: u64) -> Vec<f64> {
        let mut values = self.shared.clone();
        for axis in self.axes.iter().rev() {
            for (column, &parameter) in axis.parameters.iter().enumerate() {
                values[parameter] = axis.values.get(run % axis.values.len(), column);
            }
            run /= axis.values.len();
        }
        for (index, located) in &self.derived {
            values[*index] = located.formula.of_parameters(&values);
        }
        values
    }

    /// The fewest runs that show every value that the `formulas` take.
    pub fn slice<'a>(&self, formulas: impl IntoIterator<Item = &'a Formula>) -> Slice {
        let mut needed = vec![false; self.names.len()];
        formulas.into_iter().flat_map(Formula::parameters).for_each(|index| needed[index] = true);
        for (index, located) in self.derived.iter().rev() {
            if needed[*index] {
                located.formula.parameters().for_each(|index| needed[index] = true);
            }
        }
        let (mut axes, mut stride) = (Vec::new(), 1);
        for axis in self.axes.iter().rev() {
            if axis.parameters.iter().any(|&parameter| needed[parameter]) {
                axes.push((axis.values.len(), stride));
            }
            stride *= axis.values.len();
        }
        Slice { axes }
    }

    /// Names a run for a message, as in " in run 7 (beta = 0.1)". A lone run needs no name.
    pub fn in_run(&self, run: u64) -> String {
        let values = self.of_run(run);
        let swept = |&parameter: &usize| {
            let files = self.signals.iter().flat_map(|named| &named.axis).find(|axis| axis.0 == parameter);
            let file = files
                .and_then(|(_, files)| files.get(values[parameter] as usize))
                .map(|file| file.escape_debug().to_string());
            format!("{} = {}", self.names[parameter], file.unwrap_or_else(|| format!("{:?}", values[parameter])))
        };
        match self.axes.iter().flat_map(|axis| &axis.parameters).map(swept).collect::<Vec<_>>().join(", ") {
            none if none.is_empty() => none,
            swept => format!(" in run {run} ({swept})"),
        }
    }

    pub fn scope(&self) -> Scope<'_> {
        let record = |named: &NamedSignal| {
            named.axis.as_ref().map_or(Formula::number(0.0), |axis| Variable::Parameter(axis.0).into())
        };
        let signals = self.signals.iter().map(|named| (&*named.name, named.signal.clone(), record(named))).collect();
        let initial = self.names.iter().position(|name| name == "initial").map(|index| (index, "initial"));
        Scope {
            signals,
            ..Scope::of(self.own_names().chain(initial).map(|(index, name)| (name, Variable::Parameter(index))))
        }
    }

    /// The parameters' indices and names, except those that only number initial fields or records.
    fn own_names(&self) -> impl Iterator<Item = (usize, &str)> {
        let is_own = |name: &str| name != "initial" && self.signals.iter().all(|signal| signal.name != name);
        self.names.iter().map(String::as_str).enumerate().filter(move |(_, name)| is_own(name))
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.idle.iter().filter(|&&index| self.shared[index] != COEFFICIENTS[index].1).map(|&index| {
            let name = COEFFICIENTS[index].0;
            format!("`{name}` has no effect, since `damping` or `block` replaces its term. Use it there, or remove it.")
        })
    }

    /// Gives a parameter its one value, or derives it in each run if its formula uses a swept one.
    pub fn define(&mut self, parameter: usize, located: &Located) -> Result<()> {
        if located.formula.parameters().any(|needed| self.shared[needed].is_nan()) {
            self.shared[parameter] = f64::NAN;
            self.derived.push((parameter, located.clone()));
        } else {
            self.shared[parameter] = self.shared_value(located, &self.names[parameter])?;
        }
        Ok(())
    }

    /// The value of a formula that may not change from run to run.
    pub fn fix(&mut self, located: &Located, key: &str) -> Result<f64> {
        self.fixed.extend(located.formula.parameters().map(|index| (index, key.into())));
        self.shared_value(located, key)
    }

    fn shared_value(&self, located: &Located, key: &str) -> Result<f64> {
        if let Some(swept) = located.formula.parameters().find(|&index| self.shared[index].is_nan()) {
            let cause = format!("`{key}` must be the same in every run, but `{}` is swept", self.names[swept]);
            return Err(located.location.error(cause, "use only numbers and parameters that have one value here"));
        }
        match located.formula.of_parameters(&self.shared) {
            value if value.is_finite() => Ok(value),
            value => Err(not_finite(&located.location, key, value, "")),
        }
    }

    pub fn check_runs(&self, coverage: Coverage) -> Result<()> {
        self.derived.iter().try_for_each(|(index, located)| {
            self.slice([&located.formula]).runs(coverage.shared_by(self.derived.len())).try_for_each(|run| {
                match self.of_run(run)[*index] {
                    value if value.is_finite() => Ok(()),
                    value => Err(not_finite(&located.location, &self.names[*index], value, &self.in_run(run))),
                }
            })
        })
    }

    pub fn unused(&self, index: usize) -> Error {
        let name = &self.names[index];
        let remedy = match nearest(name, &COEFFICIENTS.map(|(name, _)| name)) {
            Some(best) => format!("did you mean `{best}`? Otherwise use it in a formula, or remove it"),
            None => "use it in a formula, or remove it".into(),
        };
        self.places[index].error(format!("nothing uses the parameter `{name}`"), remedy)
    }
}
