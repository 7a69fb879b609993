//! Turns a case's options into the library's.

use anyhow::Context;

use super::case::{self, Case, GlEnum, Rgba};
use crate::*;

const ONES: Rgba = [1.0; 4];

impl Case {
    /// The format, if it is one of those for video, which GL has no number for.
    pub fn video_format(&self) -> Option<Format> {
        let GlEnum::Name(name) = &self.format else { return None };
        Format::ALL.iter().copied().find(|format| format.to_gl().is_none() && format.name() == name)
    }

    /// The raw format, which is 0 for video, and the raw type.
    pub fn enums(&self) -> anyhow::Result<[u32; 2]> {
        let formats = Format::ALL.iter().map(|format| (format.name(), format.to_gl()));
        let known = formats.chain(Type::ALL.iter().map(|ty| (ty.name(), ty.to_gl())));
        let raw = |value: &GlEnum| match value {
            GlEnum::Raw(raw) => Ok(*raw),
            GlEnum::Name(name) => {
                let found = known.clone().find(|(known, _)| known == name).and_then(|(_, raw)| raw);
                found.with_context(|| {
                    format!("`{name}` is no GL format or type; use a name such as GL_RGBA, or a number")
                })
            }
        };
        Ok([if self.video_format().is_some() { 0 } else { raw(&self.format)? }, raw(&self.ty)?])
    }

    pub fn profile(&self) -> Profile {
        match self.profile {
            None | Some(case::Profile::Full) => Profile::Full,
            Some(case::Profile::Legacy) => Profile::Legacy,
            Some(case::Profile::Core) => Profile::Core,
            Some(case::Profile::Es) => Profile::Es,
        }
    }

    /// A table or filter that the library refuses is the read's error.
    pub fn request(&self) -> Result<Request> {
        let ([format, ty], [x, y, width, height]) = (self.enums().unwrap_or_default(), self.rect);
        let store = PackStore::new()
            .alignment(self.store.alignment.unwrap_or(4))
            .row_length(self.store.row_length)
            .skip_rows(self.store.skip_rows)
            .skip_pixels(self.store.skip_pixels)
            .swap_bytes(self.store.swap_bytes)
            .lsb_first(self.store.lsb_first);
        let request = match self.video_format().zip(Type::from_gl(ty)) {
            Some((format, ty)) => Request::new(format, ty),
            None => Request::from_gl(format, ty),
        };
        let request = self.view_depth.iter().fold(request, with_view_depth);
        let request = self.normalize.iter().fold(request, |request, by| request.normalize(by.mean, by.std));
        let request = with_color_options(request, &self.color_options)
            .tone_map_first(self.color_options.tone_map_first)
            .channels_first(self.channels_first)
            .yuv(yuv(&self.yuv))
            .rect(x, y, width, height)
            .profile(self.profile())
            .store(store)
            .transfer(transfer(&self.transfer)?)
            .imaging(imaging(&self.imaging)?)
            .origin(if self.origin == Some(case::Origin::UpperLeft) {
                Origin::UpperLeft
            } else {
                Origin::LowerLeft
            })
            .row_order(if self.row_order == Some(case::RowOrder::TopDown) {
                RowOrder::TopDown
            } else {
                RowOrder::BottomUp
            })
            .clamp(match self.clamp {
                None | Some(case::Clamp::FixedOnly) => Clamp::FixedOnly,
                Some(case::Clamp::On) => Clamp::On,
                Some(case::Clamp::Off) => Clamp::Off,
            });
        Ok(match self.signed {
            None => request,
            Some(case::Signed::Modern) => request.signed_rule(SignedRule::Modern),
            Some(case::Signed::Legacy) => request.signed_rule(SignedRule::Legacy),
        })
    }
}

impl case::Maps {
    pub fn color(&self) -> [&Option<Vec<f32>>; 4] {
        [&self.r_to_r, &self.g_to_g, &self.b_to_b, &self.a_to_a]
    }

    pub fn index_to_color(&self) -> [&Option<Vec<f32>>; 4] {
        [&self.i_to_r, &self.i_to_g, &self.i_to_b, &self.i_to_a]
    }

    /// `I_TO_I` and `S_TO_S`, their entries wrapped to 32 bits.
    pub fn index(&self) -> [Option<Vec<u32>>; 2] {
        [&self.i_to_i, &self.s_to_s]
            .map(|map| Some(map.as_ref()?.iter().map(|entry| *entry as u32).collect()))
    }
}

