//! The frequency and damping of each mode.

use super::Model;
use crate::error::Result;
use crate::formula::Variable;

/// One mode of a run, without the force.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mode {
    /// The mode's eigenvalue of S.
    pub lambda: f64,
    /// The undamped angular frequency, `sqrt(abs(alpha*lambda + delta))`. For a general block it is the square root of
    /// the absolute determinant.
    pub omega: f64,
    /// The damping as a fraction of the critical damping, `2*omega`. `None` where omega is 0.
    pub damping_ratio: Option<f64>,
    /// Whether the stiffness is negative, so that the mode buckles instead of oscillating.
    pub buckles: bool,
    /// The effective mass as a fraction of all the mass that the ground moves. `None` without `ground`.
    pub mass_share: Option<f64>,
}

impl Model {
    /// The modes of the first run, in ascending order of lambda.
    pub fn modes(&self) -> Result<Vec<Mode>> {
        let (basis, shares) = (self.equation.basis()?, self.mass_shares()?);
        let mut kept = Vec::from_iter((0..basis.modes() - basis.condensed_modes).filter(|&mode| basis.kept[mode]));
        kept.sort_by(|&a, &b| basis.lambda[a].total_cmp(&basis.lambda[b]));
        let modes = self.modes_at(kept.iter().map(|&mode| basis.lambda[mode]).collect())?;
        let with_share =
            |(own, mode): (Mode, usize)| Mode { mass_share: shares.as_ref().map(|shares| shares[mode]), ..own };
        Ok(modes.into_iter().zip(kept).map(with_share).collect())
    }

    /// Each mode's share of the mass, for the first direction of the ground's motion if there are several.
    fn mass_shares(&self) -> Result<Option<Vec<f64>>> {
        let (basis, parameters) = (self.equation.basis()?, self.parameters.of_run(0));
        let Some(parts) = self.equation.ground.as_ref().and_then(|ground| self.equation.on_grid(ground).monomials())
        else {
            return Ok(None);
        };
        let at_node = |node: usize| {
            let value = |variable: Variable| match variable {
                Variable::Parameter(index) => parameters[index],
                Variable::Position(axis) => basis.positions[axis][node],
                _ => f64::NAN,
            };
            parts
                .first()
                .and_then(|part| part.spatial_shape.as_ref())
                .map_or(1.0, |spatial_shape| spatial_shape.evaluate(value))
        };
        let direction = Vec::from_iter((0..basis.nodes()).map(at_node));
        let (load, mut modal) = (basis.mass_times(&direction), vec![0.0; basis.modes()]);
        self.equation.transforms()?.of::<f64>().to_modes.apply(&load, &mut modal, 1, &mut Default::default());
        let mut total =
            direction.iter().zip(&load).zip(&basis.weights).map(|((a, b), weight)| a * b * weight).sum::<f64>();
        if let Some(participation) = &basis.participation {
            (modal, total) = (participation.clone(), participation.iter().map(|factor| factor * factor).sum());
        }
        Ok((total > 0.0).then(|| modal.iter().map(|factor| factor * factor / total).collect()))
    }

    pub fn first_mode(&self) -> Result<Mode> {
        Ok(self.modes_at(vec![self.kept_lambda()?.into_iter().fold(f64::INFINITY, f64::min)])?[0])
    }

    fn kept_lambda(&self) -> Result<Vec<f64>> {
        let basis = self.equation.basis()?;
        Ok(basis.lambda.iter().zip(&basis.kept).filter(|mode| *mode.1).map(|mode| *mode.0).collect())
    }

    fn modes_at(&self, lambda: Vec<f64>) -> Result<Vec<Mode>> {
        let parameters = self.parameters.of_run(0);
        let mode = |lambda: f64| {
            let value =
                |variable: Variable| if let Variable::Parameter(index) = variable { parameters[index] } else { lambda };
            let block = self.equation.block.each_ref().map(|entry| entry.formula.evaluate(value));
            if let Some(entry) = block.iter().position(|value| !value.is_finite()) {
                return Err(self.block_not_finite(entry, lambda, 0));
            }
            let stiffness = block[0] * block[3] - block[1] * block[2];
            let (omega, damping) = (stiffness.abs().sqrt(), 0.0 - (block[0] + block[3]));
            Ok(Mode {
                lambda,
                omega,
                damping_ratio: (omega > 0.0).then(|| 0.5 * damping / omega),
                buckles: stiffness < 0.0,
                mass_share: None,
            })
        };
        lambda.into_iter().map(mode).collect()
    }

    pub fn block_not_finite(&self, entry: usize, lambda: f64, run: u64) -> crate::Error {
        let cause = format!(
            "a mode's stiffness or damping is not finite at lambda = {lambda:?}{}",
            self.parameters.in_run(run)
        );
        let remedy = "check the size of `length` and of the coefficients, and look for a division by `lambda`, which is 0 in a rigid mode";
        self.equation.block[entry].location.error(cause, remedy)
    }
}
