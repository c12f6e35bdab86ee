//! Reads some rows of a summary without the rest, which may be larger than memory.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use super::cell::Status;
use super::{SUMMARY, damaged};
use crate::error::Result;

/// Within this distance of a row, reading line by line is quicker than bisecting.
const NEAR_ROWS: u64 = 512;
const NEAR_BYTES: u64 = 16 << 10;
const LONGEST_LINE: u64 = 1 << 24;

/// A reader of `summary.csv`.
pub struct Cells {
    file: BufReader<File>,
    /// The bytes that the manifest counts.
    size: u64,
    shards: u64,
    line: String,
    /// Where `line` starts, and its row. The header has none.
    at: (u64, Option<u64>),
}

impl Cells {
    /// The names of the columns.
    pub fn columns(folder: &Path) -> Result<Vec<String>> {
        let names = |cells: Self| cells.line.trim_end().split(',').map(String::from).collect();
        Self::open(folder, u64::MAX, 1).map(names).map_err(|cause| damaged(&folder.join(SUMMARY), cause))
    }

    /// The `columns` of each of the `rows`. An empty cell is NaN, and a status is its index in `STATUSES`.
    pub fn read(folder: &Path, size: u64, shards: u64, rows: &[u64], columns: &[usize]) -> Result<Vec<f64>> {
        let read = || {
            let mut cells = Self::open(folder, size, shards)?;
            let names = Vec::from_iter(cells.line.split(','));
            let (width, status) = (names.len(), names.iter().position(|&name| name == "status"));
            let mut values = vec![f64::NAN; rows.len() * columns.len()];
            let mut order = Vec::from_iter(0..rows.len());
            order.sort_by_key(|&at| rows[at]);
            for at in order {
                cells.go_to(rows[at])?;
                let found = Vec::from_iter(cells.line.trim_end().splitn(width, ','));
                for (value, &column) in values[at * columns.len()..].iter_mut().zip(columns) {
                    let cell = found.get(column).filter(|_| found.len() == width);
                    *value = cell.and_then(|cell| number(cell, Some(column) == status)).ok_or_else(|| bad(rows[at]))?;
                }
            }
            Ok(values)
        };
        read().map_err(|cause: io::Error| damaged(&folder.join(SUMMARY), cause))
    }

    fn open(folder: &Path, size: u64, shards: u64) -> io::Result<Self> {
        let file = BufReader::new(File::open(folder.join(SUMMARY))?);
        let mut cells = Self { file, size, shards: shards.max(1), line: String::new(), at: (0, None) };
        cells.read_line()?;
        let is_header = cells.line.starts_with("run,") && cells.line.contains(",status,");
        if is_header { Ok(cells) } else { Err(io::Error::other("its header is not as wavesweep wrote it")) }
    }

    /// Makes `line` that of `row`, which must not lie before the current row.
    fn go_to(&mut self, row: u64) -> io::Result<()> {
        if row - self.at.1.unwrap_or(0) > NEAR_ROWS {
            self.bisect(row)?;
        }
        while self.at.1 != Some(row) {
            let expected = self.at.1.map_or(0, |last| last + 1);
            if self.advance()? != Some(expected) {
                return Err(bad(expected));
            }
        }
        Ok(())
    }

    /// Goes to a line shortly before `row`.
    fn bisect(&mut self, row: u64) -> io::Result<()> {
        let (mut before, mut end) = (self.at, self.size);
        while end.saturating_sub(before.0) > NEAR_BYTES {
            let middle = before.0.midpoint(end);
            self.jump((middle, None))?;
            match self.advance()? {
                Some(found) if found <= row => before = self.at,
                _ => end = middle,
            }
        }
        self.jump(before)
    }

    fn jump(&mut self, to: (u64, Option<u64>)) -> io::Result<()> {
        self.at = to;
        self.file.seek(SeekFrom::Start(to.0))?;
        self.read_line()
    }

    /// Reads the next line. Gives its row if the line is complete and within `size`.
    fn advance(&mut self) -> io::Result<Option<u64>> {
        let start = self.at.0 + self.line.len() as u64;
        self.read_line()?;
        let is_whole = self.line.ends_with('\n') && start + self.line.len() as u64 <= self.size;
        let run = self.line.split(',').next().and_then(|cell| cell.parse::<u64>().ok());
        self.at = (start, run.filter(|_| is_whole).map(|run| run / self.shards));
        Ok(self.at.1)
    }

    fn read_line(&mut self) -> io::Result<()> {
        self.line.clear();
        (&mut self.file).take(LONGEST_LINE).read_line(&mut self.line).map(drop)
    }
}

pub fn number(cell: &str, is_status: bool) -> Option<f64> {
    match cell {
        _ if is_status => Status::named(cell).map(|status| f64::from(status as u8)),
        "" => Some(f64::NAN),
        _ => cell.parse().ok(),
    }
}

fn bad(row: u64) -> io::Error {
    io::Error::other(format!("line {} is not as wavesweep wrote it", row + 2))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::results::STATUSES;

    #[test]
    fn any_rows_are_found_in_any_order() {
        let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(8));
        let line = |row: u64| format!("{},{},{}\n", 3 * row + row % 3, STATUSES[row as usize % 3], row as f64 / 7.0);
        let text = "run,status,value\n".to_owned() + &String::from_iter((0..20_000).map(line));
        std::fs::write(folder.path().join(SUMMARY), text.clone() + "60000,ok,1\n").unwrap();
        let read = |rows: &[u64]| Cells::read(folder.path(), text.len() as u64, 3, rows, &[2, 1]);
        for count in [1, 5, 50, 5000] {
            let rows = Vec::from_iter((0..count).map(|_| random.u64(..20_000)).chain([19_999, 0, 0]));
            let expected = Vec::from_iter(rows.iter().flat_map(|&row| [row as f64 / 7.0, (row % 3) as f64]));
            assert_eq!(read(&rows).unwrap(), expected);
        }
        assert!(read(&[20_000]).unwrap_err().to_string().contains("line 20002"));
    }
}
