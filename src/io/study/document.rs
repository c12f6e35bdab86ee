//! TOML as a tree in which every key and value knows where it was written.

use std::collections::BTreeSet;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Location, Result, Source, nearest, offer};

#[derive(Clone, Debug)]
pub struct Item {
    pub value: Value,
    pub location: Location,
}

#[derive(Clone, Debug)]
pub enum Value {
    Number(f64),
    Text(String),
    Flag(bool),
    Date,
    List(Vec<Item>),
    Table(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key: String,
    pub key_location: Location,
    pub item: Item,
}

pub fn parse(source: Arc<Source>) -> Result<Item> {
    let start = Location { source: source.clone(), span: 0..0 };
    super::bulk::check(&start)?;
    let table = DeTable::parse(&source.text).map_err(|error| {
        let location = start.with_span(error.span().unwrap_or(0..0));
        let line = &source.text[source.text[..location.span.start].rfind('\n').map_or(0, |at| at + 1)..];
        let line = line.lines().next().unwrap_or_default();
        let remedy = match error.message() {
            _ if line.contains(|letter: char| letter.is_whitespace() && !letter.is_ascii()) => {
                "this line has a non-breaking space or the like, as text from a web page does; type its spaces again"
            }
            _ if line.contains(['\u{201c}', '\u{201d}', '\u{2018}', '\u{2019}']) => {
                "this line has curly quotes; write straight ones"
            }
            "duplicate key" => "give each key once",
            _ => "a line reads `key = value`, with words and formulas in quotes and numbers as in 0.5 or 1e-3",
        };
        location.error(format!("this is not valid TOML: {}", error.message()), remedy)
    })?;
    Ok(Item { value: entries(table.get_ref(), &start), location: start })
}

fn entries(table: &DeTable, origin: &Location) -> Value {
    let mut entries: Vec<Entry> = Vec::new();
    for (key, value) in table {
        let (key_location, item) = (origin.with_span(key.span()), convert(value, origin));
        entries.push(Entry { key: key.get_ref().to_string(), key_location, item });
    }
    Value::Table(entries)
}

pub fn convert(value: &Spanned<DeValue>, origin: &Location) -> Item {
    let number = |parsed: Option<f64>| Value::Number(parsed.unwrap_or(f64::NAN));
    let converted = match value.get_ref() {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Integer(whole) if whole.radix() == 10 => number(whole.as_str().parse().ok()),
        DeValue::Integer(whole) => number(i128::from_str_radix(whole.as_str(), whole.radix()).ok().map(|n| n as f64)),
        DeValue::Float(real) => number(real.as_str().parse().ok()),
        DeValue::Boolean(flag) => Value::Flag(*flag),
        DeValue::Datetime(_) => Value::Date,
        DeValue::Array(items) => Value::List(items.iter().map(|item| convert(item, origin)).collect()),
        DeValue::Table(table) => entries(table, origin),
    };
    Item { value: converted, location: origin.with_span(value.span()) }
}

/// Whole numbers are written without a point, so that `1` and `1.0` are the same study.
pub fn json_number(value: f64) -> serde_json::Value {
    if value.fract() == 0.0 && value.abs() < 1e15 { (value as i64).into() } else { value.into() }
}

impl Item {
    /// The entries of a list, or a lone value.
    pub fn entries(&self) -> &[Item] {
        match &self.value {
            Value::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    /// Adds to `words` every name that the item's formulas could mention.
    pub fn collect_words(&self, words: &mut BTreeSet<String>) {
        match &self.value {
            Value::Text(text) => {
                let all = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
                words.extend(
                    all.filter(|word| word.starts_with(|first: char| !first.is_ascii_digit())).map(String::from),
                );
            }
            Value::List(items) => items.iter().for_each(|item| item.collect_words(words)),
            Value::Table(entries) => {
                let is_a_formula = |entry: &&Entry| !["sweep", "file"].contains(&&*entry.key);
                entries.iter().filter(is_a_formula).for_each(|entry| entry.item.collect_words(words));
            }
            _ => {}
        }
    }

    pub fn wrong_type(&self, key: &str, wanted: &str, example: &str) -> Error {
        let found = match self.value {
            Value::Number(_) => "a number",
            Value::Text(_) => "text",
            Value::Flag(_) => "true or false",
            Value::Date => "a date",
            Value::List(_) => "a list",
            Value::Table(_) => "a table",
        };
        self.location.error(format!("`{key}` must be {wanted}, not {found}"), format!("write it as in `{example}`"))
    }

    pub fn as_root(&self, tables: &[&str]) -> Result<Table<'_>> {
        let root = self.as_table("the study")?;
        match root.entries.iter().find(|entry| !tables.contains(&entry.key.as_str())) {
            Some(Entry { key, key_location, item }) if !matches!(item.value, Value::Table(_)) => {
                let remedy = format!("put it under one of [{}]", tables.join("], ["));
                Err(key_location.error(format!("unknown key `{key}` outside any table"), remedy))
            }
            Some(Entry { key, key_location, .. }) => {
                Err(key_location.error(format!("unknown table `{key}`"), offer(key, tables)))
            }
            None => Ok(root),
        }
    }

    pub fn as_table(&self, name: &str) -> Result<Table<'_>> {
        match &self.value {
            Value::Table(entries) => Ok(Table { name: name.into(), location: self.location.clone(), entries }),
            _ => Err(self.wrong_type(name, "a table", name)),
        }
    }

