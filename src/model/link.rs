//! Links: springs, dampers and sliders between two places, to a mass of their own, or to the ground.

use super::column::LinkColumn;
use super::located::{Located, not_finite};
use super::measure::{Measure, OverSpace, OverTime};
use super::parameters::{Coverage, Parameters};
use super::site::Site;
use crate::error::{Location, Result};
use crate::formula::{Formula, Variable};
use crate::links::{Key, keys};

pub const MAX_LINKS: usize = 128;

#[derive(Clone, Debug)]
pub struct Link {
    pub name: String,
    pub location: Location,
    pub at: Site,
    pub to: Option<Site>,
    pub mass: Option<Located>,
    pub stiffness: Option<Located>,
    pub yield_force: Option<Located>,
    pub damping: Option<Located>,
    /// `None` is 1.
    pub exponent: Option<Located>,
    pub friction: Option<Located>,
    /// A formula in t, with the stroke as u and its speed as v.
    pub force: Option<Located>,
}

/// Declares an enum whose variants number the rows of a table.
macro_rules! numbered_enum {
    ($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $variant:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name { $($(#[$about])* $variant,)* }

        impl $name {
            pub const COUNT: usize = [$(Self::$variant),*].len();
            #[allow(dead_code, reason = "some lists are read only by the GPU path")]
            pub const ALL: [Self; Self::COUNT] = [$(Self::$variant),*];
        }
    };
}
pub(crate) use numbered_enum;

numbered_enum! {
    /// The scalars that hold one link's state.
    Slot {
        Stroke,
        Speed,
        /// The spring's extension, which differs from the stroke once the spring has yielded.
        Stretch,
        Force,
        /// What `Force` adds to the force on a mode whose stroke at this link is 1.
        ModalForce,
        /// The work in the latest step. The next four slots also describe that step.
        Work,
        MeanSpeed,
        MeanForce,
        /// The impulse that ended the step, scaled as `ModalForce` is.
        Impulse,
        /// The change of the speed, if the link slid one way throughout. Otherwise 0.
        Gain,
        MassSpeed,
        /// The force under which the residual flexibility, that of the dropped modes, is deflected.
        ResidualForce,
        /// Twice the energy of all links, scaled as a sample of the modes' energy is. Only the first link's is used.
        Energy,
        /// The changes of stroke and speed that the coming step would bring without the links.
        FreeStroke,
        FreeSpeed,
        /// The ground's acceleration at the link's mass: at the start, the middle and the end of the coming step.
        GroundStart,
        GroundMiddle,
        GroundEnd,
    }
}

impl Slot {
    /// The slot's index among all scalars. The links' scalars come first.
    pub const fn of(self, link: usize) -> usize {
        link * Self::COUNT + self as usize
    }
}

impl Link {
    /// Whether its force is linear in its stroke and speed.
    pub fn is_linear(&self) -> bool {
        self.exponent.is_none() && !self.has_corners()
    }

    /// Whether its law may have a corner or a jump, not counting that of a power law at rest.
    pub fn has_corners(&self) -> bool {
        [&self.yield_force, &self.friction, &self.force].iter().any(|key| key.is_some())
    }

    /// Whether its law has no corner away from rest.
    pub fn is_smooth(&self) -> bool {
        self.yield_force.is_none() && self.force.is_none()
    }

    /// Whether it has a dashpot or a slider.
    pub fn dissipates(&self) -> bool {
        self.damping.is_some() || self.friction.is_some()
    }

    /// Whether its force may jump in time.
    pub fn may_jump(&self) -> bool {
        self.friction.is_some() || self.force.iter().flat_map(|it| it.formula.switches()).any(|it| it.jumps)
    }

    /// The largest absolute force that its law allows, as a formula in the parameters.
    fn largest_force(&self) -> Option<Formula> {
        let is_bounded = self.force.is_none() && (self.stiffness.is_none() || self.yield_force.is_some());
        let limits = [&self.yield_force, &self.friction].into_iter().flatten().map(|it| it.formula.clone());
        let limit = limits.reduce(|sum, part| &sum + &part).filter(|_| is_bounded)?;
        Some(match &self.damping {
            Some(damping) => damping.formula.equals(0.0).choose(&limit, &Formula::number(f64::MAX)),
            None => limit,
        })
    }

    /// One of the columns that it adds to the summary, as link number `index`.
    pub fn measure(&self, index: usize, column: LinkColumn) -> Measure {
        let scalar = |slot: Slot| Formula::from(Variable::Scalar(slot.of(index)));
        let (suffix, of, time) = match column {
            LinkColumn::Stroke => ("stroke", scalar(Slot::Stroke).absolute(), OverTime::Max),
            LinkColumn::Force => ("force", scalar(Slot::Force).absolute(), OverTime::Max),
            LinkColumn::Work => ("work", scalar(Slot::Work), OverTime::Total),
        };
        Measure {
            name: format!("{}_{suffix}", self.name),
            space: OverSpace::Max,
            after: Located::number(0.0, &self.location),
            may_jump: column == LinkColumn::Force && self.may_jump(),
            ceiling: self.largest_force().filter(|_| column == LinkColumn::Force),
            of_link: Some((index, column)),
            of,
            time,
        }
    }

    pub fn check_runs(&self, parameters: &Parameters, coverage: Coverage) -> Result<()> {
        for Key { name: key, of, range, .. } in keys() {
            let (Some(Located { formula, location }), Some(range)) = (of(self), range) else { continue };
            let (may_be_zero, may_be_negative) = (range.may_be_zero, (range.may_be_negative)(self));
            for run in parameters.slice([formula]).runs(coverage) {
                let value = formula.of_parameters(&parameters.of_run(run));
                if !value.is_finite() {
                    return Err(not_finite(location, key, value, &parameters.in_run(run)));
                }
                if value < 0.0 && !may_be_negative || value == 0.0 && !may_be_zero {
                    let fault = if value < 0.0 { format!("negative: it is {value}") } else { "0".into() };
                    let cause = format!("the `{key}` of the link `{}` is {fault}{}", self.name, parameters.in_run(run));
                    return Err(location.error(cause, "give a positive value"));
                }
            }
        }
        self.to.iter().try_for_each(|to| self.at.check_apart_from(to, parameters, coverage))
    }
}
