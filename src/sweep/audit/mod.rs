//! Repeats a few runs on the CPU in f64, with the same steps and with twice as many.

use std::collections::{BTreeMap, BTreeSet};

use super::prepare::Prepared;
use crate::engine::cpu::Cpu;
use crate::engine::{Engine, Outcome, Progress};
use crate::error::Result;
use crate::store::Audit;
use crate::study::{Run, Study};
use findings::Findings;
use selection::spread;

mod findings;
mod selection;

/// One tile of the CPU path in f64. It costs what about 50 runs cost in f32.
const DEFAULT_RUNS: usize = 8;
/// Runs that are held in memory together. Any more than these are solved again when their turn comes.
const RUNS_AT_ONCE: usize = 64;

pub struct Auditor {
    chosen: BTreeSet<u64>,
    /// The sweep's own outcomes of chosen runs.
    remembered: BTreeMap<u64, Outcome>,
}

impl Auditor {
    pub fn new(study: &Study, count: Option<usize>) -> Self {
        Self { chosen: spread(&study.parameters.shape(), count.unwrap_or(DEFAULT_RUNS)), remembered: BTreeMap::new() }
    }

    pub fn remember(&mut self, runs: &[Run], outcomes: &[Outcome]) {
        for (run, outcome) in runs.iter().zip(outcomes) {
            if self.remembered.len() < RUNS_AT_ONCE && self.chosen.contains(&run.number) {
                self.remembered.insert(run.number, outcome.clone());
            }
        }
    }

    /// The audit, unless it is turned off, and its warnings.
    pub fn audit(
        mut self,
        prepared: &mut Prepared,
        first_diverged: Option<u64>,
        progress: Progress,
    ) -> Result<(Option<Audit>, Vec<String>)> {
        if self.chosen.is_empty() {
            return Ok((None, Vec::new()));
        }
        // Whether a blow-up is the equation's or the scheme's is worth one more run.
        self.chosen.extend(first_diverged);
        let numbers = Vec::from_iter(self.chosen.iter().copied());
        let mut reference = Cpu::<f64>::new(prepared.problem.clone(), prepared.pool.clone(), 1, 2 * RUNS_AT_ONCE);
        let mut findings = Findings::new(prepared.study, &prepared.setup, prepared.problem.force.is_some());
        for numbers in numbers.chunks(RUNS_AT_ONCE) {
            let runs = Vec::from_iter(numbers.iter().map(|&number| prepared.study.run(number)));
            // Solving a run again gives the bits that were written.
            let forgotten =
                Vec::from_iter(runs.iter().filter(|run| !self.remembered.contains_key(&run.number)).cloned());
            self.remembered
                .extend(forgotten.iter().map(|run| run.number).zip(prepared.engines[0].solve(&forgotten, progress)?));

            let finer = runs.iter().map(|run| Run { steps: 2 * run.steps, ..run.clone() });
            let repeats = reference.solve(&Vec::from_iter(runs.iter().cloned().chain(finer)), progress)?;
            let (same, finer) = repeats.split_at(runs.len());
            for ((run, same), finer) in runs.iter().zip(same).zip(finer) {
                if let Some(swept) = self.remembered.remove(&run.number) {
                    findings.compare(&prepared.problem.basis, run, &swept, same, finer);
                }
            }
        }
        let (rounding_error, step_error) = findings.errors();
        Ok((Some(Audit { runs: numbers, rounding_error, step_error }), findings.warnings()))
    }
}
