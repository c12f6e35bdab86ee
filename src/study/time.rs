//! Reads [time], and gives each run its end and its steps.

use super::document::Table;
use super::located::{Located, not_finite};
use super::parameters::Parameters;
use super::reader::Reader;
use crate::error::Result;
use crate::formula::Formula;
use crate::scheme::{ADAMS, FALLBACK, SCHEMES, Scheme};

pub const STEPPING_KEYS: [&str; 3] = ["steps", "dt", "tolerance"];
/// Twice this, as the audit takes, still fits the shaders' 32-bit step counter.
pub const MOST_STEPS: u64 = 1_000_000_000;
/// Stands in for the steps of a run with a tolerance, in sizing batches and in benchmarks.
const TYPICAL_STEPS: u32 = 640;

#[derive(Clone, Debug)]
pub struct Time {
    end: Located,
    stepping: Stepping,
    pub scheme: &'static Scheme,
    /// Whether the scheme is the product's own choice, and a run may take the one that starts it instead.
    pub may_fall_back: bool,
    pub c2: f64,
    /// Every run's steps are a multiple of this.
    pub multiple: u32,
}

#[derive(Clone, Debug)]
enum Stepping {
    Steps(u32),
    Dt(Located),
    /// With the steps that are expected.
    Tolerance(Located, u32),
}

/// One solve of the equation.
#[derive(Clone, Debug, Default)]
pub struct Run {
    pub number: u64,
    pub parameters: Vec<f64>,
    pub end: f64,
    pub steps: u32,
    pub tolerance: Option<f64>,
    /// Whether a multistep scheme's starting steps are all that it takes.
    pub falls_back: bool,
    /// Given only when its frames are to be recorded.
    pub frames: Option<u32>,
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
    pub(super) fn read(table: &Table, reader: &mut Reader, has_force: bool, frames: Option<u32>) -> Result<Self> {
        table.allow_only(&["end", "steps", "dt", "tolerance", "scheme", "c2"])?;
        let end = reader.formula(table.required("end", "1")?, "end", &[])?;
        let given = Vec::from_iter(STEPPING_KEYS.into_iter().filter_map(|key| Some((key, table.get(key)?))));
        let stepping = match given[..] {
            [(first, _), (second, item), ..] => {
                return Err(item.place.error(format!("both `{first}` and `{second}` are given"), "keep one of them"));
            }
            [("steps", steps)] => Stepping::Steps(steps.count("steps", MOST_STEPS)? as u32),
            [("dt", dt)] => Stepping::Dt(reader.formula(dt, "dt", &[])?),
            [(key, item)] => {
                Stepping::Tolerance(reader.formula(item, key, &[])?, if has_force { TYPICAL_STEPS } else { 1 })
            }
            [] if has_force => {
                let remedy = "add one of them to [time], as in `tolerance = 1e-4`";
                return Err(table.place.error("a study with a force needs `steps`, `dt` or `tolerance`", remedy));
            }
            [] => Stepping::Steps(1),
        };
        let may_fall_back = matches!(stepping, Stepping::Tolerance(..)) && table.get("scheme").is_none();
        let schemes: Vec<(&str, &Scheme)> = SCHEMES.iter().map(|scheme| (scheme.name, scheme)).collect();
        let scheme = match table.get("scheme") {
            Some(item) => item.choice("scheme", &schemes)?,
            None if may_fall_back => &ADAMS,
            None => &FALLBACK,
        };
        let c2 = table.get("c2").map_or(Ok(0.5), |item| reader.positive(item, "c2"))?;
        Ok(Self { end, stepping, scheme, may_fall_back, c2, multiple: frames.unwrap_or(1) })
    }

    pub(super) fn end(&self) -> &Formula {
        &self.end.formula
    }

    pub fn has_tolerance(&self) -> bool {
        matches!(self.stepping, Stepping::Tolerance(..))
    }

    pub(super) fn run(&self, number: u64, parameters: Vec<f64>) -> Run {
        let end = self.end.formula.of_parameters(&parameters);
        let (steps, tolerance) = match &self.stepping {
            Stepping::Steps(steps) => (*steps, None),
            Stepping::Dt(dt) => (steps_of(end, dt.formula.of_parameters(&parameters)) as u32, None),
            Stepping::Tolerance(tolerance, steps) => (*steps, Some(tolerance.formula.of_parameters(&parameters))),
        };
        Run {
            number,
            parameters,
            end,
            steps: steps.next_multiple_of(self.multiple),
            tolerance,
            falls_back: false,
            frames: None,
        }
    }

    /// Advice that gives `run` about `factor` times its steps, in the study's own way of stepping.
    pub fn how_to_refine(&self, run: &Run, factor: f64) -> String {
        let steps = (f64::from(run.steps) * factor).ceil().min(MOST_STEPS as f64);
        match self.stepping {
            Stepping::Steps(_) => format!("more steps, as with `--set time.steps={steps}`"),
            Stepping::Dt(_) => format!("shorter steps, as with `--set time.dt={:.1e}`", run.end / steps),
            Stepping::Tolerance(..) => format!("a smaller `tolerance`, or `--set time.steps={steps}`"),
        }
    }

    pub(super) fn check_every_run(&self, parameters: &Parameters) -> Result<()> {
        let (dt, tolerance) = match &self.stepping {
            Stepping::Steps(_) => (None, None),
            Stepping::Dt(dt) => (Some(dt), None),
            Stepping::Tolerance(tolerance, _) => (None, Some(tolerance)),
        };
        parameters
            .slice([&self.end].into_iter().chain(dt).chain(tolerance).map(|located| &located.formula))
            .runs()
            .try_for_each(|run| {
                let values = parameters.of_run(run);
                let positive = |located: &Located, key: &str| match located.formula.of_parameters(&values) {
                    value if !value.is_finite() => Err(not_finite(&located.place, key, value, &parameters.in_run(run))),
                    value if value > 0.0 => Ok(value),
                    value => {
                        let cause = format!("`{key}` must be above zero, but it is {value}{}", parameters.in_run(run));
                        Err(located.place.error(cause, "give a positive value"))
                    }
                };
                let end = positive(&self.end, "end")?;
                if let Some(tolerance) = tolerance
                    && positive(tolerance, "tolerance")? >= 1.0
                {
                    let cause = format!("`tolerance` must be below 1{}", parameters.in_run(run));
                    return Err(tolerance.place.error(cause, "give a relative error, as in 1e-4"));
                }
                let Some(dt) = dt else { return Ok(()) };
                let steps = steps_of(end, positive(dt, "dt")?);
                if steps <= MOST_STEPS as f64 {
                    return Ok(());
                }
                let cause =
                    format!("`dt` makes {steps:e} steps{}, and the limit is {MOST_STEPS}", parameters.in_run(run));
                Err(dt.place.error(cause, "give a longer `dt` or an earlier `end`"))
            })
    }
}

/// The slack keeps a quotient that rounding left a hair over a whole number from costing a step.
fn steps_of(end: f64, dt: f64) -> f64 {
    (end / dt * (1.0 - 1e-12)).ceil().max(1.0)
}
