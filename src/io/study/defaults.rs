//! Spells out a study's defaults, so that a results folder says all that was solved. The reader of each key owns its
//! default. The study's hash covers the result, so no key may be added here or dropped.

use serde_json::{Value, json};

use super::document::json_number;
use super::{TABLES, equation, initial, output};
use crate::integrator::FALLBACK;
use crate::model::parameters::COEFFICIENTS;

pub fn resolve(written: &Value) -> Value {
    let mut resolved = json!({
        "model": equation::defaults(&written["model"]["operator"]),
        "initial": { "u": json_number(initial::DEFAULT), "v": json_number(initial::DEFAULT) },
        "parameters": {},
        "time": { "scheme": written["time"]["tolerance"].is_null().then_some(FALLBACK.name) },
        "sweep": {},
        "output": { "final": output::DEFAULT_FINAL },
        "measures": {},
    });
    for (table, keys) in written.as_object().into_iter().flatten() {
        for (key, value) in keys.as_object().into_iter().flatten() {
            resolved[table][key] = value.clone();
        }
    }
    // A table of runs may hold any of the coefficients, so a study with one gets no defaults for them.
    for (name, default) in COEFFICIENTS {
        if resolved["parameters"].get(name).is_none() && written["sweep"]["table"].is_null() {
            resolved["parameters"][name] = json_number(default);
        }
    }
    // The other tables keep their written order, since it numbers the runs and the columns.
    for table in TABLES.into_iter().filter(|&table| !["parameters", "measures", "signals", "links"].contains(&table)) {
        resolved[table].sort_all_objects();
    }
    resolved
}
