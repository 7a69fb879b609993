//! Planes, boxes and spheres, drawn by casting rays in `f64`, so that each pixel's true surface is known.

use glam::{DMat4, DQuat, DVec2, DVec3, DVec4, dvec3, dvec4};
use wgpu::{TextureFormat, TextureUsages};
use wgpu_readback::harness::textures::{
    READABLE, cleared_color, cleared_depth_stencil, depth_stencil_state, descriptor, pipeline_descriptor,
    target_view,
};
use wgpu_readback::pick::Targets;
use wgpu_readback::wgpu;

use super::{GPU, texture};

#[derive(Clone, Copy, Debug)]
pub enum Solid {
    /// The plane y = 0.
    Floor,
    Box {
        centre: DVec3,
        half_size: DVec3,
        turn: DQuat,
    },
    Sphere {
        centre: DVec3,
        radius: f64,
    },
}

impl Solid {
    /// A box that stands on the floor at the origin, turned about the vertical.
    pub fn standing(half_size: DVec3, angle: f64) -> Self {
        Self::Box { centre: DVec3::Y * half_size.y, half_size, turn: DQuat::from_rotation_y(angle) }
    }

    /// How far along a ray of unit length it is first met, and its normal there.
    fn meet(self, origin: DVec3, direction: DVec3) -> Option<(f64, DVec3)> {
        let met = match self {
            Self::Floor => (-origin.y / direction.y, DVec3::Y),
            Self::Box { centre, half_size, turn } => {
                let (origin, direction) = (turn.inverse() * (origin - centre), turn.inverse() * direction);
                let [entries, exits] =
                    [-1.0, 1.0].map(|side| (side * half_size * direction.signum() - origin) / direction);
                let normal = -DVec3::AXES[entries.max_position()] * direction.signum();
                (entries.max_element() < exits.min_element())
                    .then_some((entries.max_element(), turn * normal))?
            }
            Self::Sphere { centre, radius } => {
                let nearest = (centre - origin).dot(direction);
                let along = nearest
                    - (radius * radius - centre.distance_squared(origin + nearest * direction)).sqrt();
                (along, (origin + along * direction - centre) / radius)
            }
        };
        Some(met).filter(|(along, _)| (0.0..1000.0).contains(along))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lens {
    Standard,
    Reversed,
    InfiniteReversed,
    Orthographic,
    ReversedOrthographic,
}

impl Lens {
    pub const ALL: [Self; 5] = [
        Self::Standard,
        Self::Reversed,
        Self::InfiniteReversed,
        Self::Orthographic,
        Self::ReversedOrthographic,
    ];

    pub fn is_reversed(self) -> bool {
        !matches!(self, Self::Standard | Self::Orthographic)
    }

    pub fn is_perspective(self) -> bool {
        !matches!(self, Self::Orthographic | Self::ReversedOrthographic)
    }

    /// For a square picture, which shows 6 units of what is 6 away.
    pub fn matrix(self) -> DMat4 {
        let (near, far) = (1.0, 30.0);
        let (z, w) = match self {
            Self::Standard | Self::Reversed => (dvec4(0.0, 0.0, -far, -near * far) / (far - near), -DVec4::Z),
            Self::InfiniteReversed => (dvec4(0.0, 0.0, -1.0, -near), -DVec4::Z),
            _ => (dvec4(0.0, 0.0, -1.0, -near) / (far - near), DVec4::W),
        };
        let zoom = if self.is_perspective() { 2.0 } else { 1.0 / 3.0 };
        DMat4::from_cols(zoom * DVec4::X, zoom * DVec4::Y, if self.is_reversed() { w - z } else { z }, w)
            .transpose()
    }

    /// Projection × view, from 6 units away, turned around the origin and looking down at it by `pitch`.
    pub fn looking(self, yaw: f64, pitch: f64) -> DMat4 {
        self.matrix()
            * DMat4::from_translation(-6.0 * DVec3::Z)
            * DMat4::from_rotation_x(pitch)
            * DMat4::from_rotation_y(yaw)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Surface {
    /// The solid's place in its list, plus one.
    pub id: u32,
    pub depth: f32,
    pub normal: DVec3,
}

/// A square picture of solids.
pub struct Cast {
    pub side: u32,
    lens: Lens,
    surfaces: Vec<Option<Surface>>,
}

impl Cast {
    pub fn new(solids: &[Solid], lens: Lens, to_clip: DMat4, side: u32) -> Self {
        let to_world = to_clip.inverse();
        let surface = |pixel: u32| {
            let place = (DVec2::new((pixel % side).into(), (pixel / side).into()) + 0.5) / f64::from(side)
                * 2.0
                - 1.0;
            let [origin, further] = [f64::from(lens.is_reversed()), 0.5]
                .map(|depth| to_world.project_point3(dvec3(place.x, -place.y, depth)));
            let direction = (further - origin).normalize();
            let met = (1..).zip(solids).filter_map(|(id, solid)| Some((id, solid.meet(origin, direction)?)));
            let (id, (along, normal)) = met.min_by(|a, b| a.1.0.total_cmp(&b.1.0))?;
            let depth = to_clip.project_point3(origin + along * direction).z as f32;
            (0.0 < depth && depth < 1.0).then_some(Surface { id, depth, normal })
        };
        Self { side, lens, surfaces: (0..side * side).map(surface).collect() }
    }

    /// `None` for the sky, and outside the picture.
    pub fn at(&self, [x, y]: [i32; 2]) -> Option<Surface> {
        let inside = 0..self.side as i32;
        (inside.contains(&x) && inside.contains(&y)).then(|| self.surfaces[(y * inside.end + x) as usize])?
    }

    pub fn ids(&self) -> Vec<u32> {
        self.surfaces.iter().map(|surface| surface.map_or(0, |surface| surface.id)).collect()
    }

    pub fn depths(&self) -> Vec<f32> {
        let sky = f32::from(!self.lens.is_reversed());
        self.surfaces.iter().map(|surface| surface.map_or(sky, |surface| surface.depth)).collect()
    }

    /// Depth alone. It says which way depth runs only where the matrix cannot.
    pub fn depth_target(&self, format: TextureFormat) -> Targets {
        let targets = Targets::new().depth(&GPU.depth_stencil_texture(
            format,
            [self.side; 2],
            READABLE,
            &self.depths(),
            &[],
        ));
        if self.lens.is_perspective() { targets } else { targets.reversed_z(self.lens.is_reversed()) }
    }

    pub fn targets(&self, format: TextureFormat) -> Targets {
        self.depth_target(format).ids(&texture(TextureFormat::R32Uint, [self.side; 2], &self.ids()))
    }
}

/// Has the device draw quadrilaterals with four samples and reversed Z, given their corners in clip space. Their IDs count
/// from 1. It gives the IDs and the depth.
pub fn multisampled_quads(quads: &[[DVec4; 4]], size: [u32; 2]) -> [wgpu::Texture; 2] {
    let corners = quads.iter().flat_map(|quad| [0, 1, 2, 0, 2, 3].map(|nth| quad[nth].as_vec4()));
    let corners =
        Vec::from_iter(corners.map(|it| format!("vec4f({:?}, {:?}, {:?}, {:?})", it.x, it.y, it.z, it.w)));
    let module = GPU.shader(&format!(
        "const CORNERS = array({});
         struct Corner {{ @builtin(position) position: vec4f, @location(0) @interpolate(flat) id: u32 }}
         @vertex fn corner(@builtin(vertex_index) nth: u32) -> Corner {{ return Corner(CORNERS[nth], nth / 6u + 1u); }}
         @fragment fn id(corner: Corner) -> @location(0) u32 {{ return corner.id; }}",
        corners.join(", ")
    ));
    let formats = [TextureFormat::R16Uint, TextureFormat::Depth32Float];
    let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::TEXTURE_BINDING;
    let textures = formats.map(|format| {
        GPU.device
            .create_texture(&wgpu::TextureDescriptor { sample_count: 4, ..descriptor(format, size, usage) })
    });
    let pipeline = GPU.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        depth_stencil: Some(depth_stencil_state(formats[1], wgpu::CompareFunction::Greater)),
        multisample: wgpu::MultisampleState { count: 4, ..Default::default() },
        ..pipeline_descriptor(&module, "id", &[Some(formats[0].into())])
    });
    let ([ids, depth], mut encoder) =
        (textures.each_ref().map(|texture| target_view(texture, 0, 0)), GPU.encoder());
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[cleared_color(&ids, wgpu::Color::TRANSPARENT)],
        depth_stencil_attachment: Some(cleared_depth_stencil(&depth, 0.0)),
        ..Default::default()
    });
    pass.set_pipeline(&pipeline);
    pass.draw(0..corners.len() as u32, 0..1);
    drop(pass);
    GPU.submit(encoder);
    textures
}
