//! What each template in `shaders/` is given. The comment at the top of a template says what its inputs mean.

use std::collections::BTreeSet;

use serde::Serialize;

use super::TileShape;
use super::layout::{BlockEntry, Product, Reduction, Rows};
use super::team::{Matrix, Team};
use crate::integrator::{Coefficient, Combination, Op};
use crate::links::Tolerances;
use crate::observe::Join;

/// The inputs of the template of this name.
pub trait Shader: Serialize {
    const TEMPLATE: &'static str;
}

#[derive(Serialize)]
pub struct Blocks<'a> {
    pub stored: &'static str,
    pub half: bool,
    pub threads: usize,
    pub modes: usize,
    pub entries: [BlockEntry; 4],
    pub phases: usize,
    pub highest_terms: &'a [f64],
    pub at_zero: &'a [f64],
    pub always_keeps: bool,
    pub abscissae: &'a [f64],
    pub coefficients: &'a [Coefficient],
}

/// What every shader of a step is given, beside its `own` inputs.
#[derive(Serialize)]
pub struct Stepping<'a, Own> {
    pub tile: TileShape,
    pub threads: usize,
    pub pass: &'a Product,
    pub half: bool,
    pub image_width: usize,
    pub rows: &'a Rows,
    pub diverged_size: String,
    #[serde(flatten)]
    pub own: Own,
}

#[derive(Serialize)]
pub struct ToGrid<'a> {
    pub fields: Vec<Field>,
    pub products: usize,
    pub force: bool,
    pub series: &'a [Series],
    pub formulas: &'a [Function],
    pub times: usize,
    pub time: usize,
}

#[derive(Serialize)]
pub struct Field {
    pub index: usize,
    pub source: usize,
    pub target: Option<usize>,
}

#[derive(Serialize)]
pub struct Series {
    pub index: usize,
    pub join: Join,
    pub row: usize,
    pub is_peak: bool,
}

#[derive(Serialize)]
pub struct Function {
    pub name: String,
    pub body: String,
    pub inputs: Vec<Argument>,
}

#[derive(Serialize)]
pub struct Argument {
    pub kind: &'static str,
    pub index: usize,
    /// Its first in `work`, if it lies there.
    pub row: usize,
    pub name: String,
}

#[derive(Serialize)]
pub struct ToModes<'a> {
    pub products: usize,
    pub source: Option<usize>,
    pub target: Option<usize>,
    pub own_operand: Option<usize>,
    pub keeps_own_operand: bool,
    pub earlier_operands: BTreeSet<usize>,
    pub history: Ring,
    pub next: &'a [Option<Combination>; 2],
    pub prediction: &'a [Option<Combination>; 2],
    pub ends_step: bool,
    pub advances_by_stage: bool,
    pub energy_of_links: Option<usize>,
    pub modal_rows: Vec<usize>,
}

#[derive(Serialize)]
pub struct Ring {
    pub start: usize,
    pub length: usize,
}

#[derive(Serialize)]
pub struct Reduce {
    pub reductions: Vec<Reduction>,
    pub groups: usize,
    pub targets: Vec<usize>,
    pub slot_rows: usize,
    pub ends_step: bool,
}

#[derive(Serialize)]
pub struct Resident<'a> {
    pub half: bool,
    pub team: &'a Team,
    pub literals: Vec<Vec<Vec<[f64; 4]>>>,
    pub matrices: Vec<Matrix>,
    /// For each of the problem's shapes, whether a derivative makes even modes odd.
    pub are_odd: Vec<bool>,
    pub fields: usize,
    pub modal_tables: usize,
    pub scalars: usize,
    pub links: Option<Links<'a>>,
    pub functions: &'a [Function],
    pub quads_a_turn: usize,
    pub rows: &'a Rows,
    pub ops: &'a [Op],
    pub coefficients: BTreeSet<usize>,
    pub operands: usize,
    pub history: Ring,
    pub predictions: Vec<usize>,
    pub constants: usize,
    pub spatial_shapes: usize,
    pub time_factors: usize,
    pub times: usize,
    pub formulas: Vec<&'a Function>,
    pub force: Option<&'a Function>,
    pub series: &'a [ResidentSeries],
    pub modal_channels: usize,
    pub diverged_size: String,
}

#[derive(Serialize)]
pub struct ResidentSeries {
    pub index: usize,
    pub join: Join,
    /// Both are `None` for the peak.
    pub scalar: Option<usize>,
    pub formula: Option<Function>,
}

#[derive(Clone, Serialize)]
pub struct Links<'a> {
    pub count: usize,
    pub scalars: usize,
    pub nonlinear: Vec<usize>,
    pub has_power: bool,
    pub has_flexibility: bool,
    pub has_energy: bool,
    /// Each link that has a formula, with its mean and its value.
    pub laws: Vec<(usize, [&'a Function; 2])>,
    pub tolerances: Tolerances,
    pub is_unrolled: bool,
    pub sliders: usize,
    pub newton_sweeps: [u32; 2],
    pub directions: usize,
    pub max_sweeps: u32,
    pub max_iterations: u32,
}

/// A piece of work for a thread that has a whole run.
#[derive(Serialize)]
#[serde(tag = "kind", content = "of", rename_all = "snake_case")]
pub enum ScalarTask<'a> {
    Op(&'a Op),
    /// Adds up partials.
    Total {
        scalar: usize,
        row: usize,
        count: usize,
    },
    /// Copies a scalar to its row among the samples.
    Sample {
        scalar: usize,
        row: usize,
    },
}

#[derive(Serialize)]
pub struct Scalars<'a> {
    pub tasks: Vec<ScalarTask<'a>>,
    pub formulas: Vec<&'a Function>,
    pub functions: &'a [Function],
    pub links: Option<Links<'a>>,
    pub history: Ring,
    pub times: usize,
}

#[derive(Serialize)]
pub struct ByMode<'a> {
    pub op: &'a Op,
    pub history: Ring,
    pub times: usize,
}

impl Shader for Scalars<'_> {
    const TEMPLATE: &'static str = "scalars.wgsl";
}

impl Shader for ByMode<'_> {
    const TEMPLATE: &'static str = "by_mode.wgsl";
}

#[derive(Serialize)]
pub struct Frame {
    pub slot_rows: usize,
}

impl Shader for Blocks<'_> {
    const TEMPLATE: &'static str = "blocks.wgsl";
}

impl Shader for ToGrid<'_> {
    const TEMPLATE: &'static str = "to_grid.wgsl";
}

impl Shader for ToModes<'_> {
    const TEMPLATE: &'static str = "to_modes.wgsl";
}

impl Shader for Resident<'_> {
    const TEMPLATE: &'static str = "resident.wgsl";
}

impl Shader for Reduce {
    const TEMPLATE: &'static str = "reduce.wgsl";
}

impl Shader for Frame {
    const TEMPLATE: &'static str = "frame.wgsl";
}

impl<Own: Shader> Shader for Stepping<'_, Own> {
    const TEMPLATE: &'static str = Own::TEMPLATE;
}
