//! Reads `damping` and `block`: a mode's 2x2 matrix G, in lambda and the parameters.

use super::document::{Table, Value};
use super::reader::Reader;
use crate::error::Result;
use crate::formula::{self, Formula, Scope, Variable};
use crate::model::Located;
use crate::model::parameters::COEFFICIENTS;

/// Gives the four entries of G, row by row.
pub fn read(table: &Table, reader: &mut Reader) -> Result<[Located; 4]> {
    let names = [("lambda", built_in("lambda")), ("omega", built_in("sqrt(abs(alpha*lambda + delta))"))];
    let standard = |text: &str| Located { formula: built_in(text), location: table.location.clone() };
    let damping = match (table.get("damping"), table.get("block")) {
        (Some(damping), Some(_)) => {
            let remedy = "keep one of them; a block's last entry is minus the damping";
            return Err(damping.location.error("both `damping` and `block` are given", remedy));
        }
        (None, Some(block)) => {
            let [first, second] =
                pair(&block.value).map(|rows| rows.each_ref().map(|row| pair(&row.value))).unwrap_or_default();
            let Some(([a, b], [c, d])) = first.zip(second) else {
                let remedy = "write it as in `block = [[0, 1], [\"-lambda\", \"-0.1\"]]`";
                return Err(block.location.error("`block` must be two rows of two entries", remedy));
            };
            let mut entry = |item| reader.formula(item, "block", &names);
            return Ok([entry(a)?, entry(b)?, entry(c)?, entry(d)?]);
        }
        (Some(damping), None) => {
            let Located { formula, location } = reader.formula(damping, "damping", &names)?;
            Located { formula: formula.negated(), location }
        }
        (None, None) => standard("-(beta*lambda + gamma)"),
    };
    let block = [standard("0"), standard("1"), standard("-(alpha*lambda + delta)"), damping];
    block.iter().for_each(|entry| reader.note_use(&entry.formula));
    Ok(block)
}

fn pair(value: &Value) -> Option<&[super::document::Item; 2]> {
    match value {
        Value::List(items) => items[..].try_into().ok(),
        _ => None,
    }
}

fn built_in(text: &str) -> Formula {
    let coefficients = COEFFICIENTS.iter().enumerate().map(|(index, (name, _))| (*name, Variable::Parameter(index)));
    let scope = Scope::of(coefficients.chain([("lambda", Variable::Lambda)]));
    formula::parse(text, &scope).expect("a built-in formula is valid")
}
