//! GL's pixel transfer state.

use super::table::{IndexTable, Table, check_finite, check_power_of_two};
use crate::Result;

/// c·scale + bias, for R, G, B and A.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ScaleBias {
    pub scale: [f32; 4],
    pub bias: [f32; 4],
}

impl Default for ScaleBias {
    fn default() -> Self {
        Self { scale: [1.0; 4], bias: [0.0; 4] }
    }
}

impl ScaleBias {
    pub fn is_identity(&self) -> bool {
        *self == Self::default()
    }

    pub fn validate(&self, what: &str) -> Result<()> {
        check_finite(what, [self.scale, self.bias].as_flattened())
    }
}

/// One of a colour's channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Channel {
    /// The red channel.
    Red,
    /// The green channel.
    Green,
    /// The blue channel.
    Blue,
    /// The alpha channel.
    Alpha,
}

impl Channel {
    /// R, G, B and A, in that order.
    pub const ALL: [Self; 4] = [Self::Red, Self::Green, Self::Blue, Self::Alpha];
}

/// Arithmetic and look-ups on each pixel: the state of `glPixelTransfer` and `glPixelMap`.
///
/// Integer formats skip all of it. A map that was never set is the single entry 0.
///
/// ```
/// # include!("../doctest.rs"); fn main() -> Result<()> { let (device, queue, texture) = red_texture();
/// use wgpu_readback::{Channel, Readback, Request, Table, Transfer};
///
/// // Entry i of 256 is 1 − i/255. Alpha is mapped too, so it needs a map that keeps it.
/// let rising: Vec<f32> = (0..=255u8).map(|code| f32::from(code) / 255.0).collect();
/// let falling: Vec<f32> = rising.iter().rev().copied().collect();
/// let mut invert = Transfer::new().map_color(true).color_map(Channel::Alpha, Table::new(&rising)?);
/// for channel in [Channel::Red, Channel::Green, Channel::Blue] {
///     invert = invert.color_map(channel, Table::new(&falling)?);
/// }
/// let pixels = Readback::new(&device, &queue).read(&texture, &Request::rgba8().transfer(invert))?.wait()?;
/// assert_eq!(pixels.bytes()[..4], [0, 255, 255, 255], "red becomes cyan");
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[must_use]
pub struct Transfer {
    pub(crate) color: ScaleBias,
    /// Depth uses the first channel.
    pub(crate) depth: ScaleBias,
    pub(crate) index_shift: i32,
    pub(crate) index_offset: i32,
    pub(crate) map_color: bool,
    pub(crate) map_stencil: bool,
    pub(crate) color_maps: [Option<Table>; 4],
    pub(crate) index_to_color_maps: [Option<Table>; 4],
    pub(crate) index_map: Option<IndexTable>,
    pub(crate) stencil_map: Option<IndexTable>,
}

impl Transfer {
    /// GL's defaults, which change nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// `GL_RED_SCALE` to `GL_ALPHA_SCALE`.
    pub fn scale(mut self, scale: [f32; 4]) -> Self {
        self.color.scale = scale;
        self
    }

    /// `GL_RED_BIAS` to `GL_ALPHA_BIAS`.
    pub fn bias(mut self, bias: [f32; 4]) -> Self {
        self.color.bias = bias;
        self
    }

    /// Multiplies depth: `GL_DEPTH_SCALE`.
    pub fn depth_scale(mut self, scale: f32) -> Self {
        self.depth.scale[0] = scale;
        self
    }

    /// Is added to depth after the scale: `GL_DEPTH_BIAS`.
    pub fn depth_bias(mut self, bias: f32) -> Self {
        self.depth.bias[0] = bias;
        self
    }

    /// `GL_INDEX_SHIFT`: left if positive, right if negative.
    pub fn index_shift(mut self, shift: i32) -> Self {
        self.index_shift = shift;
        self
    }

    /// `GL_INDEX_OFFSET`, added after the shift and wrapping in 32 bits.
    pub fn index_offset(mut self, offset: i32) -> Self {
        self.index_offset = offset;
        self
    }

    /// `GL_MAP_COLOR`: applies the [colour maps](Self::color_map) and the [index map](Self::index_map).
    pub fn map_color(mut self, on: bool) -> Self {
        self.map_color = on;
        self
    }

    /// `GL_MAP_STENCIL`: applies the [stencil map](Self::stencil_map).
    pub fn map_stencil(mut self, on: bool) -> Self {
        self.map_stencil = on;
        self
    }

    /// `GL_PIXEL_MAP_R_TO_R` and its like, of any size.
    pub fn color_map(mut self, channel: Channel, map: Table) -> Self {
        self.color_maps[channel as usize] = Some(map);
        self
    }

    /// `GL_PIXEL_MAP_I_TO_R` and its like. The size must be a power of two.
    pub fn index_to_color_map(mut self, channel: Channel, map: Table) -> Self {
        self.index_to_color_maps[channel as usize] = Some(map);
        self
    }

    /// The table that colour indices go through: `GL_PIXEL_MAP_I_TO_I`.
    pub fn index_map(mut self, map: IndexTable) -> Self {
        self.index_map = Some(map);
        self
    }

    /// The table that stencil values go through: `GL_PIXEL_MAP_S_TO_S`.
    pub fn stencil_map(mut self, map: IndexTable) -> Self {
        self.stencil_map = Some(map);
        self
    }

    pub(crate) fn validate(&self) -> Result<()> {
        self.color.validate("the colour scale and bias")?;
        self.depth.validate("the depth scale and bias")?;
        let mut maps = self.index_to_color_maps.iter().flatten();
        maps.try_for_each(|map| check_power_of_two("an index-to-colour map", map.0.len()))
    }
}
