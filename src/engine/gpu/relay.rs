//! Proves that a device carried out every submission.
//!
//! After a watchdog ends one, a driver may report success and leave the last batch's numbers in the
//! buffers. So each submission ends by moving a token on by one slot, and a result counts only if the
//! token arrives with it. A device has one token, since any submission carries the uploads of all its engines.

use std::sync::{Mutex, PoisonError};

use wgpu::BufferUsages as Usage;

use super::context::Context;
use super::fault::Fault;
use crate::error::Result;

const WORD: u64 = size_of::<u64>() as u64;
/// The token, and a stamp that tells this reading from the one before.
pub const PROOF_BYTES: usize = 2 * WORD as usize;
const SLOTS: u64 = 128;
/// As an f64 it is a NaN that no arithmetic makes, so no stale result passes for it.
const TOKEN: u64 = 0x7ff5_a3c1_0000_0001;

pub struct Relay {
    /// Slots lie in them by turns, since a buffer cannot be copied into itself.
    slots: [wgpu::Buffer; 2],
    stamp: wgpu::Buffer,
    submissions: Mutex<u64>,
}

impl Relay {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        let (size, usage) = (SLOTS / 2 * WORD, Usage::COPY_SRC | Usage::COPY_DST);
        let descriptor = wgpu::BufferDescriptor { label: Some("relay"), size, usage, mapped_at_creation: false };
        let [even, odd, stamp] = [(); 3].map(|()| device.create_buffer(&descriptor));
        queue.write_buffer(&even, 0, &TOKEN.to_ne_bytes());
        Self { slots: [even, odd], stamp, submissions: Mutex::new(0) }
    }

    fn place_after(&self, submissions: u64) -> (&wgpu::Buffer, u64) {
        (&self.slots[(submissions % 2) as usize], submissions % SLOTS / 2 * WORD)
    }
}

impl Context {
    pub fn submit(&self, encoder: wgpu::CommandEncoder) -> Option<wgpu::SubmissionIndex> {
        self.pass_on(encoder, None).0
    }

    /// Also gives the submission's stamp. `proof` is where that and the token are to be copied.
    fn pass_on(
        &self,
        mut encoder: wgpu::CommandEncoder,
        proof: Option<(&wgpu::Buffer, u64)>,
    ) -> (Option<wgpu::SubmissionIndex>, u64) {
        let mut submissions = self.relay.submissions.lock().unwrap_or_else(PoisonError::into_inner);
        let [(from, from_offset), (to, to_offset)] = [0, 1].map(|more| self.relay.place_after(*submissions + more));
        *submissions += 1;
        if let Some((target, offset)) = proof {
            self.queue.write_buffer(&self.relay.stamp, 0, &submissions.to_ne_bytes());
            encoder.copy_buffer_to_buffer(from, from_offset, target, offset, WORD);
            encoder.copy_buffer_to_buffer(&self.relay.stamp, 0, target, offset + WORD, WORD);
        }
        encoder.copy_buffer_to_buffer(from, from_offset, to, to_offset, WORD);
        encoder.clear_buffer(from, from_offset, Some(WORD));
        (self.queue.submit([encoder.finish()]), *submissions)
    }

    /// Submits `encoder`, which fills the first `bytes` of `target`, and shows them to `look`.
    pub fn read_proven<R>(
        &self,
        encoder: wgpu::CommandEncoder,
        target: &wgpu::Buffer,
        bytes: usize,
        look: impl FnOnce(&[u8]) -> Result<R>,
    ) -> Result<R> {
        let (submission, stamp) = self.pass_on(encoder, Some((target, bytes as u64)));
        self.read(target, bytes + PROOF_BYTES, submission, |all| {
            if all[bytes..] != *bytemuck::bytes_of(&[TOKEN, stamp]) {
                return Err(self.fail(Fault::Unfinished("it left some of its work undone".into())));
            }
            look(&all[..bytes])
        })
    }
}
