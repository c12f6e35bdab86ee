//! Changes a study's keys from outside, as the override `time.steps=640` does.

use std::sync::Arc;

use toml::de::DeValue;

use super::document::{Entry, Item, Value, convert};
use super::time::STEPPING_KEYS;
use super::{Setting, listing};
use crate::error::{Location, Result, Source};
use crate::message::{Mention, Message, message};

/// Applies an override that is written as text.
pub fn apply(document: &mut Item, text: &str) -> Result<()> {
    let (path, value) = text.split_once('=').filter(|(_, value)| !value.trim().is_empty()).unwrap_or_default();
    let item = target(document, path, text.into())?;
    *item = read_value(path.trim(), value.trim())?;
    Ok(())
}

/// Applies an override whose value is typed.
pub fn set(document: &mut Item, path: &str, setting: &Setting) -> Result<()> {
    let item = target(document, path, format!("{path}={setting}"))?;
    *item = listing::value(source_name(path.trim()), setting)?;
    Ok(())
}

fn source_name(path: &str) -> Message {
    message!("{} {path}", Mention::Override)
}

/// The item at `path`, which is added if it is missing. Errors show `text`, the whole override.
fn target<'a>(document: &'a mut Item, path: &str, text: String) -> Result<&'a mut Item> {
    let whole =
        Location { span: 0..text.len(), source: Arc::new(Source { name: message!("{}", Mention::Override), text }) };
    let keys: Vec<&str> = path.split('.').map(str::trim).collect();
    if !(2..=3).contains(&keys.len()) || keys.contains(&"") {
        return Err(whole.error("an override needs a table, a key and a value", "write it as in `time.steps=640`"));
    }
    let key_location = whole.with_span(0..path.len());
    let mut item = document;
    for (depth, &key) in keys.iter().enumerate() {
        let Value::Table(entries) = &mut item.value else {
            let parent = keys[..depth].join(".");
            return Err(
                key_location.error(format!("`{parent}` has no keys of its own"), format!("set `{parent}` whole"))
            );
        };
        // `steps`, `dt` and `tolerance` exclude each other, so setting one removes the others.
        if keys[0] == "time" && depth == 1 && STEPPING_KEYS.contains(&key) {
            entries.retain(|entry| !STEPPING_KEYS.contains(&entry.key.as_str()));
        }
        let index = entries.iter().position(|entry| entry.key == key).unwrap_or_else(|| {
            let item = Item { value: Value::Table(Vec::new()), location: key_location.clone() };
            entries.push(Entry { key: key.into(), key_location: key_location.clone(), item });
            entries.len() - 1
        });
        item = &mut entries[index].item;
    }
    Ok(item)
}

/// A shell strips quotes, so what is not TOML is taken as a word or a formula.
fn read_value(path: &str, text: &str) -> Result<Item> {
    let source = Arc::new(Source { name: source_name(path), text: text.into() });
    let location = Location { source, span: 0..text.len() };
    match DeValue::parse(text) {
        Ok(value) => Ok(convert(&value, &location)),
        Err(error) if text.starts_with(['[', '{']) => Err(location.with_span(error.span().unwrap_or(0..0)).error(
            format!("this is not valid TOML: {}", error.message()),
            "write a list as `[0, 0.1]` and a range as `{from=1, to=2, count=5}`, in quotes for the shell",
        )),
        Err(_) => Ok(Item { value: Value::Text(text.into()), location }),
    }
}
