//! Finds a load or initial data that falls between the nodes. The finer model cannot, since its nodes may miss it too.

use crate::accuracy::warning::{Topic, Warning};
use crate::basis::{Basis, Structure};
use crate::formula::{Formula, Registers, Values, Variable, Varies};
use crate::model::{Model, Run};

/// The relative error in a spatial shape's mean magnitude that gets a warning.
const LIMIT: f64 = 0.15;
const MAX_SAMPLES: f64 = 2e5;
const MAX_SAMPLES_A_CELL: usize = 64;

pub fn warning(model: &Model, basis: &Basis, run: &Run) -> Option<Warning> {
    let Structure::Grid(grid) = &*model.equation.structure else { return None };
    let finer =
        ((MAX_SAMPLES / basis.nodes() as f64).powf(1.0 / grid.lines.len() as f64) as usize).min(MAX_SAMPLES_A_CELL);
    let terms = model.equation.terms.iter().map(|term| &term.density().formula);
    let initial = model.initial.iter().filter(|field| field.stack.is_none()).map(|field| field.located.formula.clone());
    let written = Formula::sum(terms)
        .into_iter()
        .map(|force| ("the force", force))
        .chain(initial.map(|it| ("the initial data", it)));
    for (name, formula) in written.filter(|_| finer >= 4 && !model.equation.is_discrete) {
        let mut spatial_shapes = Vec::new();
        let bound = formula.bound(|variable| match variable {
            Variable::Parameter(index) => Some(run.parameters[index]),
            Variable::Time => Some(0.37 * run.end),
            _ => None,
        });
        bound.hoist(Varies::IN_SPACE, Variable::SpatialShape, &mut spatial_shapes);
        // `point` and `dirac` fit themselves to the grid.
        for spatial_shape in
            spatial_shapes.iter().filter(|it| it.variables().all(|variable| matches!(variable, Variable::Position(_))))
        {
            let [own, exact] = [1, finer].map(|factor| {
                mean_size(
                    spatial_shape,
                    &Vec::from_iter(grid.lines.iter().map(|line| (line.length, factor * line.cells()))),
                )
            });
            let error = (own - exact).abs() / exact;
            if error > LIMIT {
                let points = Vec::from_iter(
                    grid.lines.iter().map(|line| (line.points + (finer.min(16) - 1) * line.cells()).min(16_384)),
                );
                let text = format!(
                    "the `points` are too few for {name}{}: one of its terms, summed over the nodes, comes to {:.0}% of its true \
                    size. Take more points, as with `model.points = {}`, or write `point(a)` for a narrow load. \
                    If this grid is the model itself, say so with `model.discrete = true`.",
                    model.parameters.in_run(run.number),
                    100.0 * own / exact,
                    if let [only] = points[..] { only.to_string() } else { format!("{points:?}") }
                );
                return Some(Warning::new(Topic::Points, error, run.number, text));
            }
        }
    }
    None
}

/// The mean magnitude over a grid, by the trapezoid rule. Each axis is given as (length, cells).
fn mean_size(spatial_shape: &Formula, axes: &[(f64, usize)]) -> f64 {
    let (mut weights, mut positions) = (vec![1.0], Vec::<Vec<f64>>::new());
    for &(length, cells) in axes {
        positions.iter_mut().for_each(|earlier| *earlier = earlier.repeat(cells + 1));
        positions.push(
            (0..=cells)
                .flat_map(|node| std::iter::repeat_n(length * node as f64 / cells as f64, weights.len()))
                .collect(),
        );
        let weight = |node: usize| if node.is_multiple_of(cells) { 0.5 } else { 1.0 } / cells as f64;
        weights = (0..=cells).flat_map(|node| weights.iter().map(move |earlier| earlier * weight(node))).collect();
    }
    let values = |variable: Variable| match variable {
        Variable::Position(axis) => Values::Table(&positions[axis]),
        other => unreachable!("{other:?} is no position"),
    };
    let mut table = vec![0.0; weights.len()];
    spatial_shape.tabulate(&values, 1, &mut Registers::default(), &mut table);
    table.iter().zip(weights).filter(|(value, _)| value.is_finite()).map(|(value, weight)| value.abs() * weight).sum()
}
