//! The kinds of term that a force is the sum of.

use super::located::Located;

#[derive(Clone, Debug)]
pub enum Term {
    /// A force at the nodes that does not depend on u or v.
    Load(Located),
    /// A force at the nodes that depends on the state: there, at places, or through integrals.
    Field(Located),
    /// A load per unit mass, where the rows have a mass matrix. Its formula is a time factor times a spatial shape.
    Inertia(Located),
}

impl Term {
    /// One term for each summand of a formula. A force of 0 has none.
    pub fn summands_of(force: &Located) -> Vec<Self> {
        if force.formula.as_number() == Some(0.0) {
            return Vec::new();
        }
        let summands = force.formula.summands().into_iter();
        summands.map(|formula| Self::of(Located { formula, location: force.location.clone() })).collect()
    }

    fn of(density: Located) -> Self {
        if density.formula.uses_state() { Self::Field(density) } else { Self::Load(density) }
    }

    /// The term's force at a node.
    pub fn density(&self) -> &Located {
        match self {
            Self::Load(density) | Self::Field(density) | Self::Inertia(density) => density,
        }
    }
}
