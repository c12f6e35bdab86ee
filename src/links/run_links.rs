//! Fills the links' table for one run, in f64.

use nalgebra::{DMatrix, DVector};

use super::{LinkRows, Own, Pair, Shared};
use crate::basis::{Basis, ResidualFlexibility, Structure};
use crate::formula::{Formula, Registers, Values, Variable};
use crate::model::{Link, Located};

/// Stands for a spring that never yields.
const NO_LIMIT: f64 = 1e30;
/// Keeps a link at a place that cannot move from dividing by 0.
const MIN_MOBILITY: f64 = 1e-30;
/// A law's corner starts an alternating error in `Slot::ResidualForce`. Each step multiplies that error by this factor.
const EXTRAPOLATION_AT_CORNERS: f64 = 0.8;

/// The links, with the structure that they act on.
#[derive(Clone, Copy)]
pub struct LinkedStructure<'a> {
    pub links: &'a [Link],
    pub basis: &'a Basis,
    pub structure: &'a Structure,
    pub residual_flexibility: Option<&'a ResidualFlexibility>,
    /// Minus a mode's stiffness, as the study wrote it.
    pub written_stiffness: &'a Formula,
}

impl LinkedStructure<'_> {
    /// The stiffnesses of modes with these eigenvalues.
    fn stiffnesses(&self, lambda: &[f64], parameters: &[f64]) -> Vec<f64> {
        let values = |variable| {
            if let Variable::Parameter(index) = variable {
                Values::ByRun(&parameters[index..])
            } else {
                Values::Table(lambda)
            }
        };
        let mut table = vec![0.0; lambda.len()];
        self.written_stiffness.clone().negated().tabulate(&values, 1, &mut Registers::default(), &mut table);
        table
    }
}

/// The links of one run.
pub struct RunLinks<'a> {
    pub(super) on: LinkedStructure<'a>,
    pub(super) parameters: &'a [f64],
    /// For each link, its stroke in each mode.
    pub strokes: Vec<Vec<f64>>,
    pub(super) flexibility: DMatrix<f64>,
}

impl<'a> RunLinks<'a> {
    pub fn new(on: LinkedStructure<'a>, parameters: &'a [f64]) -> Self {
        let (LinkedStructure { basis, structure, links, .. }, count) = (on, on.links.len());
        // Each end as its link, its sign and its place.
        let ends = links.iter().enumerate().flat_map(|(index, link)| {
            [(index, 1.0, link.at.in_run(parameters))]
                .into_iter()
                .chain(link.to.iter().map(move |to| (index, -1.0, to.in_run(parameters))))
        });
        let (ends, mut strokes) = (Vec::from_iter(ends), vec![vec![0.0; basis.modes()]; count]);
        for &(link, sign, place) in &ends {
            strokes[link]
                .iter_mut()
                .zip(basis.at_place(structure, [0; 3], place))
                .for_each(|(stroke, value)| *stroke += sign * value);
        }
        let mut flexibility = DMatrix::zeros(count, count);
        if let Some(residual) = on.residual_flexibility {
            let places = Vec::from_iter(ends.iter().map(|end| end.2));
            let between = residual.between(structure, basis, &places, |lambda| on.stiffnesses(lambda, parameters));
            let pairs = ends.iter().flat_map(|a| ends.iter().map(move |b| (a, b)));
            pairs.zip(between).for_each(|((a, b), value)| flexibility[(a.0, b.0)] += a.1 * b.1 * value);
        }
        Self { on, parameters, strokes, flexibility }
    }

    pub(super) fn value(&self, key: &Option<Located>, default: f64) -> f64 {
        key.as_ref().map_or(default, |located| located.formula.of_parameters(self.parameters))
    }

    pub(super) fn yield_displacement(&self, link: &Link) -> f64 {
        (self.value(&link.yield_force, f64::INFINITY) / self.value(&link.stiffness, 0.0).abs()).min(NO_LIMIT)
    }

    fn highest_frequency(&self) -> f64 {
        let basis = self.on.basis;
        let kept = basis.lambda.iter().zip(&basis.kept).filter(|mode| *mode.1);
        self.on.stiffnesses(&[kept.fold(0.0, |highest, mode| mode.0.max(highest))], self.parameters)[0].abs().sqrt()
    }

    /// How each link's force moves each stroke: through the modes, each with its `response`, and through the link's mass.
    pub(super) fn coupling(&self, response: impl Fn(usize) -> f64, of_mass: f64) -> DMatrix<f64> {
        let (count, extent) = (self.strokes.len(), self.on.basis.extent);
        let mut matrix = DMatrix::zeros(count, count);
        for (row, link) in self.on.links.iter().enumerate() {
            for column in 0..=row {
                let products = self.strokes[row].iter().zip(&self.strokes[column]).enumerate();
                matrix[(row, column)] = products.map(|(mode, (a, b))| a * b * response(mode)).sum::<f64>() / extent;
            }
            matrix[(row, row)] += of_mass / self.value(&link.mass, f64::INFINITY);
        }
        matrix.fill_upper_triangle_with_lower_triangle();
        matrix
    }

