//! Lowers a model's force, links and measures into operations, with the formulas and tables that those refer to.

mod operands;
mod split;

use super::modal_tables::ModalTable;
use crate::basis::{Basis, Structure};
use crate::formula::{Formula, Orders, Variable, Varies};
use crate::integrator::{Evaluation, Factor, Modal, Needs, Observes, Op, Scaled, Source, Terms, index_of};
use crate::model::{Equation, Slot};
use crate::observe::{Join, Observables};
use split::{Shape, Split};

/// The spare operands.
const ACCELERATION: usize = 0;
const SCALED_FIELD: usize = 1;
const PULL: usize = 2;

/// What the operations refer to by number.
///
/// Constants, spatial shapes and time factors are the parts of formulas that vary only by run, in space and in time.
/// They are computed in f64 in any precision, so that `cos(w*t)` keeps its phase and `x <= 0.5` picks the same nodes on
/// every path.
#[derive(Default)]
pub struct Parts {
    pub constants: Vec<Formula>,
    pub spatial_shapes: Vec<Formula>,
    pub time_factors: Vec<Formula>,
    /// The sum of the terms that need the nodes, with its fixed parts hoisted.
    pub force: Option<Formula>,
    /// The formulas of [`Op::Integrate`] and [`Op::Compute`].
    pub formulas: Vec<Formula>,
    pub modal_tables: Vec<ModalTable>,
    /// The tables at the nodes. The first two are u and v.
    pub fields: Vec<Variable>,
    /// The derivative of the mode shapes that each transform uses. The first is the shapes themselves.
    pub derivatives: Vec<Orders>,
    /// The formula behind each scalar that follows the links' scalars.
    pub scalars: Vec<Formula>,
    /// For each link that has a formula: its mean over a step, and its value. The fields are the stroke, the speed, and
    /// the change of the stroke.
    pub laws: Vec<Option<[Formula; 2]>>,
    /// For each load that is projected once: its factor, in time and the parameters, and the index of its table.
    pub loads: Vec<(Formula, usize)>,
}

impl Parts {
    pub fn without_constants(&mut self, formula: &Formula) -> Formula {
        formula.hoist(Varies::BY_RUN, Variable::Constant, &mut self.constants)
    }

    fn hoisted(&mut self, formula: &Formula) -> Formula {
        let rest =
            self.without_constants(formula).hoist(Varies::IN_SPACE, Variable::SpatialShape, &mut self.spatial_shapes);
        rest.hoist(Varies::IN_TIME, Variable::TimeFactor, &mut self.time_factors)
    }

    fn table(&mut self, table: ModalTable) -> usize {
        index_of(&mut self.modal_tables, table)
    }

    /// The formulas that are evaluated while a run is stepped, except the series.
    pub fn stepped_formulas(&self) -> impl Iterator<Item = &Formula> {
        self.force.iter().chain(&self.formulas).chain(self.laws.iter().flatten().flatten())
    }
}

pub struct Lowering<'a> {
    equation: &'a Equation,
    basis: &'a Basis,
    observables: &'a Observables,
    split: Split,
    /// Whether the nodes include the ends that cannot move, and whether some formula needs them to.
    has_ends: bool,
    wants_ends: bool,
    pub parts: Parts,
    /// The observables' series, lowered.
    pub series: Vec<Option<Formula>>,
    /// The evaluation that is being written, its operations so far, and what those have computed.
    at: Evaluation,
    ops: Vec<Op>,
    computed: Vec<Formula>,
}

impl<'a> Lowering<'a> {
    pub fn new(equation: &'a Equation, basis: &'a Basis, observables: &'a Observables, has_ends: bool) -> Self {
        let at = Evaluation {
            from: Source::State,
            time: 0,
            observes: Observes::Nothing,
            wants_force: false,
            operand: 0,
            spare: 0,
        };
        Self {
            split: Split::new(equation, basis),
            parts: Parts {
                fields: vec![Variable::Field(0), Variable::Field(1)],
                derivatives: vec![[0; 3]],
                ..Parts::default()
            },
            series: vec![None; observables.series.len()],
            wants_ends: false,
            ops: Vec::new(),
            computed: Vec::new(),
            equation,
            basis,
            observables,
            has_ends,
            at,
        }
    }

