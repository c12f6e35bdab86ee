//! Reads [time].

use super::document::Table;
use super::reader::Reader;
use crate::error::Result;
use crate::integrator::{ADAMS, FALLBACK, SCHEMES, Scheme};
use crate::model::{Equation, MAX_STEPS, Stepping, Time};

pub const STEPPING_KEYS: [&str; 3] = ["steps", "dt", "tolerance"];
/// Stands in for the steps of a run with a tolerance, in sizing batches and in benchmarks.
const TYPICAL_STEPS: u32 = 640;

impl Time {
    pub(super) fn read(table: &Table, reader: &mut Reader, equation: &Equation) -> Result<Self> {
        table.allow_only(&["end", "steps", "dt", "tolerance", "scheme", "c2", "all_modes"])?;
        let has_force = equation.has_force();
        let end = reader.formula(table.required("end", "1")?, "end", &[])?;
        let given = Vec::from_iter(STEPPING_KEYS.into_iter().filter_map(|key| Some((key, table.get(key)?))));
        let stepping = match given[..] {
            [(first, _), (second, item), ..] => {
                return Err(item
                    .location
                    .error(format!("both `{first}` and `{second}` are given"), "keep one of them"));
            }
            [("steps", steps)] => Stepping::Steps(steps.count("steps", MAX_STEPS)? as u32),
            [("dt", dt)] => Stepping::Dt(reader.formula(dt, "dt", &[])?),
            [(key, item)] => {
                Stepping::Tolerance(reader.formula(item, key, &[])?, if has_force { TYPICAL_STEPS } else { 1 })
            }
            [] if has_force => {
                let remedy = "add one of them to [time], as in `tolerance = 1e-4`";
                return Err(table
                    .location
                    .error("a study with a force, `ground` or a link needs `steps`, `dt` or `tolerance`", remedy));
            }
            [] => Stepping::Steps(1),
        };
        let may_fall_back = matches!(stepping, Stepping::Tolerance(..))
            && table.get("scheme").is_none()
            && !equation.needs_one_step_scheme();
        let schemes: Vec<(&str, &Scheme)> = SCHEMES.iter().map(|scheme| (scheme.name, scheme)).collect();
        let scheme = match table.get("scheme") {
            Some(item) => item.choice("scheme", &schemes)?,
            None if may_fall_back => &ADAMS,
            None => &FALLBACK,
        };
        let c2 = table.get("c2").map_or(Ok(0.5), |item| reader.positive(item, "c2"))?;
        let couples_all_modes = table.get("all_modes").map_or(Ok(false), |item| item.flag("all_modes"))?;
        Ok(Self { end, stepping, scheme, may_fall_back, c2, couples_all_modes })
    }
}
