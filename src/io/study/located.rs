//! Reads a number or a formula.

use super::document::{Item, Value};
use crate::error::Result;
use crate::formula::{self, Formula, PointLoad, Scope};
use crate::model::{Located, not_finite};

impl Located {
    pub fn parse(item: &Item, key: &str, scope: &Scope) -> Result<Self> {
        Self::parse_with_loads(item, key, scope).map(|(located, _)| located)
    }

    pub fn parse_with_loads(item: &Item, key: &str, scope: &Scope) -> Result<(Self, Vec<PointLoad>)> {
        let (formula, loads) = match &item.value {
            Value::Number(value) => (Formula::number(*value), Vec::new()),
            Value::Text(text) => formula::parse_with_loads(text, scope).map_err(|error| {
                // A formula with escapes differs from its text in the file, and is then marked as a whole.
                let written = item.location.text();
                let location = written.rfind(text.as_str()).filter(|_| !text.is_empty()).map(|offset| {
                    let start = item.location.span.start + offset;
                    item.location.with_span(start + error.span.start..start + error.span.end)
                });
                location.as_ref().unwrap_or(&item.location).error(error.cause, error.remedy)
            })?,
            _ => return Err(item.wrong_type(key, "a number or a formula", &format!("{key} = \"2*pi\""))),
        };
        match formula.as_number() {
            Some(value) if !value.is_finite() => Err(not_finite(&item.location, key, value, "")),
            _ => Ok((Self { formula, location: item.location.clone() }, loads)),
        }
    }
}
