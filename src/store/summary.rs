//! The text of `summary.csv`. Its cells are numbers and plain names, so none needs quotes.

use std::fmt::Write;

use crate::engine::{Outcome, Solved};
use crate::study::{BUILT_IN_COLUMNS, Study};

/// The longest number, with its comma.
pub const CELL_BYTES: u64 = 25;

pub fn header(study: &Study) -> String {
    let names: Vec<&str> = ["run"]
        .into_iter()
        .chain(study.parameter_names())
        .chain(BUILT_IN_COLUMNS)
        .chain(study.measures.iter().map(|measure| &*measure.name))
        .collect();
    names.join(",") + "\n"
}

pub fn append_row(solved: &Solved, own_measures: usize, out: &mut String) {
    let Solved { run, outcome, accuracy } = solved;
    let (status, stopped_at, measures) = match outcome {
        Outcome::Diverged { step, .. } => (",diverged", Some(run.time_after(*step)), [None; 5]),
        Outcome::Finished(end) => (
            if solved.is_inexact() { ",inexact" } else { ",ok" },
            None,
            [Some(end.energy_start), Some(end.energy_end), end.decay_rate(run), end.peak, end.settling_time],
        ),
    };
    let _ = write!(out, "{}", run.number);
    run.parameters.iter().for_each(|&value| append_cell(Some(value), out));
    out.push_str(status);
    append_cell(stopped_at, out);
    let _ = write!(out, ",{}", outcome.steps_taken(run));
    append_cell(outcome.finished().and(*accuracy).and_then(|accuracy| accuracy.error), out);
    measures.into_iter().for_each(|value| append_cell(value, out));
    (0..own_measures).for_each(|index| {
        append_cell(outcome.finished().map(|end| end.measures[index]).filter(|value| !value.is_nan()), out)
    });
    out.push('\n');
}

/// Numbers take the fewest digits that read back as the same f64.
fn append_cell(value: Option<f64>, out: &mut String) {
    out.push(',');
    if let Some(value) = value {
        out.push_str(zmij::Buffer::new().format(value));
    }
}
