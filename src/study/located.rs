//! A number or a formula as a study gives it.

use super::document::{Item, Value};
use crate::error::{Error, Place, Result};
use crate::formula::{self, Formula, Scope};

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
