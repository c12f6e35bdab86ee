//! The `.npy` files of the results, written in pieces so that a reopened file can be appended to.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use half::f16;

use super::damaged;
use crate::error::Result;
use crate::io::readers::npy_header::{Header, MAGIC};
use crate::model::Dtype;

const VERSION: &[u8] = &[1, 0];

/// What the header of a stored array says.
pub struct Layout {
    pub dtype: Dtype,
    /// Never empty: the first axis counts the rows.
    pub shape: Vec<u64>,
    pub first_byte: u64,
}

impl Layout {
    pub fn read(path: &Path) -> Result<Self> {
        File::open(path).and_then(Self::parse).map_err(|cause| damaged(path, cause))
    }

    pub fn parse(mut file: impl Read) -> io::Result<Self> {
        let Header { descr, fortran_order, shape, first_byte } = Header::read(&mut file)?;
        match [Dtype::F16, Dtype::F32, Dtype::F64].into_iter().find(|dtype| descr == format!("<f{}", dtype.bytes())) {
            Some(dtype) if !fortran_order && !shape.is_empty() => Ok(Self { dtype, shape, first_byte }),
            _ => Err(io::Error::other("it is not as wavesweep wrote it")),
        }
    }

    pub fn row_bytes(&self) -> u64 {
        self.shape[1..].iter().fold(self.dtype.bytes() as u64, |bytes, &length| bytes.saturating_mul(length))
    }

    /// The file's size once it holds this many rows.
    pub fn bytes(&self, rows: u64) -> u64 {
        rows.saturating_mul(self.row_bytes()).saturating_add(self.first_byte)
    }
}

/// The header states the final shape, so NumPy refuses a file that is not finished.
pub fn header(dtype: Dtype, shape: &[u64]) -> Vec<u8> {
    let lengths: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let text = format!("{{'descr': '<f{}', 'fortran_order': False, 'shape': ({lengths}), }}", dtype.bytes());
    let before_text = MAGIC.len() + VERSION.len() + size_of::<u16>();
    let padded = (before_text + text.len() + 1).next_multiple_of(64) - before_text;
    let text = format!("{text:width$}\n", width = padded - 1);
    [MAGIC, VERSION, &(padded as u16).to_le_bytes(), text.as_bytes()].concat()
}

pub fn append(dtype: Dtype, values: &[f64], out: &mut Vec<u8>) {
    match dtype {
        Dtype::F16 => out.extend(values.iter().flat_map(|&value| f16::from_f64(value).to_le_bytes())),
        Dtype::F32 => out.extend(values.iter().flat_map(|&value| (value as f32).to_le_bytes())),
        Dtype::F64 => out.extend(values.iter().flat_map(|&value| value.to_le_bytes())),
    }
}

/// Whether a value is too large for `dtype`, and would be stored as infinite.
pub fn overflows(dtype: Dtype, values: &[f64]) -> bool {
    let largest = values.iter().fold(0.0, |largest, value| value.abs().max(largest));
    match dtype {
        Dtype::F16 => f16::from_f64(largest).is_infinite(),
        Dtype::F32 => (largest as f32).is_infinite(),
        Dtype::F64 => false,
    }
}

/// Decodes one stored number, whose type is known by its length.
pub fn decode(bytes: &[u8]) -> f64 {
    match *bytes {
        [a, b] => f16::from_le_bytes([a, b]).into(),
        [a, b, c, d] => f32::from_le_bytes([a, b, c, d]).into(),
        _ => bytes.try_into().map_or(f64::NAN, f64::from_le_bytes),
    }
}
