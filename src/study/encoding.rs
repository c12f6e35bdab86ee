//! Reads a study's bytes as text, however an editor saved them.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

const LARGEST_STUDY: u64 = 16 << 20;

pub fn read_study(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(LARGEST_STUDY + 1).read_to_end(&mut bytes)).map_err(|cause| {
        let remedy = "give the path of a study file; `wavesweep example` lists some to start from";
        Error::bad_input(format!("cannot read {}: {cause}", path.display()), remedy)
    })?;
    if bytes.len() as u64 > LARGEST_STUDY {
        let cause = format!("{} is larger than a study may be ({} MiB)", path.display(), LARGEST_STUDY >> 20);
        return Err(Error::bad_input(cause, "write long lists as ranges, with `from`, `to` and `count`"));
    }
    Ok(decode(&bytes))
}

/// Keys, names and numbers are ASCII, so a wrong guess at a code page can only touch a comment or
/// make a formula fail to parse.
fn decode(bytes: &[u8]) -> String {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    encoding.decode_without_bom_handling(&bytes[mark..]).0.replace("\r\n", "\n").replace('\r', "\n")
}
