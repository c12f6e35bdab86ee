//! Reads text, however an editor or a spreadsheet saved it.

use super::Input;
use std::io::{BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};

use crate::error::{Error, Result};

const LONGEST_LINE: usize = 16 << 20;

fn unmarked_utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Keys, names and numbers are ASCII, so a wrong guess at a code page can only touch a comment or
/// make something fail to parse.
pub fn decode(bytes: &[u8]) -> String {
    let by_content = || if std::str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
    let (encoding, mark) =
        Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked_utf_16(bytes).unwrap_or_else(by_content), 0));
    encoding.decode_without_bom_handling(&bytes[mark..]).0.replace("\r\n", "\n").replace('\r', "\n")
}

/// The lines of a file that may be too large to hold.
pub struct Lines<'a> {
    input: &'a Input,
    reader: BufReader<DecodeReaderBytes<Box<dyn Read>, Vec<u8>>>,
    bytes: Vec<u8>,
    after_return: bool,
    pub number: u64,
}

impl<'a> Lines<'a> {
    pub fn open(input: &'a Input) -> Result<Self> {
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(unmarked_utf_16(&input.first_bytes()?)).utf8_passthru(true).strip_bom(true);
        let reader = BufReader::new(decoder.build(input.open()?));
        Ok(Self { input, reader, bytes: Vec::new(), after_return: false, number: 0 })
    }

    /// Moves to the next line, and says whether there is one.
    pub fn advance(&mut self) -> Result<bool> {
        self.bytes.clear();
        self.number += 1;
        while self.bytes.len() <= LONGEST_LINE {
            let buffer = self.reader.fill_buf().map_err(|cause| self.input.unreadable(cause))?;
            if buffer.is_empty() {
                return Ok(!self.bytes.is_empty());
            }
            let start = usize::from(std::mem::take(&mut self.after_return) && buffer[0] == b'\n');
            let end = buffer[start..].iter().position(|byte| matches!(byte, b'\n' | b'\r')).map(|end| start + end);
            self.bytes.extend_from_slice(&buffer[start..end.unwrap_or(buffer.len())]);
            self.after_return = end.is_some_and(|end| buffer[end] == b'\r');
            let taken = end.map_or(buffer.len(), |end| end + 1);
            self.reader.consume(taken);
            if end.is_some() {
                return Ok(true);
            }
        }
        Err(self.error("the line is longer than 16 MiB", "check that this is the text file that you meant"))
    }

    pub fn text(&self) -> std::borrow::Cow<'_, str> {
        std::str::from_utf8(&self.bytes)
            .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(&self.bytes).0, Into::into)
    }

    pub fn error(&self, cause: impl std::fmt::Display, remedy: &str) -> Error {
        Error::bad_input(format!("{}, line {}: {cause}", self.input.display(), self.number), remedy)
    }
}

/// The text of a file, or `None` if it has more than `max_bytes`. `size` is its length as the system reports it.
pub fn read_whole(file: impl Read, size: u64, max_bytes: u64) -> std::io::Result<Option<String>> {
    if size > max_bytes {
        return Ok(None);
    }
    // A pipe has no size to ask for.
    let mut bytes = Vec::new();
    file.take(max_bytes + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= max_bytes).then(|| decode(&bytes)))
}

/// A finite number, also with Fortran's exponent letter or a typeset minus.
pub fn number(word: &str) -> Option<f64> {
    let respelt = || word.replace(['d', 'D'], "e").replace(['\u{2212}', '\u{2013}'], "-").parse().ok();
    word.parse().ok().or_else(respelt).filter(|value: &f64| value.is_finite())
}

/// The start of a word from a file, fit to stand in a message.
pub fn quoted(word: &str) -> String {
    format!("`{}`", word.chars().take(40).collect::<String>().escape_debug())
}

/// As [`number`], and also with an exponent that has a sign and no letter, as in 1.5+3.
pub fn fortran_number(word: &str) -> Option<f64> {
    let with_letter =
        || word.rfind(['+', '-']).filter(|&at| at > 0).map(|at| format!("{}e{}", &word[..at], &word[at..]));
    number(word).or_else(|| number(&with_letter()?))
}
