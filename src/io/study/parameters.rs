//! Reads [parameters]: checks the names, orders the definitions and works out the shared values.

use super::design::Design;
use super::document::{Entry, Item, Table, Value};
use super::signals::{Signals, Written};
use crate::error::{Location, Result};
use crate::formula::{KEYWORDS, Scope, is_a_function};
use crate::model::parameters::{
    Axis, COEFFICIENTS, MAX_RUNS, MAX_SOBOL_DIMENSIONS, Method, NamedSignal, Parameters, Range, Values,
};
use crate::model::{Column, Located, STATUS_COLUMNS};

const MAX_PARAMETERS: usize = 1000;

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
    /// Also gives, for each parameter, whether another parameter or a signal uses it.
    pub(super) fn read(
        table: &Table,
        design: Design,
        signals: Signals,
        positions: &[&str],
    ) -> Result<(Self, Vec<bool>)> {
        let mut parameters = Self::named(table, &design, positions)?;
        let records = signals
            .all
            .into_iter()
            .map(|signal| parameters.add_signal(signal, positions))
            .collect::<Result<Vec<_>>>()?;
        let scope = parameters.scope();
        let define = |entry| {
            let formulas = formulas_of(entry, &scope)?;
            let parameter = parameters.names.iter().position(|name| *name == entry.key).unwrap_or_default();
            Ok(Definition { entry, parameter, formulas })
        };
        let definitions = table.entries.iter().map(define).collect::<Result<Vec<_>>>()?;
        let mut used = vec![false; parameters.names.len()];
        definitions.iter().flat_map(Definition::needs).for_each(|index| used[index] = true);

        let needed = |index: &usize| signals.constants.contains(&parameters.names[*index]);
        parameters.fixed = (0..used.len()).filter(needed).map(|index| (index, "[signals]".into())).collect();
        parameters.fixed.iter().for_each(|fixed| used[fixed.0] = true);
        records.iter().flatten().for_each(|axis| used[axis.parameters[0]] = true);
        let mut drawn = Vec::new();
        for definition in in_order_of_need(&definitions, used.len())? {
            parameters.add(definition, design.sampler.is_some(), &mut drawn)?;
        }
        let written_at = |parameter: usize| definitions.iter().position(|written| written.parameter == parameter);
        parameters.axes.sort_by_key(|axis| written_at(axis.parameters[0]));
        drawn.sort_by_key(|&(parameter, _)| written_at(parameter));
        parameters.axes.splice(..0, records.into_iter().flatten());
        parameters.add_design(design, drawn)?;
        parameters.check_size(&table.location)?;
        Ok((parameters, used))
    }

    /// Adds a signal, and gives the axis of the sweep that its records form, if they do.
    fn add_signal(
        &mut self,
        Written { name, location, signal, files }: Written,
        positions: &[&str],
    ) -> Result<Option<Axis>> {
        if self.names.contains(&name) || is_a_function(&name) || name.starts_with("u_") || name.starts_with("v_") {
            return Err(location
                .error(format!("`{name}` is a parameter, a function or a field already"), "choose another name"));
        }
        check_name(&name, &location, positions)?;
        let axis = files.map(|files| (self.declare(&name, &location), files));
        let values = Values::Records(signal.records().len() as u64);
        let own = axis.as_ref().map(|&(parameter, _)| Axis { parameters: vec![parameter], values });
        self.signals.push(NamedSignal { name, signal, axis });
        Ok(own)
    }

    /// Puts the table and then the samples before all other axes.
    fn add_design(&mut self, design: Design, drawn: Vec<(usize, Range)>) -> Result<()> {
        if let Some((sampler, location)) = design.sampler {
            if drawn.is_empty() {
                return Err(location.error(
                    "there is no parameter to draw",
                    "give one a range with no `count`, as in `{ from = 0, to = 1 }`",
                ));
            }
            if sampler.method == Method::Sobol && drawn.len() > MAX_SOBOL_DIMENSIONS {
                return Err(location.error(
                    format!("`sobol` draws at most {MAX_SOBOL_DIMENSIONS} parameters"),
                    "use `method = \"lhs\"`",
                ));
            }
            let (parameters, ranges) = drawn.into_iter().unzip();
            self.axes.insert(0, Axis { parameters, values: Values::Samples(sampler, ranges) });
        }
        if let Some(table) = design.table {
            let parameters =
                table.names.iter().filter_map(|name| self.names.iter().position(|known| known == name)).collect();
            self.axes.insert(0, Axis { parameters, values: Values::Table(table.numbers.into(), table.names.len()) });
        }
        Ok(())
    }

    fn check_size(&self, location: &Location) -> Result<()> {
        let runs: f64 = self.shape().iter().map(|&length| length as f64).product();
        if runs > MAX_RUNS as f64 {
            let cause = format!("the axes multiply to {runs:e} runs, and the limit is {MAX_RUNS}");
            return Err(location.error(cause, "use fewer axes, or a smaller `count` on each"));
        }
        Ok(())
    }

    pub(super) fn initial_axis(&mut self, count: u64, location: &Location) -> Result<usize> {
        let at = self.axes.partition_point(|axis| matches!(axis.values, Values::Table(..) | Values::Samples(..)));
        match self.axes.get(at) {
            Some(Axis { parameters, values: Values::Initial(other) }) if *other == count => return Ok(parameters[0]),
            Some(Axis { values: Values::Initial(other), .. }) => {
                let cause = format!("`v` has a stack of {count} fields, and `u` one of {other}");
                return Err(location.error(cause, "give both as many, or one of them a single field"));
            }
            _ => {}
        }
        let parameter = self.declare("initial", location);
        self.axes.insert(at, Axis { parameters: vec![parameter], values: Values::Initial(count) });
        self.check_size(location).map(|()| parameter)
    }

    pub(super) fn check_column_name(&self, name: &str, location: &Location) -> Result<()> {
        if self.names.iter().any(|known| known == name) {
            return Err(
                location.error(format!("`{name}` is a parameter, and so a column already"), "choose another name")
            );
        }
        check_name(name, location, &[])
    }

    /// Adds a parameter whose value comes later, and gives its index.
    fn declare(&mut self, name: &str, location: &Location) -> usize {
        let index = self.names.iter().position(|known| known == name).unwrap_or(self.names.len());
        if index == self.names.len() {
            self.names.push(name.into());
            self.places.push(location.clone());
            self.shared.push(f64::NAN);
        }
        self.shared[index] = f64::NAN;
        index
    }

    fn named(table: &Table, design: &Design, positions: &[&str]) -> Result<Self> {
        if let Some(extra) = table.entries.get(MAX_PARAMETERS) {
            let cause = format!("a study has at most {MAX_PARAMETERS} parameters");
            return Err(extra.key_location.error(cause, "write some of them into the formulas as numbers"));
        }
        let mut parameters = Self {
            names: COEFFICIENTS.map(|(name, _)| name.into()).into(),
            places: vec![table.location.clone(); COEFFICIENTS.len()],
            shared: COEFFICIENTS.map(|(_, default)| default).into(),
            axes: Vec::new(),
            derived: Vec::new(),
            definitions: Vec::new(),
            fixed: Vec::new(),
            idle: Vec::new(),
            signals: Vec::new(),
        };
        for (name, location) in
            design.table.iter().flat_map(|runs| runs.names.iter().map(|name| (name, &runs.location)))
        {
            if let Some(entry) = table.entries.iter().find(|entry| entry.key == *name) {
                return Err(entry
                    .key_location
                    .error(format!("`{name}` is also a column of the table"), "give it in one place"));
            }
            check_name(name, location, positions)?;
            parameters.declare(name, location);
        }
        for Entry { key, key_location, .. } in table.entries {
            check_name(key, key_location, positions)?;
            parameters.declare(key, key_location);
        }
        Ok(parameters)
    }

    /// Adds a parameter's values. If the sweep has samples, a range with no `count` goes into `drawn`.
    fn add(&mut self, definition: &Definition, has_samples: bool, drawn: &mut Vec<(usize, Range)>) -> Result<()> {
        let Definition { entry: Entry { key, item, .. }, parameter, formulas } = definition;
        let values = match item.value {
            Value::List(_) => {
                let each = format!("{key}[...]");
                Values::List(formulas.iter().map(|entry| self.fix(entry, &each)).collect::<Result<_>>()?)
            }
            Value::Table(_) => {
                let (from, to) = (self.fix(&formulas[0], "from")?, self.fix(&formulas[1], "to")?);
                let table = item.as_table(&range_name(key))?;
                let range = read_range(&table, from, to)?;
                match table.get("count") {
                    Some(count) => Values::Spaced(range, count.count("count", MAX_RUNS)?),
                    None if has_samples => {
                        drawn.push((*parameter, range));
                        return Ok(());
                    }
                    None => {
                        let remedy =
                            "add `count = 10` for an even axis, or `samples = 1024` under [sweep] to draw it at random";
                        return Err(item.location.error(format!("{} has no `count`", range_name(key)), remedy));
                    }
                }
            }
            _ => {
                self.definitions.push((*parameter, formulas[0].clone()));
                return self.define(*parameter, &formulas[0]);
            }
        };
        self.axes.push(Axis { parameters: vec![*parameter], values });
        Ok(())
    }
}

