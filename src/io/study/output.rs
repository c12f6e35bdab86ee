//! Reads [output].

use super::document::{Item, Table};
use super::probes;
use super::reader::Reader;
use crate::basis::Structure;
use crate::error::Result;
use crate::model::{Column, Dtype, Output};

pub const DEFAULT_FINAL: bool = true;
const MAX_FRAMES: u64 = 1_000_000;
/// A run's energies and probes are held until its batch is written.
const MAX_RECORDED: usize = 10_000_000;

impl Output {
    pub(super) fn read(table: &Table, structure: &Structure, links: usize, reader: &mut Reader) -> Result<Self> {
        table.allow_only(&["final", "dtype", "frames", "probes", "fields", "columns"])?;
        let dtypes = [("f16", Dtype::F16), ("f32", Dtype::F32), ("f64", Dtype::F64)];
        let output = Self {
            links,
            columns: table.get("columns").map_or(Ok(Column::BUILT_IN.into()), read_columns)?,
            final_fields: table.get("final").map_or(Ok(DEFAULT_FINAL), |item| item.flag("final"))?,
            dtype: table.get("dtype").map(|item| item.choice("dtype", &dtypes)).transpose()?,
            frames: table
                .get("frames")
                .map(|item| item.count("frames", MAX_FRAMES))
                .transpose()?
                .map(|frames| frames as u32),
            probes: table.get("probes").map_or(Ok(Vec::new()), |item| probes::read(item, structure, reader))?,
            fields: table.get("fields").map_or(Ok(false), |item| item.flag("fields"))?,
        };
        let wanted = [("probes", !output.probes.is_empty()), ("fields", output.fields)];
        if let Some((key, _)) = wanted.into_iter().find(|&(_, is_wanted)| is_wanted && output.frames.is_none()) {
            let cause = format!("`{key}` are recorded at frames, and there are none");
            return Err(table.required(key, "")?.location.error(cause, "add `frames = 100` to [output]"));
        }
        if output.recorded() > MAX_RECORDED {
            let cause = format!(
                "the frames and probes make {} numbers a run, and the limit is {MAX_RECORDED}",
                output.recorded()
            );
            return Err(table.location.error(cause, "use fewer of either, or `fields = true`"));
        }
        Ok(output)
    }
}

fn read_columns(item: &Item) -> Result<Vec<Column>> {
    let choices = Column::BUILT_IN.map(|column| (column.name(&[]), column));
    let named =
        item.entries().iter().map(|entry| entry.choice("built-in column", &choices)).collect::<Result<Vec<_>>>()?;
    Ok(Column::BUILT_IN.into_iter().filter(|column| named.contains(column)).collect())
}
