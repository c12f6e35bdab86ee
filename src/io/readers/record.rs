//! Reads a record in time from a PEER file, a table of text, or a `.npy` array.

use super::Input;
use super::sheet::{Row, Sheet};
use super::text::{self, Lines, quoted};
use crate::error::{Error, Result, offer};

pub const MAX_SAMPLES: usize = 1 << 24;
/// A pause of this many times the usual spacing is a gap, in a record of many samples.
const GAP: f64 = 10.0;
/// Replaces `GAP` where nearly all samples are evenly spaced, since a longer pause then means lost samples.
const GAP_IF_EVEN: f64 = 2.5;
const MANY_SAMPLES: usize = 32;
const GIVE_DT: &str = "give the spacing of the samples as `dt`, or a first column with their times";

pub enum Column {
    /// Counted from 1.
    Number(usize),
    Name(String),
}

pub struct Request {
    pub column: Option<Column>,
    /// The spacing of the samples, for a file that has no times.
    pub dt: Option<f64>,
}

pub struct Samples {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    /// The relative precision of the type in which the times were stored.
    pub epsilon: f64,
    pub warning: Option<String>,
}

impl Samples {
    pub fn evenly(values: Vec<f64>, dt: f64) -> Self {
        let times = (0..values.len()).map(|sample| sample as f64 * dt).collect();
        Self { times, values, epsilon: f64::EPSILON, warning: None }
    }

    /// Refuses samples that make no signal, and warns of a gap. `location` names a sample for a message.
    pub fn checked(mut self, location: impl Fn(usize) -> String) -> Result<Self> {
        let times = &self.times;
        let error =
            |at: usize, cause: String, remedy: &str| Error::bad_input(format!("{}: {cause}", location(at)), remedy);
        if times.len() < 2 {
            return Err(error(0, "a signal needs at least two samples".into(), "check that this is the record"));
        }
        if let Some(at) = (0..times.len()).find(|&at| !(times[at].is_finite() && self.values[at].is_finite())) {
            return Err(error(at, "the sample is not a finite number".into(), "fill the gap, or remove the sample"));
        }
        if let Some(at) = (1..times.len()).find(|&at| times[at] <= times[at - 1]) {
            let (before, own) = (times[at - 1], times[at]);
            return Err(if own == before {
                let remedy = "write the times with more digits, or keep one of the samples; a jump needs two times";
                error(at, format!("the time {own} repeats"), remedy)
            } else {
                let remedy = "the first column must be the time, in ascending order; if there is none, give `dt`";
                error(at, format!("the time goes back from {before} to {own}"), remedy)
            });
        }
        let mut spacings = Vec::from_iter(times.windows(2).map(|pair| pair[1] - pair[0]));
        let usual = *spacings.select_nth_unstable_by(3 * (times.len() - 1) / 4, f64::total_cmp).1;
        let uneven = spacings.iter().filter(|&spacing| (spacing / usual - 1.0).abs() > 0.01).count();
        let longest = usual * if uneven <= 1 + spacings.len() / 100 { GAP_IF_EVEN } else { GAP };
        let is_a_gap = |&at: &usize| times[at] - times[at - 1] > longest && self.values[at - 1..=at] != [0.0; 2];
        self.warning = (1..times.len()).find(is_a_gap).filter(|_| times.len() >= MANY_SAMPLES).map(|at| {
            format!(
                "{}: there is a gap from {} to {}, where the samples are otherwise {usual:.3e} apart. A straight line \
                 bridges it. If that is right, add samples along it.",
                location(at),
                times[at - 1],
                times[at]
            )
        });
        Ok(self)
    }
}

pub fn read(input: &Input, request: &Request) -> Result<Samples> {
    if input.is_array()? {
        return from_array(input, request);
    }
    match peer_header(input)? {
        Some((lines, count, dt)) => match from_peer(lines, count, dt, request) {
            Ok(samples) => samples.checked(|_| input.display().to_string()),
            // Converters keep the header above a table that has the times too.
            Err(error) => {
                let agrees = |samples: &Samples| {
                    let span = samples.times[samples.times.len() - 1] - samples.times[0];
                    samples.times.len() as f64 == count && (span / dt - (count - 1.0)).abs() < 0.5
                };
                from_sheet(input, request).ok().filter(agrees).ok_or(error)
            }
        },
        None => from_sheet(input, request),
    }
}

