//! The shape of the part of a matrix product that a thread and a workgroup take.

use std::fmt;

use serde::Serialize;

use super::Adapter;
use crate::basis::{Basis, Direction};

/// The quads of f64 in the least workgroup memory that an adapter may offer.
const MAX_SHARED_QUADS: usize = 512;
const MAX_THREADS: usize = 256;
/// Workgroups are multiples of this, which is a warp or a wave.
const WAVE: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct TileShape {
    /// A thread's rows, a multiple of 4.
    pub rows: usize,
    /// A thread's columns, in quads of runs.
    pub quads: usize,
    /// Terms of each sum in one iteration of the loop.
    pub depth: usize,
    /// Threads across and down a workgroup that shares operands, or `None` for registers alone.
    pub group: Option<[usize; 2]>,
    /// Whether operands come from images instead of buffers.
    pub images: bool,
}

impl TileShape {
    /// All are within the least that an adapter may offer: 256 threads, and 16 KiB of workgroup memory in f64.
    pub const FOR_HARDWARE: [Self; 5] = [
        Self::shared(4, 1, 16, [16, 8]),
        Self::shared(4, 1, 8, [16, 16]),
        Self::shared(8, 1, 8, [16, 8]),
        Self::shared(4, 2, 8, [8, 8]),
        Self::in_registers(8, 1, 2, false),
    ];

    pub const FOR_SOFTWARE: [Self; 6] = [
        Self::in_registers(4, 2, 2, true),
        Self::in_registers(4, 2, 4, true),
        Self::in_registers(4, 3, 2, true),
        Self::in_registers(8, 2, 1, true),
        Self::in_registers(8, 2, 2, true),
        Self::in_registers(8, 2, 1, false),
    ];

    /// The tile that is quickest to compile, of those that read buffers.
    pub const PLAIN: Self = Self::in_registers(4, 1, 1, false);

    const fn shared(rows: usize, quads: usize, depth: usize, group: [usize; 2]) -> Self {
        Self { rows, quads, depth, group: Some(group), images: false }
    }

    const fn in_registers(rows: usize, quads: usize, depth: usize, images: bool) -> Self {
        Self { rows, quads, depth, group: None, images }
    }

    /// The tiles for cards, less those that spill registers on RDNA 2.
    pub fn for_hardware(double: bool) -> impl Iterator<Item = Self> {
        Self::FOR_HARDWARE.into_iter().filter(move |tile| !double || tile.rows * tile.quads <= 4)
    }

    /// The tiles that are worth trying on an adapter, its default first.
    pub fn candidates(adapter: &Adapter, double: bool) -> Vec<Self> {
        if !adapter.is_software {
            return Self::for_hardware(double).collect();
        }
        let usable = Self::FOR_SOFTWARE.into_iter().filter(|tile| !tile.images || adapter.has_images(double));
        usable.chain([Self::FOR_HARDWARE[0]]).collect()
    }

    /// Adjusts the workgroup's height and the loop's depth so that the matrices of `basis` need the least padding.
    pub(super) fn fitted(self, basis: &Basis) -> Self {
        let Some([across, usual]) = self.group else { return self };
        let padded = |tile: &Self| {
            let passes = [Direction::ToGrid, Direction::ToModes].map(|direction| {
                let sizes = basis
                    .passes(direction)
                    .into_iter()
                    .map(|pass| (pass.outer * pass.inner, pass.axis.size(direction, 0)));
                sizes
                    .map(|(lines, (rows, depth))| lines * tile.bands(rows) * depth.next_multiple_of(tile.depth))
                    .sum::<usize>()
            });
            // A little padding is cheaper than a shape that shares less.
            let sharing = tile.depth + tile.group.map_or(0, |[_, down]| down);
            (passes[0] + passes[1]) * (400 - sharing)
        };
        let fits = |&(down, depth): &(usize, usize)| {
            (across * down).is_multiple_of(WAVE)
                && depth * (across * self.quads + down * self.rows / 4) <= MAX_SHARED_QUADS
        };
        let downs = usual / 2..=(2 * usual).min(MAX_THREADS / across);
        let shapes = downs.flat_map(|down| (self.depth / 2..=self.depth).map(move |depth| (down, depth))).filter(fits);
        shapes
            .map(|(down, depth)| Self { depth, group: Some([across, down]), ..self })
            .min_by_key(padded)
            .unwrap_or(self)
    }

    pub(super) fn threads(&self) -> usize {
        self.group.map_or(32, |[across, down]| across * down)
    }

    /// How many threads' rows cover `rows`, in whole workgroups.
    pub(super) fn bands(&self, rows: usize) -> usize {
        rows.div_ceil(self.rows).next_multiple_of(self.group.map_or(1, |[_, down]| down))
    }

    pub(super) fn workgroups(&self, bands: usize, columns: usize) -> usize {
        let threads_across = columns.div_ceil(self.quads);
        match self.group {
            Some([across, down]) => threads_across.div_ceil(across) * bands / down,
            None => (threads_across * bands).div_ceil(self.threads()),
        }
    }
}

impl fmt::Display for TileShape {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}x{}x{} tiles", self.rows, 4 * self.quads, self.depth)?;
        match self.group {
            Some([across, down]) => write!(out, " in {down}x{across} workgroups"),
            None => write!(out, " in registers"),
        }?;
        write!(out, " from {}", if self.images { "images" } else { "buffers" })
    }
}
