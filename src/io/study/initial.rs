//! Reads [initial]: formulas, or fields from files.

use super::document::{Item, Table, Value};
use super::reader::Reader;
use crate::error::{Error, Result};
use crate::formula::Variable;
use crate::io::readers::Input;
use crate::io::readers::sheet::Sheet;
use crate::model::{Initial, Located};

const MAX_NUMBERS: u64 = 1 << 28;
/// The value of a field that the study leaves out.
pub const DEFAULT: f64 = 0.0;

/// Reads the initial u and v, for a grid of this `shape`.
pub fn read(table: &Table, shape: &[usize], reader: &mut Reader) -> Result<[Initial; 2]> {
    table.allow_only(&["u", "v"])?;
    let mut field = |key: &str| match table.get(key) {
        Some(item @ Item { value: Value::Table(_), .. }) => read_file(item, key, shape, reader),
        Some(item) => Ok(Initial { located: reader.field_formula(item, key, &Vec::new())?, stack: None }),
        None => Ok(Initial { located: Located::number(DEFAULT, &table.location), stack: None }),
    };
    Ok([field("u")?, field("v")?])
}

fn read_file(item: &Item, key: &str, shape: &[usize], reader: &mut Reader) -> Result<Initial> {
    let table = item.as_table(&format!("`{key}`"))?;
    table.allow_only(&["file"])?;
    let file = table.required("file", "\"u0.npy\"")?;
    let Value::Text(name) = &file.value else {
        return Err(file.wrong_type("file", "a file's name", "file = \"u0.npy\""));
    };
    let (values, count) = read_fields(&reader.files.input(name), shape).map_err(|error| error.at(&file.location))?;
    reader.note_input(&format!("initial.{key}"), &values);
    let mut located = Located::number(0.0, &file.location);
    if let Some(count) = count {
        located.formula = Variable::Parameter(reader.initial_axis(count as u64, &file.location)?).into();
    }
    Ok(Initial { located, stack: Some(values.into()) })
}

fn wrong_shape(input: &Input, found: impl std::fmt::Debug, shape: &[usize]) -> Error {
    let cause = format!("{} has the shape {found:?}, and a field has the shape {shape:?}", input.display());
    Error::bad_input(
        cause,
        "give a value for each unknown, without the ends that cannot move; in a stack, the fields are the first axis, or the rows",
    )
}

/// Gives the values, and the number of fields if the input is a stack of them.
fn read_fields(input: &Input, shape: &[usize]) -> Result<(Vec<f64>, Option<usize>)> {
    if !input.is_array()? {
        return read_text(input, shape);
    }
    let wanted = Vec::from_iter(shape.iter().map(|&points| points as u64));
    let is_one_field =
        |found: &[u64]| found == wanted || (found.len() == 2 && found[1] == 1 && wanted == [found[0]] && found[0] > 1);
    let array = input.array(&|found| match found {
        _ if is_one_field(found) => Ok(()),
        [count @ 1..=u64::MAX, each @ ..] if each == wanted => match count.saturating_mul(each.iter().product::<u64>())
        {
            ..=MAX_NUMBERS => Ok(()),
            _ => Err(Error::bad_input(
                format!("{} has more than {MAX_NUMBERS} numbers", input.display()),
                "split the stack",
            )),
        },
        _ => Err(wrong_shape(input, found, shape)),
    })?;
    let nodes: usize = shape.iter().product();
    if let Some(at) = array.values.iter().position(|value| !value.is_finite()) {
        let cause =
            format!("{}: value {} of field {}, counted from 0, is not finite", input.display(), at % nodes, at / nodes);
        return Err(Error::bad_input(cause, "give a finite value at every node"));
    }
    let is_stack = !is_one_field(&Vec::from_iter(array.shape.iter().map(|&length| length as u64)));
    Ok((array.values, is_stack.then_some(array.shape[0])))
}

fn read_text(input: &Input, shape: &[usize]) -> Result<(Vec<f64>, Option<usize>)> {
    let (mut sheet, nodes) = (Sheet::read(input)?, shape.iter().product::<usize>());
    sheet.take_header();
    let width = |sheet: &Sheet| sheet.rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
    if sheet.rows.len() == nodes && nodes != 2 && width(&sheet) == 2 {
        sheet.split_as_one_column();
        sheet.take_header();
    }
    let (rows, columns) = (sheet.rows.len(), width(&sheet));
    let values = sheet.numbers(columns)?;
    match (rows, columns) {
        _ if values.len() == nodes && (rows == 1 || columns == 1 || Some(&columns) == shape.last()) => {
            Ok((values, None))
        }
        _ if columns == nodes => Ok((values, Some(rows))),
        _ => Err(wrong_shape(input, [rows, columns], shape)),
    }
}
