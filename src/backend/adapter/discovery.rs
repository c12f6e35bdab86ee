//! Asks wgpu for the adapters, and for what each can do.

use super::Adapter;
use super::card::Card;

pub const IMAGE_FORMAT: wgpu::TextureFormat = wgpu::TextureFormat::Rgba32Uint;
/// The width in texels of an image that holds a table. The table's bytes wrap at this width.
pub const IMAGE_WIDTH: usize = 4096;
pub const IMAGE_ROW_BYTES: usize = 16 * IMAGE_WIDTH;

/// Every adapter, the most promising first: discrete cards, other hardware, then software.
pub fn adapters() -> Vec<Adapter> {
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    // The default flags compile shaders for indirect calls, which are never made here.
    descriptor.flags = wgpu::InstanceFlags::empty();
    let instance = wgpu::Instance::new(descriptor.with_env());
    let mut handles = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::all()));
    handles.sort_by_key(|handle| match handle.get_info().device_type {
        wgpu::DeviceType::DiscreteGpu => 0,
        wgpu::DeviceType::IntegratedGpu => 1,
        wgpu::DeviceType::VirtualGpu | wgpu::DeviceType::Other => 2,
        wgpu::DeviceType::Cpu => 3,
    });
    handles.into_iter().enumerate().map(describe).collect()
}

fn describe((index, handle): (usize, wgpu::Adapter)) -> Adapter {
    let (info, features, limits) = (handle.get_info(), handle.features(), handle.limits());
    let largest_image = u64::from(limits.max_texture_dimension_2d) * IMAGE_ROW_BYTES as u64;
    Adapter {
        index,
        api: info.backend.to_string(),
        driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
        is_software: info.device_type == wgpu::DeviceType::Cpu,
        has_f64: features.contains(wgpu::Features::SHADER_F64),
        has_f16: features.contains(wgpu::Features::SHADER_F16),
        largest_buffer: limits.max_storage_buffer_binding_size.min(limits.max_buffer_size).min(largest_image),
        name: info.name,
        memory: memory(&handle),
        card: Card::of(&handle),
        handle,
    }
}

impl Adapter {
    /// After a reset, the old handle may open no device.
    pub(crate) fn found_again(&self) -> Self {
        let alike = adapters().into_iter().filter(|other| other.card == self.card && other.name == self.name);
        alike.min_by_key(|other| other.index.abs_diff(self.index)).unwrap_or_else(|| self.clone())
    }

    #[cfg(test)]
    pub(crate) fn without_f64(self) -> Self {
        Self { has_f64: false, ..self }
    }

    /// Whether shaders can keep their tables in images. An f64 is put together from its halves as a u64,
    /// which only SPIR-V can cast.
    pub(crate) fn has_images(&self, double: bool) -> bool {
        let (features, format) = (self.handle.features(), self.handle.get_texture_format_features(IMAGE_FORMAT).flags);
        features.contains(wgpu::Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES)
            && format.contains(wgpu::TextureFormatFeatureFlags::STORAGE_READ_WRITE)
            && (!double || (features.contains(wgpu::Features::SHADER_INT64) && self.api == "vulkan"))
    }
}

impl Card {
    pub fn of(handle: &wgpu::Adapter) -> Self {
        let info = handle.get_info();
        // For DX12, wgpu gives every card of a model the address of the first.
        let is_own_address = info.backend == wgpu::Backend::Vulkan && !info.device_pci_bus_id.is_empty();
        let written = |bytes: [u8; 16]| {
            let hex = |part: &[u8]| String::from_iter(part.iter().map(|byte| format!("{byte:02x}")));
            [0..4, 4..6, 6..8, 8..10, 10..16].map(|part| hex(&bytes[part])).join("-")
        };
        Self {
            api: info.backend.to_string(),
            vendor: info.vendor,
            model: info.device,
            pci_address: is_own_address.then_some(info.device_pci_bus_id),
            uuid: uuid(handle).filter(|bytes| *bytes != [0; 16]).map(written),
        }
    }
}

#[cfg(any(windows, target_os = "linux"))]
fn uuid(handle: &wgpu::Adapter) -> Option<[u8; 16]> {
    use ash::vk;

    // SAFETY: the adapter is only asked for its properties, and outlives the asking.
    let adapter = unsafe { handle.as_hal::<wgpu::hal::api::Vulkan>() }?;
    let (instance, device_version) = (adapter.shared_instance(), adapter.physical_device_capabilities().properties());
    if instance.instance_api_version().min(device_version.api_version) < vk::API_VERSION_1_1 {
        return None;
    }
    let mut identity = vk::PhysicalDeviceIDProperties::default();
    let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut identity);
    // SAFETY: the device is this instance's, and both have Vulkan 1.1, which has this call and these properties.
    unsafe { instance.raw_instance().get_physical_device_properties2(adapter.raw_physical_device(), &mut properties) };
    Some(identity.device_uuid)
}

#[cfg(not(any(windows, target_os = "linux")))]
fn uuid(_: &wgpu::Adapter) -> Option<[u8; 16]> {
    None
}

#[cfg(any(windows, target_os = "linux"))]
fn memory(handle: &wgpu::Adapter) -> Option<u64> {
    // SAFETY: the adapter is only asked for its properties, and outlives the asking.
    let adapter = unsafe { handle.as_hal::<wgpu::hal::api::Vulkan>() }?;
    // SAFETY: the device is this instance's.
    let properties = unsafe {
        adapter.shared_instance().raw_instance().get_physical_device_memory_properties(adapter.raw_physical_device())
    };
    let heaps = properties.memory_heaps_as_slice().iter();
    heaps.filter(|heap| heap.flags.contains(ash::vk::MemoryHeapFlags::DEVICE_LOCAL)).map(|heap| heap.size).max()
}

#[cfg(not(any(windows, target_os = "linux")))]
fn memory(_: &wgpu::Adapter) -> Option<u64> {
    None
}