    /// A whole number from 1 to `max`.
    pub fn count(&self, key: &str, max: u64) -> Result<u64> {
        let Value::Number(value) = self.value else {
            return Err(self.wrong_type(key, "a whole number", &format!("{key} = 100")));
        };
        let cause = if value.fract() != 0.0 {
            "must be a whole number"
        } else if value < 1.0 {
            "must be at least 1"
        } else if value > max as f64 {
            "is too large"
        } else {
            return Ok(value as u64);
        };
        Err(self.location.error(format!("`{key}` {cause}"), format!("give a whole number from 1 to {max}")))
    }

    pub fn flag(&self, key: &str) -> Result<bool> {
        match self.value {
            Value::Flag(flag) => Ok(flag),
            _ => Err(self.wrong_type(key, "true or false", &format!("{key} = false"))),
        }
    }

    /// The meaning of one of a fixed set of words.
    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T> {
        let words: Vec<&str> = choices.iter().map(|(word, _)| *word).collect();
        let Value::Text(word) = &self.value else {
            return Err(self.wrong_type(key, "a word in quotes", &format!("{key} = \"{}\"", words[0])));
        };
        let chosen = choices.iter().find(|(known, _)| known == word).map(|(_, meaning)| *meaning);
        chosen.ok_or_else(|| self.location.error(format!("unknown {key} `{word}`"), offer(word, &words)))
    }

    pub fn to_json(&self) -> serde_json::Value {
        match &self.value {
            Value::Number(value) => json_number(*value),
            Value::Text(text) => text.as_str().into(),
            Value::Flag(flag) => (*flag).into(),
            Value::Date => self.location.text().into(),
            Value::List(items) => items.iter().map(Self::to_json).collect(),
            Value::Table(entries) => entries.iter().map(|entry| (&entry.key, entry.item.to_json())).collect(),
        }
    }
}

/// A view of one table, under the name that messages give it.
pub struct Table<'a> {
    name: String,
    pub location: Location,
    pub entries: &'a [Entry],
}

impl<'a> Table<'a> {
    pub fn allow_only(&self, keys: &[&str]) -> Result<()> {
        let Some(Entry { key, key_location, .. }) = self.entries.iter().find(|entry| !keys.contains(&&*entry.key))
        else {
            return Ok(());
        };
        let mut remedy = offer(key, keys);
        if nearest(key, keys).is_none() {
            remedy += "; a value of your own goes under [parameters]";
        }
        Err(key_location.error(format!("unknown key `{key}` in {}", self.name), remedy))
    }

    pub fn get(&self, key: &str) -> Option<&'a Item> {
        self.entries.iter().find(|entry| entry.key == key).map(|entry| &entry.item)
    }

    pub fn required(&self, key: &str, example: &str) -> Result<&'a Item> {
        let missing =
            || self.location.error(format!("{} has no `{key}`", self.name), format!("add `{key} = {example}`"));
        self.get(key).ok_or_else(missing)
    }

    /// The nested table under `key`, or an empty one if the key is missing.
    pub fn table(&self, key: &str) -> Result<Table<'a>> {
        let name = format!("[{key}]");
        match self.get(key) {
            Some(item) => item.as_table(&name),
            None => Ok(Table { name, location: self.location.clone(), entries: &[] }),
        }
    }

    pub fn required_table(&self, key: &str, remedy: &str) -> Result<Table<'a>> {
        match self.get(key) {
            Some(_) => self.table(key),
            None => Err(self.location.error(format!("the study has no [{key}] table"), remedy)),
        }
    }
}