fn with_color_options(mut request: Request, options: &case::ColorOptions) -> Request {
    let space = |space| match space {
        case::Space::Linear => ColorSpace::Linear,
        case::Space::Srgb => ColorSpace::Srgb,
        case::Space::DisplayP3 => ColorSpace::DisplayP3,
        case::Space::Bt2100Pq => ColorSpace::Bt2100Pq,
        case::Space::Bt2100Hlg => ColorSpace::Bt2100Hlg,
        case::Space::ExtendedSrgb => ColorSpace::ExtendedSrgb,
        case::Space::ExtendedDisplayP3 => ColorSpace::ExtendedDisplayP3,
    };
    if let Some(color) = &options.color_space {
        request = color.from.map(space).into_iter().fold(request, Request::source_space);
        request = request
            .output_space(color.to.map_or(ColorSpace::Srgb, space))
            .exposure(color.exposure.unwrap_or(1.0));
        request = request.tone_map(match color.tone_map {
            None | Some(case::ToneMap::Clip) => ToneMap::Clip,
            Some(case::ToneMap::Reinhard) => ToneMap::Reinhard,
            Some(case::ToneMap::PbrNeutral) => ToneMap::PbrNeutral,
        });
    }
    if options.resampling == Some(case::Resampling::Nearest) {
        request = request.resampling(crate::Resampling::Nearest);
    }
    if let Some(transparent) = options.transparent {
        request = request.straight_alpha(match transparent {
            case::Transparent::BlendedLinear => crate::Blending::Linear,
            case::Transparent::BlendedEncoded => crate::Blending::Encoded,
        });
    }
    match (options.resize, options.fit) {
        (_, Some([width, height])) => request.fit(width, height),
        (Some([width, height]), None) => request.resize(width, height),
        (None, None) => request,
    }
}

fn with_view_depth(request: Request, options: &case::ViewDepth) -> Request {
    request
        .view_depth(bytemuck::cast::<_, [[f32; 4]; 4]>(options.projection))
        .reversed_z(options.reversed_z)
        .distance_scale(options.scale.unwrap_or(1.0))
        .background_distance(options.background)
        .along_ray(options.along_ray)
        .max_distance(options.max_distance.unwrap_or(f32::INFINITY))
}

fn yuv(options: &case::Yuv) -> Yuv {
    let matrix = match options.matrix {
        Some(case::Matrix::Bt601) => YuvMatrix::Bt601,
        None | Some(case::Matrix::Bt709) => YuvMatrix::Bt709,
        Some(case::Matrix::Bt2020) => YuvMatrix::Bt2020,
    };
    let range = if options.range == Some(case::Range::Full) { YuvRange::Full } else { YuvRange::Limited };
    Yuv::new(matrix, range).siting(if options.siting == Some(case::Siting::Left) {
        ChromaSiting::Left
    } else {
        ChromaSiting::Center
    })
}

fn transfer(options: &case::Transfer) -> Result<Transfer> {
    let mut transfer = Transfer::new()
        .scale(options.scale.unwrap_or(ONES))
        .bias(options.bias)
        .depth_scale(options.depth_scale.unwrap_or(1.0))
        .depth_bias(options.depth_bias)
        .index_shift(options.index_shift)
        .index_offset(options.index_offset)
        .map_color(options.map_color)
        .map_stencil(options.map_stencil);
    let maps = &options.maps;
    for (maps, set) in [
        (maps.color(), Transfer::color_map as fn(_, _, _) -> _),
        (maps.index_to_color(), Transfer::index_to_color_map),
    ] {
        for (channel, map) in Channel::ALL.into_iter().zip(maps) {
            if let Some(entries) = map {
                transfer = set(transfer, channel, Table::new(entries)?);
            }
        }
    }
    for (map, set) in maps.index().into_iter().zip([Transfer::index_map, Transfer::stencil_map]) {
        if let Some(entries) = map {
            transfer = set(transfer, IndexTable::new(&entries)?);
        }
    }
    Ok(transfer)
}

impl case::Imaging {
    pub fn tables(&self) -> [&Option<case::ColorTable>; 3] {
        [&self.color_table, &self.post_convolution_color_table, &self.post_color_matrix_color_table]
    }
}

fn imaging(options: &case::Imaging) -> Result<Imaging> {
    let flow = |sink| if sink { Flow::Sink } else { Flow::PassThrough };
    let mut imaging = Imaging::new()
        .post_convolution_scale(options.post_convolution_scale.unwrap_or(ONES))
        .post_convolution_bias(options.post_convolution_bias)
        .post_color_matrix_scale(options.post_color_matrix_scale.unwrap_or(ONES))
        .post_color_matrix_bias(options.post_color_matrix_bias);
    let setters =
        [Imaging::color_table, Imaging::post_convolution_color_table, Imaging::post_color_matrix_color_table];
    for (table, set) in options.tables().into_iter().zip(setters) {
        if let Some(case::ColorTable { r, g, b, a }) = table {
            let [r, g, b, a] = [r, g, b, a].map(|column| column.as_deref().map(Table::new).transpose());
            imaging = set(imaging, ColorTable::from_columns([r?, g?, b?, a?])?);
        }
    }
    if let Some(filter) = &options.convolution {
        let taps = match &filter.weights {
            Some(weights) => {
                Filter::new(BaseFormat::Rgba, filter.width, filter.height, weights.as_flattened())?
            }
            None => {
                Filter::separable(BaseFormat::Rgba, filter.row.as_flattened(), filter.column.as_flattened())?
            }
        };
        imaging = imaging.convolution(taps.border(match filter.border {
            None | Some(case::Border::Reduce) => Border::Reduce,
            Some(case::Border::Constant) => Border::Constant(filter.border_color),
            Some(case::Border::Replicate) => Border::Replicate,
        }));
    }
    if let Some(matrix) = options.color_matrix {
        imaging = imaging.color_matrix(bytemuck::cast(matrix));
    }
    if let Some(histogram) = &options.histogram {
        imaging = imaging.histogram(histogram.width, flow(histogram.sink));
    }
    if let Some(minmax) = &options.minmax {
        imaging = imaging.minmax(flow(minmax.sink));
    }
    Ok(imaging)
}
