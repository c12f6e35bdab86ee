//! The phi functions of many blocks at once.

use super::phi::{MAX_ORDERS, phi};
use crate::simd::{Vector, vectorised};

/// This many blocks are evaluated together, so that their phi functions stay in the L1 cache.
pub const CHUNK: usize = 32;

/// One number for each block of a chunk.
pub type Chunk = [f64; CHUNK];

/// The chunk that starts a table, with zeros past the table's end.
#[inline(always)]
pub fn first_chunk(table: &[f64]) -> Chunk {
    table.first_chunk().copied().unwrap_or_else(|| {
        let mut chunk = [0.0; CHUNK];
        chunk[..table.len()].copy_from_slice(table);
        chunk
    })
}

/// [`Phi`](super::phi::Phi) for each block of a chunk.
#[derive(Clone, Default)]
#[repr(align(64))]
pub struct PhiChunk {
    pub diagonal: [Chunk; 2],
    pub change: [Chunk; 2],
    pub slopes: [Chunk; MAX_ORDERS],
}

impl PhiChunk {
    /// Sets the first `N` orders of the blocks `factor * z`.
    pub fn evaluate<const N: usize>(&mut self, z: &[Chunk; 4], factor: f64) {
        vectorised!(f64 => evaluate::<N>(z, factor, self));
    }
}

#[inline(always)]
fn evaluate<V: Vector<Real = f64>, const N: usize>(z: &[Chunk; 4], factor: f64, out: &mut PhiChunk) {
    for at in 0..CHUNK / V::LEN {
        let mut block = [V::of(factor); 4];
        for entry in 0..4 {
            block[entry] = block[entry] * V::all(&z[entry])[at];
        }
        let phi = phi::<V, N>(block);
        for row in 0..2 {
            V::all_mut(&mut out.diagonal[row])[at] = phi.diagonal[row];
            V::all_mut(&mut out.change[row])[at] = phi.change[row];
        }
        for order in 0..N {
            V::all_mut(&mut out.slopes[order])[at] = phi.slopes[order];
        }
    }
}
