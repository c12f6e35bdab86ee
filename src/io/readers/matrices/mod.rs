//! Matrices as programs export them. The format is recognised by the content, not by the file's name.

mod dmig;
mod entries;
mod harwell_boeing;
mod listed;
mod matlab;
mod matlab_4;
mod matrix_market;
mod npz;

use std::io::Read;

use super::sheet::Sheet;
use super::text::{Lines, number, quoted};
use super::{Contents, Input, ShapeCheck};
use crate::error::{Error, Result, offer};
pub use entries::Entries;

/// What a compressed file may expand to. A dense matrix of 10,000 rows fits.
const MAX_EXPANDED: u64 = 1 << 30;
/// How many lines are read to tell the formats of text apart.
const FIRST_LINES: usize = 200;
const FORMATS: &str = "give Matrix Market, Harwell-Boeing, Abaqus .mtx, CalculiX .sti and .mas, Nastran DMIG, \
                       MATLAB .mat, NumPy .npy or .npz, or rows of numbers";

#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// Which matrix to take from a file that holds several.
    pub name: Option<&'a str>,
    /// Whether the matrix is to be symmetric. Only then are a few columns of numbers taken as a list of entries.
    pub is_symmetric: bool,
    pub check: ShapeCheck<'a>,
    /// Finds the `.dof` file that CalculiX writes beside a matrix, if there is one.
    pub labels: &'a dyn Fn() -> Option<Input>,
}

pub fn read(input: &Input, request: Request) -> Result<Entries> {
    match &input.in_memory {
        Some(Contents::Dense(_)) => {
            unnamed(input, request)?;
            return input.array(request.check).map(Entries::of_array);
        }
        Some(Contents::Sparse(matrix)) => {
            unnamed(input, request)?;
            (request.check)(&matrix.shape.map(|length| length as u64))?;
            return Ok(Entries::clone(matrix));
        }
        Some(Contents::Bytes(_)) | None => {}
    }
    match input.first_bytes()?[..] {
        [0x1f, 0x8b, ..] => {
            let bytes = expanded(input, flate2::read::MultiGzDecoder::new(input.open()?))?;
            read_plain(&Input::in_memory(&input.display().to_string(), bytes.into()), request)
        }
        _ => read_plain(input, request),
    }
}

fn read_plain(input: &Input, request: Request) -> Result<Entries> {
    let start = input.first_bytes()?;
    match start[..] {
        [b'P', b'K', 3, 4, ..] => npz::read(input, request),
        _ if start.starts_with(b"MATLAB 5.0") => matlab::read(input, request),
        _ if start.starts_with(b"MATLAB 7.3") || start.starts_with(b"\x89HDF") => Err(refusal(
            input,
            "this is a MATLAB 7.3 or HDF5 file, which is not read",
            "save it in MATLAB with `save('model.mat', 'K', 'M', '-v7')`, or read it with h5py and use `scipy.io.mmwrite`",
        )),
        [b'B', b'Z', b'h', b'1'..=b'9', ..] | [0xfd, b'7', b'z', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            Err(refusal(input, "the file is compressed in a way that is not read", "unpack it, or use gzip"))
        }
        _ if matlab_4::starts_a_file(&start) => matlab_4::read(input, request),
        [24 | 48, 0, 0, 0, ..] | [0, 0, 0, 24 | 48, ..] => Err(op4(input)),
        _ if input.is_array()? => unnamed(input, request).and_then(|()| dense_array(input, request.check)),
        _ => read_text(input, request),
    }
}

fn read_text(input: &Input, request: Request) -> Result<Entries> {
    let (mut lines, mut first) = (Lines::open(input)?, Vec::new());
    while first.len() < FIRST_LINES && lines.advance()? {
        first.push(String::from_iter(lines.text().to_uppercase().chars().take(400)));
    }
    let top = first.iter().map(|line| line.trim()).find(|line| !line.is_empty()).unwrap_or_default();
    let has_banner = |line: &String| line.trim_start().trim_start_matches('%').starts_with("MATRIXMARKET");
    match () {
        () if first.iter().any(has_banner) => {
            unnamed(input, request).and_then(|()| matrix_market::read(input, request.check))
        }
        () if first.get(2).is_some_and(|line| harwell_boeing::is_type_line(line)) => {
            unnamed(input, request).and_then(|()| harwell_boeing::read(input, request.check))
        }
        () if first.iter().any(|line| dmig::is_a_card(line)) => dmig::read(input, request),
        () if is_op4_header(top) => Err(op4(input)),
        () if first.iter().any(|line| line.starts_with("*MATRIX INPUT") && line.contains("SCALE")) => Err(refusal(
            input,
            "the matrix has a SCALE FACTOR, which is not applied",
            "multiply its entries by that, and remove it",
        )),
        () if top.starts_with("*USER ELEMENT") || first.iter().any(|line| line.starts_with("*MATRIX,")) => {
            Err(refusal(
                input,
                "this is Abaqus's output of single elements, which is not read",
                "export the assembled matrices with `*MATRIX GENERATE` and `*MATRIX OUTPUT`",
            ))
        }
        () if first.iter().any(|line| line.contains('\0')) => Err(refusal(input, "this is no known format", FORMATS)),
        () => {
            unnamed(input, request)?;
            let listed = if request.is_symmetric { listed::read(input, request)? } else { None };
            listed.map_or_else(|| dense_text(input, request), Ok)
        }
    }
}

