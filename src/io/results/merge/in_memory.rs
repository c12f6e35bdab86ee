//! Joins shards that are held in memory.

use super::joined;
use crate::error::{Error, Result};
use crate::io::results::{Contents, Results, Summary, npy};

/// Joins all `shards` of one sweep, given in order. `whole` describes the unsplit sweep.
pub fn merge_in_memory(shards: &[Results], whole: &Contents) -> Result<Results> {
    let damaged = || Error::failure("a worker sent an incomplete shard", "run the sweep again");
    let file = |shard: usize, name: &str| shards[shard].arrays.get(name).ok_or_else(damaged);
    let (dealer, runs) = (shards[0].manifest.shard_rows(), whole.shard_rows.rows());
    let owners = || (0..runs).map(|run| (dealer.owner(run) as usize, dealer.row(run) as usize));

    let mut cells = Vec::new();
    for (owner, row) in owners() {
        let row = shards[owner].summary()?.rows().nth(row).filter(|row| row.len() == whole.columns.names.len());
        cells.extend_from_slice(row.ok_or_else(damaged)?);
    }

    // Every shard has the same files of nodes. The other arrays are replaced.
    let mut arrays = shards[0].arrays.clone();
    for array in &whole.arrays {
        let first_byte =
            |shard: usize| Ok(npy::Layout::parse(&file(shard, array.name)?[..]).map_err(|_| damaged())?.first_byte);
        let first_bytes = (0..shards.len()).map(first_byte).collect::<Result<Vec<_>>>()?;
        let (mut bytes, length) = (array.header.clone(), array.length * array.dtype.bytes());
        for (owner, row) in owners() {
            let start = first_bytes[owner] as usize + row * length;
            bytes.extend(file(owner, array.name)?.get(start..start + length).ok_or_else(damaged)?);
        }
        arrays.insert(array.name.into(), bytes.into());
    }
    let summary = Summary { names: whole.columns.names.clone(), cells };
    Ok(Results::in_memory(joined(shards.iter().map(|shard| &shard.manifest)), summary, arrays))
}
