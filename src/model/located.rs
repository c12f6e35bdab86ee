//! A formula with the place where the user wrote it.

use crate::error::{Error, Location};
use crate::formula::Formula;

/// The location serves errors that show only when the formula is evaluated.
#[derive(Clone, Debug)]
pub struct Located {
    pub formula: Formula,
    pub location: Location,
}

impl Located {
    pub fn number(value: f64, location: &Location) -> Self {
        Self { formula: Formula::number(value), location: location.clone() }
    }
}

pub fn not_finite(location: &Location, key: &str, value: f64, when: &str) -> Error {
    let remedy =
        "give a finite value; in a formula, look for a division by zero, or a root or log of a negative number";
    location.error(format!("`{key}` is not finite{when}: it is {value}"), remedy)
}
