//! Turns settings into the document tree. A study that is built in code has no file for an error to point into, so the
//! settings are also listed as TOML text. Only messages use that text; nothing parses it.

use std::collections::HashSet;
use std::sync::Arc;

use super::bulk;
use super::document::{Entry, Item, Value};
use super::setting::{Kind, Setting};
use crate::error::{Location, Result, Source};
use crate::message::Message;

/// A whole study, listed with a line `table.key = value` for each key.
pub fn study(name: Message, tables: &[(String, Setting)]) -> Result<Item> {
    let mut listing = Listing::new();
    let location = listing.since(0);
    let tables = tables.iter().map(|(name, table)| listing.table(name, table)).collect();
    listing.finish(name, Item { value: Value::Table(tables), location })
}

/// One value, whose listing messages call `name`.
pub fn value(name: Message, setting: &Setting) -> Result<Item> {
    let mut listing = Listing::new();
    let item = listing.item(setting);
    listing.finish(name, item)
}

pub fn text_of(setting: &Setting) -> String {
    let mut listing = Listing::new();
    listing.item(setting);
    listing.text
}

struct Listing {
    text: String,
    /// The source of every location until the text is complete.
    placeholder: Arc<Source>,
}

impl Listing {
    fn new() -> Self {
        Self { text: String::new(), placeholder: Arc::new(Source { name: "".into(), text: String::new() }) }
    }

    fn since(&self, start: usize) -> Location {
        Location { source: self.placeholder.clone(), span: start..self.text.len() }
    }

    fn table(&mut self, name: &str, table: &Setting) -> Entry {
        let keys = match &table.0 {
            Kind::Table(keys) if !keys.is_empty() => keys,
            _ => return self.line(name, table),
        };
        let (mut first, mut entries) = (None, Vec::new());
        for (key, setting) in keys {
            let location = self.key(name);
            first.get_or_insert(location);
            self.text.push('.');
            entries.push(self.line(key, setting));
        }
        let location = first.expect("the table has a key");
        Entry {
            key: name.into(),
            key_location: location.clone(),
            item: Item { value: Value::Table(entries), location },
        }
    }

    fn line(&mut self, key: &str, setting: &Setting) -> Entry {
        let entry = self.entry(key, setting);
        self.text.push('\n');
        entry
    }

    fn entry(&mut self, key: &str, setting: &Setting) -> Entry {
        let key_location = self.key(key);
        self.text += " = ";
        Entry { key: key.into(), key_location, item: self.item(setting) }
    }

    fn key(&mut self, key: &str) -> Location {
        let start = self.text.len();
        let is_bare = !key.is_empty() && key.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_');
        self.text += &if is_bare { key.into() } else { quoted(key) };
        self.since(start)
    }

    fn item(&mut self, setting: &Setting) -> Item {
        let start = self.text.len();
        let (value, end) = match &setting.0 {
            Kind::Whole(number) => (Value::Number(*number as f64), number.to_string()),
            Kind::Real(number) => (Value::Number(*number), format!("{number:?}").to_lowercase()),
            Kind::Text(text) => (Value::Text(text.clone()), quoted(text)),
            Kind::Flag(flag) => (Value::Flag(*flag), flag.to_string()),
            Kind::List(items) => (Value::List(self.separated("[", items, Self::item)), "]".into()),
            Kind::Table(keys) => {
                let entries = self.separated("{ ", keys, |listing, (key, setting)| listing.entry(key, setting));
                (Value::Table(entries), " }".into())
            }
        };
        self.text += &end;
        Item { value, location: self.since(start) }
    }

    /// Lists the `parts` after an opening `bracket`, with commas between them.
    fn separated<T, U>(&mut self, bracket: &str, parts: &[T], list: impl Fn(&mut Self, &T) -> U) -> Vec<U> {
        self.text += bracket;
        let after_comma = |(index, part)| {
            self.text += if index > 0 { ", " } else { "" };
            list(self, part)
        };
        parts.iter().enumerate().map(after_comma).collect()
    }

    fn finish(self, name: Message, mut item: Item) -> Result<Item> {
        locate(&mut item, &Arc::new(Source { name, text: self.text }), &mut 0).map(|()| item)
    }
}

/// Points every location into the finished `source`. As in a file, a key may not repeat, and the `parts` are limited.
fn locate(item: &mut Item, source: &Arc<Source>, parts: &mut usize) -> Result<()> {
    item.location.source = source.clone();
    match &mut item.value {
        Value::List(items) => {
            *parts += 1;
            items.iter_mut().try_for_each(|item| locate(item, source, parts))?;
        }
        Value::Table(entries) => {
            *parts += 1 + entries.len();
            let mut keys = HashSet::new();
            for Entry { key, key_location, item } in entries {
                key_location.source = source.clone();
                if !keys.insert(&*key) {
                    return Err(key_location.error(format!("duplicate key `{key}`"), "give each key once"));
                }
                locate(item, source, parts)?;
            }
        }
        _ => {}
    }
    bulk::check_parts(*parts, || item.location.clone())
}

fn quoted(text: &str) -> String {
    // TOML's strings are JSON's, but for one more character that must be escaped.
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}
