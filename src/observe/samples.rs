//! The table in which a backend hands over what it has sampled.

use std::ops::Range;

use crate::simd::Real;

/// One number for each run at each step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    /// One of the sums over the modes: twice the energy, and then the squared norms of u and of v.
    /// The amplitudes in them are scaled by the run's unit.
    Modal(usize),
    /// One of [`Observables::series`](super::Observables::series).
    Nodal(usize),
}

impl Channel {
    pub const ENERGY: Self = Self::Modal(0);
}

pub struct Samples<'a, T> {
    /// In the order [slot, channel, lane], with the modal channels first.
    pub table: &'a [T],
    pub lanes: usize,
    /// How many modal and nodal channels there are.
    pub channels: [usize; 2],
    /// The number of the segment's steps that precede the first slot.
    pub first_step: u32,
    /// The steps after which the modal channels, and the nodal ones, were sampled.
    pub filled: [Range<u32>; 2],
}

impl<T: Real> Samples<'_, T> {
    /// The part of `steps` after which the channel was sampled.
    pub fn within(&self, channel: Channel, steps: Range<u32>) -> Range<u32> {
        let filled = &self.filled[usize::from(matches!(channel, Channel::Nodal(_)))];
        steps.start.max(filled.start)..steps.end.min(filled.end)
    }

    /// The channel's samples in `lanes`, one row for each of `steps`. All those steps must have been sampled.
    pub fn rows(&self, channel: Channel, lanes: Range<usize>, steps: Range<u32>) -> impl Iterator<Item = &[T]> {
        let row = match channel {
            Channel::Modal(index) => index,
            Channel::Nodal(index) => self.channels[0] + index,
        };
        let (slot, own) = ((self.channels[0] + self.channels[1]) * self.lanes, row * self.lanes);
        let first = if steps.is_empty() { 0 } else { (steps.start - self.first_step) as usize * slot };
        self.table[first..]
            .chunks(slot.max(1))
            .take(steps.len())
            .map(move |slot| &slot[own + lanes.start..own + lanes.end])
    }

    /// The channel's samples in one lane within `steps`, each with its step.
    pub fn of(&self, channel: Channel, lane: usize, steps: Range<u32>) -> impl Iterator<Item = (u32, f64)> {
        let steps = self.within(channel, steps);
        steps.clone().zip(self.rows(channel, lane..lane + 1, steps)).map(|(step, row)| (step, row[0].wide()))
    }
}