/// Looks for a PEER header, `NPTS= 5372, DT= .01 SEC` or `4096 0.01 NPTS, DT`. Gives the lines after it, the number of
/// samples and their spacing.
fn peer_header(input: &Input) -> Result<Option<(Lines<'_>, f64, f64)>> {
    let mut lines = Lines::open(input)?;
    while lines.number < 12 && lines.advance()? {
        let line = lines.text().to_uppercase();
        if !(line.contains("NPTS") && line.contains("DT")) {
            continue;
        }
        let words = line.split(|letter: char| letter.is_whitespace() || ",=;\"".contains(letter));
        return match Vec::from_iter(words.filter_map(|word| text::number(word.trim_end_matches("SEC"))))[..] {
            [count, dt, ..] if count.fract() == 0.0 && count >= 0.0 && dt > 0.0 => Ok(Some((lines, count, dt))),
            _ => Err(lines.error("expected a count and a spacing", "write it as in `NPTS= 5372, DT= .01 SEC`")),
        };
    }
    Ok(None)
}

/// Splits a line into numbers. In fixed columns, a negative one may touch the one before it, as in `1.5-2.5`.
fn words_of(line: &str) -> Vec<&str> {
    let mut words = Vec::new();
    for joined in line.split(|letter: char| letter.is_whitespace() || ['\u{1a}', ','].contains(&letter)) {
        let mut start = 0;
        for (at, _) in joined.match_indices('-').filter(|&(at, _)| !joined[..at].ends_with(['e', 'E', 'd', 'D'])) {
            words.push(&joined[start..at]);
            start = at;
        }
        words.push(&joined[start..]);
    }
    words.retain(|word| !word.is_empty());
    words
}

fn from_peer(mut lines: Lines, count: f64, dt: f64, request: &Request) -> Result<Samples> {
    if request.column.is_some() || request.dt.is_some_and(|own| (own / dt - 1.0).abs() > 1e-9) {
        let cause = format!("a PEER record has one column, and this one a spacing of {dt}");
        return Err(lines.error(cause, "leave out `column` and `dt`"));
    }
    let (header, mut values, mut last) = (lines.number, Vec::new(), lines.number);
    while lines.advance()? && values.len() <= MAX_SAMPLES {
        for word in words_of(&lines.text()) {
            let error = || lines.error(format!("{} is not a finite number", quoted(word)), "download the record again");
            values.push(text::number(word).ok_or_else(error)?);
            last = lines.number;
        }
    }
    if values.len() as f64 != count {
        lines.number = last;
        let cause =
            format!("the record ends after {} values, and line {header} says that it has {count}", values.len());
        return Err(lines.error(cause, "download it again, or correct NPTS"));
    }
    Ok(Samples::evenly(values, dt))
}

fn without_unit(header: &str) -> String {
    header.split(['(', '[', '/', '\u{ff08}']).next().unwrap_or(header).trim().to_lowercase()
}

/// Which of `width` columns has the values. `names` are those of the header, if there is one.
fn column_of(input: &Input, request: &Request, width: usize, names: &[String]) -> Result<usize> {
    let error = |cause: String, remedy: &str| Error::bad_input(format!("{}: {cause}", input.display()), remedy);
    let (first, names) = (usize::from(request.dt.is_none()), Vec::from_iter(names.iter().map(String::as_str)));
    let listed = if names.is_empty() {
        String::new()
    } else {
        format!(", or one of {}", names[first.min(names.len())..].join(", "))
    };
    let choose = format!("give `column` as a number from {} to {width}{listed}", first + 1);
    let column = match &request.column {
        _ if width <= first => return Err(error("there are values and no times".into(), GIVE_DT)),
        None if width == first + 1 => first,
        None if width == 2 => {
            return Err(error(
                "there are two columns, and `dt` is for values alone".into(),
                &format!("leave out `dt`, or {choose}"),
            ));
        }
        None => return Err(error(format!("there are {} columns of values", width - first), &choose)),
        Some(Column::Number(number)) => number - 1,
        Some(Column::Name(name)) => {
            let alike = Vec::from_iter((0..names.len()).filter(|&at| without_unit(names[at]) == name.to_lowercase()));
            let only = if let [only] = alike[..] { Some(only) } else { None };
            let remedy = if names.is_empty() { choose.clone() } else { offer(name, &names) };
            let found = names.iter().position(|header| header == name).or(only).filter(|_| !name.is_empty());
            found.ok_or_else(|| error(format!("no single column has the name {}", quoted(name)), &remedy))?
        }
    };
    match column {
        _ if column < first => Err(error("the first column is the time".into(), &choose)),
        _ if column >= width => Err(error(format!("there is no column {}", column + 1), &choose)),
        _ => Ok(column),
    }
}

