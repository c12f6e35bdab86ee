//! The dense transform of a short axis in one kernel. With so few nodes, going from one kernel to the next would take
//! as long as the arithmetic. It rounds as the chain of the dense plan does, which a lone run takes.

use std::sync::Arc;

use crate::basis::{Axis, Direction};
use crate::simd::{Aligned, PANEL_ROWS, Packed, Real, Register, Vector, vectorised, with_rows};

/// The longest short axis. Up to this length, its tables stay in the first cache.
pub const MAX_NODES: usize = 256;

pub struct Short<T> {
    direction: Direction,
    /// The whole product, or that of the even modes and that of the odd ones, padded with zeros to one shape.
    parts: Vec<Packed<T>>,
    /// The modes of each part.
    modes: [usize; 2],
    weights: Vec<T>,
}

impl<T: Real> Short<T> {
    /// `None` if a part has no mode.
    pub fn new(axis: &Arc<Axis>, direction: Direction) -> Option<Self> {
        let modes = [0, axis.parts.len() - 1].map(|part| axis.parts[part].len());
        let (nodes, most) = (axis.part_nodes(0), modes[0].max(modes[1]));
        let part = |part: usize| {
            let axis = axis.clone();
            let entry = move |node: usize, mode: usize| match axis.parts[part].clone().nth(mode) {
                Some(mode) if node < axis.part_nodes(part) => axis.value(node, mode),
                _ => 0.0,
            };
            match direction {
                Direction::ToGrid => Packed::new(nodes, most, entry),
                Direction::ToModes => Packed::new(most, nodes, move |mode, node| entry(node, mode)),
            }
        };
        let parts = Vec::from_iter((0..axis.parts.len()).map(part));
        parts.iter().for_each(|part| _ = part.panels());
        let weights = axis.weights.iter().map(|&weight| T::of(weight)).collect();
        (!modes.contains(&0)).then_some(Self { direction, parts, modes, weights })
    }

    /// Each row is one line. `work` is working memory.
    #[inline]
    pub fn apply(&self, input: &[T], out: &mut [T], work: &mut Aligned<T>) {
        match (&self.parts[..], self.direction) {
            ([whole], Direction::ToGrid) => whole.times_lines(input, out),
            ([whole], Direction::ToModes) => {
                work.resize(self.weights.len() * T::LINE);
                vectorised!(T => weigh(&self.weights, input, work));
                whole.times_lines(work, out);
            }
            (_, Direction::ToGrid) => vectorised!(T => mirrored::<true>(self, input, out)),
            (_, Direction::ToModes) => vectorised!(T => mirrored::<false>(self, input, out)),
        }
    }
}

#[inline(always)]
fn weigh<R: Register>(weights: &[R::Real], input: &[R::Real], out: &mut [R::Real]) {
    for ((out, &row), &weight) in R::Line::all_mut(out).iter_mut().zip(R::Line::all(input)).zip(weights) {
        *out = weighed(row, weight);
    }
}

/// Adding 0 gives a zero the sign that it has in the chain.
#[inline(always)]
fn weighed<V: Vector>(row: V, weight: V::Real) -> V {
    V::splat(weight).mul_add(row, V::of(0.0))
}

/// Some rows of the even part and the same of the odd part, whose sums stay in registers together.
struct Rows<'a, T> {
    panels: [&'a [[T; PANEL_ROWS]]; 2],
    /// The first of them, in their panel and in the whole part.
    top: usize,
    first: usize,
}

#[inline(always)]
fn mirrored<R: Register, const TO_GRID: bool>(short: &Short<R::Real>, input: &[R::Real], out: &mut [R::Real]) {
    let (input, out, mut first) = (R::Line::all(input), R::Line::all_mut(out), 0);
    let mut odd_panels = short.parts[1].panels().each();
    for (height, even) in short.parts[0].panels().each() {
        let (odd, mut top) = (odd_panels.next().unwrap_or_default().1, 0);
        while top < height {
            let (count, rows) = ((height - top).min(R::LINES_OF_SUMS / 2), Rows { panels: [even, odd], top, first });
            with_rows!(count, R::LINES_OF_SUMS / 2, ROWS => if TO_GRID {
                to_nodes::<_, ROWS>(short, rows, input, out);
            } else {
                to_modes::<_, ROWS>(short, rows, input, out);
            });
            (top, first) = (top + count, first + count);
        }
    }
}

/// A node has the even modes plus the odd ones, and its mirror image the even less the odd.
#[inline(always)]
fn to_nodes<V: Vector, const ROWS: usize>(short: &Short<V::Real>, rows: Rows<V::Real>, input: &[V], out: &mut [V]) {
    let (Rows { panels: [even, odd], top, first }, [evens, odds]) = (rows, short.modes);
    assert!(top <= PANEL_ROWS - ROWS);
    let mut sums = [[V::of(0.0); ROWS]; 2];
    for (mode, (even, odd)) in even.iter().zip(odd).enumerate() {
        // Past the last mode of a part, its entries are 0.
        let amplitudes = [input[mode.min(evens - 1)], input[evens + mode.min(odds - 1)]];
        add_columns(&mut sums, [even, odd], top, amplitudes);
    }
    let (near, far) = (first..first + ROWS, short.weights.len() - first - ROWS..short.weights.len() - first);
    let mirror_images = &mut out[far];
    for row in 0..ROWS {
        mirror_images[ROWS - 1 - row] = sums[0][row] - sums[1][row];
    }
    let nodes = &mut out[near];
    for row in 0..ROWS {
        nodes[row] = sums[0][row] + sums[1][row];
    }
}

/// The even modes take the weighted sum of each node and its mirror image, and the odd ones the difference.
#[inline(always)]
fn to_modes<V: Vector, const ROWS: usize>(short: &Short<V::Real>, rows: Rows<V::Real>, input: &[V], out: &mut [V]) {
    let (Rows { panels: [even, odd], top, first }, weights) = (rows, &short.weights[..]);
    assert!(top <= PANEL_ROWS - ROWS);
    let (input, mut sums) = (&input[..weights.len()], [[V::of(0.0); ROWS]; 2]);
    for (node, (even, odd)) in even.iter().zip(odd).enumerate() {
        let (near, mirror) = (weighed(input[node], weights[node]), weights.len() - 1 - node);
        let far = V::splat(if mirror == node { V::Real::default() } else { weights[mirror] });
        add_columns(
            &mut sums,
            [even, odd],
            top,
            [far.mul_add(input[mirror], near), (-far).mul_add(input[mirror], near)],
        );
    }
    let (evens, odds) = out[..short.modes[0] + short.modes[1]].split_at_mut(short.modes[0]);
    #[expect(clippy::needless_range_loop, reason = "constant indices keep the sums in registers")]
    for row in 0..ROWS {
        if let Some(out) = evens.get_mut(first + row) {
            *out = sums[0][row];
        }
        if let Some(out) = odds.get_mut(first + row) {
            *out = sums[1][row];
        }
    }
}

#[inline(always)]
fn add_columns<V: Vector, const ROWS: usize>(
    sums: &mut [[V; ROWS]; 2],
    columns: [&[V::Real; PANEL_ROWS]; 2],
    top: usize,
    factors: [V; 2],
) {
    for part in 0..2 {
        for row in 0..ROWS {
            sums[part][row] = V::splat(columns[part][top + row]).mul_add(factors[part], sums[part][row]);
        }
    }
}
