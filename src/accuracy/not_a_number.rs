//! Tells a force that is not a number from a blow-up.

use super::tolerance::ErrorController;
use super::warning::{Topic, Warning};
use crate::backend::Engine;
use crate::backend::cpu::Cpu;
use crate::error::Result;
use crate::formula::{Formula, Variable};
use crate::model::{Located, Run, Term};
use crate::task::{Listener, NotANumber, Origin, Outcome};

/// Repeats a run that diverged, and looks at every value of its force.
pub fn diagnose(controller: &ErrorController, run: &Run, listener: Listener) -> Result<Option<Warning>> {
    let (equation, force) = (&controller.model.equation, controller.force.as_ref());
    if !equation.has_force() {
        return Ok(None);
    }
    let run = Run { is_diagnosed: true, records_frames: false, ..run.clone() };
    let outcomes = Cpu::<f64>::new(controller.problem.clone(), controller.pool.clone(), 1, 1)
        .solve(std::slice::from_ref(&run), listener)?;
    let [Outcome::Diverged { cause: Some(NotANumber { time, origin }), .. }] = outcomes[..] else {
        return Ok(fed_back_without_mass(controller, &run));
    };
    let (grid, in_run) = (controller.problem.grid(), controller.model.parameters.in_run(run.number));
    let fails_at = |formula: &Formula, node: usize| {
        let value = |variable: Variable| match variable {
            Variable::Parameter(index) => run.parameters[index],
            Variable::Position(axis) => grid.positions[axis][node],
            Variable::Time => time,
            _ => 0.0,
        };
        !equation.on_grid(formula).evaluate(value).is_finite()
    };
    let densities = || equation.terms.iter().map(Term::density);
    let (written, place) = match origin {
        Origin::Node(node, fields) => {
            let read = ["u", "v"]
                .iter()
                .zip(fields)
                .enumerate()
                .filter(|(field, _)| force.is_some_and(|it| it.uses(Variable::Field(*field))));
            let state = String::from_iter(read.map(|(_, (name, value))| format!(", {name} = {value:.4e}")));
            (densities().next(), format!(", {}{state}", grid.describe_node(node)))
        }
        Origin::Modes => {
            let node_of = |written: &Located| (0..grid.nodes()).find(|&node| fails_at(&written.formula, node));
            let found = densities().find_map(|written| Some((written, node_of(written)?)));
            found.map_or((densities().next(), String::new()), |(written, node)| {
                (Some(written), format!(", {}", grid.describe_node(node)))
            })
        }
        Origin::Link(link) => {
            let text = format!(
                "the force of the link `{}` was not found at t = {time:.6e}{in_run}, and the run is marked \
                 `diverged`. If the link has a formula, check that it gives a number at every u and v, and that it \
                 does not fall steeply as they rise, as `-1e6*u` does. Otherwise take shorter steps.",
                equation.links[link].name
            );
            return Ok(Some(Warning::new(Topic::NotANumber, 0.0, run.number, text)));
        }
    };
    let text = format!(
        "the force {} is not a number at t = {time:.6e}{place}{in_run}. The run is marked `diverged`, but it did not \
         blow up. Look for a root, a power or a log of a negative number, or a division by 0. Multiplying by 0 does \
         not remove such a value, so in place of `(a > 0)*a^1.5` write `max(a, 0)^1.5` or `if(a > 0, a^1.5, 0)`.",
        quoted_whole(written.map_or("", |written| written.location.text())),
    );
    Ok(Some(Warning::new(Topic::NotANumber, 0.0, run.number, text)))
}

/// Warns of a force that depends on the state at massless rows. No inertia delays such a row, so an explicit step of
/// any length overshoots.
fn fed_back_without_mass(controller: &ErrorController, run: &Run) -> Option<Warning> {
    controller.force.as_ref().filter(|force| force.uses_state() && controller.problem.basis.condensed_modes > 0)?;
    let text = format!(
        "the solution diverges{}, and the cause may be the method: at rows that have no mass, a force that depends on \
         v, or strongly on u, is unstable at any step length. Write that part under [links] or as `damping`, keep it \
         off those rows, or give them some mass.",
        controller.model.parameters.in_run(run.number)
    );
    Some(Warning::new(Topic::NotANumber, 0.0, run.number, text))
}

/// A formula in backticks, on one line, and without the quotes that it has in the study.
fn quoted_whole(written: &str) -> String {
    format!("`{}`", Vec::from_iter(written.trim_matches(['"', '\'']).split_whitespace()).join(" "))
}
