//! Reads [model].

use std::sync::{Arc, OnceLock};

use super::document::Table;
use super::located::Located;
use super::reader::Reader;
use super::{block, grid, matrix};
use crate::basis::{Basis, Operator, POSITIONS, ROW, Structure};
use crate::error::Result;
use crate::formula::{Formula, Variable};

const KEYS: [&str; 11] =
    ["operator", "points", "length", "ends", "grid", "stiffness", "mass", "modes", "force", "damping", "block"];

pub const STATE: [(&str, Variable); 3] = [("u", Variable::Field(0)), ("v", Variable::Field(1)), ("t", Variable::Time)];

#[derive(Clone, Debug)]
pub struct Model {
    pub structure: Arc<Structure>,
    most_modes: usize,
    /// Found on first use, and shared by the study's clones.
    basis: Arc<OnceLock<Result<Arc<Basis>>>>,
    pub force: Option<Formula>,
    /// A mode's 2x2 matrix G, row by row, in lambda and the parameters.
    pub block: [Located; 4],
}

/// `None` is the user's own matrix.
fn read_operator(table: &Table) -> Result<Option<Operator>> {
    table.allow_only(&KEYS)?;
    let operators =
        [("laplacian", Some(Operator::Laplacian)), ("biharmonic", Some(Operator::Biharmonic)), ("matrix", None)];
    let operator = table.required("operator", "\"laplacian\"")?.choice("operator", &operators)?;
    let (foreign, kind): (&[&str], _) = match operator {
        Some(_) => (&["stiffness", "mass"], "`operator = \"matrix\"`"),
        None => (&["length", "ends", "grid"], "the operators on a grid"),
    };
    match table.entries.iter().find(|entry| foreign.contains(&&*entry.key)) {
        Some(entry) => {
            Err(entry.key_place.error(format!("`{}` is only for {kind}", entry.key), "remove it, or change `operator`"))
        }
        None => Ok(operator),
    }
}

impl Model {
    /// What formulas will call the position. It is needed before any formula is read.
    pub(super) fn position_names(table: &Table) -> Result<&'static [&'static str]> {
        Ok(match read_operator(table)? {
            Some(operator) => &POSITIONS[..grid::read_points(table, operator)?.len()],
            None => &[ROW],
        })
    }

    pub(super) fn read(table: &Table, reader: &mut Reader) -> Result<Self> {
        let structure = match read_operator(table)? {
            Some(operator) => Structure::Grid(grid::read(table, operator, reader)?),
            None => Structure::Matrices(matrix::read(table, reader)?),
        };
        reader.coordinates = structure.coordinates();
        let most_modes =
            table.get("modes").map_or(Ok(grid::MOST_POINTS), |item| item.count("modes", grid::MOST_POINTS))?;
        let force = table.get("force").map(|item| reader.field_formula(item, "force", &STATE)).transpose()?;
        Ok(Self {
            structure: Arc::new(structure),
            most_modes: most_modes as usize,
            basis: Arc::default(),
            force: force.map(|located| located.formula).filter(|force| force.as_number() != Some(0.0)),
            block: block::read(table, reader)?,
        })
    }

    pub fn basis(&self) -> Result<Arc<Basis>> {
        self.basis.get_or_init(|| Basis::new(&self.structure, self.most_modes).map(Arc::new)).clone()
    }
}
