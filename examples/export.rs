//! Hands a frame to another API without a trip over the bus: a read fills a Vulkan buffer whose memory is exported as a
//! file descriptor. A second device imports it here, as CUDA or a video encoder would.
//!
//! As your own `main.rs`, it needs this crate, and `cargo add wgpu@31 ash@0.38 pollster anyhow`.

#[cfg(target_os = "linux")]
fn main() -> anyhow::Result<()> {
    linux::main()
}

#[cfg(not(target_os = "linux"))]
fn main() -> anyhow::Result<()> {
    anyhow::bail!("this example exports a file descriptor, which takes Linux")
}

#[cfg(target_os = "linux")]
mod linux {
    use std::os::fd::{AsRawFd, FromRawFd, IntoRawFd, OwnedFd};

    use anyhow::{Context, Result, ensure};
    use ash::khr::external_memory_fd;
    use ash::vk;
    use wgpu::hal::api::Vulkan;
    use wgpu::util::DeviceExt;
    use wgpu_readback::{Readback, Request, Route, wgpu};

    const WIDTH: u32 = 640;
    const HEIGHT: u32 = 360;

    const HANDLE_TYPE: vk::ExternalMemoryHandleTypeFlags = vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD;

    pub fn main() -> Result<()> {
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
            backends: wgpu::Backends::VULKAN,
            ..wgpu::InstanceDescriptor::new_without_display_handle_from_env()
        });
        // Both sides must be on the same GPU and driver.
        let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
        let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
        let (readback, frame) = (Readback::new(&device, &queue), gradient(&device, &queue));
        let request = Request::tensor(224, 224);
        let size = request.layout(WIDTH, HEIGHT)?.size();

        let exported = SharedBuffer::new(&device, size, None)?;
        let mut encoder = device.create_command_encoder(&Default::default());
        let filled = readback.record_into(&mut encoder, &frame, &request, &exported.buffer, 0)?;
        queue.submit([encoder.finish(), exported.release()?]);
        // The release is in the read's submission, so it has run too. An exported semaphore would spare this wait.
        filled.wait()?;
        println!("exported {size} bytes, with {} bytes mapped", readback.counters().bytes_mapped);

        // From here on it is the other API's side, which has just the descriptor and the size.
        let (other_device, other_queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
        let imported = SharedBuffer::new(&other_device, size, Some(exported.descriptor()?))?;
        other_queue.submit([imported.acquire()?]);

        // Only this check brings the tensor to the CPU.
        let seen = Readback::new(&other_device, &other_queue).read_buffer(&imported.buffer, ..)?.wait()?;
        let wanted = readback.read(&frame, &request.route(Route::Gpu))?.wait()?;
        ensure!(*seen == *wanted.bytes(), "the second device sees another tensor");
        println!("a second device on {} sees the same tensor", adapter.get_info().name);
        Ok(())
    }

    /// A wgpu buffer whose memory other devices can share.
    struct SharedBuffer {
        device: wgpu::Device,
        /// The buffer owns the two Vulkan objects below.
        buffer: wgpu::Buffer,
        raw: vk::Buffer,
        memory: vk::DeviceMemory,
    }

    impl SharedBuffer {
        /// Imports the memory of `descriptor`, which another such buffer of this size has exported. Without one, it
        /// allocates memory that can be exported.
        fn new(device: &wgpu::Device, size: u64, descriptor: Option<OwnedFd>) -> Result<Self> {
            // SAFETY: nothing of wgpu's is destroyed through this.
            let hal = unsafe { device.as_hal::<Vulkan>() }.context("the device is not Vulkan's")?;
            // wgpu turns the extension on wherever the driver has it.
            ensure!(
                hal.enabled_device_extensions().contains(&external_memory_fd::NAME),
                "the driver lacks VK_KHR_external_memory_fd"
            );
            let (vulkan, instance) = (hal.raw_device(), hal.shared_instance().raw_instance());

            let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(HANDLE_TYPE);
            let usage = vk::BufferUsageFlags::STORAGE_BUFFER | vk::BufferUsageFlags::TRANSFER_SRC;
            let buffer_info =
                vk::BufferCreateInfo::default().size(size).usage(usage).push_next(&mut external);
            // SAFETY: the device lives, and the buffer is its own.
            let (raw, needs, memory_types) = unsafe {
                let raw = vulkan.create_buffer(&buffer_info, None)?;
                let memory_types = instance.get_physical_device_memory_properties(hal.raw_physical_device());
                (raw, vulkan.get_buffer_memory_requirements(raw), memory_types)
            };
            // On a discrete GPU, any other memory lies across the bus.
            let (memory_type, _) = (0..)
                .zip(memory_types.memory_types_as_slice())
                .filter(|(index, _)| needs.memory_type_bits & (1 << index) != 0)
                .find(|(_, kind)| kind.property_flags.contains(vk::MemoryPropertyFlags::DEVICE_LOCAL))
                .context("the device has no memory of its own for such a buffer")?;

            // Some drivers share only memory that is dedicated to one buffer.
            let mut dedicated = vk::MemoryDedicatedAllocateInfo::default().buffer(raw);
            let mut export = vk::ExportMemoryAllocateInfo::default().handle_types(HANDLE_TYPE);
            let mut import = vk::ImportMemoryFdInfoKHR::default().handle_type(HANDLE_TYPE);
            let memory_info = vk::MemoryAllocateInfo::default()
                .allocation_size(needs.size)
                .memory_type_index(memory_type)
                .push_next(&mut dedicated);
            let memory_info = match &descriptor {
                Some(descriptor) => {
                    import.fd = descriptor.as_raw_fd();
                    memory_info.push_next(&mut import)
                }
                None => memory_info.push_next(&mut export),
            };
            // SAFETY: an import has the size and the type of its export, since this function made both.
            let memory = unsafe { vulkan.allocate_memory(&memory_info, None) }?;
            // Vulkan owns a descriptor that it has imported.
            let _ = descriptor.map(IntoRawFd::into_raw_fd);

            let usage = wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC;
            let described =
                wgpu::BufferDescriptor { label: Some("shared"), size, usage, mapped_at_creation: false };
            // SAFETY: the memory suits the buffer, which has this size and usage. wgpu frees both.
            let buffer = unsafe {
                vulkan.bind_buffer_memory(raw, memory, 0)?;
                let managed = wgpu::hal::vulkan::Buffer::from_raw_managed(raw, memory, 0, needs.size);
                device.create_buffer_from_hal::<Vulkan>(managed, &described)
            };
            Ok(Self { device: device.clone(), buffer, raw, memory })
        }

        /// A new descriptor for its memory. A Unix socket can carry that to another process.
        fn descriptor(&self) -> Result<OwnedFd> {
            let info = vk::MemoryGetFdInfoKHR::default().memory(self.memory).handle_type(HANDLE_TYPE);
            // SAFETY: the memory was allocated for export, and the descriptor is the caller's.
            unsafe {
                let hal = self.device.as_hal::<Vulkan>().context("the device is not Vulkan's")?;
                let extension =
                    external_memory_fd::Device::new(hal.shared_instance().raw_instance(), hal.raw_device());
                Ok(OwnedFd::from_raw_fd(extension.get_memory_fd(&info)?))
            }
        }

        /// The command that gives the buffer's contents up to another device or API.
        fn release(&self) -> Result<wgpu::CommandBuffer> {
            self.hand_over(|barrier, own_family| {
                barrier
                    .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
                    .src_queue_family_index(own_family)
                    .dst_queue_family_index(vk::QUEUE_FAMILY_EXTERNAL)
            })
        }

        /// The command that takes over what the other side has released.
        fn acquire(&self) -> Result<wgpu::CommandBuffer> {
            self.hand_over(|barrier, own_family| {
                barrier
                    .dst_access_mask(vk::AccessFlags::MEMORY_READ)
                    .src_queue_family_index(vk::QUEUE_FAMILY_EXTERNAL)
                    .dst_queue_family_index(own_family)
            })
        }

        /// The barrier has an encoder of its own, since wgpu does not mix its commands with Vulkan's.
        fn hand_over(
            &self,
            direct: impl FnOnce(vk::BufferMemoryBarrier<'static>, u32) -> vk::BufferMemoryBarrier<'static>,
        ) -> Result<wgpu::CommandBuffer> {
            let mut encoder = self.device.create_command_encoder(&Default::default());
            let (whole, all) = (
                vk::BufferMemoryBarrier::default().buffer(self.raw).size(vk::WHOLE_SIZE),
                vk::PipelineStageFlags::ALL_COMMANDS,
            );
            // SAFETY: the command buffer is open, and `self` keeps the buffer until the barrier has run.
            unsafe {
                let hal = self.device.as_hal::<Vulkan>().context("the device is not Vulkan's")?;
                let barriers = [direct(whole, hal.queue_family_index())];
                encoder.as_hal_mut::<Vulkan, _, _>(|encoder| {
                    let commands = encoder.context("the encoder is not Vulkan's")?.raw_handle();
                    hal.raw_device().cmd_pipeline_barrier(
                        commands,
                        all,
                        all,
                        Default::default(),
                        &[],
                        &barriers,
                        &[],
                    );
                    anyhow::Ok(())
                })?;
            }
            Ok(encoder.finish())
        }
    }

    /// Stands in for your renderer's frame.
    fn gradient(device: &wgpu::Device, queue: &wgpu::Queue) -> wgpu::Texture {
        let texel =
            |at: u32| [at % WIDTH * 255 / WIDTH, at / WIDTH * 255 / HEIGHT, 128, 255].map(|code| code as u8);
        let descriptor = wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: WIDTH, height: HEIGHT, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: wgpu::TextureFormat::Rgba8UnormSrgb,
            usage: wgpu::TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
            texture_binding_view_dimension: None,
        };
        let texels = Vec::from_iter((0..WIDTH * HEIGHT).flat_map(texel));
        device.create_texture_with_data(queue, &descriptor, Default::default(), &texels)
    }
}
