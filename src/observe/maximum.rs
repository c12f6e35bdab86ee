//! The largest value of a channel in continuous time, and when it comes.

use super::interpolant::Step;
use super::reading::Reading;

/// Stretches that may hide a higher value are merged up to this many a segment, which bounds their number.
const STRETCHES_A_SEGMENT: f64 = 16.0;
/// Two peaks count as one if their times differ by less than this fraction.
const SAME_MAXIMUM: f64 = 5e-4;

#[derive(Clone, Copy, Debug)]
struct Top {
    time: f64,
    value: f64,
    /// An upper bound on the value.
    bound: f64,
    step_length: f64,
}

#[derive(Clone, Debug)]
pub struct Maximum {
    best: Top,
    /// The second highest peak. Only the time of the maximum needs it.
    rival: Option<Top>,
    wants_rival: bool,
    /// (from, to, bound) of each stretch that could hold more than the best so far.
    pub stretches: Vec<(f64, f64, f64)>,
}

impl Maximum {
    pub fn new(wants_rival: bool) -> Self {
        let best = Top { time: 0.0, value: f64::NEG_INFINITY, bound: f64::NEG_INFINITY, step_length: 0.0 };
        Self { best, rival: None, wants_rival, stretches: Vec::new() }
    }

    pub fn value(&self) -> f64 {
        self.best.value
    }

    pub fn bound(&self) -> f64 {
        self.stretches.iter().fold(self.best.bound, |bound, stretch| bound.max(stretch.2))
    }

    /// Takes a lone sample that belongs to no step.
    pub fn see_sample(&mut self, time: f64, value: f64) {
        if value > self.best.value {
            self.rank(Top { time, value, bound: value, step_length: 0.0 }, true);
        }
    }

    /// `noise` is the relative rounding of a sample.
    #[inline]
    pub fn see(&mut self, step: &Step, segment_length: f64, noise: f64) {
        let is_a_lobe =
            self.wants_rival && step.is_near_a_top && self.rival.is_none_or(|rival| step.ceiling() > rival.value);
        if step.ceiling() <= self.best.value && !is_a_lobe {
            return;
        }
        let [first, last] = step.ends;
        if (last - first).abs() > 4.0 * (step.bulge + step.uncertainty) && !step.is_near_a_top && !step.is_straight {
            let (time, value) = if last > first { (step.time(1.0), last) } else { (step.start, first) };
            return self.rank(Top { time, value, bound: value, step_length: step.length }, false);
        }
        let curve = step.curve();
        let ((mut fraction, mut value), (_, bound)) = (curve.top(0.0), curve.top(1.0));
        // A peak that exceeds the run's first value only by rounding is placed at the start.
        if step.start == 0.0 && value - first <= noise * first.abs() + (bound - value) {
            (fraction, value) = (0.0, first);
        }
        self.rank(Top { time: step.time(fraction), value, bound, step_length: step.length }, is_a_lobe);
        if bound > self.best.value {
            let (from, to, reach) = (step.start, step.time(1.0), segment_length / STRETCHES_A_SEGMENT);
            match self.stretches.last_mut() {
                Some(last) if to - last.0 <= reach.max(4.0 * step.length) => *last = (last.0, to, last.2.max(bound)),
                _ => {
                    self.stretches.retain(|stretch| stretch.2 > self.best.value);
                    self.stretches.push((from, to, bound));
                }
            }
        }
    }

    fn rank(&mut self, top: Top, is_a_lobe: bool) {
        let are_apart = (top.time - self.best.time).abs()
            > (SAME_MAXIMUM * top.time).max(2.5 * top.step_length.max(self.best.step_length));
        let is_higher = top.value > self.best.value;
        let loser = if is_higher { std::mem::replace(&mut self.best, top) } else { top };
        if self.wants_rival
            && are_apart
            && (is_higher || is_a_lobe)
            && self.rival.is_none_or(|rival| loser.value > rival.value)
        {
            self.rival = Some(loser);
        }
    }

    pub fn reading(&self, scale: f64) -> Reading {
        Reading { scale, uncertainty: self.bound() - self.best.value, ..Reading::of(self.best.value) }
    }

    /// The time of the maximum. `noise` is the absolute rounding error of a sample.
    pub fn time(&self, noise: f64) -> Reading {
        let Top { time, value, bound, step_length } = self.best;
        let lowest = value - (bound - value) - noise;
        let rivals = self.rival.iter().filter(|rival| rival.bound >= lowest).map(|rival| (rival.time - time).abs());
        // Such a stretch may hide a whole peak that the samples missed.
        let stretches = self.stretches.iter().filter(|stretch| stretch.2 >= value + 1e-3 * value.abs());
        let distances = stretches.map(|&(from, to, _)| (from - time).abs().max((to - time).abs()).max(step_length));
        let lead = self.rival.map_or(f64::INFINITY, |rival| value - rival.value);
        Reading { uncertainty: rivals.chain(distances).fold(0.0, f64::max), lead, ..Reading::of(time) }
    }
}
