//! Estimates the error of the finest solution from the differences between successively finer ones.

use crate::formula::Roughness;

/// Only this fraction of the observed order is trusted, since a finer solution may reveal an error that falls more
/// slowly.
const TRUSTED_FRACTION_OF_ORDER: f64 = 0.7;
/// The error is at least this fraction of the last difference, since convergence may stall however fast it has been.
const MIN_FRACTION_OF_DIFFERENCE: f64 = 1.0 / 3.0;
/// The safety factor for a force with corners, whose error varies erratically with the number of steps.
const SAFETY_OVER_KINKS: f64 = 2.5;
/// The error is at most this multiple of the recent differences. Differences at rounding level show no order, yet bound
/// the error.
const MAX_MULTIPLE_OF_DIFFERENCES: f64 = 8.0;
/// When the tolerance is more than one attempt away, the next attempt aims at this multiple of it.
const NEAR_MISS: f64 = 1.5;
const LOWEST_ORDER: f64 = 0.25;
/// Jumps in the force make the error erratic, so it is estimated from this many differences.
const DIFFERENCES_OVER_JUMPS: usize = 4;
const SAFETY_OVER_JUMPS: f64 = 3.0;

pub struct Richardson {
    scheme_order: f64,
    /// The highest order that the force's roughness allows.
    highest_order: f64,
    roughness: Roughness,
    steps: Vec<f64>,
    /// The difference between each solution and the next.
    differences: Vec<f64>,
    /// For each difference, whether it is mostly due to events between the coarser solution's steps.
    is_blurred: Vec<bool>,
}

impl Richardson {
    pub fn new(order: i32, roughness: Roughness) -> Self {
        let max_order = match roughness {
            Roughness::Smooth => order,
            Roughness::Kinks => 2,
            Roughness::Jumps => 1,
        };
        Self {
            scheme_order: order.into(),
            highest_order: order.min(max_order).into(),
            roughness,
            steps: Vec::new(),
            differences: Vec::new(),
            is_blurred: Vec::new(),
        }
    }

    pub fn add(&mut self, steps: f64, difference: Option<f64>, is_blurred: bool) {
        self.steps.push(steps);
        self.is_blurred.extend(difference.map(|_| is_blurred));
        self.differences.extend(difference);
    }

    pub fn last(&self) -> f64 {
        self.differences.last().copied().unwrap_or(f64::INFINITY)
    }

    /// The last difference, and the order that the last two show. A difference that falls faster than the scheme can
    /// converge is an accident, so it is raised to what the scheme's order predicts.
    fn trend(&self) -> Option<(f64, f64)> {
        let (&[.., coarse, middle, fine], &[.., before, last]) = (&self.steps[..], &self.differences[..]) else {
            return None;
        };
        if self.is_blurred[self.differences.len() - 2] && self.roughness == Roughness::Smooth && before > last {
            return Some((last, self.highest_order));
        }
        let fall = |order: f64| ((middle / coarse).powf(order) - 1.0) / (1.0 - (middle / fine).powf(order));
        let difference = last.max(before / fall(self.highest_order));
        let (mut low, mut high) = (LOWEST_ORDER, self.highest_order);
        for _ in 0..12 {
            let order = low.midpoint(high);
            *(if fall(order) * difference <= before { &mut low } else { &mut high }) = order;
        }
        Some((difference, low))
    }

    fn last_ratio(&self) -> f64 {
        if let [.., middle, fine] = self.steps[..] { fine / middle } else { 2.0 }
    }

    /// The estimated error of the finest solution, or `None` until there are enough solutions.
    pub fn error(&self) -> Option<f64> {
        if self.roughness != Roughness::Jumps {
            let recent = self.differences.iter().rev().take(2).fold(0.0, |max: f64, &difference| max.max(difference));
            return self.trend().map(|(difference, order)| {
                self.error_after(difference, self.last_ratio(), order).min(MAX_MULTIPLE_OF_DIFFERENCES * recent)
            });
        }
        let recent = self
            .differences
            .iter()
            .zip(&self.steps[1..])
            .skip(self.differences.len().checked_sub(DIFFERENCES_OVER_JUMPS)?);
        Some(
            SAFETY_OVER_JUMPS * recent.map(|(difference, steps)| difference * steps).fold(0.0, f64::max)
                / self.steps.last()?,
        )
    }

    fn error_after(&self, difference: f64, ratio: f64, order: f64) -> f64 {
        let safety = if self.roughness == Roughness::Smooth { 1.0 } else { SAFETY_OVER_KINKS };
        safety
            * difference
            * (ratio.powf(TRUSTED_FRACTION_OF_ORDER * order) - 1.0).recip().max(MIN_FRACTION_OF_DIFFERENCE)
    }

    /// The next factor on the steps: just enough to meet the tolerance if 2 or less will do, and otherwise a larger
    /// one.
    pub fn next_ratio(&self, tolerance: f64) -> f64 {
        if self.roughness == Roughness::Jumps {
            return 2.0;
        }
        let (difference, order) = self.trend().unwrap_or((self.last(), self.highest_order));
        let order = order.max(TRUSTED_FRACTION_OF_ORDER * self.highest_order);
        let error = difference / (self.last_ratio().powf(order) - 1.0);
        let is_enough = |&ratio: &f64| self.error_after(error * (1.0 - ratio.powf(-order)), ratio, order) < tolerance;
        // Corners make the error erratic, so two similar step counts say little.
        let min_ratio = if self.roughness == Roughness::Smooth { 1.3 } else { 2.5 };
        // Once a difference is known, a large factor can save a whole intermediate solution.
        let max_ratio = if self.roughness == Roughness::Smooth && !self.differences.is_empty() { 3.5 } else { 2.5 };
        // A solution that just misses the tolerance, and one with a few more steps, cost less than one far within it.
        let to_the_one_before = || (error / (NEAR_MISS * tolerance)).powf(order.recip()).clamp(min_ratio, max_ratio);
        (13..=20).map(|tenths| f64::from(tenths) / 10.0).find(is_enough).unwrap_or_else(to_the_one_before)
    }

    /// The largest of the last three differences if they fluctuate below `noise`, since a small one is then luck.
    /// Otherwise 0.
    pub fn fluctuation(&self, noise: f64) -> f64 {
        match self.differences[..] {
            [.., a, b, c] if a.max(b).max(c) < noise && (b > 0.7 * a || c > b) => a.max(b).max(c),
            _ => 0.0,
        }
    }

    /// Whether eight times the steps have failed to halve the difference.
    pub fn has_stalled(&self) -> bool {
        let far_behind = self.steps[1..].partition_point(|steps| 8.0 * steps <= self.steps[self.steps.len() - 1]);
        far_behind > 0
            && self.differences[far_behind..]
                .iter()
                .all(|&difference| difference > 0.5 * self.differences[far_behind - 1])
    }

    /// What `error` could fall to with `ratio` times the steps.
    pub fn at_best(&self, error: f64, ratio: f64) -> f64 {
        error * ratio.powf(-if self.roughness == Roughness::Jumps { 1.0 } else { self.scheme_order })
    }
}
