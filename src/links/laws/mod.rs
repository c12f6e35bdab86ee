//! The parts of a link's law, which act side by side. Each has a file with its keys, its force, its slope and its energy.

mod dashpot;
mod mass;
mod slider;
mod spring;
mod written;

use std::ops::Add;

pub(super) use dashpot::{Dashpot, has_power};
pub(super) use slider::has_friction;
pub(super) use spring::Spring;
pub(super) use written::{Written, has_formula};

use super::machine::Number;
use crate::model::{Link, Located};

/// A key of a link in a study, other than its places.
pub struct Key {
    pub name: &'static str,
    pub role: Role,
    pub of: fn(&Link) -> &Option<Located>,
    /// `None` for a formula in the state, which has no one value in a run.
    pub range: Option<Range>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It gives the link a force.
    Force,
    /// It changes the force of another key, which it needs.
    Modifies(&'static str),
    /// It is the link's other end.
    End,
}

/// Which values a key may have beside the positive ones.
#[derive(Clone, Copy)]
pub struct Range {
    pub may_be_zero: bool,
    pub may_be_negative: fn(&Link) -> bool,
}

impl Range {
    const POSITIVE: Self = Self { may_be_zero: false, may_be_negative: |_| false };
    const NOT_NEGATIVE: Self = Self { may_be_zero: true, ..Self::POSITIVE };
}

pub fn keys() -> impl Iterator<Item = &'static Key> + Clone {
    [mass::KEYS, spring::KEYS, dashpot::KEYS, slider::KEYS, written::KEYS].into_iter().flatten()
}

/// A part's mean force over a step, against the size of the mean speed.
#[derive(Clone, Copy)]
pub struct Mean<N> {
    /// The force above that at rest, in the direction of the motion.
    pub more: N,
    /// The slope of `more`, times the size of the speed.
    pub rise: N,
}

impl<N: Number> Add for Mean<N> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { more: self.more + other.more, rise: self.rise + other.rise }
    }
}
