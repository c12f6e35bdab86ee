//! Counts how often a motion comes to rest and speeds up again, which gives its frequency whatever its offset.

/// A motion needs at least this many swings to count as an oscillation.
const MIN_SWINGS: u32 = 4;

#[derive(Clone, Debug, Default)]
pub struct Swings {
    largest: f64,
    is_slow: bool,
    count: u32,
    /// The times of the first swing and of the latest.
    times: [f64; 2],
}

impl Swings {
    /// Takes the squared norm of v.
    #[inline]
    pub fn see(&mut self, time: f64, square: f64) {
        self.largest = self.largest.max(square);
        if square < 0.25 * self.largest {
            self.is_slow = true;
        } else if self.is_slow && square > 0.5 * self.largest {
            self.times = [if self.count == 0 { time } else { self.times[0] }, time];
            (self.is_slow, self.count) = (false, self.count + 1);
        }
    }

    /// The frequency in cycles per unit time, or 0 if there are too few swings.
    pub fn frequency(&self) -> f64 {
        if self.count < MIN_SWINGS { 0.0 } else { 0.5 * f64::from(self.count - 1) / (self.times[1] - self.times[0]) }
    }
}