    /// Whether lowering must be repeated with the fixed ends among the nodes.
    pub fn lacks_ends(&self) -> bool {
        let Structure::Grid(grid) = &*self.equation.structure else { return false };
        self.wants_ends && !self.has_ends && grid.lines.iter().any(|line| !line.is_periodic() && line.moving_ends() < 2)
    }

    /// The formula at the unknowns, and `elsewhere` at the fixed ends, where it need not even be a number.
    fn at_unknowns(&self, formula: &Formula, elsewhere: f64) -> Formula {
        match self.has_ends {
            true => Formula::from(Variable::IsUnknown).choose(formula, &Formula::number(elsewhere)),
            false => formula.clone(),
        }
    }

    fn prepare_force(&mut self) {
        self.parts.force = self.split.nodal.clone().map(|force| self.lowered(&self.at_unknowns(&force, 0.0)));
    }

    fn force(&mut self) {
        let Evaluation { from, time, operand, .. } = self.at;
        if self.parts.force.is_some() {
            self.ops.extend([Op::Force { time }, Op::ToModes { operand }]);
        }
        let mut terms = Vec::new();
        for (size, shape) in self.split.modal.clone() {
            let (table, modal) = match shape {
                Shape::Load { spatial_shape, is_inertial } => (ModalTable::Load { spatial_shape, is_inertial }, None),
                Shape::Scaling(field, factors) => (ModalTable::Fixed(factors), Some(from.field(field))),
            };
            let table = self.parts.table(table);
            terms.push(Scaled { factor: self.factor(&size), table, modal });
        }
        if !terms.is_empty() {
            self.ops.push(Op::Scale { target: Modal::Operand(operand), adds: self.parts.force.is_some(), terms, time });
        }
    }

    /// Fills [`Parts::loads`].
    pub fn note_loads(&mut self) {
        for (size, shape) in self.split.modal.clone().into_iter().filter(|(size, _)| !size.uses_state()) {
            if let Shape::Load { spatial_shape, is_inertial } = shape {
                let table = self.parts.table(ModalTable::Load { spatial_shape, is_inertial });
                self.parts.loads.push((size, table));
            }
        }
    }

    fn prepare_series(&mut self, index: usize) {
        let series = &self.observables.series[index];
        self.series[index] = match &series.of {
            None => {
                self.field(Variable::Field(0));
                None
            }
            Some(of) if of.is_uniform() => Some(Variable::Scalar(self.scalar(of)).into()),
            Some(of) if of.reaches_the_ends() => {
                self.wants_ends = true;
                Some(self.lowered(of))
            }
            Some(of) => {
                let neutral = if series.join == Join::Max { f32::MIN.into() } else { 0.0 };
                Some(self.lowered(&self.at_unknowns(of, neutral)))
            }
        };
    }

    fn of_links(&mut self, slot: Slot, response: Option<usize>) -> Vec<Scaled> {
        let of_link = |link: usize| Scaled {
            factor: Factor::Scalar(slot.of(link)),
            table: self.parts.table(ModalTable::Link { link, response }),
            modal: None,
        };
        (0..self.equation.links.len()).map(of_link).collect()
    }
}

