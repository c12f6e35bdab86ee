//! When a channel is first or last above a level, in continuous time.

use super::interpolant::{Curve, Step};
use super::reading::Reading;

/// The lower bound, the estimate and the upper bound of the channel, as multiples of its uncertainty.
const BIASES: [f64; 3] = [-1.0, 0.0, 1.0];

#[derive(Clone, Debug)]
pub struct Crossing {
    is_last: bool,
    /// For each bias, the time at which the channel is surely, probably or possibly above the level, with the step
    /// length there.
    times: [Option<(f64, f64)>; 3],
    /// The height of the peak that sets the time, and of the highest peak that would set it if it reached the level.
    deciding_peak: Option<f64>,
    nearest_miss: f64,
}

impl Crossing {
    pub fn new(is_last: bool) -> Self {
        Self { is_last, times: [None; 3], deciding_peak: None, nearest_miss: f64::NEG_INFINITY }
    }

    /// Takes a lone sample that belongs to no step.
    pub fn see_sample(&mut self, time: f64, value: f64, levels: [f64; 3]) {
        for (known, level) in self.times.iter_mut().zip(levels) {
            if value > level && (self.is_last || known.is_none()) {
                *known = Some((time, 0.0));
            }
        }
    }

    /// Takes a step. `levels` has one level for each bias.
    #[inline]
    pub fn see(&mut self, step: &Step, levels: [f64; 3]) {
        let (near, fraction) = if self.is_last { (step.ends[1], 1.0) } else { (step.ends[0], 0.0) };
        if near > levels[0] {
            let known = self.times.iter_mut().filter(|known| self.is_last || known.is_none());
            return known.for_each(|known| *known = Some((step.time(fraction), step.length)));
        }
        if step.upper_bound() > levels[2] && (self.is_last || self.times[0].is_none()) {
            self.search(step, levels);
        }
    }

    fn search(&mut self, step: &Step, levels: [f64; 3]) {
        let curve = step.curve();
        // A run from rest starts at exactly 0, and a smooth rise from there is above 0 at once.
        let rises_at_once = !self.is_last
            && step.ends[0] == levels[1]
            && step.uncertainty < 0.01 * (step.ends[1] - step.ends[0])
            && !step.is_straight;
        for ((known, level), bias) in self.times.iter_mut().zip(levels).zip(BIASES) {
            if self.is_last || known.is_none() {
                let found = if rises_at_once { Some(0.0) } else { crossing(&curve, bias, level, self.is_last) };
                // A jump may be anywhere in its step.
                let anywhere = |fraction: f64| {
                    if bias == 0.0 || !step.is_straight { fraction } else { f64::from((bias > 0.0) == self.is_last) }
                };
                *known = found.map(|fraction| (step.time(anywhere(fraction)), step.length)).or(*known);
            }
        }
    }

    /// Tracks the heights of the peaks that decide the time, for a level of 0.
    pub fn see_peak(&mut self, step: &Step) {
        if !step.is_near_a_peak || !self.is_last && self.deciding_peak.is_some() {
            return;
        }
        match step.curve().peak(0.0).1 {
            peak if peak <= 0.0 => self.nearest_miss = self.nearest_miss.max(peak),
            peak if self.is_last => (self.deciding_peak, self.nearest_miss) = (Some(peak), f64::NEG_INFINITY),
            peak => self.deciding_peak = Some(peak),
        }
    }

    /// The crossing time within the window `[from, to]`, and the span of time that is sure to contain it.
    pub fn reading(&self, [from, to]: [f64; 2]) -> (Reading, [f64; 2]) {
        let [sure, likely, possible] =
            self.times.map(|time| time.unwrap_or((if self.is_last { from } else { to }, 0.0)));
        let reading = Reading {
            is_empty: self.times[1].is_none(),
            uncertainty: (sure.0 - likely.0).abs().max((possible.0 - likely.0).abs()),
            lead: self.deciding_peak.unwrap_or(f64::INFINITY).min(-self.nearest_miss),
            ..Reading::of(likely.0)
        };
        let (early, late) = if self.is_last { (sure, possible) } else { (possible, sure) };
        (reading, [(early.0 - 2.0 * early.1).max(from), (late.0 + 2.0 * late.1).min(to)])
    }
}

/// The first or the last fraction of a step at which a curve is above a level.
fn crossing(curve: &Curve, bias: f64, level: f64, is_last: bool) -> Option<f64> {
    let is_above = |fraction: f64| curve.at(fraction, bias) > level;
    // Fractions are counted from the end of the step at which the search starts.
    let mirrored = |fraction: f64| if is_last { 1.0 - fraction } else { fraction };
    let peak = Some(mirrored(curve.peak(bias).0)).filter(|&peak| is_above(mirrored(peak)));
    let on_grid = (0..=8).map(|eighth| f64::from(eighth) / 8.0).find(|&fraction| is_above(mirrored(fraction)));
    let mut above = on_grid.into_iter().chain(peak).reduce(f64::min)?;
    let mut below = (above - 0.125).max(0.0);
    for _ in 0..16 {
        let middle = above.midpoint(below);
        *(if is_above(mirrored(middle)) { &mut above } else { &mut below }) = middle;
    }
    Some(mirrored(above))
}
