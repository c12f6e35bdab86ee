//! The text of `summary.csv`. Its cells are numbers and plain names, but for the names of files in the last columns.

use std::fmt::Write;

use crate::model::{Column, Model, STATUS_COLUMNS};
use crate::task::{Outcome, Solved};

/// The least that a row's cells take on average, and the longest number, with the comma.
pub const CELL_BYTES: [u64; 2] = [2, 25];

pub const COUPLED_MODES: &str = "coupled_modes";

/// What the column `status` can hold.
pub const STATUSES: [&str; 3] = ["ok", "inexact", "diverged"];

pub fn status(solved: &Solved) -> &'static str {
    let [ok, inexact, diverged] = STATUSES;
    match solved.outcome {
        Outcome::Diverged { .. } => diverged,
        _ if solved.is_inexact() => inexact,
        _ => ok,
    }
}

/// The columns of one study's summary.
#[derive(Clone)]
pub struct Columns {
    pub header: String,
    /// Those that follow the status, each with its name.
    pub results: Vec<(Column, String)>,
    /// All modes of the model, if the next column is [`COUPLED_MODES`].
    modes: Option<usize>,
    /// For each axis of records, its parameter and the cell of each file.
    files: Vec<(usize, Vec<String>)>,
}

impl Columns {
    pub fn of(model: &Model) -> Self {
        let results =
            Vec::from_iter(model.columns().into_iter().map(|column| (column, column.name(&model.measures).to_owned())));
        let names = ["run"].into_iter().chain(model.parameters.names.iter().map(String::as_str)).chain(STATUS_COLUMNS);
        let mut names = Vec::from_iter(names.chain(results.iter().map(|(_, name)| &**name)));
        let has_modes = model.time.has_tolerance() && model.equation.has_force() && !names.contains(&COUPLED_MODES);
        let modes = has_modes.then(|| model.equation.max_modes.min(model.equation.structure.modes()));
        names.extend(modes.map(|_| COUPLED_MODES));
        let (mut names, mut files) = (Vec::from_iter(names.into_iter().map(String::from)), Vec::new());
        for (signal, (parameter, written)) in
            model.parameters.signals.iter().filter_map(|it| Some((&it.name, it.axis.as_ref()?)))
        {
            let mut name = format!("{signal}_file");
            while names.contains(&name) {
                name.push('_');
            }
            names.push(name);
            files.push((*parameter, written.iter().map(|file| text_cell(file)).collect()));
        }
        Self { header: names.join(",") + "\n", results, modes, files }
    }

    /// What the names of files add to a row at the most.
    pub fn text_bytes(&self) -> u64 {
        self.files.iter().filter_map(|(_, cells)| cells.iter().map(|cell| cell.len() as u64).max()).sum()
    }

    /// Leaves out a column that a summary of an earlier release, with these `names`, does not have.
    pub fn continue_from(&mut self, names: &[String]) {
        if self.modes.take_if(|_| !names.iter().any(|name| name == COUPLED_MODES)).is_some() {
            self.header = self.header.replace(&format!(",{COUPLED_MODES}\n"), "\n");
        }
    }

    pub fn append_row(&self, solved: &Solved, out: &mut String) {
        let Solved { run, outcome, accuracy } = solved;
        let _ = write!(out, "{}", run.number);
        run.parameters.iter().for_each(|&value| append_cell(Some(value), out));
        out.extend([",", status(solved)]);
        append_cell(outcome.finished().is_none().then(|| run.time_after(outcome.steps_taken(run))), out);
        let _ = write!(out, ",{}", outcome.steps_taken(run));
        append_cell(outcome.finished().and(*accuracy).and_then(|accuracy| accuracy.error), out);
        (0..self.results.len())
            .for_each(|at| append_cell(outcome.finished().and_then(|end| end.readings.columns[at].value()), out));
        if let Some(all) = self.modes {
            let _ = write!(out, ",{}", run.method.coupled_modes.unwrap_or(all));
        }
        self.files.iter().for_each(|(parameter, cells)| out.extend([",", &cells[run.parameters[*parameter] as usize]]));
        out.push('\n');
    }

    /// Why each cell of a run that means nothing is empty.
    pub fn reasons(&self, solved: &Solved) -> impl Iterator<Item = String> {
        let meaningless = solved.outcome.finished().into_iter().flat_map(|end| &end.readings.meaningless);
        meaningless.filter_map(|(column, reason)| {
            self.results
                .iter()
                .find(|known| known.0 == *column)
                .map(|(_, name)| format!("`{name}` is empty where {reason}"))
        })
    }
}

/// `./` before a name keeps a spreadsheet from taking it for a formula or a number, and names the same file.
fn text_cell(name: &str) -> String {
    let is_plain =
        name.starts_with(|first: char| first.is_alphabetic() || "./<_".contains(first)) && name.parse::<f64>().is_err();
    let on_one_line = name
        .chars()
        .map(|letter| if letter.is_control() { letter.escape_default().to_string() } else { letter.into() });
    let text = String::from_iter((!is_plain).then(|| "./".into()).into_iter().chain(on_one_line));
    if text.contains([',', '"', ';']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

/// Numbers take the fewest digits that read back as the same f64.
fn append_cell(value: Option<f64>, out: &mut String) {
    out.push(',');
    if let Some(value) = value {
        out.push_str(zmij::Buffer::new().format(value));
    }
}
