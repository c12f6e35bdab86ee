//! Reads [parameters]: checks the names, orders the definitions and works out the shared values.

use super::range::{MOST_RUNS, Values};
use super::{Axis, COEFFICIENTS, Parameters};
use crate::error::Result;
use crate::formula::{KEYWORDS, Scope};
use crate::study::document::{Entry, Table, Value};
use crate::study::output::BUILT_IN_COLUMNS;
use crate::study::reader::Located;

const MOST_PARAMETERS: usize = 1000;

/// A parameter as written: one formula, the entries of a list, or the two ends of a range.
struct Definition<'a> {
    entry: &'a Entry,
    parameter: usize,
    formulas: Vec<Located>,
}

impl Definition<'_> {
    fn needs(&self) -> impl Iterator<Item = usize> {
        self.formulas.iter().flat_map(|located| located.formula.parameters())
    }
}

impl Parameters {
    /// Also says which parameters the others use.
    pub(in crate::study) fn read(table: &Table, positions: &[&str]) -> Result<(Self, Vec<bool>)> {
        let mut parameters = Self::named(table, positions)?;
        let scope = parameters.scope();
        let define = |entry| {
            let formulas = formulas_of(entry, &scope)?;
            let parameter = parameters.names.iter().position(|name| *name == entry.key).unwrap_or_default();
            Ok(Definition { entry, parameter, formulas })
        };
        let definitions = table.entries.iter().map(define).collect::<Result<Vec<_>>>()?;
        let mut used = vec![false; parameters.names.len()];
        definitions.iter().flat_map(Definition::needs).for_each(|index| used[index] = true);

        for definition in in_order_of_need(&definitions)? {
            parameters.add(definition)?;
        }
        let written_at = |axis: &Axis| definitions.iter().position(|written| written.parameter == axis.parameter);
        parameters.axes.sort_by_key(written_at);
        let runs: f64 = parameters.shape().iter().map(|&length| length as f64).product();
        if runs > MOST_RUNS as f64 {
            let cause = format!("the axes multiply to {runs:e} runs, and the limit is {MOST_RUNS}");
            return Err(table.place.error(cause, "use fewer axes, or a smaller `count` on each"));
        }
        Ok((parameters, used))
    }

    fn named(table: &Table, positions: &[&str]) -> Result<Self> {
        if let Some(extra) = table.entries.get(MOST_PARAMETERS) {
            let cause = format!("a study has at most {MOST_PARAMETERS} parameters");
            return Err(extra.key_place.error(cause, "write some of them into the formulas as numbers"));
        }
        let mut parameters = Self {
            names: COEFFICIENTS.map(|(name, _)| name.into()).into(),
            places: vec![table.place.clone(); COEFFICIENTS.len()],
            shared: COEFFICIENTS.map(|(_, default)| default).into(),
            axes: Vec::new(),
            derived: Vec::new(),
        };
        for entry in table.entries {
            check_name(entry, positions)?;
            if !parameters.names.contains(&entry.key) {
                parameters.names.push(entry.key.clone());
                parameters.places.push(entry.key_place.clone());
                parameters.shared.push(f64::NAN);
            }
        }
        Ok(parameters)
    }

    fn add(&mut self, definition: &Definition) -> Result<()> {
        let Definition { entry: Entry { key, item, .. }, parameter, formulas } = definition;
        self.shared[*parameter] = f64::NAN;
        let values = match item.value {
            Value::List(_) => {
                let each = format!("{key}[...]");
                Values::List(formulas.iter().map(|entry| self.shared_value(entry, &each)).collect::<Result<_>>()?)
            }
            Value::Table(_) => {
                let (from, to) = (self.shared_value(&formulas[0], "from")?, self.shared_value(&formulas[1], "to")?);
                Values::range(&item.as_table(&range_name(key))?, from, to)?
            }
            _ if definition.needs().any(|needed| self.shared[needed].is_nan()) => {
                self.derived.push((*parameter, formulas[0].clone()));
                return Ok(());
            }
            _ => {
                self.shared[*parameter] = self.shared_value(&formulas[0], key)?;
                return Ok(());
            }
        };
        self.axes.push(Axis { parameter: *parameter, values });
        Ok(())
    }
}

fn range_name(key: &str) -> String {
    format!("the range of `{key}`")
}

fn check_name(Entry { key, key_place, .. }: &Entry, positions: &[&str]) -> Result<()> {
    let is_name = key.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let name = key.as_str();
    let cause = if !is_name {
        let remedy = "use ASCII letters, digits and `_`, and start with a letter";
        return Err(key_place.error(format!("`{key}` cannot be a name in a formula"), remedy));
    } else if ["u", "v", "t"].contains(&name) || positions.contains(&name) || KEYWORDS.contains(&name) {
        "already has a meaning in formulas"
    } else if ["run", "initial"].contains(&name) || BUILT_IN_COLUMNS.contains(&name) {
        "is a name that the results use"
    } else {
        return Ok(());
    };
    Err(key_place.error(format!("`{key}` {cause}"), "give the parameter another name"))
}

fn formulas_of(Entry { key, item, .. }: &Entry, scope: &Scope) -> Result<Vec<Located>> {
    match &item.value {
        Value::List(items) if items.is_empty() => {
            Err(item.place.error(format!("the list of `{key}` is empty"), "give it at least one value"))
        }
        Value::List(items) => items.iter().map(|item| Located::parse(item, key, scope)).collect(),
        Value::Table(_) => {
            let range = item.as_table(&range_name(key))?;
            range.allow_only(&["from", "to", "count", "scale"])?;
            ["from", "to"].iter().map(|end| Located::parse(range.required(end, "1")?, end, scope)).collect()
        }
        _ => Ok(vec![Located::parse(item, key, scope)?]),
    }
}

fn in_order_of_need<'a>(definitions: &'a [Definition<'a>]) -> Result<Vec<&'a Definition<'a>>> {
    let mut waiting: Vec<Option<&Definition>> = vec![None; definitions.len() + COEFFICIENTS.len()];
    definitions.iter().for_each(|definition| waiting[definition.parameter] = Some(definition));
    let mut ordered = Vec::new();
    for start in definitions {
        let mut path = Vec::from_iter(waiting[start.parameter]);
        while let Some(&last) = path.last() {
            let Some(next) = last.needs().find_map(|needed| waiting[needed]) else {
                waiting[last.parameter] = None;
                ordered.extend(path.pop());
                continue;
            };
            if let Some(first) = path.iter().position(|earlier| earlier.parameter == next.parameter) {
                let names: Vec<&str> = path[first..].iter().chain([&next]).map(|link| &*link.entry.key).collect();
                let cause = format!("these parameters form a cycle: {}", names.join(" -> "));
                return Err(next
                    .entry
                    .item
                    .place
                    .error(cause, "give one of them a value that needs none of the others"));
            }
            path.push(next);
        }
    }
    Ok(ordered)
}