fn from_array(input: &Input, request: &Request) -> Result<Samples> {
    let array = input.array(&|shape| match *shape {
        [rows] | [rows, 1..=64] if rows <= MAX_SAMPLES as u64 => Ok(()),
        _ => Err(Error::bad_input(
            format!("{} has the shape {shape:?}", input.display()),
            format!("give a row for each of up to {MAX_SAMPLES} samples, as `numpy.column_stack([t, values])` does"),
        )),
    })?;
    let width = array.shape.get(1).copied().unwrap_or(1);
    let column = |at: usize| Vec::from_iter(array.values.iter().copied().skip(at).step_by(width));
    let values = column(column_of(input, request, width, &[])?);
    let samples = match request.dt {
        Some(dt) => Samples::evenly(values, dt),
        None => Samples { times: column(0), values, epsilon: array.epsilon, warning: None },
    };
    samples.checked(|at| format!("{}, sample {at} counted from 0", input.display()))
}

fn number_in(cell: &str) -> Option<f64> {
    text::number(&cell.replace(',', "."))
}

/// Whether a cell is a number gone wrong: a mark such as `NaN` or `#DIV/0!`, or digits that are not ASCII.
fn is_a_lost_number(cell: &str) -> bool {
    const MARKS: [&str; 14] =
        ["nan", "inf", "infinity", "na", "n/a", "null", "none", "div/0!", "value!", "ref!", "num!", "name?", "?", "∞"];
    let is_of_a_number = |letter: char| letter.is_numeric() || ".,+-eE".contains(letter);
    MARKS.contains(&cell.trim_start_matches(['#', '+', '-']).to_lowercase().as_str())
        || (!cell.is_ascii() && cell.chars().all(is_of_a_number))
}

/// Removes and gives the title and the headers. The first samples stay, even if they are damaged or have a remark.
fn take_headers(sheet: &mut Sheet) -> Vec<Row> {
    let mut headers = sheet.take_preamble();
    let width = sheet.rows.iter().map(|row| row.cells.len()).max().unwrap_or(usize::MAX);
    let is_a_sample = |at: usize| {
        let cells = &headers[at].cells;
        let is_under_names = || headers[..at].iter().any(|row| row.cells.len() >= cells.len() && !row.has_a_number());
        let has_values = width > 1 && headers[at].has_a_number();
        match &cells[0] {
            first if is_a_lost_number(first) => cells.len() == 1 || has_values || is_a_lost_number(&cells[1]),
            first if number_in(first).is_some() => cells.iter().any(|it| is_a_lost_number(it)) || is_under_names(),
            // A logger's setting, as in `Gain,2`, has a name in its first cell, and is no sample.
            first => {
                let has_a_time = first.is_empty() || first.split_whitespace().any(|word| number_in(word).is_some());
                has_a_time
                    && has_values
                    && cells.len() == width
                    && at > 0
                    && !headers[at - 1].has_a_number()
                    && is_under_names()
            }
        }
    };
    let first = (0..headers.len()).rev().take_while(|&at| is_a_sample(at)).last().unwrap_or(headers.len());
    sheet.rows.splice(..0, headers.drain(first..));
    headers
}

