//! Reads [time], and gives each run its end and its steps.

use super::document::Table;
use super::parameters::Parameters;
use super::reader::{Located, Reader, not_finite};
use crate::error::Result;
use crate::scheme::{SCHEMES, Scheme};

pub const DEFAULT_SCHEME: &str = "k4";
pub const STEPPING_KEYS: [&str; 2] = ["steps", "dt"];
/// Twice this, as the audit takes, still fits the shaders' 32-bit step counter.
const MOST_STEPS: u64 = 1_000_000_000;

#[derive(Clone, Debug)]
pub struct Time {
    end: Located,
    stepping: Stepping,
    pub scheme: &'static Scheme,
    pub c2: f64,
}

#[derive(Clone, Debug)]
enum Stepping {
    Steps(u32),
    Dt(Located),
}

/// One solve of the equation.
#[derive(Clone, Debug)]
pub struct Run {
    pub number: u64,
    pub parameters: Vec<f64>,
    pub end: f64,
    pub steps: u32,
}

impl Run {
    pub fn step_length(&self) -> f64 {
        self.end / f64::from(self.steps)
    }

    pub fn time_after(&self, steps: u32) -> f64 {
        if steps == self.steps { self.end } else { f64::from(steps) * self.step_length() }
    }
}

impl Time {
    pub(super) fn read(table: &Table, reader: &mut Reader, has_force: bool) -> Result<Self> {
        table.allow_only(&["end", "steps", "dt", "scheme", "c2"])?;
        let end = reader.formula(table.required("end", "1")?, "end", &[])?;
        let stepping = match (table.get("steps"), table.get("dt")) {
            (Some(_), Some(dt)) => return Err(dt.place.error("both `steps` and `dt` are given", "keep one of them")),
            (Some(steps), None) => Stepping::Steps(steps.count("steps", MOST_STEPS)? as u32),
            (None, Some(dt)) => Stepping::Dt(reader.formula(dt, "dt", &[])?),
            (None, None) if has_force => {
                let remedy = "add one of them to [time], as in `steps = 200`; the audit will say if it is enough";
                return Err(table.place.error("a study with a force needs `steps` or `dt`", remedy));
            }
            (None, None) => Stepping::Steps(1),
        };
        let schemes: Vec<(&str, &Scheme)> = SCHEMES.iter().map(|scheme| (scheme.name, scheme)).collect();
        let scheme = match table.get("scheme") {
            Some(item) => item.choice("scheme", &schemes)?,
            None => SCHEMES.iter().find(|scheme| scheme.name == DEFAULT_SCHEME).expect("the default is a scheme"),
        };
        let c2 = table.get("c2").map_or(Ok(0.5), |item| reader.positive(item, "c2"))?;
        Ok(Self { end, stepping, scheme, c2 })
    }

    pub(super) fn run(&self, number: u64, parameters: Vec<f64>) -> Run {
        let end = self.end.formula.of_parameters(&parameters);
        let steps = match &self.stepping {
            Stepping::Steps(steps) => *steps,
            Stepping::Dt(dt) => steps_of(end, dt.formula.of_parameters(&parameters)) as u32,
        };
        Run { number, parameters, end, steps }
    }

    /// Advice that gives `run` about `factor` times its steps, in the study's own way of stepping.
    pub fn how_to_refine(&self, run: &Run, factor: f64) -> String {
        let steps = (f64::from(run.steps) * factor).ceil().min(MOST_STEPS as f64);
        match self.stepping {
            Stepping::Steps(_) => format!("more steps, as with `--set time.steps={steps}`"),
            Stepping::Dt(_) => format!("shorter steps, as with `--set time.dt={:.1e}`", run.end / steps),
        }
    }

    pub(super) fn check_every_run(&self, parameters: &Parameters) -> Result<()> {
        let dt = match &self.stepping {
            Stepping::Steps(_) => None,
            Stepping::Dt(dt) => Some(dt),
        };
        parameters.slice([&self.end].into_iter().chain(dt).map(|located| &located.formula)).runs().try_for_each(|run| {
            let values = parameters.of_run(run);
            let positive = |located: &Located, key: &str| match located.formula.of_parameters(&values) {
                value if !value.is_finite() => Err(not_finite(&located.place, key, value, &parameters.in_run(run))),
                value if value > 0.0 => Ok(value),
                value => {
                    let cause = format!("`{key}` must be above zero, but it is {value}{}", parameters.in_run(run));
                    Err(located.place.error(cause, "give a positive time"))
                }
            };
            let end = positive(&self.end, "end")?;
            let Some(dt) = dt else { return Ok(()) };
            let steps = steps_of(end, positive(dt, "dt")?);
            if steps <= MOST_STEPS as f64 {
                return Ok(());
            }
            let cause = format!("`dt` makes {steps:e} steps{}, and the limit is {MOST_STEPS}", parameters.in_run(run));
            Err(dt.place.error(cause, "give a longer `dt` or an earlier `end`"))
        })
    }
}

/// The slack keeps a quotient that rounding left a hair over a whole number from costing a step.
fn steps_of(end: f64, dt: f64) -> f64 {
    (end / dt * (1.0 - 1e-12)).ceil().max(1.0)
}
