//! Textures with given contents.

use std::collections::BTreeSet;

use wgpu::{TextureFormat, TextureUsages as Usages};

use super::gpu::Gpu;

/// Both ways in which the library can read a texture.
pub const READABLE: Usages = Usages::COPY_SRC.union(Usages::TEXTURE_BINDING);

/// A plain 2D texture, for callers to vary.
pub fn descriptor(
    format: TextureFormat,
    [width, height]: [u32; 2],
    usage: Usages,
) -> wgpu::TextureDescriptor<'static> {
    wgpu::TextureDescriptor {
        label: None,
        size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage,
        view_formats: &[],
        #[cfg(feature = "wgpu-31")]
        texture_binding_view_dimension: None,
    }
}

/// The view of one level of one layer, to draw to.
pub fn target_view(texture: &wgpu::Texture, level: u32, layer: u32) -> wgpu::TextureView {
    texture.create_view(&wgpu::TextureViewDescriptor {
        dimension: Some(wgpu::TextureViewDimension::D2),
        base_mip_level: level,
        mip_level_count: Some(1),
        base_array_layer: layer,
        array_layer_count: Some(1),
        ..Default::default()
    })
}

/// Clears whichever of depth and stencil the view has.
pub fn cleared_depth_stencil(
    view: &wgpu::TextureView,
    depth: f32,
) -> wgpu::RenderPassDepthStencilAttachment<'_> {
    let (format, store) = (view.texture().format(), wgpu::StoreOp::Store);
    wgpu::RenderPassDepthStencilAttachment {
        view,
        depth_ops: format
            .has_depth_aspect()
            .then_some(wgpu::Operations { load: wgpu::LoadOp::Clear(depth), store }),
        stencil_ops: format
            .has_stencil_aspect()
            .then_some(wgpu::Operations { load: wgpu::LoadOp::Clear(0), store }),
    }
}

pub fn cleared_color(
    view: &wgpu::TextureView,
    color: wgpu::Color,
) -> Option<wgpu::RenderPassColorAttachment<'_>> {
    let ops = wgpu::Operations { load: wgpu::LoadOp::Clear(color), store: wgpu::StoreOp::Store };
    Some(wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops })
}

/// Writes depth where `compare` passes, and the stencil reference with it.
pub fn depth_stencil_state(format: TextureFormat, compare: wgpu::CompareFunction) -> wgpu::DepthStencilState {
    let face =
        wgpu::StencilFaceState { pass_op: wgpu::StencilOperation::Replace, ..wgpu::StencilFaceState::IGNORE };
    let stencil = wgpu::StencilState { front: face, back: face, read_mask: 0xff, write_mask: 0xff };
    wgpu::DepthStencilState {
        format,
        depth_write_enabled: format.has_depth_aspect().then_some(true),
        depth_compare: format.has_depth_aspect().then_some(compare),
        stencil: if format.has_stencil_aspect() { stencil } else { Default::default() },
        bias: Default::default(),
    }
}

/// A pipeline with a module's only vertex shader and no buffers, for callers to vary.
pub fn pipeline_descriptor<'a>(
    module: &'a wgpu::ShaderModule,
    fragment: &'a str,
    targets: &'a [Option<wgpu::ColorTargetState>],
) -> wgpu::RenderPipelineDescriptor<'a> {
    wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[],
        },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: Some(fragment),
            compilation_options: Default::default(),
            targets,
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    }
}

