//! An input to read: a file on disk, a file in memory, or an array that a program hands over.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Display, PathBuf};
use std::sync::Arc;

use super::matrices::Entries;
use super::{Array, ShapeCheck, npy, npy_header};
use crate::error::{Error, Result};

/// What an input in memory holds.
#[derive(Clone, Debug)]
pub enum Contents {
    /// The bytes of a file in any of the formats.
    Bytes(Arc<[u8]>),
    /// An array with all its values.
    Dense(Arc<Array>),
    /// A matrix by its listed entries.
    Sparse(Arc<Entries>),
}

#[derive(Clone, Debug)]
pub struct Input {
    /// For an input in memory, this is only its name in messages.
    path: PathBuf,
    pub(super) in_memory: Option<Contents>,
}

impl Input {
    pub fn on_disk(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), in_memory: None }
    }

    pub fn in_memory(name: &str, bytes: Arc<[u8]>) -> Self {
        Self::holding(name, Contents::Bytes(bytes))
    }

    pub fn holding(name: &str, contents: Contents) -> Self {
        Self { path: name.into(), in_memory: Some(contents) }
    }

    pub fn display(&self) -> Display<'_> {
        self.path.display()
    }

    /// Whether [`Input::array`] is the way to read this input.
    pub fn is_array(&self) -> Result<bool> {
        Ok(matches!(self.in_memory, Some(Contents::Dense(_))) || self.first_bytes()?.starts_with(npy_header::MAGIC))
    }

    /// The dense array that was handed over, or the one in a `.npy` file.
    pub fn array(&self, check: ShapeCheck) -> Result<Array> {
        let Some(Contents::Dense(array)) = &self.in_memory else { return npy::read(self, check) };
        check(&Vec::from_iter(array.shape.iter().map(|&length| length as u64)))?;
        Ok(Array::clone(array))
    }

    /// All bytes of a file, for formats that cannot be read as a stream.
    pub fn whole(&self, max_bytes: u64) -> Result<Arc<[u8]>> {
        if let Some(Contents::Bytes(bytes)) = &self.in_memory {
            return Ok(bytes.clone());
        }
        let (mut bytes, size) = (Vec::new(), self.size().map_err(|cause| self.unreadable(cause))?);
        if size > max_bytes {
            let cause =
                format!("{} is larger than a file of its kind may be ({} MiB)", self.display(), max_bytes >> 20);
            return Err(Error::bad_input(cause, "save only the matrices in it, as sparse ones"));
        }
        self.open()?.take(max_bytes).read_to_end(&mut bytes).map_err(|cause| self.unreadable(cause))?;
        Ok(bytes.into())
    }

    pub fn size(&self) -> io::Result<u64> {
        match &self.in_memory {
            Some(Contents::Bytes(bytes)) => Ok(bytes.len() as u64),
            Some(_) => Err(io::Error::other("it is an array, not a file")),
            None => {
                // Only a plain file is sure to end, and to read the same twice.
                let metadata = self.path.metadata()?;
                if metadata.is_file() { Ok(metadata.len()) } else { Err(io::Error::other("it is not a file")) }
            }
        }
    }

    pub fn open(&self) -> Result<Box<dyn Read>> {
        Ok(match &self.in_memory {
            Some(Contents::Bytes(bytes)) => Box::new(Cursor::new(bytes.clone())),
            _ => Box::new(self.size().and_then(|_| File::open(&self.path)).map_err(|cause| self.unreadable(cause))?),
        })
    }

    /// Enough of the file's start to tell its format.
    pub fn first_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.open()?.take(16).read_to_end(&mut bytes).map_err(|cause| self.unreadable(cause))?;
        Ok(bytes)
    }

    pub(super) fn unreadable(&self, cause: io::Error) -> Error {
        let remedy = "check the path; one that is not absolute starts from the study file's folder";
        Error::bad_input(format!("cannot read {}: {cause}", self.display()), remedy)
    }
}
