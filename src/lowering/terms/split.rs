//! Which terms of a force need the nodes, and which act on the modes alone.

use crate::basis::Basis;
use crate::formula::{Formula, Monomial, Orders, Variable};
use crate::model::{Equation, Term};

/// A field as u (0) or v (1), and how it is differentiated.
pub fn as_derivative(field: Variable) -> Option<(usize, Orders)> {
    match field {
        Variable::Field(field) => Some((field, [0; 3])),
        Variable::Derivative(field, orders) => Some((field, orders)),
        _ => None,
    }
}

/// The part of a modal term that varies by mode. A factor for the whole structure multiplies it.
#[derive(Clone)]
pub enum Shape {
    /// A spatial shape, which is per unit mass if `is_inertial`.
    Load { spatial_shape: Formula, is_inertial: bool },
    /// u (0) or v (1), with a factor for each mode.
    Scaling(usize, Vec<f64>),
}

#[derive(Clone, Default)]
pub struct Split {
    pub nodal: Option<Formula>,
    pub modal: Vec<(Formula, Shape)>,
}

impl Split {
    pub fn new(equation: &Equation, basis: &Basis) -> Self {
        let shape = |term: &Term, Monomial { uniform, spatial_shape, fields }| {
            let is_inertial = matches!(term, Term::Inertia(_));
            match (&fields[..], spatial_shape) {
                ([], spatial_shape) => Some((
                    uniform,
                    Shape::Load { spatial_shape: spatial_shape.unwrap_or(Formula::number(1.0)), is_inertial },
                )),
                (&[field], None) => {
                    let (field, orders) = as_derivative(field)?;
                    Some((uniform, Shape::Scaling(field, basis.scaling(&equation.structure, orders, false)?)))
                }
                _ => None,
            }
        };
        let on_modes = |term: &Term| {
            let monomials = equation.on_grid(&term.density().formula).monomials()?;
            monomials.into_iter().map(|monomial| shape(term, monomial)).collect::<Option<Vec<_>>>()
        };
        let terms = Vec::from_iter(equation.terms.iter().map(|term| (term, on_modes(term))));
        let needs_nodes = Vec::from_iter(terms.iter().filter(|it| it.1.is_none()).map(|it| &it.0.density().formula));
        // If the force goes to the nodes anyway, a term that needs no further field is cheapest there too.
        let is_free_at_nodes = |term: &Term| {
            let mut fields = term.density().formula.variables().filter(|variable| variable.is_a_field());
            let is_at_hand = fields.all(|field| needs_nodes.iter().any(|formula| formula.uses(field)));
            !needs_nodes.is_empty() && is_at_hand && basis.condensed_modes == 0 && !matches!(term, Term::Inertia(_))
        };
        let (nodal, modal): (Vec<_>, Vec<_>) =
            terms.iter().partition(|(term, modal)| modal.is_none() || is_free_at_nodes(term));
        Self {
            nodal: Formula::sum(nodal.iter().map(|(term, _)| &term.density().formula))
                .map(|sum| equation.on_grid(&sum)),
            modal: modal.into_iter().flat_map(|(_, modal)| modal.iter().flatten().cloned()).collect(),
        }
    }
}
