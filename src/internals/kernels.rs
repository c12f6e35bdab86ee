//! For the programs in `benches/`.

use crate::sweep::Precedent;
use std::time::Duration;

pub use crate::backend::Routine;
use crate::sweep::Prepared;
use crate::task::Task;
use crate::{Error, Options, Study};

/// The time that `routine` takes for one run, from the best of a few rounds on a full batch.
pub fn time_routine(study: &Study, options: &Options, routine: Routine) -> Result<Duration, Error> {
    let mut engine = Prepared::new(study, options, Precedent::None)?.engines.remove(0);
    let runs = Vec::from_iter((0..engine.batch() as u64).map(|number| study.model.run(number)));
    let mut best = Duration::MAX;
    for _ in 0..5 {
        best = best.min(engine.time(routine, &Vec::from_iter(runs.iter().map(Task::of)))?);
    }
    Ok(best / runs.len() as u32)
}
