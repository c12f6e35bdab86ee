//! Reads [measures]: the user's own columns of the summary.

use serde::Serialize;

use super::document::{Entry, Table};
use super::located::Located;
use super::model::STATE;
use super::parameters::Parameters;
use super::reader::Reader;
use super::{Run, Time};
use crate::error::Result;
use crate::formula::{Formula, Variable};

const MOST_MEASURES: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum OverSpace {
    Max,
    Integral,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum OverTime {
    Max,
    Mean,
    Last,
}

#[derive(Clone, Debug)]
pub struct Measure {
    pub name: String,
    /// For an integral, it is multiplied by the nodes' weights.
    pub of: Formula,
    pub space: OverSpace,
    pub time: OverTime,
    after: Located,
}

pub fn read(table: &Table, reader: &mut Reader) -> Result<Vec<Measure>> {
    if let Some(extra) = table.entries.get(MOST_MEASURES) {
        return Err(extra.key_place.error(format!("a study has at most {MOST_MEASURES} measures"), "remove some"));
    }
    let measure = |Entry { key, key_place, item }: &Entry| {
        reader.check_column_name(key, key_place)?;
        let example = format!("{key} = {{ of = \"abs(u)\", space = \"max\", time = \"max\" }}");
        let table =
            item.as_table(&format!("the measure `{key}`")).map_err(|_| item.wrong_type(key, "a table", &example))?;
        table.allow_only(&["of", "space", "time", "after"])?;
        let of = reader.field_formula(table.required("of", "\"abs(u)\"")?, "of", &STATE)?.formula;
        let space = table
            .required("space", "\"max\"")?
            .choice("space", &[("max", OverSpace::Max), ("integral", OverSpace::Integral)])?;
        let times = [("max", OverTime::Max), ("mean", OverTime::Mean), ("last", OverTime::Last)];
        Ok(Measure {
            name: key.clone(),
            of: if space == OverSpace::Integral { of.times(Variable::Weight) } else { of },
            space,
            time: table.required("time", "\"max\"")?.choice("time", &times)?,
            after: table
                .get("after")
                .map_or(Ok(Located::number(0.0, &table.place)), |item| reader.formula(item, "after", &[]))?,
        })
    };
    table.entries.iter().map(measure).collect()
}

impl Measure {
    /// How many steps a run takes before this first counts. A step that is a hair early still does.
    pub fn first_step(&self, run: &Run) -> u32 {
        match self.time {
            OverTime::Last => run.steps,
            _ => ((self.after.formula.of_parameters(&run.parameters) / run.step_length() - 1e-3).ceil() as u32)
                .min(run.steps),
        }
    }

    pub(super) fn check_every_run(&self, parameters: &Parameters, time: &Time) -> Result<()> {
        let is_from_the_start = self.after.formula.as_number().is_some_and(|after| after <= 0.0);
        let formulas = [&self.after.formula, time.end()].into_iter().filter(|_| !is_from_the_start);
        parameters.slice(formulas).runs().try_for_each(|run| {
            let values = parameters.of_run(run);
            let (after, end) = (self.after.formula.of_parameters(&values), time.end().of_parameters(&values));
            if after <= end * (1.0 + 1e-12) {
                return Ok(());
            }
            let cause = format!("`after` is {after}, but the run ends at {end}{}", parameters.in_run(run));
            Err(self.after.place.error(cause, "give a time up to `end`"))
        })
    }
}
