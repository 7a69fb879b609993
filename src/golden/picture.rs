//! Reads a picture file as RGBA, however it is stored.

use std::io::{BufRead, Seek};
use std::path::Path;

use crate::error::bail;
use crate::save::file::extension;

/// R, G, B and A of each pixel, the top row first. Grey fills all three colours, and a missing alpha is opaque.
pub(super) struct Picture {
    pub size: [u32; 2],
    /// The code of white, or `None` for floats.
    pub most_code: Option<f64>,
    pub pixel: Box<dyn Fn(usize) -> [f64; 4]>,
}

/// Why a file gives no picture to compare.
pub(super) enum Unfit {
    /// The size that its header states.
    Size([u64; 2]),
    Damaged(Box<dyn std::error::Error + Send + Sync>),
}

impl<E: std::error::Error + Send + Sync + 'static> From<E> for Unfit {
    fn from(cause: E) -> Self {
        Self::Damaged(cause.into())
    }
}

#[derive(Clone, Copy)]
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

    /// A file of another size than any that is `wanted` is refused by its header, before memory is taken for it.
    pub fn decode(self, file: impl BufRead + Seek, wanted: Option<[u32; 2]>) -> Result<Picture, Unfit> {
        match self {
            Self::Png => decode_png(file, wanted),
            #[cfg(feature = "exr")]
            Self::Exr => decode_exr(file, wanted),
        }
    }
}

fn check_size(stated: [u64; 2], wanted: Option<[u32; 2]>) -> Result<[u32; 2], Unfit> {
    let size = stated.map(|side| u32::try_from(side).unwrap_or(0));
    if wanted.is_none_or(|wanted| wanted == size) { Ok(size) } else { Err(Unfit::Size(stated)) }
}

/// Chunks such as `gAMA` are passed over, since optimisers strip them and editors add them.
fn decode_png(file: impl BufRead + Seek, wanted: Option<[u32; 2]>) -> Result<Picture, Unfit> {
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
    let most_code = if is_wide { 65_535.0 } else { 255.0 };
    let pixel = move |nth: usize| {
        let code = |channel: usize| match (nth * channels + channel, is_wide) {
            (at, true) => f64::from(u16::from_be_bytes([bytes[2 * at], bytes[2 * at + 1]])),
            (at, false) => f64::from(bytes[at]),
        };
        let [r, g, b] = if channels < 3 { [0; 3] } else { [0, 1, 2] }.map(code);
        [r, g, b, if channels.is_multiple_of(2) { code(channels - 1) } else { most_code }]
    };
    Ok(Picture { size, most_code: Some(most_code), pixel: Box::new(pixel) })
}

/// Of several layers, the first counts.
#[cfg(feature = "exr")]
fn decode_exr(mut file: impl BufRead + Seek, wanted: Option<[u32; 2]>) -> Result<Picture, Unfit> {
    use exr::prelude::{MetaData, ReadChannels, ReadLayers, Sample};

    let mut size = [0; 2];
    for header in MetaData::read_from_buffered(&mut file, false)?.headers {
        size = check_size([header.layer_size.0, header.layer_size.1].map(|side| side as u64), wanted)?;
    }
    file.rewind()?;
    let layers = exr::prelude::read().no_deep_data().largest_resolution_level().all_channels();
    let image = layers.first_valid_layer().all_attributes().non_parallel().pedantic().from_buffered(file)?;
    let channels = image.layer_data.channel_data.list;
    let place_of =
        |names: &[&str]| names.iter().find_map(|name| channels.iter().position(|it| it.name.eq(name)));
    let places = [&["R", "Y", "Z"][..], &["G", "Y", "Z"], &["B", "Y", "Z"], &["A"]].map(place_of);
    if places == [None; 4] {
        return Err(Unfit::Damaged("it has none of the channels R, G, B, A, Y and Z".into()));
    }
    let pixel = move |nth: usize| {
        let value = |place: usize| match channels[place].sample_data.value_by_flat_index(nth) {
            Sample::U32(integer) => f64::from(integer),
            float => f64::from(float.to_f32()),
        };
        std::array::from_fn(|channel| places[channel].map_or(f64::from(channel == 3), value))
    };
    Ok(Picture { size, most_code: None, pixel: Box::new(pixel) })
}
