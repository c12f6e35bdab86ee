//! Reductions of a tile's lanes over the nodes or the modes. `shaders/reduce.wgsl` does the same on the GPU.
//!
//! Each writes one row, or one for each of its sums, to `out`.

use crate::observe::Join;
use crate::simd::{Real, Vector, select, vectorised};

pub fn largest_size<T: Real, const W: usize>(table: &[T], out: &mut [T]) {
    vectorised!(T, W => find_largest_size(table, out));
}

pub fn join<T: Real, const W: usize>(table: &[T], join: Join, out: &mut [T]) {
    vectorised!(T, W => join_rows(table, join, out));
}

/// Twice the energy, and if `out` has room for them the squared norms of u and of v. `units` scale the amplitudes.
pub fn modal_sums<T: Real, const W: usize>(state: [&[T]; 2], stiffness: &[T], units: &[T], out: &mut [T]) {
    vectorised!(T, W => sum_modes(state, stiffness, units, out));
}

/// The larger of the two. A NaN in `value` is passed over.
#[inline(always)]
fn raised<V: Vector>(largest: V, value: V) -> V {
    select(value.greater(largest), value, largest)
}

#[inline(always)]
fn find_largest_size<V: Vector>(table: &[V::Real], out: &mut [V::Real]) {
    // Four at a time, so that none waits for its own last comparison.
    let ((fours, rest), mut largest) = (V::all(table).as_chunks::<4>(), [V::of(0.0); 4]);
    for rows in fours {
        for at in 0..4 {
            largest[at] = raised(largest[at], rows[at].abs());
        }
    }
    for &row in rest {
        largest[0] = raised(largest[0], row.abs());
    }
    V::all_mut(out)[0] = raised(raised(largest[0], largest[1]), raised(largest[2], largest[3]));
}

#[inline(always)]
fn join_rows<V: Vector>(table: &[V::Real], join: Join, out: &mut [V::Real]) {
    let (mut sum, mut largest) = (V::of(0.0), V::of(f64::NEG_INFINITY));
    for &row in V::all(table) {
        (sum, largest) = (sum + row, raised(largest, row));
    }
    // The sum also shows a NaN, which a plain maximum would pass over.
    V::all_mut(out)[0] = if join == Join::Sum { sum } else { select(sum.is_nan(), sum, largest) };
}

#[inline(always)]
fn sum_modes<V: Vector>([u, v]: [&[V::Real]; 2], stiffness: &[V::Real], units: &[V::Real], out: &mut [V::Real]) {
    let (rows, unit) = (V::all(u).iter().zip(V::all(v)).zip(V::all(stiffness)), V::all(units)[0]);
    let [mut energy, mut of_u, mut of_v] = [V::of(0.0); 3];
    let out = V::all_mut(out);
    let wants_norms = out.len() > 1;
    for ((&u, &v), &stiffness) in rows {
        let (u, v) = (u * unit, v * unit);
        energy = energy + (stiffness * u).mul_add(u, v * v);
        if wants_norms {
            (of_u, of_v) = (u.mul_add(u, of_u), v.mul_add(v, of_v));
        }
    }
    out[0] = energy;
    if wants_norms {
        (out[1], out[2]) = (of_u, of_v);
    }
}
