//! The header of a `.npy` file: the magic bytes, a version, a length, and a Python dict with three keys.

use std::io::{self, Read};

pub const MAGIC: &[u8] = b"\x93NUMPY";
/// NumPy's own limit on a header is 10,000 bytes.
const MAX_LENGTH: u32 = 1 << 16;

pub struct Header {
    /// The byte order, the kind and the size of a number, as in `<f8`.
    pub descr: String,
    /// Whether the first index runs fastest.
    pub fortran_order: bool,
    /// The product of these lengths fits in a `u64`.
    pub shape: Vec<u64>,
    /// Where the numbers start in the file.
    pub first_byte: u64,
}

impl Header {
    /// Reads up to the first number, and no further.
    pub fn read(source: &mut impl Read) -> io::Result<Self> {
        let (mut start, mut length) = ([0; 8], [0; 4]);
        source.read_exact(&mut start)?;
        let length_bytes = match start.strip_prefix(MAGIC) {
            Some([1, 0]) => 2,
            Some([2 | 3, 0]) => 4,
            Some(_) => return Err(io::Error::other("its format version is not 1, 2 or 3")),
            None => return Err(io::Error::other("it does not start as one")),
        };
        source.read_exact(&mut length[..length_bytes])?;
        let length = u32::from_le_bytes(length);
        if length > MAX_LENGTH {
            return Err(io::Error::other("its header is too long"));
        }
        let mut text = vec![0; length as usize];
        source.read_exact(&mut text)?;
        let header = Self::parse(&String::from_utf8_lossy(&text), (start.len() + length_bytes + text.len()) as u64)
            .ok_or_else(|| io::Error::other("its header is not that of plain numbers"))?;
        let count = header.shape.iter().try_fold(1u64, |count, &length| count.checked_mul(length.max(1)));
        count.map(|_| header).ok_or_else(|| io::Error::other("its shape is too large"))
    }

    /// Parses `{'descr': '<f8', 'fortran_order': False, 'shape': (2, 3), }`, with the keys in any order.
    fn parse(text: &str, first_byte: u64) -> Option<Self> {
        let (mut descr, mut fortran_order, mut shape) = (None, None, None);
        let mut rest = text.trim().strip_prefix('{')?.strip_suffix('}')?.trim();
        while !rest.is_empty() {
            let key = take_string(&mut rest)?;
            rest = rest.trim_start().strip_prefix(':')?.trim_start();
            match key {
                "descr" => descr = Some(take_string(&mut rest)?),
                "fortran_order" => fortran_order = Some(take_flag(&mut rest)?),
                "shape" => shape = Some(take_shape(&mut rest)?),
                _ => return None,
            }
            if !rest.is_empty() {
                rest = rest.trim_start().strip_prefix(',')?.trim_start();
            }
        }
        Some(Self { descr: descr?.into(), fortran_order: fortran_order?, shape: shape?, first_byte })
    }
}

/// Takes the text between a pair of `delimiters` off the start of `rest`.
fn take_between<'a>(rest: &mut &'a str, delimiters: [(char, char); 2]) -> Option<&'a str> {
    let text = *rest;
    let (inside, after) =
        delimiters.into_iter().find_map(|(open, close)| text.strip_prefix(open)?.split_once(close))?;
    *rest = after;
    Some(inside)
}

fn take_string<'a>(rest: &mut &'a str) -> Option<&'a str> {
    take_between(rest, [('\'', '\''), ('"', '"')])
}

fn take_flag(rest: &mut &str) -> Option<bool> {
    let flag = rest.starts_with("True");
    *rest = rest.strip_prefix(if flag { "True" } else { "False" })?;
    Some(flag)
}

fn take_shape(rest: &mut &str) -> Option<Vec<u64>> {
    let lengths = take_between(rest, [('(', ')'), ('[', ']')])?;
    lengths.trim().split_terminator(',').map(|length| length.trim().parse().ok()).collect()
}
