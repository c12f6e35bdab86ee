//! An open device, whose faults become errors instead of panics.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use super::Adapter;
use super::canary::{Canary, PROOF_BYTES};
use super::fault::{DeviceFault, without_panic};
use crate::error::{Error, Result};
use crate::simd::Real;

const LONGEST_CALLBACK: Duration = Duration::from_secs(60);

pub struct Context {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    canary: Canary,
    name: String,
    /// wgpu reports faults through callbacks. The first one explains those that follow.
    fault: Arc<OnceLock<DeviceFault>>,
    /// The pipelines, by their source. Stages, engines and their siblings often have the same shader.
    compiled: Mutex<HashMap<String, wgpu::ComputePipeline>>,
    #[cfg(test)]
    pub dispatches: std::sync::atomic::AtomicU32,
}

impl Context {
    pub fn open(adapter: &Adapter) -> std::result::Result<Self, DeviceFault> {
        let useful = wgpu::Features::SHADER_F64
            | wgpu::Features::SHADER_F16
            | wgpu::Features::TIMESTAMP_QUERY
            | wgpu::Features::SHADER_INT64
            | wgpu::Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES;
        let descriptor = wgpu::DeviceDescriptor {
            required_features: adapter.handle.features() & useful,
            required_limits: adapter.handle.limits(),
            memory_hints: wgpu::MemoryHints::MemoryUsage,
            ..Default::default()
        };
        let (device, queue) =
            pollster::block_on(adapter.handle.request_device(&descriptor)).map_err(DeviceFault::from_words)?;
        let fault = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (fault.clone(), fault.clone());
        device.on_uncaptured_error(Arc::new(move |error: wgpu::Error| {
            drop(on_error.set(DeviceFault::from_words(error)))
        }));
        // A loss never reaches the handler of errors.
        device.set_device_lost_callback(move |_, why| {
            drop(on_loss.set(DeviceFault::from_words(format!("the device was lost ({why})"))));
        });
        let canary = Canary::new(&device, &queue);
        Ok(Self {
            device,
            queue,
            canary,
            name: adapter.name.clone(),
            fault,
            compiled: Mutex::default(),
            #[cfg(test)]
            dispatches: Default::default(),
        })
    }

    /// The device's first fault. After it, nothing from the device is trusted.
    pub fn fault(&self) -> Option<&DeviceFault> {
        self.fault.get()
    }

    pub fn fail(&self, fault: DeviceFault) -> Error {
        self.fault.get_or_init(|| fault).reported(&self.name)
    }

    fn failed(&self, cause: impl std::fmt::Display) -> Error {
        self.fail(DeviceFault::from_words(cause))
    }

    pub fn check(&self) -> Result<()> {
        self.fault().map_or(Ok(()), |fault| Err(fault.reported(&self.name)))
    }

    /// Waits for one submission, or for all.
    pub fn wait(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        self.check()?;
        let polled = without_panic(|| self.device.poll(wgpu::PollType::Wait { submission_index, timeout: None }));
        polled.map_err(|cause| self.failed(cause))?.map_err(|cause| self.failed(cause))?;
        self.check()
    }

    pub fn buffer(&self, label: &str, bytes: usize, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        // A binding holds at least one element, and the largest is four f64.
        let size = bytes.max(32) as u64;
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    /// Stores a table as `T`, from the number `first` of the buffer on.
    pub fn write<T: Real>(&self, buffer: &wgpu::Buffer, first: usize, table: &[f64]) {
        const AT_ONCE: usize = 1024;
        let size = wgpu::BufferSize::new((table.len() * size_of::<T>()) as u64);
        // A failure reaches the device's handler of errors.
        let Some(mut staging) =
            size.and_then(|size| self.queue.write_buffer_with(buffer, (first * size_of::<T>()) as u64, size))
        else {
            return;
        };
        let mut narrowed = [T::zero(); AT_ONCE];
        for (index, part) in table.chunks(AT_ONCE).enumerate() {
            narrowed.iter_mut().zip(part).for_each(|(slot, &value)| *slot = T::of(value));
            let (start, bytes) = (index * size_of_val(&narrowed), bytemuck::cast_slice(&narrowed[..part.len()]));
            staging.slice(start..start + bytes.len()).copy_from_slice(bytes);
        }
    }

    pub fn compile(&self, label: &str, source: String, layout: &wgpu::PipelineLayout) -> wgpu::ComputePipeline {
        let mut compiled = self.compiled.lock().unwrap_or_else(PoisonError::into_inner);
        compiled.entry(source).or_insert_with_key(|source| self.compile_anew(label, source, layout)).clone()
    }

    fn compile_anew(&self, label: &str, source: &str, layout: &wgpu::PipelineLayout) -> wgpu::ComputePipeline {
        let source = wgpu::ShaderSource::Wgsl(source.into());
        let module = self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: Some(label), source });
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: Some(label),
            layout: Some(layout),
            module: &module,
            entry_point: Some("main"),
            // Every shader writes its workgroup memory before it reads it.
            compilation_options: wgpu::PipelineCompilationOptions {
                zero_initialize_workgroup_memory: false,
                ..Default::default()
            },
            cache: None,
        })
    }

    pub fn submit(&self, encoder: wgpu::CommandEncoder) -> Option<wgpu::SubmissionIndex> {
        self.canary.submit(&self.queue, encoder, None).0
    }

    /// Submits `encoder`, which fills the first `bytes` of `target`, and shows them to `look`.
    pub fn read_proven<R>(
        &self,
        encoder: wgpu::CommandEncoder,
        target: &wgpu::Buffer,
        bytes: usize,
        look: impl FnOnce(&[u8]) -> Result<R>,
    ) -> Result<R> {
        let (submission, proof) = self.canary.submit(&self.queue, encoder, Some((target, bytes as u64)));
        self.read(target, bytes + PROOF_BYTES, submission, |all| {
            if all[bytes..] != proof {
                return Err(self.fail(DeviceFault::Unfinished("it left some of its work undone".into())));
            }
            look(&all[..bytes])
        })
    }

    /// Waits for the submission that fills it, and shows `look` the first `bytes` of a mappable buffer.
    pub fn read<R>(
        &self,
        buffer: &wgpu::Buffer,
        bytes: usize,
        submission: Option<wgpu::SubmissionIndex>,
        look: impl FnOnce(&[u8]) -> Result<R>,
    ) -> Result<R> {
        let (sender, mapped) = std::sync::mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, ..bytes as u64, move |result| sender.send(result).unwrap_or(()));
        self.wait(submission)?;
        // The callback may run on the thread of the engine's duplicate, and so may come later.
        mapped
            .recv_timeout(LONGEST_CALLBACK)
            .map_err(|cause| self.failed(cause))?
            .map_err(|cause| self.failed(cause))?;
        let seen = look(&buffer.get_mapped_range(..bytes as u64).map_err(|cause| self.failed(cause))?);
        buffer.unmap();
        seen
    }
}
