//! Chooses a plan: the one that a sweep began with, the user's, the tuner's, or the cost model's.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use super::plan::Residence;
use super::{Adapter, Plan, TileShape};
use crate::backend::Precision;
use crate::error::{Error, Result, offer};
use crate::lowering::Problem;

const VARIABLE: &str = "WAVESWEEP_KERNEL";

/// The kinds of kernel that the user can ask for.
#[derive(Clone, Copy)]
enum Forced {
    Resident(Residence),
    Tiles,
    CardTiles,
}

const KERNELS: [(&str, Forced); 4] = [
    ("invocation", Forced::Resident(Residence::Invocation)),
    ("workgroup", Forced::Resident(Residence::Workgroup)),
    ("tiles", Forced::Tiles),
    ("card-tiles", Forced::CardTiles),
];

fn forced() -> Result<Option<Forced>> {
    let name = std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy().into_owned();
    let forced = KERNELS.iter().find(|known| known.0 == name).map(|known| known.1);
    if forced.is_none() && !name.is_empty() {
        let cause = format!("{VARIABLE} is `{name}`, which is no kernel");
        return Err(Error::bad_input(cause, offer(&name, &KERNELS.map(|known| known.0))));
    }
    Ok(forced)
}

fn path() -> Option<PathBuf> {
    Some(dirs::cache_dir()?.join("wavesweep").join("tuning.json"))
}

fn key(adapter: &Adapter, precision: Precision) -> String {
    format!("{}; {}; {}; {precision}", adapter.name, adapter.api, adapter.driver)
}

/// The best tile serves any model, and the best kind of kernel only one of the same size.
fn sized_key(adapter: &Adapter, precision: Precision, problem: &Problem) -> String {
    format!("{}; {} modes on {:?} nodes", key(adapter, precision), problem.basis.modes(), problem.basis.shape())
}

/// A cache that cannot be read only costs speed, so it counts as empty.
fn read() -> BTreeMap<String, String> {
    path().and_then(|path| serde_json::from_slice(&fs::read(path).ok()?).ok()).unwrap_or_default()
}

/// Keeps to the `earlier` plan if that can step this problem.
pub fn plan_for(problem: &Problem, adapter: &Adapter, precision: Precision, earlier: Option<Plan>) -> Result<Plan> {
    let (candidates, cache) = (Plan::candidates(problem, adapter, precision), read());
    let is_usable = |plan: &Plan| candidates.contains(plan);
    let cached = |key: String| Plan::from_name(cache.get(&key)?, adapter).filter(is_usable);
    let first = |residence: Residence| candidates.iter().copied().find(|plan| plan.residence == residence);
    let tiled = cached(key(adapter, precision)).or(first(Residence::Memory));
    let forced = forced()?.and_then(|forced| match forced {
        Forced::Resident(residence) => first(residence),
        Forced::Tiles => tiled,
        Forced::CardTiles => Some(Plan::tiled(TileShape::FOR_HARDWARE[0])),
    });
    let tuned = cached(sized_key(adapter, precision, problem));
    let usual = tiled.filter(|_| candidates[0].residence == Residence::Memory);
    Ok(earlier.filter(is_usable).or(forced).or(tuned).or(usual).unwrap_or(candidates[0]))
}

pub fn remember(problem: &Problem, adapter: &Adapter, precision: Precision, plan: Plan) -> Result<PathBuf> {
    let path = path().ok_or_else(|| Error::failure("this user has no cache folder", "set HOME or XDG_CACHE_HOME"))?;
    let mut choices = read();
    choices.insert(sized_key(adapter, precision, problem), plan.to_string());
    choices.extend((plan.residence == Residence::Memory).then(|| (key(adapter, precision), plan.to_string())));
    let draft = path.with_extension(format!("{}.tmp", std::process::id()));
    let write = || {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::write(&draft, serde_json::to_string_pretty(&choices)? + "\n")?;
        fs::rename(&draft, &path)
    };
    write().map_err(|cause| Error::cannot_write(&path, cause))?;
    Ok(path)
}
