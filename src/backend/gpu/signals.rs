//! The signals that a shader looks up itself, since their argument has the state or the position in it.

use crate::formula::{Formula, Signal};
use crate::lowering::Problem;

/// The table stores indices as floats, and f32 holds whole numbers exactly up to here.
pub const MAX_NUMBERS: usize = 1 << 24;

/// `shaders/signals.wgsl` describes its numbers.
pub struct SignalTable {
    signals: Vec<Signal>,
    /// The table's length, rounded up to whole quads.
    pub numbers: usize,
    pub halvings: u32,
}

impl SignalTable {
    pub fn new(problem: &Problem) -> Self {
        let (series, mut signals) = (problem.observables.series.iter().flat_map(|series| &series.of), Vec::new());
        for (signal, _) in problem.parts.stepped_formulas().chain(series).flat_map(Formula::signals) {
            signals.extend((!signals.contains(signal)).then(|| signal.clone()));
        }
        let lengths = || signals.iter().flat_map(Signal::records).map(|record| record.times.len());
        let numbers = lengths().map(|length| 2 + 2 * length).sum::<usize>().next_multiple_of(4);
        Self { numbers, halvings: lengths().max().unwrap_or(1).next_power_of_two().ilog2(), signals }
    }

    /// The index of the header of a signal's first record.
    pub fn first(&self, signal: &Signal) -> usize {
        self.signals.iter().take_while(|&known| known != signal).map(|known| 2 * known.records().len()).sum()
    }

    pub fn contents(&self) -> Vec<f64> {
        let records = || self.signals.iter().flat_map(Signal::records);
        let (mut numbers, mut first) = (Vec::with_capacity(self.numbers), 2 * records().count());
        for record in records() {
            numbers.extend([first, record.times.len() - 2].map(|number| number as f64));
            first += 2 * record.times.len();
        }
        numbers.extend(
            records()
                .flat_map(|record| record.times.iter().zip(&record.values))
                .flat_map(|(time, value)| [time, value]),
        );
        numbers
    }
}
