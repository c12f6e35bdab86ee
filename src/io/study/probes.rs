//! Reads `probes`: places at which u is recorded.

use super::document::{Item, Value};
use super::reader::Reader;
use crate::basis::Structure;
use crate::error::Result;
use crate::formula::Extent;
use crate::model::Probe;

const MAX_PROBES: usize = 10_000;

pub fn read(item: &Item, structure: &Structure, reader: &mut Reader) -> Result<Vec<Probe>> {
    let axes = structure.shape().len();
    let is_a_list = |item: &Item| matches!(item.value, Value::List(_));
    // On a grid of several axes, a flat list holds the coordinates of one probe.
    let places =
        if axes == 1 || item.entries().iter().any(is_a_list) { item.entries() } else { std::slice::from_ref(item) };
    if places.len() > MAX_PROBES {
        return Err(item.location.error(format!("a study has at most {MAX_PROBES} probes"), "use `fields = true`"));
    }
    let probe = |location: &Item| {
        if location.entries().len() != axes {
            let remedy = format!("write it as in `probes = [{:?}]`", vec![0.5; axes]);
            return Err(location
                .location
                .error(format!("a probe needs a position along each of the {axes} axes"), remedy));
        }
        let position = |(entry, extent): (&Item, Extent)| match (reader.shared(entry, "probes")?, extent.range) {
            (position, [low, high]) if (low..=high + 1e-12 * (high - low)).contains(&position) => Ok(position),
            (position, [low, high]) => Err(entry.location.error(
                format!("a probe at {position} is outside the structure"),
                format!("give a position from {low} to {high}"),
            )),
        };
        Ok(Probe::at(
            location.entries().iter().zip(structure.extents()).map(position).collect::<Result<_>>()?,
            structure,
        ))
    };
    places.iter().map(probe).collect()
}
