//! The matrix product that one would write first, on the adapter that the GPU path takes.

use std::time::{Duration, Instant};

use wgpu::util::{BufferInitDescriptor, DeviceExt};

/// The best time of `size` x `size` by `columns`, a multiple of 64.
pub fn product(size: u32, columns: u32) -> Duration {
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle().with_env());
    let (name, all) =
        (wavesweep::adapters().remove(0).name, pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all())));
    let adapter = all.iter().find(|adapter| adapter.get_info().name == name).expect("the adapter is still there");
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default())).expect("the adapter opens");
    let constants = &[("SIZE", size.into()), ("COLUMNS", columns.into())];
    let pipeline = device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module: &device.create_shader_module(wgpu::include_wgsl!("naive.wgsl")),
        entry_point: None,
        compilation_options: wgpu::PipelineCompilationOptions { constants, ..Default::default() },
        cache: None,
    });
    let buffers = [size, columns, columns].map(|width| {
        let numbers = Vec::from_iter((0..size * width).map(|index| (index as f32).sin()));
        let contents = bytemuck::cast_slice(&numbers);
        device.create_buffer_init(&BufferInitDescriptor { label: None, contents, usage: wgpu::BufferUsages::STORAGE })
    });
    let entries = &[0, 1, 2]
        .map(|binding| wgpu::BindGroupEntry { binding, resource: buffers[binding as usize].as_entire_binding() });
    let bound = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries,
    });
    let round = |_| {
        let mut encoder = device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &bound, &[]);
        pass.dispatch_workgroups(columns / 64, size, 1);
        drop(pass);
        let start = Instant::now();
        queue.submit([encoder.finish()]);
        device.poll(wgpu::PollType::wait_indefinitely()).expect("the product finishes");
        start.elapsed()
    };
    (0..5).map(round).min().unwrap_or_default()
}
