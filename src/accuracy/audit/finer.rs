//! The same model with more points or more modes, which shows the space error.

use std::sync::Arc;

use crate::accuracy::warning::Topic;
use crate::basis::{Grid, Line, Structure};
use crate::lowering::Problem;
use crate::model::Model;
use crate::observe::Sampling;

/// A finer model with more nodes, or more points along an axis, would take too much memory.
const MAX_NODES: usize = 1 << 20;
const MAX_POINTS_AN_AXIS: usize = 8200;
/// A model with up to this many modes is repeated with all of them. A larger one keeps four times as many as it did.
const ALL_MODES: usize = 512;
/// The work that one run of a finer model may take: a second or so, or else this fraction of the sweep.
const MAX_FLOPS: f64 = 2e10;
const MAX_FRACTION_OF_SWEEP: f64 = 0.01;

pub const TOO_COSTLY: &str = "a finer model would cost too much";

pub struct Finer {
    pub problem: Arc<Problem>,
    pub topic: Topic,
    pub remedy: String,
}

/// The finer models that exist and are affordable, or why there is none.
pub fn finer_models(model: &Model, own: &Problem) -> Result<Vec<Finer>, &'static str> {
    if model.equation.is_discrete {
        return Err("`discrete` says that these points and modes are the model");
    }
    if own.observables.columns.is_empty() {
        return Err("there is no column to compare");
    }
    let (mut models, mut reasons) = (Vec::new(), Vec::new());
    for finer in [with_more_modes(model, own), with_more_points(model, own)].into_iter().flatten() {
        finer.map_or_else(|reason| reasons.push(reason), |finer| models.push(finer));
    }
    if models.is_empty() {
        Err(reasons.first().unwrap_or(&"the matrices are the model, and all their modes are kept"))
    } else {
        Ok(models)
    }
}

/// Whether a run of `steps` steps can be repeated on `finer` within the budget.
pub fn is_affordable(model: &Model, own: &Problem, finer: &Problem, steps: u32) -> bool {
    step_flops(finer) * f64::from(steps) <= budget(model, own, steps)
}

pub fn step_flops(problem: &Problem) -> f64 {
    problem.step_flops(2.0 * problem.transforms.cost)
}

fn budget(model: &Model, own: &Problem, steps: u32) -> f64 {
    MAX_FLOPS.max(MAX_FRACTION_OF_SWEEP * model.parameters.runs() as f64 * step_flops(own) * f64::from(steps))
}

fn lowered(model: &Model, sampling: Sampling, topic: Topic, remedy: String) -> Result<Finer, &'static str> {
    let problem = Problem::sampled(model, sampling).map_err(|_| "the modes of a finer model cannot be found")?;
    Ok(Finer { problem: Arc::new(problem), topic, remedy })
}

fn with_more_modes(model: &Model, own: &Problem) -> Option<Result<Finer, &'static str>> {
    let (equation, nodes) = (&model.equation, model.equation.structure.modes());
    let modes = Some(if nodes <= ALL_MODES { nodes } else { nodes.min(4 * equation.max_modes) })
        .filter(|&modes| modes > equation.max_modes)?;
    let to_diagonalise =
        if let Structure::Matrices(matrices) = &*equation.structure { matrices.cost(modes) } else { 0.0 };
    if nodes > MAX_NODES || to_diagonalise > budget(model, own, model.typical_steps()) {
        return Some(Err(TOO_COSTLY));
    }
    let remedy = format!("Keep more modes, as with `model.modes = {modes}`.");
    Some(lowered(&model.on(equation.structure.clone(), modes), own.observables.sampling, Topic::ModesInColumn, remedy))
}

fn with_more_points(model: &Model, own: &Problem) -> Option<Result<Finer, &'static str>> {
    let Structure::Grid(grid) = &*model.equation.structure else { return None };
    // Halving each cell keeps every node of the coarse grid.
    let lines = Vec::from_iter(grid.lines.iter().map(|line| Line { points: line.points + line.cells(), ..*line }));
    let points = Vec::from_iter(lines.iter().map(|line| line.points));
    let min_flops = step_flops(own) * f64::from(model.typical_steps()) * f64::from(1 << lines.len());
    if model.initial.iter().any(|field| field.stack.is_some()) {
        return Some(Err("the initial data is from a file, which has no values for a finer grid"));
    }
    if points.iter().product::<usize>() > MAX_NODES
        || points.iter().any(|&points| points > MAX_POINTS_AN_AXIS)
        || min_flops > budget(model, own, model.typical_steps())
    {
        return Some(Err(TOO_COSTLY));
    }
    let setting = if let [only] = points[..] { only.to_string() } else { format!("{points:?}") };
    let remedy = format!(
        "Take more points, as with `model.points = {setting}`. If this grid is the model itself, say so with `model.discrete = true`."
    );
    let max_modes = if model.equation.max_modes < own.basis.nodes() { model.equation.max_modes } else { usize::MAX };
    let finer = model.on(Arc::new(Structure::Grid(Grid { lines, ..grid.clone() })), max_modes);
    Some(lowered(&finer, own.observables.sampling, Topic::PointsInColumn, remedy))
}
