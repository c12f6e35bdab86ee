//! The columns of a study's summary, and the cells that a run puts in them.

use std::sync::Arc;

use super::cell::{Cell, Status};
use super::summary::csv_rows;
use crate::model::{Column, Model, STATUS_COLUMNS};
use crate::task::Solved;

pub const COUPLED_MODES: &str = "coupled_modes";

#[derive(Clone)]
pub struct Columns {
    /// No name needs quotes in CSV.
    pub names: Vec<String>,
    /// The columns that follow [`STATUS_COLUMNS`], each with its name.
    pub results: Vec<(Column, String)>,
    /// The number of modes in the model, if the summary has the column [`COUPLED_MODES`].
    modes: Option<usize>,
    /// For each axis of records, its parameter and the cell of each file.
    files: Vec<(usize, Vec<Cell>)>,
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
            files.push((*parameter, written.iter().map(|file| file_cell(file)).collect()));
        }
        Self { names, results, modes, files }
    }

    /// The first line of `summary.csv`.
    pub fn header(&self) -> String {
        self.names.join(",") + "\n"
    }

    /// The index of the column `status`.
    pub fn status(&self) -> usize {
        self.names.iter().position(|name| name == "status").unwrap_or_default()
    }

    /// The most bytes that the names of files add to a row.
    pub fn text_bytes(&self) -> u64 {
        let bytes = |cell: &Cell| csv_rows(std::slice::from_ref(cell), 1).len() as u64 - 1;
        self.files.iter().filter_map(|(_, cells)| cells.iter().map(bytes).max()).sum()
    }

    /// Drops [`COUPLED_MODES`] if the summary to be continued, whose columns are `names`, was written without it.
    pub fn continue_from(&mut self, names: &[String]) {
        if self.modes.take_if(|_| !names.iter().any(|name| name == COUPLED_MODES)).is_some() {
            self.names.retain(|name| name != COUPLED_MODES);
        }
    }

    pub fn append_row(&self, solved: &Solved, cells: &mut Vec<Cell>) {
        let Solved { run, outcome, accuracy } = solved;
        let (end, steps) = (outcome.finished(), outcome.steps_taken(run));
        let number = |value: Option<f64>| value.map_or(Cell::Empty, Cell::Number);
        cells.push(Cell::Count(run.number));
        cells.extend(run.parameters.iter().copied().map(Cell::Number));
        let status_cells: [Cell; STATUS_COLUMNS.len()] = [
            Cell::Status(Status::of(solved)),
            number(end.is_none().then(|| run.time_after(steps))),
            Cell::Count(steps.into()),
            number(end.and(*accuracy).and_then(|accuracy| accuracy.error)),
        ];
        cells.extend(status_cells);
        cells.extend((0..self.results.len()).map(|at| number(end.and_then(|end| end.readings.columns[at].value()))));
        cells.extend(self.modes.map(|all| Cell::Count(run.method.coupled_modes.unwrap_or(all) as u64)));
        cells.extend(self.files.iter().map(|(parameter, files)| files[run.parameters[*parameter] as usize].clone()));
    }

    /// For each result of a run that is left empty because it would be meaningless, the reason.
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
fn file_cell(name: &str) -> Cell {
    let is_plain =
        name.starts_with(|first: char| first.is_alphabetic() || "./<_".contains(first)) && name.parse::<f64>().is_err();
    let on_one_line = name
        .chars()
        .map(|letter| if letter.is_control() { letter.escape_default().to_string() } else { letter.into() });
    let text = String::from_iter((!is_plain).then(|| "./".into()).into_iter().chain(on_one_line));
    Cell::Text(Arc::new(text))
}
