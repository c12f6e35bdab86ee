//! Values of parameters that a caller gives after the study is read.

use super::{Axis, MAX_RUNS, Parameters, Values};
use crate::error::{Error, Result, offer};

impl Parameters {
    /// The same parameters, with these `columns` as a table in place of the values that they had.
    pub fn with_table(&self, columns: &[(&str, &[f64])]) -> Result<Self> {
        let (given, numbers) = (self.indices_of(columns)?, rows_of(columns)?);
        let mut changed = Self { derived: Vec::new(), ..self.clone() };
        for axis in &self.axes {
            let others = axis.parameters.iter().find(|parameter| !given.contains(parameter));
            let is_replaced =
                matches!(axis.values, Values::Table(..)) || axis.parameters.iter().any(|it| given.contains(it));
            if let Some(&other) = others.filter(|_| is_replaced) {
                let cause = format!(
                    "the new values replace the study's table or samples, which also set `{}`",
                    self.names[other]
                );
                return Err(Error::bad_input(cause, "give values for that parameter too"));
            }
        }
        changed.axes.retain(|axis| !given.contains(&axis.parameters[0]));
        given.iter().for_each(|&parameter| changed.shared[parameter] = f64::NAN);
        for (parameter, located) in self.definitions.iter().filter(|(parameter, _)| !given.contains(parameter)) {
            changed.define(*parameter, located)?;
        }
        if let Some((parameter, key)) = self.fixed.iter().find(|(parameter, _)| changed.shared[*parameter].is_nan()) {
            let cause =
                format!("`{}` cannot change from call to call, since `{key}` is made from it", self.names[*parameter]);
            return Err(Error::bad_input(
                cause,
                "make a solver for each of its values, or scale the equation with `alpha` instead",
            ));
        }
        changed.axes.insert(0, Axis { parameters: given, values: Values::Table(numbers.into(), columns.len()) });
        if changed.shape().iter().map(|&length| length as f64).product::<f64>() > MAX_RUNS as f64 {
            return Err(Error::bad_input(format!("the values make more than {MAX_RUNS} runs"), "give fewer at a time"));
        }
        Ok(changed)
    }

    fn indices_of(&self, columns: &[(&str, &[f64])]) -> Result<Vec<usize>> {
        let known = Vec::from_iter(self.own_names().map(|(_, name)| name));
        let mut indices = Vec::new();
        for (name, _) in columns {
            let unknown = || Error::bad_input(format!("the study has no parameter `{name}`"), offer(name, &known));
            let index = self.own_names().find(|known| known.1 == *name).ok_or_else(unknown)?.0;
            if indices.contains(&index) {
                return Err(Error::bad_input(format!("`{name}` is given twice"), "keep one of them"));
            }
            indices.push(index);
        }
        Ok(indices)
    }
}

fn rows_of(columns: &[(&str, &[f64])]) -> Result<Vec<f64>> {
    let (first, rows) = columns.first().map_or(("", 0), |(name, values)| (*name, values.len()));
    for (name, values) in columns {
        let cause = match values.iter().position(|value| !value.is_finite()) {
            Some(at) => format!("value {at} of `{name}`, counted from 0, is {}", values[at]),
            None if values.is_empty() => format!("`{name}` has no values"),
            None if values.len() != rows => format!("`{name}` has {} values, and `{first}` has {rows}", values.len()),
            None => continue,
        };
        return Err(Error::bad_input(cause, "give each parameter one finite value for each run"));
    }
    Ok((0..rows).flat_map(|row| columns.iter().map(move |(_, values)| values[row])).collect())
}
