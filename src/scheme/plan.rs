//! Turns a tableau into the arithmetic of one step, with nothing that the force does not need.
//!
//! Both engines follow a plan and know no scheme.

use serde::Serialize;

use super::tableau::{Row, Scheme, Term};

/// One number for each mode of each run. A `node` is an index into [`Plan::nodes`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Coefficient {
    /// An entry of exp(node h G).
    Exp { node: usize, row: usize, column: usize },
    /// 1 where the update adds an increment to the state, and 0 where it replaces the state.
    ///
    /// Increments stop the rounding of exp(hG) from piling up over many small steps. But a mode that
    /// one step wipes out would be left with the rounding of its old value, not its tiny new one.
    Keep,
    /// A diagonal entry of exp(hG), less [`Coefficient::Keep`].
    Change { row: usize },
    /// h times a sum of weight * phi_order(node h G), at `row` of the second column, where the force
    /// enters. The terms are (weight, order, node).
    Weight { row: usize, terms: Vec<(f64, usize, usize)> },
}

/// A sum of products, as (coefficient, operand). Operands 0 and 1 are the state's u and v, and
/// 2 + j is the force of stage j, all in modal space.
pub type Combination = Vec<(usize, usize)>;

#[derive(Debug, Serialize)]
pub struct Stage {
    /// When the force is taken, as a fraction of the step.
    pub time: f64,
    /// The u and v that the next stage's force takes, or after the last stage their updates.
    pub next: [Option<Combination>; 2],
}

#[derive(Debug, Serialize)]
pub struct Plan {
    /// The fractions of a step at which phi functions are needed. The first is 1.
    pub nodes: Vec<f64>,
    /// The first is [`Coefficient::Keep`].
    pub coefficients: Vec<Coefficient>,
    pub stages: Vec<Stage>,
}

impl Plan {
    /// `force_takes` says whether the force depends on u and on v, and is `None` with no force.
    pub fn new(scheme: &Scheme, c2: f64, force_takes: Option<[bool; 2]>) -> Self {
        let mut plan = Self { nodes: vec![1.0], coefficients: vec![Coefficient::Keep], stages: Vec::new() };
        let Some(takes) = force_takes else {
            let next = [0, 1].map(|field| Some(plan.free_motion(field, None)));
            plan.stages.push(Stage { time: 0.0, next });
            return plan;
        };
        let rows = (scheme.rows)(c2);
        let mut time = 0.0;
        for (index, row) in rows.iter().enumerate() {
            let last = index + 1 == rows.len();
            let next = [0, 1].map(|field| (last || takes[field]).then(|| plan.combination(row, field, last)));
            plan.stages.push(Stage { time, next });
            time = row.node;
        }
        plan
    }

    fn combination(&mut self, row: &Row, field: usize, last: bool) -> Combination {
        let mut products = self.free_motion(field, (!last).then_some(row.node));
        let others = row.columns.iter().flatten().map(|&(weight, order, node)| (-weight, order, node));
        let first: Vec<Term> = [(row.node, 1, row.node)].into_iter().chain(others).collect();
        for (stage, column) in [&first].into_iter().chain(&row.columns).enumerate() {
            let terms = self.collect_like_terms(column);
            if !terms.is_empty() {
                products.push((self.coefficient(Coefficient::Weight { row: field, terms }), 2 + stage));
            }
        }
        products
    }

    /// A row of exp(hG) times the state: at a stage's node, or with `None` as the update.
    fn free_motion(&mut self, row: usize, node: Option<f64>) -> Combination {
        let product = |column: usize| {
            let coefficient = match node {
                None if column == row => Coefficient::Change { row },
                _ => Coefficient::Exp { node: index_of(&mut self.nodes, node.unwrap_or(1.0)), row, column },
            };
            (self.coefficient(coefficient), column)
        };
        [0, 1].map(product).into()
    }

    fn collect_like_terms(&mut self, terms: &[Term]) -> Vec<(f64, usize, usize)> {
        let mut collected: Vec<(f64, usize, usize)> = Vec::new();
        for &(weight, order, node) in terms {
            let node = index_of(&mut self.nodes, node);
            match collected.iter_mut().find(|term| (term.1, term.2) == (order, node)) {
                Some(like) => like.0 += weight,
                None => collected.push((weight, order, node)),
            }
        }
        collected.retain(|term| term.0 != 0.0);
        collected
    }

    fn coefficient(&mut self, coefficient: Coefficient) -> usize {
        index_of(&mut self.coefficients, coefficient)
    }
}

fn index_of<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}
