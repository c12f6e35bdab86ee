//! Reads `ground`, and turns it into the load of the structure's own inertia.

use super::document::Item;
use super::reader::Reader;
use crate::basis::Structure;
use crate::error::Result;
use crate::formula::{Formula, Record, Signal, Variable};
use crate::model::{Equation, Located, Term};

/// A ground motion that is no sum of time factors times spatial shapes needs a load for each row, up to this many.
const MAX_ROWS_APART: usize = 256;

pub fn read(item: &Item, structure: &Structure, reader: &mut Reader) -> Result<(Formula, Vec<Term>)> {
    let Located { formula, location } = reader.field_formula(item, "ground", &vec![("t", Variable::Time.into())])?;
    let (load, rows) =
        (Located { formula: formula.clone().negated(), location: location.clone() }, structure.shape()[0]);
    let terms = match structure {
        _ if formula.as_number() == Some(0.0) => Vec::new(),
        Structure::Given(given) if given.participation.is_none() && given.lambda.len() != rows => {
            let remedy = "add `participation`, with each mode's shape times M times a unit displacement of all rows";
            return Err(location.error("`ground` needs to know how much of it each mode takes", remedy));
        }
        Structure::Given(given) if given.participation.is_some() && !formula.is_uniform() => {
            let remedy = "leave the position out of it; `participation` says where it acts";
            return Err(location.error("with `participation`, `ground` must be the same at all rows", remedy));
        }
        Structure::Grid(_) => vec![Term::Load(load)],
        Structure::Matrices(matrices) if matrices.mass.is_none() => vec![Term::Load(load)],
        _ if formula.monomials().is_some() => vec![Term::Inertia(load)],
        _ if rows <= MAX_ROWS_APART => {
            let of_row = |row: usize| {
                let own = load.formula.bound(|variable| (variable == Variable::Position(0)).then_some(row as f64));
                Located {
                    formula: &Formula::from(Variable::Position(0)).equals(row as f64) * &own,
                    location: location.clone(),
                }
            };
            (1..=rows).map(of_row).map(Term::Inertia).collect()
        }
        _ => {
            let cause =
                format!("with a mass matrix of over {MAX_ROWS_APART} rows, `ground` must separate into time and place");
            return Err(location
                .error(cause, "write it as a sum, as in `if(dof == 1, east(t), 0) + if(dof == 2, north(t), 0)`"));
        }
    };
    Ok((formula, terms))
}

/// M times a unit displacement of the rows that the ground moves, if it moves them all alike. Base shear needs it.
pub fn moved_mass(equation: &Equation) -> Option<Formula> {
    let (Structure::Matrices(matrices), row) = (&*equation.structure, Formula::from(Variable::Position(0))) else {
        return None;
    };
    let spatial_shapes = Vec::from_iter(
        equation.on_grid(equation.ground.as_ref()?).monomials()?.into_iter().map(|part| part.spatial_shape),
    );
    let spatial_shape = spatial_shapes.first().filter(|first| spatial_shapes.iter().all(|own| own == *first))?;
    let at = |row: usize| {
        spatial_shape
            .as_ref()
            .map_or(1.0, |it| it.evaluate(|name| if name == Variable::Position(0) { row as f64 } else { f64::NAN }))
    };
    let sizes = Vec::from_iter((1..=matrices.stiffness.entries.size()).map(at));
    let size = sizes
        .iter()
        .copied()
        .find(|&size| size != 0.0)
        .filter(|&first| sizes.iter().all(|&own| own == first || own == 0.0))?;
    let direction = Vec::from_iter(sizes.iter().map(|own| own / size));
    let mut masses = direction.clone();
    matrices.mass.iter().for_each(|mass| mass.entries.times(&direction, 1, &mut masses));
    Some(if let [only] = masses[..] {
        Formula::number(only)
    } else {
        row.through(Signal::new(vec![Record::numbered(1, masses)]))
    })
}
