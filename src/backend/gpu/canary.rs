//! Proves that a device carried out every submission.
//!
//! After a watchdog ends one, a driver may report success and leave the last batch's numbers in the
//! buffers. So each submission ends by moving a token on by one slot, and a result counts only if the
//! token arrives with it. A device has one token, since any submission carries the uploads of all its engines.

use std::sync::{Mutex, PoisonError};

use wgpu::BufferUsages as Usage;

const WORD: u64 = size_of::<u64>() as u64;
/// The token, and a stamp that tells this reading from the one before.
pub const PROOF_BYTES: usize = 2 * WORD as usize;
const SLOTS: u64 = 128;
/// As an f64 it is a NaN that no arithmetic makes, so no stale result passes for it.
const TOKEN: u64 = 0x7ff5_a3c1_0000_0001;

pub struct Canary {
    /// Consecutive slots alternate between two buffers, since a buffer cannot be copied into itself.
    slots: [wgpu::Buffer; 2],
    stamp: wgpu::Buffer,
    submissions: Mutex<u64>,
}

impl Canary {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue) -> Self {
        let (size, usage) = (SLOTS / 2 * WORD, Usage::COPY_SRC | Usage::COPY_DST);
        let descriptor = wgpu::BufferDescriptor { label: Some("canary"), size, usage, mapped_at_creation: false };
        let [even, odd, stamp] = [(); 3].map(|()| device.create_buffer(&descriptor));
        queue.write_buffer(&even, 0, &TOKEN.to_ne_bytes());
        Self { slots: [even, odd], stamp, submissions: Mutex::new(0) }
    }

    fn place_after(&self, submissions: u64) -> (&wgpu::Buffer, u64) {
        (&self.slots[(submissions % 2) as usize], submissions % SLOTS / 2 * WORD)
    }

    /// Submits, and returns the proof to expect. The device copies its actual proof to `proof`, a buffer and an offset.
    pub fn submit(
        &self,
        queue: &wgpu::Queue,
        mut encoder: wgpu::CommandEncoder,
        proof: Option<(&wgpu::Buffer, u64)>,
    ) -> (Option<wgpu::SubmissionIndex>, [u8; PROOF_BYTES]) {
        let mut submissions = self.submissions.lock().unwrap_or_else(PoisonError::into_inner);
        let [(from, from_offset), (to, to_offset)] = [0, 1].map(|more| self.place_after(*submissions + more));
        *submissions += 1;
        if let Some((target, offset)) = proof {
            queue.write_buffer(&self.stamp, 0, &submissions.to_ne_bytes());
            encoder.copy_buffer_to_buffer(from, from_offset, target, offset, WORD);
            encoder.copy_buffer_to_buffer(&self.stamp, 0, target, offset + WORD, WORD);
        }
        encoder.copy_buffer_to_buffer(from, from_offset, to, to_offset, WORD);
        encoder.clear_buffer(from, from_offset, Some(WORD));
        (queue.submit([encoder.finish()]), bytemuck::cast([TOKEN, *submissions]))
    }
}