fn refusal(input: &Input, cause: impl std::fmt::Display, remedy: &str) -> Error {
    Error::bad_input(format!("{}: {cause}", input.display()), remedy)
}

/// An op4 header has the numbers of columns and rows, the form, and then the type joined to the name, as in `2KAA`.
fn is_op4_header(line: &str) -> bool {
    let words = Vec::from_iter(line.split_whitespace());
    let has_a_name = |word: &str| matches!(word.as_bytes(), [b'1'..=b'4', b'A'..=b'Z', ..]) && number(word).is_none();
    words.len() > 3
        && words[..3].iter().all(|word| word.parse::<i64>().is_ok())
        && (has_a_name(words[3]) || line.contains("1P,"))
}

fn op4(input: &Input) -> Error {
    let remedy = "have Nastran punch it as DMIG, with `PARAM,EXTOUT,DMIGPCH`, or read it with pyNastran and use `scipy.io.mmwrite`";
    refusal(input, "this is a Nastran op4 file, which is not read", remedy)
}

fn unnamed(input: &Input, request: Request) -> Result<()> {
    request.name.map_or(Ok(()), |_| Err(refusal(input, "the file holds one matrix, with no name", "leave out `name`")))
}

/// Which of the matrices in a file is asked for.
fn chosen(input: &Input, names: &[&str], wanted: Option<&str>) -> Result<usize> {
    match (wanted, names) {
        (_, []) => Err(refusal(input, "the file holds no matrix", FORMATS)),
        (None, [_]) => Ok(0),
        (None, [first, ..]) => Err(refusal(
            input,
            format!("the file holds several matrices: {}", names.join(", ")),
            &format!("name one, as in `{{ file = \"...\", name = \"{first}\" }}`"),
        )),
        (Some(wanted), _) => {
            let exact = names.iter().position(|&name| name == wanted);
            let found = exact.or_else(|| names.iter().position(|name| name.eq_ignore_ascii_case(wanted)));
            found.ok_or_else(|| refusal(input, format!("there is no matrix {}", quoted(wanted)), &offer(wanted, names)))
        }
    }
}

fn expanded(input: &Input, stream: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match stream.take(MAX_EXPANDED + 1).read_to_end(&mut bytes) {
        Ok(length) if length as u64 <= MAX_EXPANDED => Ok(bytes),
        Ok(_) => {
            let cause = format!("it expands to more than the limit of {} MiB", MAX_EXPANDED >> 20);
            Err(refusal(input, cause, "save the matrix as a sparse one, or as text that is not compressed"))
        }
        Err(cause) => Err(refusal(input, format!("it cannot be unpacked ({cause})"), "export or copy it again")),
    }
}

fn dense_array(input: &Input, check: ShapeCheck) -> Result<Entries> {
    // A one-byte type grows eightfold as f64, on top of any decompression, so the count of numbers is limited too.
    let max_numbers = (MAX_EXPANDED / 8).max(input.size().unwrap_or(0) / 4);
    let array = input.array(&|shape| match shape.iter().copied().fold(1, u64::saturating_mul) > max_numbers {
        true => check(shape).and(Err(refusal(input, "the matrix is too large to be dense", "save it as a sparse one"))),
        false => check(shape),
    })?;
    Ok(Entries::of_array(array))
}

fn dense_text(input: &Input, Request { check, is_symmetric, .. }: Request) -> Result<Entries> {
    let mut sheet = Sheet::read(input)?;
    // Leading comments are dropped first, since a header from `numpy.savetxt` may hold numbers.
    let (mut lines, mut comments) = (Lines::open(input)?, 0);
    while lines.advance()? && lines.text().starts_with(['#', '%']) {
        comments = lines.number;
    }
    sheet.rows.retain(|row| row.line > comments);
    // Pandas leaves the corner empty, and names each row and column.
    let has_a_corner = sheet.rows.len() > 1 && sheet.rows[0].cells[0].is_empty();
    let names = || sheet.rows[1..].iter().map(|row| &row.cells[0]);
    if has_a_corner && is_symmetric && names().eq(&sheet.rows[0].cells[1..]) {
        sheet.rows.remove(0);
        sheet.rows.iter_mut().for_each(|row| drop(row.cells.remove(0)));
    }
    // The rows of a triangle would pass for a title: its last row has one number, and so hides the delimiter.
    let are_numbers = |cell: &str| cell.contains(' ') && cell.split_whitespace().all(|word| number(word).is_some());
    if let Some(row) = sheet.rows.iter().find(|row| row.cells.first().is_some_and(|cell| are_numbers(cell))) {
        let remedy = "give the whole matrix, with a line for each row and the same separator throughout";
        return Err(sheet.error(Some((row.line, 0)), "the row is not laid out like the last", remedy));
    }
    sheet.take_header();
    if !sheet.rows.iter().any(|row| row.has_a_number()) {
        return Err(refusal(input, "this is no known format", FORMATS));
    }
    let shape = [sheet.rows.len(), sheet.rows[0].cells.len()];
    let values = sheet.numbers(shape[1])?;
    check(&shape.map(|length| length as u64))?;
    Ok(Entries::of_dense(shape, &values, f64::EPSILON))
}
