//! Reads [model] and [initial].

use super::document::{Item, Table, Value};
use super::reader::{Located, Reader};
use crate::basis::{Operator, Structure};
use crate::error::Result;
use crate::formula::{self, Formula, Scope, Variable};
use crate::study::parameters::COEFFICIENTS;

pub const POSITIONS: [&str; 1] = ["x"];
/// A transform's matrix grows with the square of this.
const MOST_POINTS: u64 = 16_384;

#[derive(Clone, Debug)]
pub struct Model {
    pub structure: Structure,
    pub force: Option<Formula>,
    /// A mode's 2x2 matrix G, row by row, in lambda and the parameters.
    pub block: [Located; 4],
}

impl Model {
    pub(super) fn read(table: &Table, reader: &mut Reader) -> Result<Self> {
        table.allow_only(&["operator", "points", "length", "ends", "grid", "force"])?;
        let operators = [("laplacian", Operator::Laplacian), ("biharmonic", Operator::Biharmonic)];
        let operator = table.required("operator", "\"laplacian\"")?.choice("operator", &operators)?;
        let points = only(table.required("points", "200")?).count("points", MOST_POINTS)? as usize;
        let length = table.get("length").map_or(Ok(1.0), |item| reader.positive(only(item), "length"))?;
        if let Some(ends) = table.get("ends") {
            ends.choice("ends", &[(if operator == Operator::Laplacian { "fixed" } else { "hinged" }, ())])?;
        }
        if let Some(grid) = table.get("grid") {
            grid.choice("grid", &[("fd", ())])?;
        }

        let state = [("u", Variable::Field(0)), ("v", Variable::Field(1)), ("t", Variable::Time)];
        let variables = [&state[..], &positions()].concat();
        let force = table.get("force").map(|item| reader.formula(item, "force", &variables)).transpose()?;
        let force = force.map(|located| located.formula).filter(|force| force.as_number() != Some(0.0));
        Ok(Self { structure: Structure { operator, points, length }, force, block: standard_block(table) })
    }
}

/// The entry of a list of one, which is what a key with a value for each axis has in one dimension.
fn only(item: &Item) -> &Item {
    match &item.value {
        Value::List(items) if items.len() == 1 => &items[0],
        _ => item,
    }
}

fn positions() -> Vec<(&'static str, Variable)> {
    POSITIONS.into_iter().enumerate().map(|(axis, name)| (name, Variable::Position(axis))).collect()
}

fn standard_block(table: &Table) -> [Located; 4] {
    let coefficients = COEFFICIENTS.iter().enumerate().map(|(index, (name, _))| (*name, Variable::Parameter(index)));
    let scope = Scope { names: coefficients.chain([("lambda", Variable::Lambda)]).collect() };
    ["0", "1", "-(alpha*lambda + delta)", "-(beta*lambda + gamma)"].map(|text| Located {
        formula: formula::parse(text, &scope).expect("the standard block is a valid formula"),
        place: table.place.clone(),
    })
}

pub(super) fn read_initial(table: &Table, reader: &mut Reader) -> Result<[Located; 2]> {
    table.allow_only(&["u", "v"])?;
    let mut field = |key: &str| match table.get(key) {
        Some(item) => reader.formula(item, key, &positions()),
        None => Ok(Located::number(0.0, &table.place)),
    };
    Ok([field("u")?, field("v")?])
}