impl Gpu {
    /// Binds resources to the bindings from 0 on.
    pub fn bind(
        &self,
        layout: &wgpu::BindGroupLayout,
        resources: &[wgpu::BindingResource<'_>],
    ) -> wgpu::BindGroup {
        let entries: Vec<_> = (0..)
            .zip(resources.iter().cloned())
            .map(|(binding, resource)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }

    pub fn buffer(&self, size: u64, usage: wgpu::BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    pub fn shader(&self, source: &str) -> wgpu::ShaderModule {
        self.device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: None,
            source: wgpu::ShaderSource::Wgsl(source.into()),
        })
    }

    /// `texels` are tight rows, the top one first.
    pub fn color_texture(
        &self,
        format: TextureFormat,
        size: [u32; 2],
        usage: Usages,
        texels: &[u8],
    ) -> wgpu::Texture {
        if format.remove_srgb_suffix() == TextureFormat::Bgra8Unorm && self.is_es() {
            return self.drawn_bgra_texture(format, size, usage, texels);
        }
        let texture = self.device.create_texture(&descriptor(format, size, usage | Usages::COPY_DST));
        self.write_color(&texture, 0, 0, texels);
        texture
    }

    /// ES need not take BGRA texels, and WebGL2 does not.
    fn drawn_bgra_texture(
        &self,
        format: TextureFormat,
        size: [u32; 2],
        usage: Usages,
        texels: &[u8],
    ) -> wgpu::Texture {
        let swapped: Vec<_> = texels.as_chunks().0.iter().flat_map(|&[b, g, r, a]| [r, g, b, a]).collect();
        let twin = if format == TextureFormat::Bgra8Unorm {
            TextureFormat::Rgba8Unorm
        } else {
            TextureFormat::Rgba8UnormSrgb
        };
        let rgba = self.color_texture(twin, size, Usages::TEXTURE_BINDING, &swapped);
        let texture =
            self.device.create_texture(&descriptor(format, size, usage | Usages::RENDER_ATTACHMENT));
        let ([from, to], mut encoder) =
            ([&rgba, &texture].map(|texture| target_view(texture, 0, 0)), self.encoder());
        wgpu::util::TextureBlitter::new(&self.device, format).copy(&self.device, &mut encoder, &from, &to);
        self.submit(encoder);
        texture
    }

    pub fn write_color(&self, texture: &wgpu::Texture, level: u32, layer: u32, texels: &[u8]) {
        let size = wgpu::Extent3d {
            depth_or_array_layers: 1,
            ..texture.size().mip_level_size(level, texture.dimension()).physical_size(texture.format())
        };
        let origin = wgpu::Origin3d { x: 0, y: 0, z: layer };
        let blocks = size.width / texture.format().block_dimensions().0;
        let bytes_per_row = texture.format().block_copy_size(None).map(|block| block * blocks);
        self.queue.write_texture(
            wgpu::TexelCopyTextureInfo { mip_level: level, origin, ..texture.as_image_copy() },
            texels,
            wgpu::TexelCopyBufferLayout { offset: 0, bytes_per_row, rows_per_image: None },
            size,
        );
    }

    /// `depth` and `stencil` have a value for each pixel, the top row first, or none for zeros.
    pub fn depth_stencil_texture(
        &self,
        format: TextureFormat,
        size: [u32; 2],
        usage: Usages,
        depth: &[f32],
        stencil: &[u8],
    ) -> wgpu::Texture {
        let texture =
            self.device.create_texture(&descriptor(format, size, usage | Usages::RENDER_ATTACHMENT));
        self.write_depth_stencil(&texture, 0, 0, depth, stencil);
        texture
    }

    pub fn write_depth_stencil(
        &self,
        texture: &wgpu::Texture,
        level: u32,
        layer: u32,
        depth: &[f32],
        stencil: &[u8],
    ) {
        let wgpu::Extent3d { width, height, .. } = texture.size().mip_level_size(level, texture.dimension());
        let wanted = |at: usize| {
            [
                depth.get(at).map_or(0, |depth| depth.to_bits()),
                stencil.get(at).map_or(0, |value| u32::from(*value)),
            ]
        };
        let wanted: Vec<_> = (0..width as usize * height as usize).map(wanted).collect();
        let contents = self.color_texture(
            TextureFormat::Rg32Uint,
            [width, height],
            Usages::TEXTURE_BINDING,
            bytemuck::cast_slice(&wanted),
        );
        let pipeline = self.filler(texture.format());
        let contents = contents.create_view(&Default::default());
        let group =
            self.bind(&pipeline.get_bind_group_layout(0), &[wgpu::BindingResource::TextureView(&contents)]);

        let (mut encoder, view) = (self.encoder(), target_view(texture, level, layer));
        let depth_stencil_attachment = Some(cleared_depth_stencil(&view, 0.0));
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            depth_stencil_attachment,
            ..Default::default()
        });
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        for value in wanted.iter().map(|[_, stencil]| *stencil).collect::<BTreeSet<_>>() {
            pass.set_stencil_reference(value);
            pass.draw(0..3, value..value + 1);
        }
        drop(pass);
        self.submit(encoder);
    }

    fn filler(&self, format: TextureFormat) -> wgpu::RenderPipeline {
        let mut fillers = self.fillers.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        let make = || {
            let fragment = if format.has_depth_aspect() { "with_depth" } else { "without_depth" };
            self.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                depth_stencil: Some(depth_stencil_state(format, wgpu::CompareFunction::Always)),
                ..pipeline_descriptor(&self.shader(include_str!("fill.wgsl")), fragment, &[])
            })
        };
        fillers.entry(format).or_insert_with(make).clone()
    }
}