impl Terms for Lowering<'_> {
    fn needs(&self) -> Needs {
        let densities = || self.equation.terms.iter().map(|term| &term.density().formula);
        let mut formulas = densities().chain(self.observables.series.iter().flat_map(|series| &series.of));
        let links = !self.equation.links.is_empty();
        let has_spares =
            links || formulas.any(|formula| formula.has_derivative() || formula.uses(Variable::Acceleration));
        Needs {
            force: self.split.nodal.is_some() || !self.split.modal.is_empty(),
            stages: densities().any(Formula::uses_state),
            spares: if has_spares { PULL + 1 } else { 0 },
            energy: self.observables.modal_channels > 0,
            links,
        }
    }

    fn evaluate(&mut self, at: Evaluation) -> Vec<Op> {
        (self.at, self.computed) = (at, Vec::new());
        let all = &self.observables.series;
        let is_wanted = |&index: &usize| {
            at.observes == Observes::End || at.observes == Observes::Steps && all[index].is_at_every_step
        };
        let series = Vec::from_iter((0..all.len()).filter(is_wanted));
        let has_acceleration =
            series.iter().flat_map(|&index| &all[index].of).any(|of| of.uses(Variable::Acceleration));
        if at.observes == Observes::End {
            (0..2).for_each(|field| _ = self.field(Variable::Field(field)));
        }
        if at.wants_force || has_acceleration {
            self.prepare_force();
        }
        if has_acceleration {
            self.force();
        }
        series.iter().for_each(|&index| self.prepare_series(index));
        self.ops.extend((!series.is_empty()).then_some(Op::Observe { from: at.from, time: at.time }));
        if at.wants_force && !has_acceleration {
            self.force();
        }
        std::mem::take(&mut self.ops)
    }

    fn pull_of_links(&mut self, spare: usize) -> (Op, usize) {
        let terms = self.of_links(Slot::ModalForce, None);
        (Op::Scale { target: Modal::Operand(spare + PULL), adds: false, terms, time: 0 }, spare + PULL)
    }

    fn step_links(&mut self, [start, middle, end]: [usize; 3]) -> Vec<Op> {
        let (mut ops, [stroke, _, change]) = (Vec::new(), [0, 1, 2].map(|field| Formula::from(Variable::Field(field))));
        self.parts.laws.clear();
        if self.basis.condensed_modes > 0 {
            let term = |link: usize| Scaled {
                factor: Factor::Scalar(Slot::MeanForce.of(link)),
                table: self.parts.table(ModalTable::Release(link)),
                modal: None,
            };
            let terms = (0..self.equation.links.len()).map(term).collect();
            ops.push(Op::Scale { target: Modal::Stage(1), adds: true, terms, time: start });
        }
        for (index, link) in self.equation.links.iter().enumerate() {
            let table = self.parts.table(ModalTable::Link { link: index, response: None });
            let free = [Slot::FreeStroke, Slot::FreeSpeed].into_iter().enumerate();
            ops.extend(free.map(|(field, slot)| Op::Sum {
                scalar: slot.of(index),
                table,
                of: vec![Modal::Stage(field)],
            }));
            if let Some(ground) = self.equation.ground.as_ref().filter(|_| link.mass.is_some()) {
                let there = |variable| {
                    if let Variable::Position(axis) = variable { Some(link.at.position[axis].clone()) } else { None }
                };
                let ground = self.parts.hoisted(&self.equation.on_grid(ground).replaced(there));
                let formula = index_of(&mut self.parts.formulas, ground);
                let slots = [(Slot::GroundStart, start), (Slot::GroundMiddle, middle), (Slot::GroundEnd, end)];
                ops.extend(slots.map(|(slot, time)| Op::Compute { scalar: slot.of(index), formula, time }));
            }
            let law = link.force.as_ref().map(|force| self.parts.hoisted(&force.formula));
            self.parts.laws.push(law.map(|law| [law.mean_over_u(&stroke, &change), law]));
        }
        ops.push(Op::Links { middle, end });
        for field in 0..2 {
            let mut terms = self.of_links(Slot::MeanForce, Some(field));
            terms.extend(
                self.of_links(Slot::Impulse, None)
                    .into_iter()
                    .zip(&self.equation.links)
                    .filter(|(_, link)| field == 1 && link.dissipates())
                    .map(|it| it.0),
            );
            ops.push(Op::Scale { target: Modal::Stage(field), adds: true, terms, time: start });
        }
        ops
    }
}
