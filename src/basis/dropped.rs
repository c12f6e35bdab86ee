//! The static flexibility of the modes that `modes` drops. Without it a stiff link would restrain the structure far too
//! much.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use faer::Mat;

use super::factor::{Factor, Pencil};
use super::{Basis, Structure};
use crate::error::Result;

pub enum ResidualFlexibility {
    /// All modes of a grid, and which of them are dropped.
    Modes(Basis, Vec<bool>),
    /// The factors of K, and the displacements between rows that are known so far.
    Factors(Box<(Pencil, Factor)>, Mutex<HashMap<[usize; 2], f64>>),
}

impl std::fmt::Debug for ResidualFlexibility {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ResidualFlexibility").finish_non_exhaustive()
    }
}

impl ResidualFlexibility {
    /// `None` if `basis` already has every known mode.
    pub fn new(structure: &Structure, basis: &Basis, max_modes: usize) -> Result<Option<Self>> {
        Ok(match structure {
            _ if max_modes >= basis.nodes() || basis.condensed_modes > 0 => None,
            Structure::Given(_) => None,
            Structure::Grid(_) => {
                let whole = Basis::new(structure, usize::MAX)?;
                let along = |of: &Basis| {
                    of.axes.iter().zip(whole.shape()).fold(vec![0], |all, (axis, points)| {
                        all.iter()
                            .flat_map(|earlier| axis.numbers.iter().map(move |number| earlier * points + number))
                            .collect()
                    })
                };
                let mut is_dropped = vec![true; whole.modes()];
                along(basis)
                    .into_iter()
                    .zip(&basis.kept)
                    .for_each(|(number, kept): (usize, _)| is_dropped[number] = !kept);
                let is_dropped = along(&whole).into_iter().map(|number| is_dropped[number]).collect();
                Some(Self::Modes(whole, is_dropped))
            }
            Structure::Matrices(matrices) => {
                let pencil = Pencil::new(matrices)?;
                let factor = pencil.positive_factor(matrices, 1e-6 * basis.lambda[basis.modes() - 1])?;
                Some(Self::Factors(Box::new((pencil, factor)), Mutex::default()))
            }
        })
    }

    /// The flexibility matrix between the places, row by row. `stiffness` maps the modes' lambda to their stiffness.
    pub fn between(
        &self,
        structure: &Structure,
        basis: &Basis,
        places: &[[f64; 3]],
        stiffness: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Vec<f64> {
        match self {
            Self::Modes(whole, is_dropped) => {
                let rows = Vec::from_iter(places.iter().map(|&place| whole.at_place(structure, [0; 3], place)));
                let compliance = |(k, &is_dropped): (f64, &bool)| {
                    if is_dropped && k > 0.0 { (k * whole.extent).recip() } else { 0.0 }
                };
                let compliances = Vec::from_iter(stiffness(&whole.lambda).into_iter().zip(is_dropped).map(compliance));
                let entry = |a: &[f64], b: &[f64]| a.iter().zip(b).zip(&compliances).map(|((a, b), c)| a * b * c).sum();
                rows.iter().flat_map(|a| rows.iter().map(|b| entry(a, b))).collect()
            }
            Self::Factors(factors, known) => {
                let rows =
                    Vec::from_iter(places.iter().map(|place| (place[0].round() as usize).clamp(1, basis.nodes()) - 1));
                // For modes this high, the stiffness is taken to be a constant factor times K.
                let far = 1e6 * basis.lambda[basis.modes() - 1].max(factors.1.shift);
                let factor = Some(stiffness(&[far])[0] / far).filter(|factor| *factor > 0.0).unwrap_or(f64::INFINITY);
                let mut known = known.lock().unwrap_or_else(PoisonError::into_inner);
                for &loaded in &rows {
                    if rows.iter().any(|&row| !known.contains_key(&[loaded, row])) {
                        let displacement = residual(basis, &factors.0, &factors.1, loaded);
                        known.extend(rows.iter().map(|&row| ([loaded, row], displacement[row])));
                    }
                }
                rows.iter()
                    .flat_map(|&a| rows.iter().map(move |&b| [a.min(b), a.max(b)]))
                    .map(|pair| known[&pair] / factor)
                    .collect()
            }
        }
    }
}

/// The displacement under a unit load on a row, with the kept modes projected out of both load and displacement.
fn residual(basis: &Basis, pencil: &Pencil, factor: &Factor, loaded: usize) -> Vec<f64> {
    let (axis, rows) = (&basis.axes[0], basis.nodes());
    let in_kept_modes = |load: &[f64]| {
        let amplitude =
            |mode: usize| (0..rows).map(|row| axis.value(row, mode) * load[row]).sum::<f64>() / basis.extent;
        let amplitudes = Vec::from_iter((0..basis.modes()).map(amplitude));
        Vec::from_iter(
            (0..rows).map(|row| amplitudes.iter().enumerate().map(|(mode, q)| q * axis.value(row, mode)).sum::<f64>()),
        )
    };
    let unit = Vec::from_iter((0..rows).map(|row| f64::from(row == loaded)));
    let taken = basis.mass_times(&in_kept_modes(&unit));
    let mut column = Mat::from_fn(rows, 1, |row, _| unit[row] - taken[row]);
    pencil.solve(factor, &mut column);
    let whole = column.col_as_slice(0);
    whole.iter().zip(in_kept_modes(&basis.mass_times(whole))).map(|(whole, kept)| whole - kept).collect()
}
