//! The names that formulas have for the state.

use super::reader::Names;
use crate::basis::Structure;
use crate::formula::{Orders, Variable};

/// The names of each derivative of u and of v, and its order along each axis.
const DERIVATIVES: [([&str; 2], Orders); 9] = [
    (["u_x", "v_x"], [1, 0, 0]),
    (["u_y", "v_y"], [0, 1, 0]),
    (["u_z", "v_z"], [0, 0, 1]),
    (["u_xx", "v_xx"], [2, 0, 0]),
    (["u_yy", "v_yy"], [0, 2, 0]),
    (["u_zz", "v_zz"], [0, 0, 2]),
    (["u_xy", "v_xy"], [1, 1, 0]),
    (["u_xz", "v_xz"], [1, 0, 1]),
    (["u_yz", "v_yz"], [0, 1, 1]),
];

pub fn state() -> Names {
    let names =
        [("u", Variable::Field(0)), ("v", Variable::Field(1)), ("u_t", Variable::Field(1)), ("t", Variable::Time)];
    names.map(|(name, variable)| (name, variable.into())).into()
}

/// The names of the state, and of its derivatives along the axes that the structure has.
pub fn on(structure: &Structure) -> Names {
    let axes = if let Structure::Grid(grid) = structure { grid.lines.len() } else { 0 };
    let own = DERIVATIVES.into_iter().filter(|(_, orders)| orders[axes..].iter().all(|&order| order == 0));
    let named =
        own.flat_map(|(names, orders)| [0, 1].map(|field| (names[field], Variable::Derivative(field, orders).into())));
    state().into_iter().chain(named).collect()
}
