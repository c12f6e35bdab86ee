//! The threads that work on one tile. Usually that is one, and the tiles are what is shared out.

use rayon::prelude::*;

use super::without_subnormals;

/// Tasks never add to the same number, so the number of threads changes no bit.
#[derive(Clone, Copy, Default)]
pub struct Parallelism {
    helpers: usize,
}

impl Parallelism {
    pub const ALONE: Self = Self { helpers: 0 };

    pub fn of(threads: usize) -> Self {
        Self { helpers: threads.saturating_sub(1) }
    }

    pub fn size(self) -> usize {
        self.helpers + 1
    }

    /// Runs a sequence of kernels without subnormals. With several threads each kernel sets that mode itself,
    /// since a thread that waits for the others may take up unrelated work.
    pub fn kernels<R>(self, work: impl FnOnce() -> R) -> R {
        if self.helpers == 0 { without_subnormals(work) } else { work() }
    }

    /// Runs one kernel of such a sequence on this thread.
    pub fn serial_kernel<R>(self, work: impl FnOnce() -> R) -> R {
        if self.helpers == 0 { work() } else { without_subnormals(work) }
    }

    /// Runs one kernel of such a sequence as tasks for all threads.
    #[inline]
    pub fn each<Task: Send>(self, tasks: impl Iterator<Item = Task>, work: impl Fn(Task) + Sync) {
        if self.helpers == 0 {
            return tasks.for_each(work);
        }
        let work: &(dyn Fn(Task) + Sync) = &work;
        let tasks = Vec::from_iter(tasks);
        let least = tasks.len().div_ceil(2 * self.size());
        tasks.into_par_iter().with_min_len(least).for_each(|task| without_subnormals(|| work(task)));
    }

    /// The length of each thread's part of `length` numbers, in whole `unit`s.
    #[inline]
    pub fn chunk_length(self, length: usize, unit: usize) -> usize {
        // Even a division counts in the step of a small model.
        if self.helpers == 0 {
            return length.max(unit);
        }
        length.div_ceil(self.size()).max(1).next_multiple_of(unit)
    }
}
