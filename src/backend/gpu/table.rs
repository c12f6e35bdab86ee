//! An array of quads on the device: a buffer, and for software adapters an image of the same bytes.
//!
//! Lavapipe reads a buffer one number at a time behind a branch, and an image a texel at a time. Its
//! products run several times faster from images, and compile several times faster too.

use wgpu::{BufferUsages, TextureUsages};

use super::context::Context;
use crate::backend::adapter::discovery::IMAGE_ROW_BYTES;
pub use crate::backend::adapter::discovery::{IMAGE_FORMAT, IMAGE_WIDTH};

pub struct Table {
    pub buffer: wgpu::Buffer,
    image: Option<(wgpu::Texture, wgpu::TextureView)>,
}

impl Table {
    pub fn new(context: &Context, label: &str, bytes: usize, has_image: bool) -> Self {
        let image = has_image.then(|| {
            let texture = context.device.create_texture(&wgpu::TextureDescriptor {
                label: Some(label),
                size: extent(bytes),
                mip_level_count: 1,
                sample_count: 1,
                dimension: wgpu::TextureDimension::D2,
                format: IMAGE_FORMAT,
                usage: TextureUsages::STORAGE_BINDING | TextureUsages::COPY_SRC | TextureUsages::COPY_DST,
                view_formats: &[],
                texture_binding_view_dimension: None,
            });
            let view = texture.create_view(&Default::default());
            (texture, view)
        });
        let bytes = if has_image { extent(bytes).height as usize * IMAGE_ROW_BYTES } else { bytes };
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        Self { buffer: context.buffer(label, bytes, usage), image }
    }

    /// What the stepping shaders use.
    pub fn binding(&self) -> wgpu::BindingResource<'_> {
        match &self.image {
            Some((_, view)) => wgpu::BindingResource::TextureView(view),
            None => self.buffer.as_entire_binding(),
        }
    }

    /// Lets the stepping shaders see what the buffer holds.
    pub fn publish(&self, encoder: &mut wgpu::CommandEncoder) {
        if let Some((texture, _)) = &self.image {
            encoder.copy_buffer_to_texture(self.as_texels(), texture.as_image_copy(), texture.size());
        }
    }

    /// Copies the first `bytes` of what the stepping shaders wrote to the start of `target`.
    pub fn copy_out(&self, encoder: &mut wgpu::CommandEncoder, bytes: usize, target: &wgpu::Buffer) {
        if let Some((texture, _)) = &self.image {
            encoder.copy_texture_to_buffer(texture.as_image_copy(), self.as_texels(), extent(bytes));
        }
        encoder.copy_buffer_to_buffer(&self.buffer, 0, target, 0, bytes as u64);
    }

    fn as_texels(&self) -> wgpu::TexelCopyBufferInfo<'_> {
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(IMAGE_ROW_BYTES as u32), ..Default::default() };
        wgpu::TexelCopyBufferInfo { buffer: &self.buffer, layout }
    }
}

fn extent(bytes: usize) -> wgpu::Extent3d {
    let height = bytes.div_ceil(IMAGE_ROW_BYTES).max(1) as u32;
    wgpu::Extent3d { width: IMAGE_WIDTH as u32, height, depth_or_array_layers: 1 }
}
