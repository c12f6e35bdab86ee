//! The shape of the share of a matrix product that a thread and a workgroup take.

use std::fmt;

use serde::Serialize;

use super::Adapter;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Tile {
    /// A thread's rows, a multiple of 4.
    pub rows: usize,
    /// A thread's columns, in quads of runs.
    pub quads: usize,
    /// Terms of each sum in one turn of the loop.
    pub depth: usize,
    /// Threads across and down a workgroup that shares operands, or `None` for registers alone.
    pub group: Option<[usize; 2]>,
    /// Whether operands come from images instead of buffers.
    pub images: bool,
}

impl Tile {
    /// 12 KiB of workgroup memory in f64, and 128 threads: within every adapter's limits.
    pub const HARDWARE: Self = Self { rows: 4, quads: 1, depth: 16, group: Some([16, 8]), images: false };

    /// It must not depend on the batch, since it sets the order of sums.
    pub fn default_for(adapter: &Adapter, double: bool) -> Self {
        if !adapter.is_software {
            return Self::HARDWARE;
        }
        Self { rows: 4, quads: 2, depth: 2, group: None, images: adapter.has_images(double) }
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

impl fmt::Display for Tile {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}x{}x{} tiles", self.rows, 4 * self.quads, self.depth)?;
        match self.group {
            Some([across, down]) => write!(out, " in {down}x{across} workgroups"),
            None => write!(out, " in registers"),
        }?;
        write!(out, " from {}", if self.images { "images" } else { "buffers" })
    }
}
