//! Sizes batches by time, since one in flight is what an interruption loses.

use std::time::Duration;

use crate::model::Model;

/// How long a batch should take, while the engine's duplicate runs beside it.
const BATCH_TIME: Duration = Duration::from_secs(6);

#[derive(Clone, Copy)]
pub struct Pace {
    /// The fewest runs that keep the device busy. A batch is a multiple of it.
    pub grain: usize,
    /// A guess at the run-steps in a second, for use until a batch has been timed.
    pub steps_a_second: f64,
}

impl Pace {
    pub fn first_batch(self, model: &Model, most: usize) -> usize {
        self.fitting(self.steps_a_second / f64::from(model.typical_steps()), most)
    }

    /// After `runs` took `time`.
    pub fn next_batch(self, runs: usize, time: Duration, most: usize) -> usize {
        self.fitting(runs as f64 / time.as_secs_f64(), most)
    }

    fn fitting(self, runs_a_second: f64, most: usize) -> usize {
        let runs = (runs_a_second * BATCH_TIME.as_secs_f64()) as usize;
        if runs >= most { most } else { ((runs / self.grain).max(1) * self.grain).min(most) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_batch_follows_the_measured_speed_between_a_grain_and_the_most() {
        let pace = Pace { grain: 32, steps_a_second: 1.0 };
        let next = |seconds: f64| pace.next_batch(1000, BATCH_TIME.mul_f64(seconds), 1000);
        assert_eq!([0.0, 0.5, 4.0, 1e6].map(next), [1000, 1000, 224, 32]);
        assert_eq!(pace.next_batch(7, Duration::MAX, 7), 7);
    }
}
