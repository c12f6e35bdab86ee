//! Reads [sweep]: a table of runs, and how parameters are drawn at random.

use crate::io::readers::Input;
use std::collections::BTreeSet;

use super::document::{Table, Value};
use super::files::Files;
use crate::error::{Location, Result};
use crate::io::readers::sheet::{Row, Sheet};
use crate::io::readers::text::quoted;
use crate::model::parameters::{MAX_RUNS, Method, Sampler};

pub struct Design {
    pub table: Option<RunTable>,
    /// The location is that of the key `samples`.
    pub sampler: Option<(Sampler, Location)>,
}

pub struct RunTable {
    pub names: Vec<String>,
    pub numbers: Vec<f64>,
    pub location: Location,
}

impl Design {
    /// `words` are the names that the study uses, which a header may spell in another letter case.
    pub fn read(sweep: &Table, files: &Files, words: &BTreeSet<String>) -> Result<Self> {
        sweep.allow_only(&["table", "samples", "method", "seed"])?;
        let table = sweep.get("table").map(|item| match &item.value {
            Value::Text(name) => {
                read_table(&files.input(name), words, &item.location).map_err(|error| error.at(&item.location))
            }
            _ => Err(item.wrong_type("table", "a file's name", "table = \"runs.csv\"")),
        });
        let Some(samples) = sweep.get("samples") else {
            return match sweep.entries.iter().find(|entry| entry.key != "table") {
                Some(entry) => {
                    Err(entry.key_location.error(format!("`{}` needs `samples`", entry.key), "add `samples = 1024`"))
                }
                None => Ok(Self { table: table.transpose()?, sampler: None }),
            };
        };
        let methods = [("sobol", Method::Sobol), ("lhs", Method::LatinHypercube), ("random", Method::Random)];
        let seed = sweep.get("seed").map_or(Ok(0), |item| match item.value {
            Value::Number(seed) if seed.fract() == 0.0 && (0.0..1e15).contains(&seed) => Ok(seed as u64),
            _ => Err(item
                .location
                .error("`seed` must be a whole number from 0 to below 1e15", "write it as in `seed = 1`")),
        })?;
        let method = sweep.get("method").map_or(Ok(Method::Sobol), |item| item.choice("method", &methods))?;
        let sampler = Sampler { method, seed, count: samples.count("samples", MAX_RUNS)? };
        Ok(Self { table: table.transpose()?, sampler: Some((sampler, samples.location.clone())) })
    }
}

fn read_table(input: &Input, words: &BTreeSet<String>, location: &Location) -> Result<RunTable> {
    let mut sheet = Sheet::read(input)?;
    sheet.check_for_labels()?;
    let mut header = sheet.take_header();
    if header.as_ref().is_some_and(|header| header.cells.len() == 1) {
        sheet.split_as_one_column();
        header = sheet.take_header();
    }
    let Some(Row { line, cells }) = header.filter(|_| !sheet.rows.is_empty()) else {
        return Err(sheet.error(
            None,
            "there is no row of names with rows of numbers under it",
            "start it as in `beta,gamma`",
        ));
    };
    // pandas and R number the rows in a first column with no name.
    let skipped = usize::from(cells.len() > 1 && ["", "run"].contains(&cells[0].to_lowercase().as_str()));
    let mut names = Vec::new();
    for (column, cell) in cells.iter().enumerate().skip(skipped) {
        let error = |cause: String, remedy: &str| sheet.error(Some((line, column)), &cause, remedy);
        let name = match Vec::from_iter(words.iter().filter(|word| word.eq_ignore_ascii_case(cell)))[..] {
            _ if words.contains(cell) => cell,
            [only] => only,
            [] => {
                return Err(error(
                    format!("nothing uses the column {}", quoted(cell)),
                    "name it as the study's formulas do, or remove it",
                ));
            }
            [first, second, ..] => {
                return Err(error(
                    format!("`{cell}` could be `{first}` or `{second}`"),
                    "write it in the same letter case",
                ));
            }
        };
        if names.contains(name) {
            return Err(error(format!("`{name}` is a column twice"), "keep one of them"));
        }
        names.push(name.clone());
    }
    let all = sheet.numbers(cells.len())?;
    if skipped == 1 && all.iter().step_by(cells.len()).any(|number| number.fract() != 0.0) {
        return Err(sheet.error(Some((line, 0)), "this column has no parameter's name", "name it, or remove it"));
    }
    let numbers = all.chunks(cells.len()).flat_map(|row| &row[skipped..]).copied().collect();
    Ok(RunTable { names, numbers, location: location.clone() })
}
