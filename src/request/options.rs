//! The small choices on a request.

/// The corner that a rectangle's x and y name, and that they are measured from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Origin {
    /// Measured from the lower left corner, as in OpenGL.
    #[default]
    LowerLeft,
    /// Measured from the upper left corner, as in wgpu.
    UpperLeft,
}

/// Whether colours are clamped to \[0, 1\]: `GL_CLAMP_READ_COLOR`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Clamp {
    /// For unorm and colour-index sources only. An snorm source keeps its sign, as in ES. Desktop GL clamps that too, and
    /// so does `gl::Context`.
    #[default]
    FixedOnly,
    /// For every source.
    On,
    /// Only as far as the type demands.
    Off,
}

/// How a colour c becomes a signed integer of n bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum SignedRule {
    /// round(c·(2ⁿ⁻¹ − 1)), as since GL 4.2.
    Modern,
    /// ⌊c·(2ⁿ − 1) / 2⌋, as in GL 1.x.
    Legacy,
}

/// How the samples of a multisampled texture become one pixel.
///
/// A texture with one sample ignores it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Samples {
    /// The mean, taken in linear light for an sRGB texture. Not for integers, depth or stencil.
    Average,
    /// The sample with this index.
    One(u32),
    /// The least depth. Stencil read along with it comes from sample 0.
    Min,
    /// The greatest depth. Stencil read along with it comes from sample 0.
    Max,
}

/// A change of transfer function for R, G and B. Both directions clamp to \[0, 1\].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Srgb {
    /// Stored values come back as they are.
    #[default]
    Keep,
    /// Linear values are encoded. An sRGB texture is encoded already and stays as it is.
    Encode,
    /// Stored values are taken as sRGB, whatever the texture's format, and made linear.
    Decode,
}

/// Who packs the pixels. All routes give the same bytes, except that float arithmetic may round differently.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Route {
    /// The copy where it is enough; else the GPU on hardware, and the faster of the two on a
    /// software adapter. Where `Readback::measure` has found a clear winner, it takes that.
    /// A [`Report`](crate::Report) names the route that ran, never this.
    #[default]
    Auto,
    /// A plain copy, for reads whose bytes the texture already holds.
    Copy,
    /// Compute shaders pack on the device, so that only the finished bytes cross the bus.
    Gpu,
    /// Vector code on the thread that takes the result.
    Cpu,
}

impl std::fmt::Display for Route {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Copy => "copy",
            Self::Gpu => "gpu",
            Self::Cpu => "cpu",
        })
    }
}