    /// The run's column of the table. `responses` are u and v of each mode after a step of length `h` under a unit force.
    pub fn table(&self, h: f64, responses: &[Vec<f64>; 2]) -> Vec<f64> {
        let (links, rows) = (self.on.links, LinkRows { links: self.on.links.len() });
        let impedance = |link: &Link| self.value(&link.damping, 0.0) + 0.5 * h * self.value(&link.stiffness, 0.0);
        let extrapolation_of = |(index, link): (usize, &Link)| match self.value(&link.damping, 0.0).abs()
            * self.flexibility[(index, index)]
        {
            _ if link.has_corners() => EXTRAPOLATION_AT_CORNERS,
            _ if link.exponent.is_some() => (1.0 - 0.25 * h * self.highest_frequency()).max(EXTRAPOLATION_AT_CORNERS),
            // The time in which a dashpot in series with that flexibility relaxes.
            time if time > 0.0 => (1.0 + h / (6.0 * time)).recip(),
            _ => 1.0,
        };
        let extrapolation = links.iter().enumerate().map(extrapolation_of).fold(1.0, f64::min);
        let g = self.coupling(|mode| responses[0][mode] / h, 0.5 * h) + &self.flexibility * ((1.0 + extrapolation) / h);
        let z = DVector::from_iterator(
            links.len(),
            links.iter().map(|link| if link.is_linear() { impedance(link) } else { 0.0 }),
        );
        let identity = DMatrix::identity(links.len(), links.len());
        let a = (&identity + &g * DMatrix::from_diagonal(&z)).lu().try_inverse().unwrap_or(identity * f64::NAN);
        let mut coupled = &a * &g;
        (0..links.len()).for_each(|link| coupled[(link, link)] = coupled[(link, link)].max(MIN_MOBILITY));
        let (by_force, by_impulse) = (self.coupling(|mode| responses[1][mode], h), self.coupling(|_| 1.0, 1.0));

        let is_rigid = f64::from(self.on.residual_flexibility.is_none());
        let mut table = Vec::with_capacity(rows.len());
        table.extend(Shared::ALL.map(|row| match row {
            Shared::StepLength => h,
            Shared::Density => self.on.basis.extent.recip(),
            Shared::Extrapolation => extrapolation,
            Shared::Relaxation => self.relaxation(&coupled),
        }));
        for (index, link) in links.iter().enumerate() {
            let inertia = is_rigid / by_impulse[(index, index)];
            table.extend(Own::ALL.map(|row| match row {
                Own::Stiffness => self.value(&link.stiffness, 0.0),
                Own::YieldDisplacement => self.yield_displacement(link),
                Own::Damping => self.value(&link.damping, 0.0),
                Own::Exponent => self.value(&link.exponent, 1.0),
                Own::Friction => self.value(&link.friction, 0.0),
                Own::Mass => self.value(&link.mass, 0.0),
                Own::InverseMass => self.value(&link.mass, f64::INFINITY).recip(),
                Own::Mobility => g[(index, index)],
                Own::Inertia if inertia.is_finite() => inertia,
                Own::Inertia => 0.0,
            }));
        }
        for pair in Pair::ALL {
            let matrix = match pair {
                Pair::A => &a,
                Pair::H => &coupled,
                Pair::ByForce => &by_force,
                Pair::ByImpulse => &by_impulse,
                Pair::Flexibility => &self.flexibility,
            };
            table.extend(matrix.transpose().iter());
        }
        table
    }

    /// The factor of over-relaxation that is best when all links are stuck, by Young's formula.
    fn relaxation(&self, coupled: &DMatrix<f64>) -> f64 {
        let own = Vec::from_iter((0..coupled.nrows()).filter(|&link| !self.on.links[link].is_linear()));
        let scaled = |a: usize, b: usize| {
            coupled[(own[a], own[b])] / (coupled[(own[a], own[a])] * coupled[(own[b], own[b])]).sqrt()
        };
        let scaled = Some(DMatrix::from_fn(own.len(), own.len(), scaled))
            .filter(|it| own.len() > 1 && it.iter().all(|value| value.is_finite()));
        let values = scaled.and_then(|matrix| matrix.try_symmetric_eigen(1e-8, 1000)).map(|eigen| eigen.eigenvalues);
        let lowest = values.iter().flatten().copied().filter(|&value| value > 1e-6).fold(1.0, f64::min);
        2.0 / (1.0 + (lowest * (2.0 - lowest)).sqrt())
    }
}
