//! Proves that a device carried out every submission.
//!
//! After a watchdog ends one, a driver may report success and leave the last batch's numbers in the
//! buffers. So each submission ends by moving a token on by one slot, and a result counts only if the
//! token arrives with it.

use std::cell::Cell;

use wgpu::BufferUsages as Usage;

use super::context::Context;
use super::fault::Fault;
use crate::error::Result;

pub const TOKEN_BYTES: usize = size_of::<u64>();
const SLOTS: usize = 128;
/// As an f64 it is a NaN that no arithmetic makes, so no stale result passes for a token.
const FIRST_TOKEN: u64 = 0x7ff5_a3c1_0000_0001;

pub struct Relay {
    /// Slots lie in them by turns, since a buffer cannot be copied into itself.
    buffers: [wgpu::Buffer; 2],
    slot: Cell<usize>,
    token: Cell<u64>,
}

impl Relay {
    pub fn new(context: &Context) -> Self {
        let buffers =
            [0, 1].map(|_| context.buffer("relay", SLOTS / 2 * TOKEN_BYTES, Usage::COPY_SRC | Usage::COPY_DST));
        let relay = Self { buffers, slot: Cell::new(0), token: Cell::new(FIRST_TOKEN) };
        relay.start_anew(context);
        relay
    }

    fn place(&self) -> (&wgpu::Buffer, u64) {
        (&self.buffers[self.slot.get() % 2], (self.slot.get() / 2 * TOKEN_BYTES) as u64)
    }

    fn start_anew(&self, context: &Context) {
        self.token.update(|token| token + 1);
        let (buffer, offset) = self.place();
        context.queue.write_buffer(buffer, offset, &self.token.get().to_ne_bytes());
    }

    pub fn submit(&self, context: &Context, mut encoder: wgpu::CommandEncoder) -> Option<wgpu::SubmissionIndex> {
        let (from, from_offset) = self.place();
        self.slot.update(|slot| (slot + 1) % SLOTS);
        let (to, to_offset) = self.place();
        encoder.copy_buffer_to_buffer(from, from_offset, to, to_offset, TOKEN_BYTES as u64);
        encoder.clear_buffer(from, from_offset, Some(TOKEN_BYTES as u64));
        context.queue.submit([encoder.finish()])
    }

    /// Submits `encoder`, which fills the first `bytes` of `target`, and shows them to `look`.
    pub fn read<R>(
        &self,
        context: &Context,
        mut encoder: wgpu::CommandEncoder,
        target: &wgpu::Buffer,
        bytes: usize,
        look: impl FnOnce(&[u8]) -> Result<R>,
    ) -> Result<R> {
        let (from, offset) = self.place();
        encoder.copy_buffer_to_buffer(from, offset, target, bytes as u64, TOKEN_BYTES as u64);
        let seen = context.read(target, bytes + TOKEN_BYTES, self.submit(context, encoder), |all| {
            if all[bytes..] != self.token.get().to_ne_bytes() {
                return Err(context.fail(Fault::Unfinished("it left some of its work undone".into())));
            }
            look(&all[..bytes])
        })?;
        self.start_anew(context);
        Ok(seen)
    }
}
