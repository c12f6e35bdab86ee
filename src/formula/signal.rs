//! Signals: functions that are given by their samples.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::Interval;

/// A time past the last sample by at most this fraction still counts as inside, since rounding can put a run's end
/// there.
const SLACK: f64 = 1e-14;
/// An interval with more samples than this gets the bounds of the whole record, which saves scanning them.
const MAX_SCANNED: usize = 64;

/// A sampled function that is linear between its samples and 0 outside them.
pub struct Record {
    /// At least one time, in ascending order.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    /// Set if the times are evenly spaced.
    pub spacing: Option<f64>,
    range: Interval,
}

impl Record {
    /// Times that are evenly spaced to within the relative `rounding` are made exactly so.
    pub fn new(mut times: Vec<f64>, values: Vec<f64>, rounding: f64) -> Self {
        let (first, last) = (times[0], times[times.len() - 1]);
        let spacing = (last - first) / (times.len() - 1) as f64;
        let slack = (rounding * first.abs().max(last.abs())).min(0.01 * spacing);
        let even = |index: usize| first + index as f64 * spacing;
        let is_even = times.iter().enumerate().all(|(index, time)| (time - even(index)).abs() <= slack);
        for index in (1..times.len() - 1).filter(|_| is_even) {
            times[index] = even(index);
        }
        let range = range_of(&values, Interval::at(0.0));
        Self { times, values, spacing: is_even.then_some(spacing), range }
    }

    /// A table of these values, counted from `first`.
    pub fn numbered(first: usize, values: Vec<f64>) -> Self {
        Self::new((first..first + values.len()).map(|number| number as f64).collect(), values, 0.0)
    }

    /// The times of its first sample and of its last.
    pub fn ends(&self) -> [f64; 2] {
        [self.times[0], self.times[self.times.len() - 1]]
    }

    #[inline]
    pub fn at(&self, time: f64) -> f64 {
        let [first, last] = self.ends();
        if time < first || time > last + SLACK * last.abs() {
            return 0.0;
        }
        let Some(latest) = self.times.len().checked_sub(2) else { return self.values[0] };
        let before = match self.spacing {
            Some(spacing) => ((time - first) / spacing) as usize,
            None => self.times.partition_point(|&sample| sample <= time).saturating_sub(1),
        };
        let (times, values) = (&self.times[before.min(latest)..], &self.values[before.min(latest)..]);
        let fraction = (time - times[0]) / (times[1] - times[0]);
        (1.0 - fraction) * values[0] + fraction * values[1]
    }

    pub(super) fn enclose(&self, Interval { low, high }: Interval) -> Interval {
        let [first, last] = self.ends();
        let inside = self.times.partition_point(|&time| time < low)..self.times.partition_point(|&time| time <= high);
        if inside.len() > MAX_SCANNED || low.is_nan() || high.is_nan() {
            return self.range;
        }
        let beyond = if low < first || high > last { 0.0 } else { self.at(low) };
        let at_ends = range_of(&[self.at(low), self.at(high)], Interval::at(beyond));
        range_of(self.values.get(inside).unwrap_or_default(), at_ends)
    }

    /// Whether the first (0) or last (1) value is over 0.1% of the largest, so that the step to 0 outside counts as a
    /// jump.
    pub(super) fn jumps_at(&self, end: usize) -> bool {
        self.values[end * (self.values.len() - 1)].abs() > 1e-3 * self.range.high.max(-self.range.low)
    }
}

fn range_of(values: &[f64], start: Interval) -> Interval {
    values.iter().fold(start, |range, &value| Interval { low: range.low.min(value), high: range.high.max(value) })
}

/// One or more records, of which a run takes one. Two signals are equal only if one is a clone of the other.
#[derive(Clone)]
pub struct Signal(Arc<[Record]>);

impl Signal {
    pub fn new(records: Vec<Record>) -> Self {
        Self(records.into())
    }

    pub fn records(&self) -> &[Record] {
        &self.0
    }

    #[inline]
    pub fn record(&self, number: f64) -> &Record {
        &self.0[(number as usize).min(self.0.len() - 1)]
    }

    /// The time of the first (0) or last (1) sample, as a signal of the record's number.
    pub(super) fn end(&self, end: usize) -> Self {
        Self::new(vec![Record::numbered(0, self.0.iter().map(|record| record.ends()[end]).collect())])
    }
}

impl PartialEq for Signal {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Signal {}

impl Hash for Signal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.as_ptr().hash(state);
    }
}

impl fmt::Debug for Signal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "a signal of {} records", self.0.len())
    }
}
