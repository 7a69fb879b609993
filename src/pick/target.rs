//! The textures of a pick, and how each is read.

use super::ids::IdEncoding;
use super::query::Targets;
use crate::error::ensure;
use crate::plan::description::{Description, Image};
use crate::source::Source;
use crate::{Format, Framebuffer, Request, Result, Route, Samples, Type};

/// What one target adds to a hit.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Id(IdEncoding),
    Depth,
    Stencil,
    Color,
}

pub(super) struct Target {
    pub role: Role,
    pub framebuffer: Framebuffer,
    pub image: Image,
}

impl Target {
    fn new(
        framebuffer: Framebuffer,
        image_of: fn(&Description) -> Result<Image>,
        role_of: impl FnOnce(&Image) -> Result<Role>,
    ) -> Result<Self> {
        let description = Source::new(&framebuffer).description;
        description.check_complete()?;
        let image = image_of(&description)?;
        image.check_flat("a pick")?;
        Ok(Self { role: role_of(&image)?, framebuffer, image })
    }

    pub fn of_ids(targets: &Targets) -> Option<Result<Self>> {
        let framebuffer = Framebuffer::new().color(targets.ids.as_ref()?);
        Some(Self::new(framebuffer, Description::color_image, |image| {
            IdEncoding::of(image, targets.id_mask).map(Role::Id)
        }))
    }

    pub fn of_depth(targets: &Targets) -> Option<Result<Self>> {
        let framebuffer = Framebuffer::new().depth(targets.depth.as_ref()?);
        Some(Self::new(framebuffer, Description::depth_image, |_| Ok(Role::Depth)))
    }

    /// At least one, all of one size. IDs and depth come first.
    pub fn all(targets: &Targets) -> Result<Vec<Self>> {
        let Targets { stencil, color, .. } = targets;
        let empty = Framebuffer::new;
        let given = [
            Self::of_ids(targets),
            Self::of_depth(targets),
            stencil
                .as_ref()
                .map(|it| Self::new(empty().stencil(it), Description::stencil_image, |_| Ok(Role::Stencil))),
            color
                .as_ref()
                .map(|it| Self::new(empty().color(it), Description::color_image, |_| Ok(Role::Color))),
        ];
        let all: Vec<_> = given.into_iter().flatten().collect::<Result<_>>()?;
        ensure!(
            !all.is_empty(),
            InvalidFramebufferOperation,
            "there is nothing to pick from; give Targets a texture"
        );
        Self::check_one_size(&all)?;
        Ok(all)
    }

    pub fn check_one_size<'a>(targets: impl IntoIterator<Item = &'a Self>) -> Result<()> {
        let sizes: Vec<_> = targets.into_iter().map(|target| target.image.visible_size()).collect();
        ensure!(
            sizes.iter().all(|size| *size == sizes[0]),
            InvalidOperation,
            "the targets have the sizes {sizes:?}; pick from textures of one size"
        );
        Ok(())
    }

    pub fn request(&self, [x, y, width, height]: [i32; 4], route: Route) -> Request {
        let request = match self.role {
            Role::Id(encoding) => encoding.request(),
            Role::Depth => Request::depth(),
            Role::Stencil => Request::stencil(),
            Role::Color => Request::top_down(Format::Rgba, Type::Float),
        };
        request.samples(Samples::One(0)).rect(x, y, width, height).route(route)
    }
}
