//! The value of one key of a study that is built in code.

use std::fmt;

/// A number, a formula, a word, a flag or a list of them. It is made from the Rust value with `into`.
#[derive(Clone, Debug)]
pub struct Setting(pub(super) Kind);

#[derive(Clone, Debug)]
pub(super) enum Kind {
    /// Kept apart from `Real` only so that it is shown without a decimal point.
    Whole(i128),
    Real(f64),
    Text(String),
    Flag(bool),
    List(Vec<Setting>),
    Table(Vec<(String, Setting)>),
}

impl Setting {
    /// An axis of `count` evenly spaced values, with both ends.
    pub fn linear(from: impl Into<Self>, to: impl Into<Self>, count: usize) -> Self {
        Self::table([("from", from.into()), ("to", to.into()), ("count", count.into())])
    }

    /// An axis of `count` values that are evenly spaced in the logarithm, with both ends.
    pub fn log(from: impl Into<Self>, to: impl Into<Self>, count: usize) -> Self {
        Self::table([("from", from.into()), ("to", to.into()), ("count", count.into()), ("scale", "log".into())])
    }

    /// A value that has keys of its own.
    pub fn table<'a>(entries: impl IntoIterator<Item = (&'a str, Self)>) -> Self {
        Self(Kind::Table(entries.into_iter().map(|(key, value)| (key.into(), value)).collect()))
    }
}

/// Shows the value as a study file would have it.
impl fmt::Display for Setting {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&super::listing::text_of(self))
    }
}

macro_rules! from {
    ($($type:ty => $kind:ident),*) => { $(
        impl From<$type> for Setting {
            fn from(value: $type) -> Self {
                Self(Kind::$kind(value.into()))
            }
        }
    )* };
}

from!(&str => Text, String => Text, f64 => Real, bool => Flag, i32 => Whole, u32 => Whole, u64 => Whole);

impl From<usize> for Setting {
    fn from(value: usize) -> Self {
        (value as u64).into()
    }
}

impl<T: Into<Setting>> From<Vec<T>> for Setting {
    fn from(items: Vec<T>) -> Self {
        Self(Kind::List(items.into_iter().map(Into::into).collect()))
    }
}

impl<T: Into<Setting>, const N: usize> From<[T; N]> for Setting {
    fn from(items: [T; N]) -> Self {
        Vec::from(items).into()
    }
}

impl<T: Into<Setting> + Clone> From<&[T]> for Setting {
    fn from(items: &[T]) -> Self {
        items.to_vec().into()
    }
}
