//! Lists of entries with no header: row, column and value, as CalculiX and Abaqus's coordinate form have them, or
//! Abaqus's matrix input form, with a node and a degree of freedom in place of each number.

use super::entries::Entries;
use super::{Request, refusal};
use crate::error::Result;
use crate::formula::Label;
use crate::io::readers::Input;
use crate::io::readers::text::{Lines, fortran_number, quoted};

/// Fills `numbers` from the next line of data, and leaves it empty at the end of the file. Gives the first word on
/// that line that is not a number, if there is one.
fn next_line(lines: &mut Lines, numbers: &mut Vec<f64>) -> Result<Option<String>> {
    numbers.clear();
    while numbers.is_empty() && lines.advance()? {
        let text = lines.text();
        let is_separator = |letter: char| letter.is_whitespace() || [',', ';', '"', '\u{1a}'].contains(&letter);
        let is_a_comment = text.trim_start().starts_with(['*', '#', '%'])
            || lines.number == 1 && text.starts_with(char::is_alphabetic) && !text.contains(char::is_numeric);
        for word in text.split(is_separator).filter(|word| !word.is_empty() && !is_a_comment) {
            let Some(number) = fortran_number(word) else { return Ok(Some(word.into())) };
            numbers.push(number);
        }
    }
    Ok(None)
}

fn has_places(numbers: &[f64]) -> bool {
    numbers[..numbers.len() - 1].iter().all(|number| number.fract() == 0.0 && number.abs() < 1e15)
}

/// How many numbers each line has, or `None` if the file is no list of entries. Three lines of three numbers, or five
/// of five, are taken as a dense matrix if that matrix is symmetric.
fn width(input: &Input) -> Result<Option<usize>> {
    let (mut lines, mut numbers, mut rows) = (Lines::open(input)?, Vec::new(), Vec::new());
    while rows.len() < 6 && next_line(&mut lines, &mut numbers)?.is_none() && !numbers.is_empty() {
        rows.push(numbers.clone());
    }
    let Some(width) = rows.first().map(Vec::len).filter(|width| [3, 5].contains(width)) else { return Ok(None) };
    let is_square = rows.len() == width && rows.iter().all(|row| row.len() == width);
    let is_symmetric = is_square && (0..width).all(|a| (0..a).all(|b| rows[a][b] == rows[b][a]));
    let counts_from_one = |row: &Vec<f64>| has_places(row) && row[1] >= f64::from(width == 3);
    let is_a_list = if is_square { !is_symmetric && rows.iter().all(counts_from_one) } else { has_places(&rows[0]) };
    Ok(is_a_list.then_some(width))
}

pub fn read(input: &Input, request: Request) -> Result<Option<Entries>> {
    let Some(width) = width(input)? else { return Ok(None) };
    let (mut lines, mut numbers) = (Lines::open(input)?, Vec::new());
    let (mut numbered, mut labelled, mut size) = (Vec::new(), Vec::new(), 0.0);
    let (mut first, mut count) = (None, 0.0);
    loop {
        if let Some(word) = next_line(&mut lines, &mut numbers)? {
            return Err(lines.error(format!("{} is not a finite number", quoted(&word)), "write it as in -1.5e3"));
        }
        match numbers[..] {
            [] => break,
            [row, column, value] if width == 3 && has_places(&numbers) => {
                if row.min(column) < 1.0 {
                    return Err(
                        lines.error(format!("there is no row {row}, column {column}"), "count rows and columns from 1")
                    );
                }
                (first, count) = (first.or(Some([row, column, value])), count + 1.0);
                size = row.max(column).max(size);
                numbered.extend((value != 0.0).then_some((row as u32 - 1, column as u32 - 1, value)));
            }
            [a, b, c, d, value] if width == 5 && has_places(&numbers) => {
                labelled.push(([[a as i64, b as i64], [c as i64, d as i64]], value));
            }
            _ => {
                let wanted = if width == 3 { "a row, a column" } else { "two nodes, each with a degree of freedom," };
                return Err(lines.error(format!("expected {wanted} and a value"), "export the matrix again"));
            }
        }
    }
    if width == 5 {
        let entries = Entries::labelled(labelled);
        return (request.check)(&[entries.shape[0] as u64; 2]).map(|()| Some(entries.completed()));
    }
    // Matrix Market without its banner starts with the size and the count, which would add to the last diagonal entry.
    if count > 1.0
        && first == Some([size, size, count - 1.0])
        && numbered[1..].iter().any(|it| it.0.min(it.1) as f64 + 1.0 == size)
    {
        numbered.remove(0);
    }
    let beside = (request.labels)();
    let labels = beside.as_ref().map_or(Ok(Vec::new()), read_labels)?;
    if let Some(beside) = beside.filter(|_| (labels.len() as f64) < size) {
        let cause = format!("it names {} rows, and {} has {size}", labels.len(), input.display());
        return Err(refusal(&beside, cause, "export both again, or remove it"));
    }
    let size = labels.len().max(size as usize);
    (request.check)(&[size as u64; 2])?;
    Ok(Some(Entries { has_size: !labels.is_empty(), labels, ..Entries::new([size; 2], numbered).completed() }))
}

/// Reads a `.dof` file, which has a line for each row: `5.2` is node 5, degree of freedom 2.
fn read_labels(input: &Input) -> Result<Vec<Label>> {
    let (mut lines, mut labels, mut seen) = (Lines::open(input)?, Vec::new(), std::collections::HashSet::new());
    while lines.advance()? {
        let text = lines.text();
        let label = text.trim().split_once('.').and_then(|(node, dof)| Some([node.parse().ok()?, dof.parse().ok()?]));
        match label {
            Some(label) if seen.insert(label) => labels.push(label),
            None if text.trim().is_empty() => {}
            _ => return Err(lines.error("expected a new node and degree of freedom", "write them as in 5.2")),
        }
    }
    Ok(labels)
}
