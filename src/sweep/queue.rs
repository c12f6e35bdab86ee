//! Hands out the rows of a sweep to the engines' threads.

use std::ops::Range;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

pub struct Queue {
    state: Mutex<State>,
    changed: Condvar,
    /// Batches wait in memory for those before them, so no more rows than this are handed out ahead of the writer.
    max_ahead: u64,
}

struct State {
    fresh: Range<u64>,
    given_back: Vec<Range<u64>>,
    written: u64,
    is_closed: bool,
}

impl Queue {
    pub fn new(rows: Range<u64>, max_ahead: u64) -> Self {
        let state = State { written: rows.start, fresh: rows, given_back: Vec::new(), is_closed: false };
        Self { state: Mutex::new(state), changed: Condvar::new(), max_ahead }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state());
        self.changed.notify_all();
    }

    /// Takes up to `count` rows. If none is left, waits until all are written, since a failed engine may give some back.
    pub fn take(&self, count: u64) -> Option<Range<u64>> {
        let mut state = self.state();
        while !state.is_closed && state.written < state.fresh.end {
            let State { fresh, given_back, written, .. } = &mut *state;
            given_back.retain(|rows| !rows.is_empty());
            let fresh = Some(fresh).filter(|fresh| !fresh.is_empty() && fresh.start - *written <= self.max_ahead);
            if let Some(rows) = given_back.iter_mut().min_by_key(|rows| rows.start).or(fresh) {
                let first = rows.start;
                rows.start = rows.end.min(first + count);
                return Some(first..rows.start);
            }
            state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    pub fn give_back(&self, rows: Range<u64>) {
        self.change(|state| state.given_back.push(rows));
    }

    pub fn written(&self, rows: u64) {
        self.change(|state| state.written = rows);
    }

    pub fn close(&self) {
        self.change(|state| state.is_closed = true);
    }

    pub fn is_closed(&self) -> bool {
        self.state().is_closed
    }

    pub fn closed_on_panic(&self) -> impl Drop {
        struct Guard<'a>(&'a Queue);
        impl Drop for Guard<'_> {
            fn drop(&mut self) {
                if std::thread::panicking() {
                    self.0.close();
                }
            }
        }
        Guard(self)
    }
}
