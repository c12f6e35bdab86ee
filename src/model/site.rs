//! A place on the structure that may differ from run to run.

use super::parameters::{Coverage, Parameters};
use crate::error::{Location, Result};
use crate::formula::{Extent, Formula};

/// Two positions count as equal within this fraction of the axis's length, which allows for rounding.
const SLACK: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct Site {
    /// The position along each axis, as formulas in the parameters. With fewer than three axes the last is repeated.
    pub position: [Formula; 3],
    pub extents: Vec<Extent>,
    /// Whether the site is a row of a matrix, and so must be a whole number.
    pub is_a_row: bool,
    /// Where the user wrote the site.
    pub written: Location,
}

impl Site {
    pub fn in_run(&self, parameters: &[f64]) -> [f64; 3] {
        self.position.each_ref().map(|along| along.of_parameters(parameters))
    }

    pub fn check_runs(&self, parameters: &Parameters, coverage: Coverage) -> Result<()> {
        for (along, &Extent { range: [low, high], is_periodic, .. }) in self.position.iter().zip(&self.extents) {
            for run in parameters.slice([along]).runs(coverage) {
                let (at, slack) = (along.of_parameters(&parameters.of_run(run)), SLACK * high);
                let is_inside = is_periodic && at.is_finite() || (low - slack..=high + slack).contains(&at);
                let (cause, remedy) = match self.is_a_row {
                    true if !is_inside => {
                        (format!("row {at} is outside the model"), format!("give a row from 1 to {high}"))
                    }
                    true if (at - at.round()).abs() > 1e-6 => {
                        (format!("there is no row {at}"), "give a whole number".into())
                    }
                    false if !is_inside => (
                        format!("the place {at} is outside the structure"),
                        format!("give a position from {low} to {high}"),
                    ),
                    _ => continue,
                };
                return Err(self.written.error(cause + &parameters.in_run(run), remedy));
            }
        }
        Ok(())
    }

    pub fn check_apart_from(&self, other: &Self, parameters: &Parameters, coverage: Coverage) -> Result<()> {
        for run in parameters.slice(self.position.iter().chain(&other.position)).runs(coverage) {
            let [own, others] = [self, other].map(|site| site.in_run(&parameters.of_run(run)));
            let is_same = |(axis, &Extent { range: [_, length], is_periodic, .. }): (usize, &Extent)| {
                let gap = (own[axis] - others[axis]) / length;
                (gap - if is_periodic { gap.round() } else { 0.0 }).abs() <= SLACK
            };
            if self.extents.iter().enumerate().all(is_same) {
                let cause = format!("both ends of the link are at the same place{}", parameters.in_run(run));
                return Err(other
                    .written
                    .error(cause, "give `to` another place, or leave it out for a link to the ground"));
            }
        }
        Ok(())
    }
}
