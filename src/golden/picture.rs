//! Reads a picture file as RGBA, however it is stored.

use std::io::{BufRead, Seek};
use std::path::Path;

use crate::error::bail;
use crate::save::file::extension;

/// A decoded picture. `pixel` gives the R, G, B and A of each pixel, the top row first. Grey fills all three colours,
/// and a missing alpha is opaque.
pub(super) struct Picture {
    pub size: [u32; 2],
    /// The code of white, or `None` for floats.
    pub max_code: Option<f64>,
    pub pixel: Box<dyn Fn(usize) -> [f64; 4]>,
}

/// A file or its contents in memory. The decoders take it as a trait object, so that each is compiled only once.
pub(super) trait PictureFile: BufRead + Seek {}

impl<T: BufRead + Seek> PictureFile for T {}

/// Why a file gives no picture to compare.
pub(super) enum Unfit {
    /// The file has the wrong size, which is this one by its header.
    Size([u64; 2]),
    /// The file is valid, but of the kind named here, which the library does not read.
    #[cfg(feature = "exr")]
    Unsupported(String),
    Damaged(Box<dyn std::error::Error + Send + Sync>),
}

impl<E: std::error::Error + Send + Sync + 'static> From<E> for Unfit {
    fn from(cause: E) -> Self {
        Self::Damaged(cause.into())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FileFormat {
    Png,
    #[cfg(feature = "exr")]
    Exr,
}

impl FileFormat {
    pub fn of(path: &Path) -> crate::Result<Self> {
        match extension(path).as_str() {
            "png" => Ok(Self::Png),
            #[cfg(feature = "exr")]
            "exr" => Ok(Self::Exr),
            #[cfg(not(feature = "exr"))]
            "exr" => bail!(
                Unsupported,
                "cannot compare with {}; turn on wgpu-readback's feature `exr`",
                path.display()
            ),
            _ => bail!(InvalidValue, "cannot compare with {}; end the name in .png or .exr", path.display()),
        }
    }

    /// Decodes a file. If its header has another size than `wanted`, it is refused before any memory is allocated for
    /// its pixels.
    pub fn decode(self, file: &mut dyn PictureFile, wanted: Option<[u32; 2]>) -> Result<Picture, Unfit> {
        match self {
            Self::Png => decode_png(file, wanted),
            #[cfg(feature = "exr")]
            Self::Exr => super::exr::decode(file, wanted),
        }
    }
}

pub(super) fn check_size(stated: [u64; 2], wanted: Option<[u32; 2]>) -> Result<[u32; 2], Unfit> {
    let size = stated.map(|side| u32::try_from(side).unwrap_or(0));
    if wanted.is_none_or(|wanted| wanted == size) { Ok(size) } else { Err(Unfit::Size(stated)) }
}

/// Decodes a PNG's values as they are stored. Chunks such as `gAMA` are ignored, since optimisers strip them and
/// editors add them.
fn decode_png(file: &mut dyn PictureFile, wanted: Option<[u32; 2]>) -> Result<Picture, Unfit> {
    let mut decoder = png::Decoder::new(file);
    decoder.set_transformations(png::Transformations::EXPAND);
    decoder.set_ignore_text_chunk(true);
    decoder.set_ignore_iccp_chunk(true);
    let size = check_size(<[u32; 2]>::from(decoder.read_header_info()?.size()).map(u64::from), wanted)?;
    let mut reader = decoder.read_info()?;
    let mut bytes = vec![0; reader.output_buffer_size().ok_or(png::DecodingError::LimitsExceeded)?];
    let frame = reader.next_frame(&mut bytes)?;
    // An animation's frame may be smaller than its header.
    check_size([frame.width, frame.height].map(u64::from), wanted)?;
    reader.finish()?;

    let (channels, is_wide) = (frame.color_type.samples(), frame.bit_depth == png::BitDepth::Sixteen);
    let max_code = if is_wide { 65_535.0 } else { 255.0 };
    let pixel = move |nth: usize| {
        let code = |channel: usize| match (nth * channels + channel, is_wide) {
            (at, true) => f64::from(u16::from_be_bytes([bytes[2 * at], bytes[2 * at + 1]])),
            (at, false) => f64::from(bytes[at]),
        };
        let [r, g, b] = if channels < 3 { [0; 3] } else { [0, 1, 2] }.map(code);
        [r, g, b, if channels.is_multiple_of(2) { code(channels - 1) } else { max_code }]
    };
    Ok(Picture { size, max_code: Some(max_code), pixel: Box::new(pixel) })
}
