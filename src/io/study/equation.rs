//! Reads [model].

use super::document::Table;
use super::reader::Reader;
use super::{block, fields, given, grid, ground, matrix};
use crate::basis::{Operator, POSITIONS, ROW, Structure};
use crate::error::Result;
use crate::model::{Equation, Term};
use std::sync::Arc;

const KEYS: [&str; 7] = ["operator", "modes", "force", "ground", "damping", "block", "discrete"];

#[derive(Clone, Copy)]
enum Kind {
    Grid(Operator),
    Matrices,
    Given,
}

const OPERATORS: [(&str, Kind); 4] = [
    ("laplacian", Kind::Grid(Operator::Laplacian)),
    ("biharmonic", Kind::Grid(Operator::Biharmonic)),
    ("matrix", Kind::Matrices),
    ("modes", Kind::Given),
];

/// The keys that belong to one kind of model, and how messages name that kind.
const OWN_KEYS: [(&[&str], &str); 3] = [
    (&["points", "length", "ends", "grid"], "the operators on a grid"),
    (&["stiffness", "mass", "points"], "`operator = \"matrix\"`"),
    (&["frequencies", "shapes", "hertz", "participation"], "`operator = \"modes\"`"),
];

/// The defaults of [model] for this `operator`. A model without `force` has no terms, which is a force of 0.
pub fn defaults(operator: &serde_json::Value) -> serde_json::Value {
    let mut keys = match OPERATORS.iter().find(|known| operator == known.0) {
        Some(&(_, Kind::Grid(operator))) => grid::defaults(operator),
        _ => serde_json::json!({}),
    };
    keys["force"] = 0.into();
    keys
}

fn read_kind(table: &Table) -> Result<Kind> {
    let own_keys = [OWN_KEYS[0].0, &OWN_KEYS[1].0[..2], OWN_KEYS[2].0];
    table.allow_only(&[&KEYS[..], &own_keys.concat()].concat())?;
    let item = table.required("operator", "\"laplacian\"")?;
    // The usual suggestion of the nearest word would offer `laplacian` for `bilaplacian`, which is the wrong operator.
    let operator = item.choice("operator", &OPERATORS).map_err(|error| {
        match item.location.text().trim_matches(['"', '\'']).to_lowercase() {
            word if ["bil", "bi-", "harm"].iter().any(|start| word.starts_with(start)) => item.location.error(
                error.cause(),
                "write `laplacian` for a string or a membrane, `biharmonic` for a beam or a plate, or `matrix`",
            ),
            _ => error,
        }
    })?;
    let (own, _) = OWN_KEYS[match operator {
        Kind::Grid(_) => 0,
        Kind::Matrices => 1,
        Kind::Given => 2,
    }];
    for entry in table.entries.iter().filter(|entry| !own.contains(&&*entry.key)) {
        if let Some((_, kind)) = OWN_KEYS.iter().find(|(keys, _)| keys.contains(&&*entry.key)) {
            return Err(entry
                .key_location
                .error(format!("`{}` is only for {kind}", entry.key), "remove it, or change `operator`"));
        }
    }
    Ok(operator)
}

/// The names of the coordinates in formulas. Parameters are checked against them before the structure is read.
pub fn position_names(table: &Table) -> Result<&'static [&'static str]> {
    Ok(match read_kind(table)? {
        Kind::Grid(operator) => &POSITIONS[..grid::read_points(table, operator)?.len()],
        Kind::Matrices | Kind::Given => &[ROW],
    })
}

pub fn read(table: &Table, reader: &mut Reader) -> Result<Equation> {
    let structure = Arc::new(match read_kind(table)? {
        Kind::Grid(operator) => Structure::Grid(grid::read(table, operator, reader)?),
        Kind::Matrices => Structure::Matrices(matrix::read(table, reader)?),
        Kind::Given => Structure::Given(given::read(table, reader)?),
    });
    reader.set_structure(&structure);
    let max_modes =
        table.get("modes").map_or(Ok(grid::MAX_POINTS), |item| item.count("modes", grid::MAX_POINTS))? as usize;
    if let Structure::Matrices(matrices) = &*structure {
        matrices.check_size(max_modes)?;
    }
    let force =
        table.get("force").map(|item| reader.field_formula(item, "force", &fields::on(&structure))).transpose()?;
    let (ground, inertia) = table.get("ground").map(|item| ground::read(item, &structure, reader)).transpose()?.unzip();
    let terms = force.iter().flat_map(Term::summands_of).chain(inertia.into_iter().flatten()).collect();
    let mut equation = Equation::new(structure, max_modes, block::read(table, reader)?, terms);
    equation.ground = ground;
    equation.is_discrete = table.get("discrete").map_or(Ok(false), |item| item.flag("discrete"))?;
    Ok(equation)
}
