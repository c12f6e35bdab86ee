//! Reads [links].

use super::document::{Entry, Item, Table, Value};
use super::fields;
use super::parameters::check_name;
use super::reader::Reader;
use crate::error::Result;
use crate::links::{Role, keys};
use crate::model::{Equation, Link, MAX_LINKS, Site};

pub fn read(table: &Table, equation: &Equation, reader: &mut Reader) -> Result<Vec<Link>> {
    if let Some(extra) = table.entries.get(MAX_LINKS) {
        return Err(extra
            .key_location
            .error(format!("a study has at most {MAX_LINKS} links"), "put linear springs into the stiffness matrix"));
    }
    if let Some(first) = table.entries.first().filter(|_| !equation.is_second_order()) {
        return Err(first
            .key_location
            .error("a link needs v to be the rate of u", "give `block` the first row [0, 1], or use `damping`"));
    }
    table.entries.iter().map(|entry| link(entry, equation.structure.shape().len(), reader)).collect()
}

fn link(Entry { key, key_location, item }: &Entry, axes: usize, reader: &mut Reader) -> Result<Link> {
    let remedy = "use letters, digits and `_`, and start with a letter";
    check_name(&format!("{key}_force"), key_location, &[])
        .map_err(|_| key_location.error(format!("`{key}` cannot name a link"), remedy))?;
    let example = format!("{key} = {{ at = 1, damping = 2 }}");
    let table = item.as_table(&format!("the link `{key}`")).map_err(|_| item.wrong_type(key, "a table", &example))?;
    let names = |are_forces| keys().filter(move |key| (key.role == Role::Force) == are_forces).map(|key| key.name);
    let laws = Vec::from_iter(names(true));
    table.allow_only(&Vec::from_iter(["at", "to"].into_iter().chain(names(false)).chain(names(true))))?;
    if let [Some(_), Some(mass)] = ["to", "mass"].map(|key| table.get(key)) {
        return Err(mass
            .location
            .error("both `to` and `mass` are given, and a link has one other end", "keep one of them"));
    }
    for (own, role) in keys().map(|key| (key.name, key.role)) {
        let Role::Modifies(needed) = role else { continue };
        if let [Some(own_item), None] = [own, needed].map(|key| table.get(key)) {
            return Err(own_item
                .location
                .error(format!("`{own}` needs `{needed}`"), format!("add `{needed}`, or remove `{own}`")));
        }
    }
    if laws.iter().all(|law| table.get(law).is_none()) {
        return Err(item
            .location
            .error(format!("the link `{key}` has no force"), format!("give it one of {}", laws.join(", "))));
    }
    let at = site(table.required("at", "1")?, "at", axes, reader)?;
    let to = table.get("to").map(|item| site(item, "to", axes, reader)).transpose()?;
    let state = Vec::from_iter(fields::state().into_iter().filter(|named| !reader.is_a_parameter(named.0)));
    if let Some(list) =
        table.entries.iter().find(|it| !["at", "to"].contains(&&*it.key) && matches!(it.item.value, Value::List(_)))
    {
        let remedy = format!("to sweep it, write `{} = \"c\"`, and give `c` the list under [parameters]", list.key);
        return Err(list.item.location.error(format!("`{}` is one number or formula", list.key), remedy));
    }
    let mut value = |key: &str| {
        table.get(key).map(|item| reader.formula(item, key, if key == "force" { &state } else { &[] })).transpose()
    };
    Ok(Link {
        name: key.clone(),
        location: key_location.clone(),
        mass: value("mass")?,
        stiffness: value("stiffness")?,
        yield_force: value("yield")?,
        damping: value("damping")?,
        exponent: value("exponent")?.filter(|exponent| exponent.formula.as_number() != Some(1.0)),
        friction: value("friction")?,
        force: value("force")?,
        at,
        to,
    })
}

fn site(item: &Item, key: &str, axes: usize, reader: &mut Reader) -> Result<Site> {
    if item.entries().len() != axes {
        let example = if axes == 1 { "1".into() } else { format!("{:?}", vec![0.5; axes]) };
        return Err(item.location.error(
            format!(
                "`{key}` is one place, with {}",
                if axes == 1 { "one number".into() } else { format!("a position along each of the {axes} axes") }
            ),
            format!("write it as in `{key} = {example}`; to sweep it, name a parameter that has the list"),
        ));
    }
    let position =
        item.entries().iter().map(|along| Ok(reader.formula(along, key, &[])?.formula)).collect::<Result<Vec<_>>>()?;
    Ok(reader.site([0, 1, 2].map(|axis| position[axis.min(axes - 1)].clone()), &item.location))
}
