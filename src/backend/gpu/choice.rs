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
const KERNELS: [&str; 4] = ["invocation", "workgroup", "tiles", "card-tiles"];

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

/// `earlier` starts with the name of a plan to keep to.
pub fn plan_for(problem: &Problem, adapter: &Adapter, precision: Precision, earlier: Option<&str>) -> Result<Plan> {
    let (candidates, cache) = (Plan::candidates(problem, adapter, precision), read());
    let named = |name: &str| candidates.iter().copied().find(|plan| name.starts_with(&plan.to_string()));
    let first = |residence: Residence| candidates.iter().copied().find(|plan| plan.residence == residence);
    let tiled = cache.get(&key(adapter, precision)).and_then(|name| named(name)).or(first(Residence::Memory));
    let forced = match &*std::env::var_os(VARIABLE).unwrap_or_default().to_string_lossy() {
        "" => None,
        "invocation" => first(Residence::Invocation),
        "workgroup" => first(Residence::Workgroup),
        "tiles" => tiled,
        "card-tiles" => Some(Plan::tiled(TileShape::FOR_HARDWARE[0])),
        other => {
            return Err(Error::bad_input(
                format!("{VARIABLE} is `{other}`, which is no kernel"),
                offer(other, &KERNELS),
            ));
        }
    };
    let tuned = cache.get(&sized_key(adapter, precision, problem)).and_then(|name| named(name));
    let usual = tiled.filter(|_| candidates[0].residence == Residence::Memory);
    Ok(earlier.and_then(named).or(forced).or(tuned).or(usual).unwrap_or(candidates[0]))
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
