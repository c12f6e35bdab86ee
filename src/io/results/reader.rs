//! Reads finished results.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use nalgebra::{DMatrix, DVector};

use super::manifest::Manifest;
use super::{Cell, NODES, SUMMARY, Summary};
use crate::error::{Error, Result, offer};
use crate::io::readers::{Array, Input, npy};

/// The bytes of some files, by name.
pub type FileBytes = BTreeMap<String, Arc<[u8]>>;

/// Finished results, in a folder or in memory.
///
/// A folder's summary is read whole on first use, and kept. An array is read whole each time it is asked for.
#[derive(Clone, Debug)]
pub struct Results {
    /// `None` for results in memory.
    folder: Option<PathBuf>,
    pub(crate) manifest: Manifest,
    summary: OnceLock<Arc<Summary>>,
    /// The `.npy` files of results in memory.
    pub(crate) arrays: FileBytes,
}

fn unreadable(path: &Input, cause: impl std::fmt::Display) -> Error {
    let remedy = "check that the study writes this file; if it does, give its `run` command again";
    Error::bad_input(format!("cannot read {}: {cause}", path.display()), remedy)
}

impl Results {
    /// Opens a folder that [`run`](crate::run) or the command wrote. It fails on an unfinished one.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref();
        let manifest = Manifest::read(folder)?;
        let Manifest { complete, runs, ref done, .. } = manifest;
        if !complete {
            let cause =
                format!("the sweep in {} is unfinished: {} of {runs} runs are done", folder.display(), done.runs);
            return Err(Error::bad_input(cause, "run it again to finish it"));
        }
        Ok(Self { folder: Some(folder.into()), manifest, summary: OnceLock::new(), arrays: FileBytes::new() })
    }

    pub(crate) fn in_memory(manifest: Manifest, summary: Summary, arrays: FileBytes) -> Self {
        Self { folder: None, manifest, summary: Arc::new(summary).into(), arrays }
    }

    fn file(&self, name: &str) -> Result<Input> {
        let input = match (&self.folder, self.arrays.get(name)) {
            (Some(folder), _) => Input::on_disk(folder.join(name)),
            (None, Some(bytes)) => Input::in_memory(name, bytes.clone()),
            (None, None) => {
                return Err(Error::bad_input(format!("the results have no {name}"), "ask for it under [output]"));
            }
        };
        input.size().map_err(|cause| unreadable(&input, cause))?;
        Ok(input)
    }

    /// The number of runs.
    pub fn runs(&self) -> u64 {
        self.manifest.runs
    }

    pub(crate) fn summary(&self) -> Result<&Summary> {
        self.folder.iter().try_for_each(|folder| self.manifest.check_summary(folder))?;
        if let Some(summary) = self.summary.get() {
            return Ok(summary);
        }
        let file = self.file(SUMMARY)?;
        let summary = Summary::from_csv(file.open()?).map_err(|cause| unreadable(&file, cause))?;
        if summary.rows().len() as u64 != self.runs() {
            return Err(unreadable(&file, format!("it has {} rows for {} runs", summary.rows().len(), self.runs())));
        }
        Ok(self.summary.get_or_init(|| summary.into()))
    }

    fn cells(&self, name: &str) -> Result<impl Iterator<Item = &Cell>> {
        let summary = self.summary()?;
        let Some(index) = summary.names.iter().position(|known| known == name) else {
            let path = self.folder.clone().unwrap_or_default().join(SUMMARY);
            let names = Vec::from_iter(summary.names.iter().map(String::as_str));
            return Err(Error::bad_input(format!("{} has no column `{name}`", path.display()), offer(name, &names)));
        };
        Ok(summary.rows().map(move |row| &row[index]))
    }

    /// A column of the summary as it is written, such as `status`.
    pub fn text_column(&self, name: &str) -> Result<Vec<String>> {
        Ok(self.cells(name)?.map(Cell::to_string).collect())
    }

    /// A numeric column of the summary, such as a parameter or `decay_rate`. An empty cell is NaN.
    pub fn column(&self, name: &str) -> Result<Vec<f64>> {
        let not_a_number =
            |cell: &Cell| Error::bad_input(format!("`{name}` holds `{cell}`, which is no number"), "use `text_column`");
        self.cells(name)?.map(|cell| cell.number().ok_or_else(|| not_a_number(cell))).collect()
    }

    /// The positions of the nodes along the first axis. For a matrix they are the row numbers.
    pub fn x(&self) -> Result<DVector<f64>> {
        self.array(NODES[0]).map(|array| array.values.into())
    }

    /// The positions of the nodes along each axis.
    pub fn nodes(&self) -> Result<Vec<DVector<f64>>> {
        self.manifest.node_files().map(|name| Ok(self.array(name)?.values.into())).collect()
    }

    /// The final u, with a row for each run and a column for each node, the last axis fastest.
    /// A diverged run's row is NaN.
    pub fn u(&self) -> Result<DMatrix<f64>> {
        self.by_run("u")
    }

    /// The final velocity, laid out as [`Results::u`] is.
    pub fn v(&self) -> Result<DMatrix<f64>> {
        self.by_run("v")
    }

    /// Any array with an entry for each run, such as `t`, `energy`, `probes` or `u_frames`. It has a row
    /// for each run, in which the last index is the fastest.
    pub fn by_run(&self, name: &str) -> Result<DMatrix<f64>> {
        let name = &format!("{name}.npy");
        let Array { shape, values, .. } = self.array(name)?;
        if shape.first() != Some(&(self.runs() as usize)) {
            return Err(unreadable(&self.file(name)?, "it does not have a row for each run"));
        }
        Ok(DMatrix::from_row_slice(shape[0], shape[1..].iter().product(), &values))
    }

    fn array(&self, name: &str) -> Result<Array> {
        npy::read(&self.file(name)?, &|_| Ok(()))
    }
}
