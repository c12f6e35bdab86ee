//! Bind groups that hold nothing but buffers, numbered in order.

use std::num::NonZeroU64;

use wgpu::BufferBindingType as Kind;

use super::context::Context;

pub struct Bindings {
    device: wgpu::Device,
    layout: wgpu::BindGroupLayout,
}

impl Bindings {
    /// Storage buffers, those that are only read first.
    pub fn storage(context: &Context, read: usize, written: usize) -> Self {
        Self::new(context, (0..read + written).map(|index| Kind::Storage { read_only: index < read }))
    }

    /// One uniform, whose offset is given at each use.
    pub fn uniform(context: &Context) -> Self {
        Self::new(context, [Kind::Uniform].into_iter())
    }

    fn new(context: &Context, kinds: impl Iterator<Item = Kind>) -> Self {
        let entry = |(ty, binding): (Kind, u32)| wgpu::BindGroupLayoutEntry {
            binding,
            visibility: wgpu::ShaderStages::COMPUTE,
            ty: wgpu::BindingType::Buffer { ty, has_dynamic_offset: ty == Kind::Uniform, min_binding_size: None },
            count: None,
        };
        let entries = Vec::from_iter(kinds.zip(0..).map(entry));
        let descriptor = wgpu::BindGroupLayoutDescriptor { label: None, entries: &entries };
        Self { device: context.device.clone(), layout: context.device.create_bind_group_layout(&descriptor) }
    }

    /// This as group 0, and `second` as group 1.
    pub fn pipeline_layout(&self, second: &Self) -> wgpu::PipelineLayout {
        let bind_group_layouts = &[Some(&self.layout), Some(&second.layout)];
        self.device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor { bind_group_layouts, ..Default::default() })
    }

    /// Binds `size` bytes of each buffer, or all of it.
    pub fn bind(&self, buffers: &[&wgpu::Buffer], size: Option<NonZeroU64>) -> wgpu::BindGroup {
        let entries = Vec::from_iter(buffers.iter().zip(0..).map(|(buffer, binding)| wgpu::BindGroupEntry {
            binding,
            resource: wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer, offset: 0, size }),
        }));
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.layout,
            entries: &entries,
        })
    }
}
