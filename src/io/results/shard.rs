//! Which runs of a sweep a shard takes.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::message::{Mention, message};

pub const MAX_SHARDS: u64 = 100_000;
/// 2^64 over the golden ratio.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// One of several parts of a sweep that cost about the same. A shard is parsed and printed as `I/N`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    index: u64,
    count: u64,
}

impl Shard {
    pub(crate) const WHOLE: Self = Self { index: 0, count: 1 };

    /// Part number `index`, from 0, of `count`.
    pub fn new(index: u64, count: u64) -> Result<Self> {
        if !(1..=MAX_SHARDS).contains(&count) {
            let cause = format!("a sweep cannot be split into {count} shards");
            return Err(Error::bad_input(cause, format!("give a number from 1 to {MAX_SHARDS}")));
        }
        if index >= count {
            let remedy = format!("shards count from 0, so the last is {}/{count}", count - 1);
            return Err(Error::bad_input(format!("there is no shard {index}/{count}"), remedy));
        }
        Ok(Self { index, count })
    }

    /// The shard's number, from 0.
    pub fn index(self) -> u64 {
        self.index
    }

    /// How many shards the sweep has.
    pub fn count(self) -> u64 {
        self.count
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let number = |text: &str| text.trim().parse().ok();
        match text.split_once('/').map(|(index, count)| (number(index), number(count))) {
            Some((Some(index), Some(count))) => Self::new(index, count),
            _ => Err(Error::bad_input(
                format!("`{text}` is no shard"),
                message!("write the first of three as {}", Mention::Value("shard", "0/3")),
            )),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.index, self.count)
    }
}

/// The runs that a folder holds, row by row.
///
/// Runs are dealt in rounds, one to each shard. If the same shard always came first, it could get one
/// end of the fastest axis every time. Stored shards rely on this rule, so it is part of the format.
#[derive(Clone, Copy, Debug)]
pub struct ShardRows {
    shard: Shard,
    sweep_runs: u64,
    /// The rounds after which one starts at the same place on the fastest axis again.
    period: u64,
    /// Whether a shard would otherwise keep a fixed stride along that axis.
    shuffles: bool,
}

impl ShardRows {
    /// `shape` is the sweep's, slowest axis first.
    pub fn new(shard: Shard, shape: &[u64]) -> Self {
        let sweep_runs = shape.iter().product();
        let fastest = shape.iter().copied().rfind(|&length| length > 1).unwrap_or(1);
        let (mut divisor, mut rest) = (fastest, shard.count);
        while rest > 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Self { shard, sweep_runs, period: fastest / divisor, shuffles: divisor == shard.count || fastest == sweep_runs }
    }

    /// How far the order of the shards is rotated in a round.
    fn turn(&self, round: u64) -> u64 {
        let fraction = u128::from((round % self.period).wrapping_mul(GOLDEN));
        let shuffle = if self.shuffles { ((fraction * u128::from(self.shard.count)) >> 64) as u64 } else { 0 };
        (round / self.period + shuffle) % self.shard.count
    }

    pub fn rows(&self) -> u64 {
        let full_rounds = self.sweep_runs / self.shard.count;
        full_rounds + u64::from(self.run(full_rounds) < self.sweep_runs)
    }

    pub fn run(&self, row: u64) -> u64 {
        row * self.shard.count + (self.shard.index + self.turn(row)) % self.shard.count
    }

    /// The row that a run has in its own shard.
    pub fn row(&self, run: u64) -> u64 {
        run / self.shard.count
    }

    /// The index of the shard that has a run.
    pub fn owner(&self, run: u64) -> u64 {
        (run + self.shard.count - self.turn(self.row(run))) % self.shard.count
    }

    pub fn holds(&self, run: u64) -> bool {
        self.owner(run) == self.shard.index
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn runs(shape: &[u64], index: u64, count: u64) -> Vec<u64> {
        let shard_rows = ShardRows::new(Shard::new(index, count).unwrap(), shape);
        let runs = Vec::from_iter((0..shard_rows.rows()).map(|row| shard_rows.run(row)));
        assert!(runs.iter().zip(0..).all(|(&run, row)| shard_rows.holds(run) && shard_rows.row(run) == row));
        runs
    }

    #[test]
    fn every_run_is_in_exactly_one_shard() {
        for shape in [&[][..], &[1], &[13], &[6, 4], &[5, 7, 1], &[2, 2, 2, 3]] {
            for count in [1, 2, 3, 4, 7, 30] {
                let mut all = Vec::from_iter((0..count).flat_map(|index| runs(shape, index, count)));
                all.sort();
                assert!(all.into_iter().eq(0..shape.iter().product()), "{shape:?} in {count}");
            }
        }
    }

    #[test]
    fn shards_cost_the_same_when_cost_grows_a_hundredfold_along_any_axis() {
        for shape in [&[1000][..], &[64, 64], &[120, 4], &[4, 120], &[96, 3], &[16, 16, 8], &[240, 2, 1]] {
            for (axis, count) in (0..shape.len()).flat_map(|axis| [2, 3, 4, 8].map(|count| (axis, count))) {
                let stride: u64 = shape[axis + 1..].iter().product();
                let cost = |run: u64| 100f64.powf((run / stride % shape[axis]) as f64 / shape[axis] as f64);
                let costs = Vec::from_iter((0..count).map(|at| runs(shape, at, count).into_iter().map(cost).sum()));
                let (most, all) = (costs.iter().copied().fold(0.0, f64::max), costs.iter().sum::<f64>());
                assert!(most * (count as f64) < 1.1 * all, "{shape:?}, axis {axis}: {costs:?}");
            }
        }
    }

    #[test]
    fn the_deal_of_stored_shards_stays() {
        assert_eq!(runs(&[12], 0, 3), [0, 4, 6, 11]);
        assert_eq!(runs(&[4, 3], 1, 3), [1, 5, 6, 10]);
        assert_eq!(runs(&[4, 3], 0, 2), [0, 2, 4, 7, 9, 11]);
    }
}
