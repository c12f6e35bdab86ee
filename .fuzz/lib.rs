//! Helpers for the fuzz targets. Each target asserts that any input is read, or refused as bad input with a remedy.

use std::path::Path;
use std::sync::LazyLock;

use tempfile::TempDir;
use wavesweep::{Error, ErrorKind, Study};

pub const STRING: &str = "model = { operator = 'laplacian', points = 3 }\nparameters.gamma = [1, 2]\ntime.end = 1";

pub fn folder() -> &'static Path {
    static FOLDER: LazyLock<TempDir> = LazyLock::new(|| TempDir::new().unwrap());
    FOLDER.path()
}

pub fn accepted<T>(outcome: Result<T, Error>) -> Option<T> {
    outcome.map_err(|error| assert!(error.kind() == ErrorKind::BadInput && error.to_string().contains("help: "))).ok()
}

/// Reads `study` with `key` set to `value`, in which FILE is the path of a file of these `bytes`.
pub fn read_with_file(study: &str, key: &str, value: &str, bytes: &[u8]) -> Option<Study> {
    let path = folder().join("input");
    std::fs::write(&path, bytes).unwrap();
    let value = value.replace("FILE", &format!("'{}'", path.display()));
    accepted(Study::from_toml_with(study, &[&format!("{key}={value}")]))
}
