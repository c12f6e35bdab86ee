//! Tables of numbers in text, as spreadsheets and scripts save them.

use super::Input;

use super::text::{self, quoted};
use crate::error::{Error, Result};

const LARGEST_FILE: u64 = 256 << 20;

pub struct Row {
    /// The row's line in the file, counted from 1.
    pub line: u64,
    pub cells: Vec<String>,
}

pub struct Sheet<'a> {
    input: &'a Input,
    text: String,
    delimiter: u8,
    /// Blank rows are left out, and so are the empty cells at the end of a row.
    pub rows: Vec<Row>,
}

fn looks_numeric(cell: &str) -> bool {
    text::number(&cell.replace(',', ".")).is_some()
}

impl Row {
    pub fn has_a_number(&self) -> bool {
        self.cells.iter().any(|cell| looks_numeric(cell))
    }

    fn is_all_numbers(&self) -> bool {
        self.cells.iter().all(|cell| cell.is_empty() || looks_numeric(cell))
    }
}

impl<'a> Sheet<'a> {
    pub fn read(input: &'a Input) -> Result<Self> {
        let text = text::read_whole(input.open()?, input.size().unwrap_or(0), LARGEST_FILE)
            .map_err(|cause| input.unreadable(cause))?;
        let text = text.ok_or_else(|| {
            let cause = format!("{} is larger than a CSV file may be ({} MiB)", input.display(), LARGEST_FILE >> 20);
            Error::bad_input(cause, "split the sweep, or save initial fields with `numpy.save`")
        })?;
        let mut sheet = Self { input, text, delimiter: b',', rows: Vec::new() };
        if sheet.text.starts_with("PK\u{3}\u{4}") {
            return Err(sheet.error(None, "this is a workbook or an archive", "save the sheet as CSV"));
        }
        // The delimiter is guessed from the last line of data, since a title or a header may use another.
        let is_data = |line: &&str| line.contains(|letter: char| letter.is_ascii_digit()) && !line.starts_with('#');
        let sample = sheet.text.lines().rfind(is_data).unwrap_or_default().trim_matches(' ');
        let delimiter = [';', '\t', '|'].into_iter().find(|&delimiter| sample.contains(delimiter));
        let is_spaced = sample.contains(' ') && !sample.contains(", ") && sample.split_whitespace().all(looks_numeric);
        sheet.split(delimiter.map_or(if is_spaced { b' ' } else { b',' }, |delimiter| delimiter as u8));
        if sheet.rows.is_empty() {
            return Err(sheet.error(None, "the file is empty", "give a text file of numbers"));
        }
        Ok(sheet)
    }

    fn split(&mut self, delimiter: u8) {
        let mut splitter = csv::ReaderBuilder::new();
        splitter.delimiter(delimiter).has_headers(false).flexible(true).buffer_capacity(256);
        let row = |(text, line): (&str, u64)| {
            let text = text.trim_start_matches('#');
            let mut cells = Vec::from_iter(text.split(char::from(delimiter)).map(String::from));
            if text.contains('"') {
                cells =
                    splitter.from_reader(text.as_bytes()).records().next()?.ok()?.iter().map(String::from).collect();
            }
            let is_padding = |letter: char| {
                letter.is_whitespace() || ['"', '\'', '\u{200b}', '\u{feff}', '\u{1a}'].contains(&letter)
            };
            cells.iter_mut().for_each(|cell| *cell = cell.trim_matches(is_padding).into());
            cells.retain(|cell| delimiter != b' ' || !cell.is_empty());
            cells.truncate(cells.iter().rposition(|cell| !cell.is_empty())? + 1);
            Some(Row { line, cells })
        };
        let is_comment_on_data = |text: &str| {
            text.starts_with('#') && text[1..].trim_start().starts_with(|letter: char| letter.is_ascii_digit())
        };
        self.rows = self.text.lines().zip(1..).filter(|(text, _)| !is_comment_on_data(text)).filter_map(row).collect();
        self.delimiter = delimiter;
    }

    /// Splits the text again as a single column, so that its commas are decimal commas.
    pub fn split_as_one_column(&mut self) {
        if self.delimiter == b',' {
            self.split(b';');
        }
    }

    /// Fails if there is no row of numbers because a column holds words, such as the names of cases.
    pub fn check_for_labels(&self) -> Result<()> {
        let Some(first) = self.rows.iter().find(|row| row.has_a_number()) else { return Ok(()) };
        match first.cells.iter().position(|cell| !cell.is_empty() && !looks_numeric(cell)) {
            Some(column) if !self.rows.iter().any(Row::is_all_numbers) => Err(self.error(
                Some((first.line, column)),
                &format!("{} is not a number, and no row has numbers alone", quoted(&first.cells[column])),
                "remove a column of labels, since the runs keep the order of the rows; write numbers with no unit",
            )),
            _ => Ok(()),
        }
    }

