//! A study that is built in code. It goes through the same checks as a file, and its errors show the line at fault.

use nalgebra::{DMatrix, DVector};

use super::setting::{Kind, Setting};
use super::{Files, Study, StudyInput};
use crate::error::Result;
use crate::io::readers::{Array, Contents};

/// Collects the keys of a study. Nothing is checked until [`StudyBuilder::build`].
///
/// Each method sets the key of its name, as `docs/study.md` describes it. [`StudyBuilder::set`] sets any other.
#[derive(Clone, Debug)]
#[must_use]
pub struct StudyBuilder {
    /// The tables and their keys, each in the order in which they were first set.
    tables: Vec<(String, Vec<(String, Setting)>)>,
    files: Files,
}

impl Study {
    /// Starts a string, a membrane or a box, with this many points along each axis.
    pub fn laplacian(points: impl AsRef<[usize]>) -> StudyBuilder {
        StudyBuilder::of("laplacian").points(points.as_ref())
    }

    /// Starts a beam or a plate, with this many points along each axis.
    pub fn biharmonic(points: impl AsRef<[usize]>) -> StudyBuilder {
        StudyBuilder::of("biharmonic").points(points.as_ref())
    }

    /// Starts a structure with a symmetric stiffness matrix K, and a mass matrix M or else the identity.
    pub fn matrices(stiffness: &DMatrix<f64>, mass: Option<&DMatrix<f64>>) -> StudyBuilder {
        let matrices =
            [("stiffness", Some(stiffness)), ("mass", mass)].into_iter().filter_map(|(key, it)| Some((key, it?)));
        matrices.fold(StudyBuilder::of("matrix"), |mut builder, (key, matrix)| {
            let name = builder.hold(key, &[matrix.nrows(), matrix.ncols()], matrix.transpose().as_slice());
            builder.set("model", key, name)
        })
    }
}

impl StudyBuilder {
    fn of(operator: &str) -> Self {
        Self { tables: Vec::new(), files: Files::default() }.set("model", "operator", operator)
    }

    /// A single axis is `points = 8` and not `[8]`, so that the study has the hash of the usual file.
    fn points(self, points: &[usize]) -> Self {
        if let &[only] = points { self.set("model", "points", only) } else { self.set("model", "points", points) }
    }

    /// Keeps an array in memory, and gives the name that stands for it where a study file names a file.
    fn hold(&mut self, key: &str, shape: &[usize], values: &[f64]) -> String {
        let array = Array { shape: shape.into(), values: values.into(), epsilon: f64::EPSILON };
        let name = format!("<{key}>");
        self.files.in_memory.insert(name.clone(), Contents::Dense(array.into()));
        name
    }

    /// Sets any key of any table, as in `set("model", "ends", ["clamped", "free"])`.
    pub fn set(mut self, table: &str, key: &str, value: impl Into<Setting>) -> Self {
        *slot(slot(&mut self.tables, table, Vec::new()), key, false.into()) = value.into();
        self
    }

    /// The right-hand side, as a formula in `u`, `v`, `t`, the position and the parameters.
    pub fn force(self, value: impl Into<Setting>) -> Self {
        self.set("model", "force", value)
    }

    /// u at the start, as a formula in the position and the parameters.
    pub fn initial_u(self, value: impl Into<Setting>) -> Self {
        self.set("initial", "u", value)
    }

    /// The velocity at the start, as a formula in the position and the parameters.
    pub fn initial_v(self, value: impl Into<Setting>) -> Self {
        self.set("initial", "v", value)
    }

    /// u and the velocity at the start, with a value for each node of a model that has one axis.
    pub fn initial_vectors(self, u: &DVector<f64>, v: &DVector<f64>) -> Self {
        [("u", u), ("v", v)].into_iter().fold(self, |mut builder, (key, field)| {
            let name = builder.hold(key, &[field.len()], field.as_slice());
            builder.set("initial", key, Setting::table([("file", name.into())]))
        })
    }

    /// A number or a formula, or as an axis of the sweep a list or a range such as [`Setting::log`].
    pub fn parameter(self, name: &str, value: impl Into<Setting>) -> Self {
        self.set("parameters", name, value)
    }

    /// The time at which each run ends.
    pub fn end(self, value: impl Into<Setting>) -> Self {
        self.set("time", "end", value)
    }

    /// The number of equal steps. Give this or [`StudyBuilder::tolerance`].
    pub fn steps(self, value: impl Into<Setting>) -> Self {
        self.set("time", "steps", value)
    }

    /// The error that each run may have.
    pub fn tolerance(self, value: impl Into<Setting>) -> Self {
        self.set("time", "tolerance", value)
    }

    /// How many times after the start the energy and the probes are recorded.
    pub fn frames(self, value: impl Into<Setting>) -> Self {
        self.set("output", "frames", value)
    }

    /// The places at which u is recorded.
    pub fn probes(self, value: impl Into<Setting>) -> Self {
        self.set("output", "probes", value)
    }

    /// A further column of the summary: the formula `of`, reduced over `space` and then over `time`.
    pub fn measure(self, name: &str, of: &str, space: &str, time: &str) -> Self {
        self.set("measures", name, Setting::table([("of", of.into()), ("space", space.into()), ("time", time.into())]))
    }

    /// The acceleration of the supports, as a formula in `t`, the position and the parameters.
    pub fn ground(self, value: impl Into<Setting>) -> Self {
        self.set("model", "ground", value)
    }

    /// A function that formulas can call, from its samples. Each is a time and a value.
    pub fn signal(mut self, name: &str, samples: &[[f64; 2]]) -> Self {
        let file = self.hold(&format!("signals.{name}"), &[samples.len(), 2], samples.as_flattened());
        self.set("signals", name, Setting::table([("file", file.into())]))
    }

    /// A link with these keys, as in `link("damper", [("at", 2.into()), ("damping", "c".into())])`.
    pub fn link<'a>(self, name: &str, keys: impl IntoIterator<Item = (&'a str, Setting)>) -> Self {
        self.set("links", name, Setting::table(keys))
    }

    /// Checks the study.
    pub fn build(self) -> Result<Study> {
        let tables = Vec::from_iter(self.tables.into_iter().map(|(name, keys)| (name, Setting(Kind::Table(keys)))));
        Study::from_input("study".into(), StudyInput::Tables(tables), self.files, &[])
    }
}

/// The value under `name`. If there is none yet, `new` is appended.
fn slot<'a, T>(named: &'a mut Vec<(String, T)>, name: &str, new: T) -> &'a mut T {
    match named.iter().position(|known| known.0 == name) {
        Some(index) => &mut named[index].1,
        None => &mut named.push_mut((name.into(), new)).1,
    }
}
