//! Reads the keys of [model] that describe a string, a beam, a membrane, a plate or a box.

use super::document::{Item, Table, Value, json_number};
use super::reader::Reader;
use crate::basis::{End, Grid, Line, Operator};
use crate::error::Result;

/// A transform's matrix grows with the square of this.
const MAX_POINTS_AN_AXIS: u64 = 16_384;
pub const MAX_POINTS: u64 = 2048 * 2048;

const DEFAULT_LENGTH: f64 = 1.0;
// The first choice in each of these lists is the default.
const GRIDS: [(&str, bool); 2] = [("fd", false), ("spectral", true)];
const STRING_ENDS: [(&str, End); 3] = [("fixed", End::Hinged), ("free", End::Sliding), ("periodic", End::Periodic)];
const BEAM_ENDS: [(&str, End); 5] = [
    ("hinged", End::Hinged),
    ("clamped", End::Clamped),
    ("free", End::Free),
    ("sliding", End::Sliding),
    ("periodic", End::Periodic),
];

fn end_choices(operator: Operator) -> &'static [(&'static str, End)] {
    if operator == Operator::Laplacian { &STRING_ENDS } else { &BEAM_ENDS }
}

pub fn defaults(operator: Operator) -> serde_json::Value {
    serde_json::json!({ "length": json_number(DEFAULT_LENGTH), "ends": end_choices(operator)[0].0, "grid": GRIDS[0].0 })
}

pub fn read_points(table: &Table, operator: Operator) -> Result<Vec<usize>> {
    let item = table.required("points", "200")?;
    let max_axes = if operator == Operator::Laplacian { 3 } else { 2 };
    if !(1..=max_axes).contains(&item.entries().len()) {
        let cause = format!("`points` has {} axes, and this operator takes 1 to {max_axes}", item.entries().len());
        return Err(item.location.error(cause, "write `points = 200` for one axis, or `points = [64, 48]` for two"));
    }
    let count = |entry: &Item| Ok(entry.count("points", MAX_POINTS_AN_AXIS)? as usize);
    let points = item.entries().iter().map(count).collect::<Result<Vec<_>>>()?;
    let total: u64 = points.iter().map(|&points| points as u64).product();
    if total > MAX_POINTS {
        let shrink = (MAX_POINTS as f64 / total as f64).powf((points.len() as f64).recip());
        let mut fitting = Vec::from_iter(points.iter().map(|&points| ((points as f64 * shrink) as u64).max(1)));
        fitting[0] = fitting[0].min(MAX_POINTS / fitting[1..].iter().product::<u64>()).max(1);
        let cause = format!("the grid has {total} points, and the limit is {MAX_POINTS}");
        return Err(item.location.error(cause, format!("`points = {fitting:?}` would fit")));
    }
    Ok(points)
}

pub fn read(table: &Table, operator: Operator, reader: &mut Reader) -> Result<Grid> {
    let points = read_points(table, operator)?;
    let lengths = each(table, "length", points.len(), "one for each axis", DEFAULT_LENGTH, |item| {
        reader.positive(item, "length")
    })?;
    let end = |item: &Item| read_end(item, operator, points.len());
    let (_, default_end) = end_choices(operator)[0];
    let ends = each(table, "ends", 2 * points.len(), "two for each axis, in one flat list", default_end, end)?;
    let line =
        |axis: usize| Line { points: points[axis], length: lengths[axis], ends: [ends[2 * axis], ends[2 * axis + 1]] };
    let lines = Vec::from_iter((0..points.len()).map(line));
    let location = |key: &str| table.get(key).map_or(&table.location, |item| &item.location);

    if lines.iter().any(|line| line.ends.iter().filter(|&&end| end == End::Periodic).count() == 1) {
        return Err(
            location("ends").error("only one end of an axis is periodic", "make both its ends `periodic`, or neither")
        );
    }
    if lines.iter().any(|line| line.cells() == 0) {
        return Err(location("points")
            .error("an axis whose ends both move needs a point at each end", "give it at least 2 points"));
    }
    let spectral = table.get("grid").map_or(Ok(GRIDS[0].1), |item| item.choice("grid", &GRIDS))?;
    if spectral && !ends.iter().all(|end| end.keeps_sines()) {
        let cause =
            "a spectral grid needs modes that are sines and cosines, and a beam with a clamped or free end has others";
        return Err(location("grid").error(cause, "use `grid = \"fd\"`, with more `points` for more accuracy"));
    }
    Ok(Grid { operator, lines, spectral })
}

/// Reads `count` values from a key that holds either one value for all or a list of `count`.
fn each<T: Clone>(
    table: &Table,
    key: &str,
    count: usize,
    which: &str,
    default: T,
    read: impl FnMut(&Item) -> Result<T>,
) -> Result<Vec<T>> {
    let Some(item) = table.get(key) else { return Ok(vec![default; count]) };
    let is_nested = item.entries().iter().any(|entry| matches!(entry.value, Value::List(_)));
    if is_nested || ![1, count].contains(&item.entries().len()) {
        let cause = format!("`{key}` needs one value for all, or a list of {count}");
        return Err(item.location.error(cause, format!("give one value, or {which}")));
    }
    let values = item.entries().iter().map(read).collect::<Result<Vec<_>>>()?;
    Ok(values.into_iter().cycle().take(count).collect())
}

/// A remedy for a common name of a support, where suggesting the nearest known word would give the wrong support.
fn other_meaning(word: &str, operator: Operator) -> Option<&'static str> {
    Some(match (operator, word) {
        (Operator::Laplacian, "hinged" | "clamped" | "pinned" | "dirichlet") => {
            "write `fixed` for an end that cannot move"
        }
        (Operator::Laplacian, "sliding" | "neumann") => "write `free` for an end with no slope",
        (Operator::Biharmonic, "fixed" | "built-in" | "encastre") => {
            "write `clamped` for an end that can neither move nor turn, or `hinged` for one that can turn"
        }
        (Operator::Biharmonic, "pinned" | "simple" | "simply supported" | "supported") => {
            "write `hinged` for a simple support"
        }
        (Operator::Biharmonic, "roller" | "guided") => {
            "write `hinged` for an end that turns but does not deflect, or `sliding` for one that deflects but does not turn"
        }
        (Operator::Biharmonic, "cantilever") => "write `ends = [\"clamped\", \"free\"]`",
        _ => return None,
    })
}

fn read_end(item: &Item, operator: Operator, axes: usize) -> Result<End> {
    if let Value::Text(word) = &item.value
        && let Some(remedy) = other_meaning(&word.to_lowercase(), operator)
    {
        return Err(item.location.error(format!("unknown end `{word}` for this operator"), remedy));
    }
    let end = item.choice("end", end_choices(operator))?;
    if operator == Operator::Biharmonic && axes > 1 && !end.keeps_sines() {
        let cause = "a plate with a clamped or free edge does not separate into modes along each axis";
        let remedy = "use `hinged`, `sliding` or `periodic`, or give the plate's K and M with `operator = \"matrix\"`";
        return Err(item.location.error(cause, remedy));
    }
    Ok(end)
}