/// Fails where the first column numbers the rows, as pandas and R write it, and another has the times.
fn check_for_an_index(sheet: &Sheet, names: &[String]) -> Result<()> {
    let is_the_time = |name: &String| matches!(without_unit(name).split(['_', ' ']).next(), Some("t" | "time"));
    let numbers = |column: usize| sheet.columns(&[column]).ok();
    let steps_by = |column: usize, fits: fn(f64) -> bool| {
        numbers(column).is_some_and(|numbers| numbers.windows(2).all(|pair| fits(pair[1] - pair[0])))
    };
    match names.iter().position(is_the_time) {
        Some(time @ 1..) if names.len() > 2 && steps_by(0, |step| step == 1.0) && steps_by(time, |step| step > 0.0) => {
            let cause = format!("the first column counts the rows, and the times are in {}", quoted(&names[time]));
            let remedy = "remove the first column, as `to_csv(index=False)` does, or give the spacing as `dt`";
            Err(sheet.error(Some((sheet.rows[0].line, 0)), &cause, remedy))
        }
        _ => Ok(()),
    }
}

/// In a file with no times, refuses a missing row or a leading count. Either would silently shift all later samples.
fn check_values_alone(sheet: &Sheet, column: usize, values: &[f64]) -> Result<()> {
    let rows = &sheet.rows;
    let is_double_spaced = rows.windows(2).all(|pair| pair[1].line - pair[0].line == rows[1].line - rows[0].line);
    if let Some(pair) = rows.windows(2).find(|pair| pair[1].line > pair[0].line + 1 && !is_double_spaced) {
        let remedy = "give it a value, or remove it; with no times, a missing row would shift all later samples";
        return Err(sheet.error(Some((pair[0].line + 1, column)), "there is a gap", remedy));
    }
    let (first, rest) = (values[0], &values[1..]);
    if first == rest.len() as f64 && rest.len() >= MANY_SAMPLES && rest.iter().all(|value| value.abs() < first / 2.0) {
        let cause = format!("{first} looks like the count of the samples, and not the first of them");
        return Err(sheet.error(Some((rows[0].line, column)), &cause, "remove it, or write `#` before it"));
    }
    Ok(())
}

fn from_sheet(input: &Input, request: &Request) -> Result<Samples> {
    let mut sheet = Sheet::read(input)?;
    if request.dt.is_some() && request.column.is_none() && sheet.has_only_decimal_commas() {
        sheet.split_as_one_column();
    }
    let headers = take_headers(&mut sheet);
    if sheet.rows.is_empty() {
        let remedy = "give the time in the first column, as a number with no unit";
        return Err(sheet.error(None, "no row starts with a number", remedy));
    }
    // Columns of remarks at the right do not count as columns of values.
    let is_a_value = |cell: &String| number_in(cell).is_some() || is_a_lost_number(cell);
    let last = sheet.rows.iter().filter_map(|row| row.cells.iter().rposition(is_a_value)).max().unwrap_or(0);
    let widest = sheet.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    let width = if request.column.is_none() && last == usize::from(request.dt.is_none()) { last + 1 } else { widest };
    // A row of units may lie between the names and the numbers.
    let mut wide = headers.iter().filter(|row| row.cells.len() >= width).map(|row| &row.cells[..]);
    let is_named = |names: &&[String]| {
        matches!(request.column, Some(Column::Name(_))) && column_of(input, request, width, names).is_ok()
    };
    let names = wide.clone().find(is_named).or(wide.next()).unwrap_or_default();
    if request.dt.is_none() {
        check_for_an_index(&sheet, names)?;
    }
    let column = column_of(input, request, width, names)?;
    let samples = match request.dt {
        Some(dt) => {
            let values = sheet.columns(&[column])?;
            check_values_alone(&sheet, column, &values)?;
            Samples::evenly(values, dt)
        }
        None => {
            let (times, values) = sheet.columns(&[0, column])?.chunks(2).map(|pair| (pair[0], pair[1])).unzip();
            Samples { times, values, epsilon: f64::EPSILON, warning: None }
        }
    };
    samples.checked(|at| format!("{}, line {}", input.display(), sheet.rows[at].line))
}
