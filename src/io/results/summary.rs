//! The summary as a table of typed cells, to and from CSV.

use std::fmt::Write;
use std::io::Read;

use super::cell::Cell;

#[derive(Debug)]
pub struct Summary {
    pub names: Vec<String>,
    /// Row by row.
    pub cells: Vec<Cell>,
}

impl Summary {
    pub fn from_csv(file: impl Read) -> csv::Result<Self> {
        let mut reader = csv::Reader::from_reader(file);
        let names = reader.headers()?.iter().map(String::from).collect();
        let (mut cells, mut row, mut scratch) = (Vec::new(), csv::StringRecord::new(), String::new());
        while reader.read_record(&mut row)? {
            cells.extend(row.iter().map(|text| Cell::parse(text, &mut scratch)));
        }
        Ok(Self { names, cells })
    }

    pub fn to_csv(&self) -> String {
        self.names.join(",") + "\n" + &csv_rows(&self.cells, self.names.len())
    }

    pub fn rows(&self) -> std::slice::Chunks<'_, Cell> {
        self.cells.chunks(self.names.len().max(1))
    }
}

/// The lines of `summary.csv` for `cells`, of which `width` make a row.
pub fn csv_rows(cells: &[Cell], width: usize) -> String {
    let mut out = String::new();
    for (index, cell) in cells.iter().enumerate() {
        let _ = match cell {
            Cell::Text(text) if text.contains([',', '"', ';']) => write!(out, "\"{}\"", text.replace('"', "\"\"")),
            _ => write!(out, "{cell}"),
        };
        out.push(if (index + 1).is_multiple_of(width) { '\n' } else { ',' });
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cell_keeps_its_text_and_its_number() {
        let text = "run,value,status,file\n0,1.0,ok,a.csv\n1,,diverged,\"a, \"\"b\"\"\"\n2,NaN,inexact,ok\n03,1.50E-05,ok,./7\n";
        let summary = Summary::from_csv(text.as_bytes()).unwrap();
        assert_eq!(summary.to_csv(), text);
        assert!(matches!(summary.cells[..3], [Cell::Count(0), Cell::Number(1.0), Cell::Status(_)]));
        assert_eq!(summary.cells[7].to_string(), "a, \"b\"");
        assert_eq!([12, 13, 14].map(|at| summary.cells[at].number()), [Some(3.0), Some(1.5e-5), None]);
    }
}