fn range_name(key: &str) -> String {
    format!("the range of `{key}`")
}

pub(super) fn check_name(key: &str, key_location: &Location, positions: &[&str]) -> Result<()> {
    let is_name = key.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    let name = key;
    let cause = if !is_name {
        let remedy = "use ASCII letters, digits and `_`, and start with a letter";
        return Err(key_location.error(format!("`{key}` cannot be a name in a formula"), remedy));
    } else if ["u", "v", "t"].contains(&name) || positions.contains(&name) || KEYWORDS.contains(&name) {
        "already has a meaning in formulas"
    } else if ["run", "initial"].contains(&name)
        || STATUS_COLUMNS.contains(&name)
        || Column::BUILT_IN.iter().any(|column| column.name(&[]) == name)
    {
        "is a name that the results use"
    } else {
        return Ok(());
    };
    Err(key_location.error(format!("`{key}` {cause}"), "choose another name"))
}

fn formulas_of(Entry { key, item, .. }: &Entry, scope: &Scope) -> Result<Vec<Located>> {
    match &item.value {
        Value::List(items) if items.is_empty() => {
            Err(item.location.error(format!("the list of `{key}` is empty"), "give it at least one value"))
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

fn in_order_of_need<'a>(definitions: &'a [Definition<'a>], parameters: usize) -> Result<Vec<&'a Definition<'a>>> {
    let mut waiting: Vec<Option<&Definition>> = vec![None; parameters];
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
                    .location
                    .error(cause, "give one of them a value that needs none of the others"));
            }
            path.push(next);
        }
    }
    Ok(ordered)
}

fn read_range(table: &Table, from: f64, to: f64) -> Result<Range> {
    let scale = |item: &Item| item.choice("scale", &[("linear", false), ("log", true)]);
    let log = table.get("scale").map_or(Ok(false), scale)?;
    if log && (from == 0.0 || to == 0.0 || (from < 0.0) != (to < 0.0)) {
        let cause = format!("a log range cannot touch or cross zero, and this one goes from {from} to {to}");
        return Err(table
            .location
            .error(cause, "keep `from` and `to` on one side of zero, or use `scale = \"linear\"`"));
    }
    if !(to - from).is_finite() {
        return Err(table.location.error("the width of this range is not finite", "bring `from` and `to` closer"));
    }
    Ok(Range { from, to, log })
}
