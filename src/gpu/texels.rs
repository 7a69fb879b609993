//! Gets raw texels into a buffer, for the CPU packer or for a shader that cannot bind the texture.

use super::deliver::Target;
use super::params::narrow;
use super::passes;
use super::recording::{CopyCommand, Patch, Recording};
use crate::device::caps::{Caps, CopyKind};
use crate::format::layout::Rect;
use crate::format::plane::Plane;
use crate::plan::Plan;
use crate::plan::description::Image;
use crate::source::Source;
use crate::{Result, compat};

/// One D3D12 driver loses the device on a depth copy to any other offset.
pub(crate) const COPY_ALIGNMENT: u64 = 512;

/// How some texels of an image get to a buffer, and how they lie there, top row first.
#[derive(Clone, Debug)]
pub(crate) struct Texels {
    image: Image,
    area: Rect,
    sample: u32,
    /// With `None`, a shader extracts them.
    copy: Option<CopyKind>,
    pub plane: Plane,
}

fn is_whole(image: &Image, area: Rect) -> bool {
    [area.width, area.height] == image.size
}

/// The copy that is better than a shader, or the only way.
pub(crate) fn best_copy(caps: &Caps, image: &Image, area: Rect) -> Option<CopyKind> {
    caps.copy_kind(image).ok().filter(|way| match way {
        CopyKind::Direct => true,
        CopyKind::Whole if is_whole(image, area) => true,
        _ => caps.binding_dimension(image).is_err(),
    })
}

/// The most bytes from one row to the next that any way needs.
pub(crate) fn widest_stride(caps: &Caps, image: &Image, area: Rect) -> u64 {
    let width =
        if best_copy(caps, image, area) == Some(CopyKind::Whole) { image.size[0] } else { area.width };
    caps.copy_stride(u64::from(width) * u64::from(image.texel.bytes()))
}

impl Texels {
    /// Lays the texels out from byte `free` on.
    pub fn new(caps: &Caps, image: &Image, area: Rect, sample: u32, free: u64) -> Self {
        let texel_bytes = u64::from(image.texel.bytes());
        let copy = best_copy(caps, image, area);
        let mut plane =
            Plane::compact(free.next_multiple_of(16), 8 * u64::from(area.width) * texel_bytes, area.height);
        if copy.is_some() {
            plane.stride = widest_stride(caps, image, area);
        }
        match copy {
            Some(CopyKind::Whole) if is_whole(image, area) => {
                plane.offset = free.next_multiple_of(COPY_ALIGNMENT)
            }
            // They are cut out of the whole in words.
            Some(CopyKind::Whole) => plane.offset += u64::from(area.x) * texel_bytes % 4,
            _ => {}
        }
        Self { image: *image, area, sample, copy, plane }
    }

    /// The texels as a plain copy puts them into `plane`, if it can.
    pub fn copied_to(caps: &Caps, image: &Image, area: Rect, plane: Plane) -> Option<Self> {
        let copy =
            best_copy(caps, image, area).filter(|way| *way != CopyKind::Whole || is_whole(image, area))?;
        let stride_fits =
            plane.stride == caps.copy_stride(plane.stride) && i32::try_from(plane.stride).is_ok();
        let fits = plane.offset.is_multiple_of(COPY_ALIGNMENT) && (plane.rows == 1 || stride_fits);
        fits.then_some(Self { image: *image, area, sample: 0, copy: Some(copy), plane })
    }

    pub fn record(
        &self,
        recording: &mut Recording<'_>,
        source: &Source<'_>,
        buffer: &wgpu::Buffer,
    ) -> Result<()> {
        let Self { image, area, .. } = self;
        match self.copy {
            None => {
                let plan = Plan::extraction(image, *area, self.sample)?;
                let target = Target { buffer, planes: vec![self.plane], padding_is_free: true };
                passes::record(recording, source, &plan, plan.rows(), Some(target), None)
            }
            Some(CopyKind::Whole) if !is_whole(image, *area) => {
                self.cut_from_whole(recording, source, buffer)
            }
            Some(CopyKind::Relayed) => self.relay(recording, source, buffer),
            Some(_) => checked(recording, source.texture(image), self.transfer(self.patch(source), buffer)),
        }
    }

    fn patch(&self, source: &Source<'_>) -> Patch {
        Patch { texture: source.texture(&self.image).clone(), image: self.image, area: self.area }
    }

    fn transfer(&self, from: Patch, buffer: &wgpu::Buffer) -> CopyCommand {
        let stride = (self.plane.rows > 1).then(|| narrow(self.plane.stride));
        CopyCommand::Texels { from, to: buffer.clone(), at: self.plane.offset, stride }
    }

    fn cut_from_whole(
        &self,
        recording: &mut Recording<'_>,
        source: &Source<'_>,
        buffer: &wgpu::Buffer,
    ) -> Result<()> {
        let Self { image, area, .. } = self;
        let key = (source.texture(image).clone(), *image);
        let whole = match recording.whole_copies.iter().find(|(copied, _)| *copied == key) {
            Some((_, whole)) => whole.buffer.clone(),
            None => {
                let all = Rect { x: 0, y: 0, width: image.size[0], height: image.size[1] };
                let texels = Self::new(recording.caps(), image, all, 0, 0);
                let lease = recording.scratch(texels.plane.end())?;
                let whole = lease.buffer.clone();
                texels.record(recording, source, &whole)?;
                recording.whole_copies.push((key, lease));
                whole
            }
        };
        let start = u64::from(area.y) * self.plane.stride + u64::from(area.x * image.texel.bytes());
        recording.copy(
            &whole,
            start..start + self.plane.end() - self.plane.offset,
            buffer,
            self.plane.offset,
        );
        Ok(())
    }

    fn relay(&self, recording: &mut Recording<'_>, source: &Source<'_>, buffer: &wgpu::Buffer) -> Result<()> {
        let (device, Self { image, area, .. }) = (recording.device, self);
        let descriptor = compat::plain_descriptor(self.patch(source).extent(), image.texture.format);
        let texture = device.create("a relay texture", || device.raw.create_texture(&descriptor))?;
        device.meter.textures_created.add(1);
        checked(
            recording,
            source.texture(image),
            CopyCommand::Relay { from: self.patch(source), to: texture.clone() },
        )?;
        let image = Image { level: 0, layer: 0, ..*image };
        recording
            .transfer(self.transfer(Patch { texture, image, area: Rect { x: 0, y: 0, ..*area } }, buffer));
        Ok(())
    }
}

/// Adds a copy from the host's texture, if that is usable.
fn checked(recording: &mut Recording<'_>, texture: &wgpu::Texture, transfer: CopyCommand) -> Result<()> {
    recording.device.check_texture(texture, |encoder| transfer.encode(encoder))?;
    recording.transfer(transfer);
    Ok(())
}
