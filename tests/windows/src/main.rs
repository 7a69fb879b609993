//! `compile-shaders FOLDER` makes a pipeline of each WGSL file, on the adapter that wgpu's environment
//! variables select.

use anyhow::{Context, Result, ensure};

fn make_pipeline(device: &wgpu::Device, source: &str) {
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(source.into()),
    });
    let compilation_options =
        wgpu::PipelineCompilationOptions { zero_initialize_workgroup_memory: false, ..Default::default() };
    if source.contains("@compute") {
        let descriptor = wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module,
            entry_point: None,
            compilation_options,
            cache: None,
        };
        return drop(device.create_compute_pipeline(&descriptor));
    }
    let targets = &[Some(wgpu::TextureFormat::Rgba32Uint.into())];
    _ = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[],
        },
        fragment: Some(wgpu::FragmentState { module, entry_point: None, compilation_options, targets }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    });
}

fn main() -> Result<()> {
    let folder = std::env::args().nth(1).context("usage: compile-shaders FOLDER")?;
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle_from_env());
    let adapter = pollster::block_on(instance.request_adapter(&Default::default()))?;
    let (device, _queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    println!("compiling for {}", adapter.get_info().backend);

    let (mut passed, mut failed, mut without_pipeline) = (0, 0, 0);
    for entry in std::fs::read_dir(folder)? {
        let path = entry?.path();
        let [validation, internal] = [wgpu::ErrorFilter::Validation, wgpu::ErrorFilter::Internal]
            .map(|kind| device.push_error_scope(kind));
        make_pipeline(&device, &std::fs::read_to_string(&path)?);
        match pollster::block_on(internal.pop()).or(pollster::block_on(validation.pop())) {
            // This error comes from D3D12, once FXC has compiled the shader. Wine 8 cannot translate all of DXBC.
            Some(error) if error.to_string().contains("shader: Call failed") => {
                passed += 1;
                without_pipeline += 1;
            }
            Some(error) => {
                println!("FAILED {}: {error}", path.display());
                failed += 1;
            }
            None => passed += 1,
        }
    }
    println!(
        "the driver made no pipeline of {without_pipeline} that compiled\n{passed} passed, {failed} failed"
    );
    ensure!(passed > 0 && failed == 0, "not every shader compiled");
    Ok(())
}
