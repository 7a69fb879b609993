//! Finds the picture in an OpenEXR file, which may have several parts, and several layers in each.

use exr::error::Error;
use exr::meta::header::Header;
use exr::prelude::{MetaData, ReadChannels, ReadLayers, Sample, Text};

use super::picture::{Picture, PictureFile, Unfit, check_size};

pub(super) fn decode(file: &mut dyn PictureFile, wanted: Option<[u32; 2]>) -> Result<Picture, Unfit> {
    // The header is read twice. Only a strict reading names a compression that the crate does not know, and only a
    // lenient reading accepts a header of any size, so that a wrong size can be reported.
    if let Err(cause @ Error::NotSupported(_)) = MetaData::read_from_buffered(&mut *file, true) {
        return Err(unfit(cause));
    }
    file.rewind()?;
    let headers = MetaData::read_from_buffered(&mut *file, false)?.headers;
    let layer = Layer::choose(&headers)?;
    let header = &headers[layer.part];
    let size = check_size([header.layer_size.0, header.layer_size.1].map(|side| side as u64), wanted)?;
    file.rewind()?;
    let channels = exr::prelude::read().no_deep_data().largest_resolution_level().all_channels();
    let of_part = OfPart { channels, name: header.own_attributes.layer_name.clone() };
    let reading = of_part.first_valid_layer().all_attributes().non_parallel().pedantic();
    let channels = reading.from_buffered(file).map_err(unfit)?.layer_data.channel_data.list;
    let pixel = move |pixel: usize| {
        let value = |index: usize| match channels[index].sample_data.value_by_flat_index(pixel) {
            Sample::U32(integer) => f64::from(integer),
            float => f64::from(float.to_f32()),
        };
        std::array::from_fn(|channel| layer.rgba[channel].map_or(f64::from(channel == 3), value))
    };
    Ok(Picture { size, max_code: None, pixel: Box::new(pixel) })
}

fn unfit(cause: Error) -> Unfit {
    match cause {
        Error::NotSupported(kind) => Unfit::Unsupported(kind.into()),
        cause => cause.into(),
    }
}

/// The channels of one part whose names are the same up to their last dot, as `ViewLayer.Combined.R` and `ViewLayer.Combined.G` are.
struct Layer {
    part: usize,
    /// For each of R, G, B and A, the index of the part's channel that holds it.
    rgba: [Option<usize>; 4],
    /// The layer with the lowest rank is the picture.
    rank: (Content, Naming),
    has_chroma: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Content {
    Color,
    Grey,
    DepthOrAlpha,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Naming {
    Unnamed,
    /// Blender's main layer. It needs a rank of its own, because a file lists its channels alphabetically, and passes
    /// such as `AO` come first.
    Combined,
    Other,
}

impl Layer {
    fn choose(headers: &[Header]) -> Result<Self, Unfit> {
        let unsupported = |kind: &str| Err(Unfit::Unsupported(kind.into()));
        let names_in = |header: &Header| {
            Vec::from_iter(header.channels.list.iter().map(|channel| channel.name.to_string()))
        };
        let parts = Vec::from_iter(headers.iter().map(names_in));
        let layers = parts.iter().enumerate().flat_map(|(part, names)| {
            names.iter().filter_map(move |name| {
                Self::new(part, names, &name[..name.rfind('.').map_or(0, |dot| dot + 1)])
            })
        });
        match layers.min_by_key(|layer| layer.rank) {
            None => unsupported(&format!(
                "it has no R, G, B, A, Y or Z of a picture, but {}",
                parts.concat().join(", ")
            )),
            Some(layer) if layer.has_chroma => unsupported("it has luminance and chroma, as Y, RY and BY"),
            Some(layer) if headers[layer.part].deep => unsupported("it has deep data"),
            Some(layer) => Ok(layer),
        }
    }

    /// The layer made of those channels in `names` that start with `prefix`, if it holds a picture.
    fn new(part: usize, names: &[String], prefix: &str) -> Option<Self> {
        let find = |channel: &str| names.iter().position(|name| name.strip_prefix(prefix) == Some(channel));
        let [r, g, b, alpha, x, y, z] = ["R", "G", "B", "A", "X", "Y", "Z"].map(find);
        let (content, [r, g, b]) = match (r.or(g).or(b), x, y) {
            (Some(_), ..) => (Content::Color, [r, g, b]),
            // Beside an X channel, Y and Z are a vector's components, not luminance and depth.
            (None, Some(_), _) => return None,
            (None, None, Some(_)) => (Content::Grey, [y; 3]),
            (None, None, None) => z.or(alpha).map(|_| (Content::DepthOrAlpha, [z; 3]))?,
        };
        let naming = match prefix {
            "" => Naming::Unnamed,
            _ if prefix.ends_with("Combined.") => Naming::Combined,
            _ => Naming::Other,
        };
        let has_chroma = content == Content::Grey && find("RY").or(find("BY")).is_some();
        // Luminance with chroma is a picture in colour, so it must outrank grey layers, and be refused by name.
        let content = if has_chroma { Content::Color } else { content };
        Some(Self { part, rgba: [r, g, b, alpha], rank: (content, naming), has_chroma })
    }
}

/// A channel reader that reads the part with this name, which is unique within a file, and refuses every other part.
struct OfPart<Channels> {
    channels: Channels,
    name: Option<Text>,
}

impl<'a, Channels: ReadChannels<'a>> ReadChannels<'a> for OfPart<Channels> {
    type Reader = Channels::Reader;

    fn create_channels_reader(&'a self, header: &Header) -> Result<Self::Reader, Error> {
        if header.own_attributes.layer_name == self.name {
            self.channels.create_channels_reader(header)
        } else {
            Err(Error::Aborted)
        }
    }
}
