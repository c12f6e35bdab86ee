//! NumPy's `.npy` files, of any real type, byte order and layout.

use std::io::{self, Read};

use half::f16;

use super::npy_header::Header;
use super::{Array, Input, ShapeCheck};
use crate::error::{Error, Result};

pub const INSTEAD_OF_COMPLEX: &str = "give real values; a loss factor eta is `damping = \"eta*omega\"` under [model]";
/// How many numbers are read at once.
const CHUNK: usize = 8192;

pub fn read(input: &Input, check: ShapeCheck) -> Result<Array> {
    let error =
        |cause: &dyn std::fmt::Display, remedy: &str| Error::bad_input(format!("{}: {cause}", input.display()), remedy);
    let damaged = |cause: io::Error| {
        error(&format!("this is not a whole .npy file ({cause})"), "save an array of numbers with `numpy.save`")
    };
    let mut source = input.open()?;
    let Header { descr, fortran_order, shape, first_byte } = Header::read(&mut source).map_err(damaged)?;
    check(&shape)?;
    let bytes = input.size().map_err(damaged)?.saturating_sub(first_byte);
    let data = Data { source, bytes, count: shape.iter().product(), is_big_endian: descr.starts_with('>') };
    // The mark `|` says that there is no byte order, which is true only of single bytes.
    let kind = descr.strip_prefix(['<', '>']).or(descr.strip_prefix('|').filter(|kind| kind.ends_with('1')));
    let (values, epsilon) = match kind.unwrap_or_default() {
        "f2" => (data.decode(|bytes| f16::from_le_bytes(bytes).into()), f16::EPSILON.into()),
        "f4" => (data.decode(|bytes| f32::from_le_bytes(bytes).into()), f32::EPSILON.into()),
        "f8" => (data.decode(f64::from_le_bytes), f64::EPSILON),
        "i1" => (data.decode(|bytes| i8::from_le_bytes(bytes).into()), 0.0),
        "i2" => (data.decode(|bytes| i16::from_le_bytes(bytes).into()), 0.0),
        "i4" => (data.decode(|bytes| i32::from_le_bytes(bytes).into()), 0.0),
        "i8" => (data.decode(|bytes| i64::from_le_bytes(bytes) as f64), 0.0),
        "u1" => (data.decode(|[byte]| byte.into()), 0.0),
        "u2" => (data.decode(|bytes| u16::from_le_bytes(bytes).into()), 0.0),
        "u4" => (data.decode(|bytes| u32::from_le_bytes(bytes).into()), 0.0),
        "u8" => (data.decode(|bytes| u64::from_le_bytes(bytes) as f64), 0.0),
        "b1" => (data.decode(|[byte]| byte.into()).and_then(only_flags), 0.0),
        kind if kind.starts_with('c') => return Err(error(&"the array is complex", INSTEAD_OF_COMPLEX)),
        _ => {
            let cause = format!("the array has the type {}, which is no real number", super::text::quoted(&descr));
            let remedy = "save it with `.astype(float)`, or for a SciPy sparse matrix use `scipy.sparse.save_npz`";
            return Err(error(&cause, remedy));
        }
    };
    let (values, shape) = (values.map_err(damaged)?, Vec::from_iter(shape.iter().map(|&length| length as usize)));
    Ok(Array { values: if fortran_order { last_index_fastest(&values, &shape) } else { values }, shape, epsilon })
}

/// The part of a file after its header.
struct Data {
    source: Box<dyn Read>,
    bytes: u64,
    /// How many numbers the header promises.
    count: u64,
    is_big_endian: bool,
}

impl Data {
    /// `widen` is given the bytes of each number in little-endian order.
    fn decode<const N: usize>(mut self, widen: impl Fn([u8; N]) -> f64) -> io::Result<Vec<f64>> {
        if self.count > self.bytes / N as u64 {
            return Err(io::Error::other("it is shorter than its shape"));
        }
        let count = self.count as usize;
        let (mut values, mut buffer) = (Vec::with_capacity(count), vec![[0; N]; count.min(CHUNK)]);
        while values.len() < count {
            let chunk = &mut buffer[..CHUNK.min(count - values.len())];
            self.source.read_exact(chunk.as_flattened_mut())?;
            if self.is_big_endian {
                chunk.iter_mut().for_each(|bytes| bytes.reverse());
            }
            values.extend(chunk.iter().map(|&bytes| widen(bytes)));
        }
        Ok(values)
    }
}

fn only_flags(values: Vec<f64>) -> io::Result<Vec<f64>> {
    let are_flags = values.iter().all(|&value| value <= 1.0);
    are_flags.then_some(values).ok_or_else(|| io::Error::other("a boolean is neither 0 nor 1"))
}

fn last_index_fastest(values: &[f64], shape: &[usize]) -> Vec<f64> {
    let stored_at = |mut index: usize| {
        let step = |stored: usize, &length: &usize| {
            let along = index % length;
            index /= length;
            stored * length + along
        };
        shape.iter().rev().fold(0, step)
    };
    (0..values.len()).map(|index| values[stored_at(index)]).collect()
}
