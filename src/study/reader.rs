//! Reads formulas and real numbers against a study's parameters, and notes which of those are used.

use super::document::{Item, Table, Value};
use super::parameters::{COEFFICIENTS, Parameters};
use crate::error::{Error, Place, Result};
use crate::formula::{self, Formula, Scope, Variable};

/// A formula with the place where it was written, for faults that only its values show.
#[derive(Clone, Debug)]
pub struct Located {
    pub formula: Formula,
    pub place: Place,
}

impl Located {
    pub fn number(value: f64, place: &Place) -> Self {
        Self { formula: Formula::number(value), place: place.clone() }
    }

    pub fn parse(item: &Item, key: &str, scope: &Scope) -> Result<Self> {
        let formula = match &item.value {
            Value::Number(value) => Formula::number(*value),
            Value::Text(text) => formula::parse(text, scope).map_err(|fault| {
                // With escapes in it, the text's bytes are not those of the file.
                let written = item.place.text();
                let place = written.rfind(text.as_str()).filter(|_| !text.is_empty()).map(|offset| {
                    let start = item.place.span.start + offset;
                    item.place.with_span(start + fault.span.start..start + fault.span.end)
                });
                place.as_ref().unwrap_or(&item.place).error(fault.cause, fault.remedy)
            })?,
            _ => return Err(item.wrong_type(key, "a number or a formula", &format!("{key} = \"2*pi\""))),
        };
        match formula.as_number() {
            Some(value) if !value.is_finite() => Err(not_finite(&item.place, key, value, "")),
            _ => Ok(Self { formula, place: item.place.clone() }),
        }
    }
}

pub fn not_finite(place: &Place, key: &str, value: f64, when: &str) -> Error {
    let remedy =
        "give a finite value; in a formula, look for a division by zero, or a root or log of a negative number";
    place.error(format!("`{key}` is not finite{when}: it is {value}"), remedy)
}

pub struct Reader {
    parameters: Parameters,
    used: Vec<bool>,
}

impl Reader {
    pub fn new(table: Table, positions: &[&str]) -> Result<Self> {
        let (parameters, used) = Parameters::read(&table, positions)?;
        Ok(Self { parameters, used })
    }

    /// A formula in the parameters and the `variables`.
    pub fn formula(&mut self, item: &Item, key: &str, variables: &[(&str, Variable)]) -> Result<Located> {
        let located = Located::parse(item, key, &self.parameters.scope(variables))?;
        located.formula.parameters().for_each(|index| self.used[index] = true);
        Ok(located)
    }

    /// A number above zero that the whole sweep shares.
    pub fn positive(&mut self, item: &Item, key: &str) -> Result<f64> {
        let located = self.formula(item, key, &[])?;
        match self.parameters.shared_value(&located, key)? {
            value if value > 0.0 => Ok(value),
            value => Err(item.place.error(format!("`{key}` must be above zero, not {value}"), "give a positive value")),
        }
    }

    /// The parameters, once every formula has been read.
    pub fn finish(self) -> Result<Parameters> {
        let Some(unused) = (COEFFICIENTS.len()..self.used.len()).find(|&index| !self.used[index]) else {
            return Ok(self.parameters);
        };
        Err(self.parameters.unused(unused))
    }
}