    /// Removes any title and header from the rows, and gives the header.
    pub fn take_header(&mut self) -> Option<Row> {
        let first_data = self.rows.iter().position(Row::is_all_numbers).unwrap_or(self.rows.len());
        let are_names = |row: &Row| {
            let is_a_name = |cell: &String| cell.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
            !row.has_a_number() && row.cells.iter().all(is_a_name)
        };
        // A title may look like anything, but a row of names right under another is a row of data gone wrong.
        let mut header = self.rows[..first_data].iter().rposition(|row| !row.has_a_number())?;
        while header > 0
            && self.rows[header].cells.len() > 1
            && self.rows[header - 1].cells.len() == self.rows[header].cells.len()
            && are_names(&self.rows[header - 1])
        {
            header -= 1;
        }
        self.rows.drain(..=header).next_back()
    }

    /// Removes a logger's title, settings and headers, and gives them. Rows of data may have words in some columns.
    pub fn take_preamble(&mut self) -> Vec<Row> {
        let is_data = |row: &Row| {
            looks_numeric(&row.cells[0]) && (row.is_all_numbers() || row.cells[1..].iter().any(|it| looks_numeric(it)))
        };
        let first = self.rows.iter().position(is_data).unwrap_or(self.rows.len());
        self.rows.drain(..first).collect()
    }

    /// Whether each row is one number with a decimal comma, as in 0,25.
    pub fn has_only_decimal_commas(&self) -> bool {
        let is_digits = |cell: &String| cell.bytes().all(|byte| byte.is_ascii_digit());
        let split = || self.rows.iter().filter(|row| row.has_a_number() && row.cells.len() > 1);
        split().all(|row| row.cells.len() == 2 && !row.cells[0].contains('.') && is_digits(&row.cells[1]))
            && split().any(|row| row.cells[1].starts_with('0') && row.cells[1].len() > 1)
    }

    /// The first `width` cells of every row. Any fewer or more in a row are an error.
    pub fn numbers(&self, width: usize) -> Result<Vec<f64>> {
        if let Some(row) = self.rows.iter().find(|row| row.cells.len() > width) {
            let remedy = "remove it, or give it a header; with decimal commas, separate the cells by semicolons";
            let cause = format!("there is a cell too many, as the table has {width}");
            return Err(self.error(Some((row.line, width)), &cause, remedy));
        }
        self.columns(&Vec::from_iter(0..width))
    }

    /// The cells of these columns, row by row.
    pub fn columns(&self, columns: &[usize]) -> Result<Vec<f64>> {
        let cells = || self.rows.iter().flat_map(|row| columns.iter().filter_map(|&column| row.cells.get(column)));
        let could_be_thousands = |cell: &String| {
            let digits = cell.trim_start_matches(['-', '+']);
            digits
                .split_once(',')
                .is_none_or(|(whole, rest)| rest.len() == 3 && whole.len() <= 3 && !whole.starts_with('0'))
        };
        let commas_are_decimal =
            !cells().any(|cell| cell.contains('.')) && (self.delimiter == b';' || !cells().all(could_be_thousands));
        let mut numbers = Vec::new();
        for row in &self.rows {
            for &column in columns {
                let cell = row.cells.get(column).map_or("", String::as_str);
                let error = |cause: &str, remedy: &str| self.error(Some((row.line, column)), cause, remedy);
                if cell.contains(',') && looks_numeric(cell) && !commas_are_decimal {
                    let cause = format!("the comma in {} could mark decimals or thousands", quoted(cell));
                    return Err(error(&cause, "write every number with a decimal point and no thousands mark"));
                }
                let number =
                    if cell.contains(',') { text::number(&cell.replace(',', ".")) } else { text::number(cell) };
                numbers.push(number.ok_or_else(|| match cell {
                    "" => error("the cell is empty", "give it a number, or remove the row"),
                    _ => error(
                        &format!("{} is not a finite number", quoted(cell)),
                        "write it as in 0.25 or 1e-3, with no unit",
                    ),
                })?);
            }
        }
        Ok(numbers)
    }

    /// `at` is a line, counted from 1, and a column, counted from 0.
    pub fn error(&self, at: Option<(u64, usize)>, cause: &str, remedy: &str) -> Error {
        let at = at.map_or(String::new(), |(line, column)| format!(", row {line}, column {}", column + 1));
        Error::bad_input(format!("{}{at}: {cause}", self.input.display()), remedy)
    }
}
