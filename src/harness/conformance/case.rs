//! A case and a result, as their files spell them.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub type Rgba = [f32; 4];

#[derive(Clone, Debug, Deserialize)]
pub struct Case {
    pub id: String,
    pub width: u32,
    pub height: u32,
    pub samples: Option<u32>,
    pub color: Option<Color>,
    pub depth_stencil: Option<DepthStencil>,
    pub rect: [i32; 4],
    pub format: GlEnum,
    #[serde(rename = "type")]
    pub ty: GlEnum,
    pub profile: Option<Profile>,
    pub signed: Option<Signed>,
    pub clamp: Option<Clamp>,
    pub origin: Option<Origin>,
    pub row_order: Option<RowOrder>,
    #[serde(default)]
    pub store: Store,
    #[serde(default)]
    pub transfer: Transfer,
    #[serde(default)]
    pub imaging: Imaging,
    #[serde(default)]
    pub color_options: ColorOptions,
    #[serde(default)]
    pub yuv: Yuv,
    pub view_depth: Option<ViewDepth>,
    #[serde(default)]
    pub channels_first: bool,
    pub normalize: Option<Normalize>,
    pub destination: Destination,
    pub expect: Option<Expect>,
    /// `mesa`, and whatever else a file's author notes.
    #[serde(flatten)]
    pub notes: BTreeMap<String, serde::de::IgnoredAny>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(untagged, expecting = "a GL name or a number")]
pub enum GlEnum {
    Name(String),
    Raw(u32),
}

macro_rules! words {
    ($($name:ident { $($word:ident),+ })+) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub enum $name { $($word),+ }
    )+};
}

words! {
    Profile { Full, Legacy, Core, Es }
    Signed { Modern, Legacy }
    Clamp { FixedOnly, On, Off }
    Origin { LowerLeft, UpperLeft }
    RowOrder { BottomUp, TopDown }
    Border { Reduce, Constant, Replicate }
    Only { PackBuffer }
    Space { Linear, Srgb, DisplayP3, Bt2100Pq, Bt2100Hlg, ExtendedSrgb, ExtendedDisplayP3 }
    Resampling { Area, Nearest }
    Transparent { BlendedLinear, BlendedEncoded }
    ToneMap { Clip, Reinhard, PbrNeutral }
    Matrix { Bt601, Bt709, Bt2020 }
    Range { Limited, Full }
    Siting { Center, Left }
}

/// Groups of options, in which a misspelt name would silently change the read.
macro_rules! groups {
    ($($(#[$meta:meta])* $name:ident { $($(#[$attribute:meta])* $field:ident: $ty:ty,)+ })+) => {$(
        #[derive(Clone, Debug, Default, Deserialize)]
        #[serde(deny_unknown_fields)]
        $(#[$meta])*
        pub struct $name { $($(#[$attribute])* pub $field: $ty,)+ }
    )+};
}

groups! {
    Color {
        format: String,
        #[serde(default, with = "hex")]
        data: Vec<u8>,
        #[serde(default)]
        index: bool,
    }
    DepthStencil {
        format: String,
        #[serde(default)]
        depth: Vec<f32>,
        #[serde(default)]
        stencil: Vec<u8>,
    }
    #[serde(default)]
    Store {
        alignment: Option<i32>,
        row_length: i32,
        skip_rows: i32,
        skip_pixels: i32,
        swap_bytes: bool,
        lsb_first: bool,
    }
    #[serde(default)]
    Transfer {
        scale: Option<Rgba>,
        bias: Rgba,
        depth_scale: Option<f32>,
        depth_bias: f32,
        index_shift: i32,
        index_offset: i32,
        map_color: bool,
        map_stencil: bool,
        maps: Maps,
    }
    Maps {
        r_to_r: Option<Vec<f32>>,
        g_to_g: Option<Vec<f32>>,
        b_to_b: Option<Vec<f32>>,
        a_to_a: Option<Vec<f32>>,
        i_to_r: Option<Vec<f32>>,
        i_to_g: Option<Vec<f32>>,
        i_to_b: Option<Vec<f32>>,
        i_to_a: Option<Vec<f32>>,
        i_to_i: Option<Vec<i64>>,
        s_to_s: Option<Vec<i64>>,
    }
    #[serde(default)]
    Imaging {
        color_table: Option<ColorTable>,
        convolution: Option<Convolution>,
        post_convolution_scale: Option<Rgba>,
        post_convolution_bias: Rgba,
        post_convolution_color_table: Option<ColorTable>,
        color_matrix: Option<[f32; 16]>,
        post_color_matrix_scale: Option<Rgba>,
        post_color_matrix_bias: Rgba,
        post_color_matrix_color_table: Option<ColorTable>,
        histogram: Option<Histogram>,
        minmax: Option<Minmax>,
    }
    ColorTable {
        r: Option<Vec<f32>>,
        g: Option<Vec<f32>>,
        b: Option<Vec<f32>>,
        a: Option<Vec<f32>>,
    }
    #[serde(default)]
    Convolution {
        width: u32,
        height: u32,
        border: Option<Border>,
        border_color: Rgba,
        weights: Option<Vec<Rgba>>,
        row: Vec<Rgba>,
        column: Vec<Rgba>,
    }
    Histogram {
        width: u32,
        #[serde(default)]
        sink: bool,
    }
    #[serde(default)]
    Minmax {
        sink: bool,
    }
    #[serde(default)]
    ColorOptions {
        color_space: Option<ColorSpace>,
        resize: Option<[u32; 2]>,
        fit: Option<[u32; 2]>,
        resampling: Option<Resampling>,
        transparent: Option<Transparent>,
        tone_map_first: bool,
    }
    Normalize {
        mean: Rgba,
        std: Rgba,
    }
    #[serde(default)]
    ColorSpace {
        from: Option<Space>,
        to: Option<Space>,
        exposure: Option<f32>,
        tone_map: Option<ToneMap>,
    }
    #[serde(default)]
    Yuv {
        matrix: Option<Matrix>,
        range: Option<Range>,
        siting: Option<Siting>,
    }
    ViewDepth {
        projection: [f32; 16],
        #[serde(default)]
        reversed_z: bool,
        scale: Option<f32>,
        #[serde(default)]
        background: f32,
        #[serde(default)]
        along_ray: bool,
        max_distance: Option<f32>,
    }
    Destination {
        size: u64,
        #[serde(default)]
        offset: u64,
        only: Option<Only>,
        #[serde(default)]
        mapped: bool,
    }
}

impl Destination {
    /// What it holds before the read.
    pub fn pattern(&self) -> Vec<u8> {
        (0..self.size).map(|at| (37 * at + 11) as u8).collect()
    }
}

#[derive(Clone, Debug, Deserialize)]
pub struct Expect {
    #[serde(flatten)]
    pub outcome: Outcome,
    pub tolerance: Option<f64>,
}

/// What a read gave, or should give.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default)]
pub struct Outcome {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bytes: Option<Hex>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub histogram: Option<Vec<[u32; 4]>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub minmax: Option<[Rgba; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skipped: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Hex(#[serde(with = "hex")] pub Vec<u8>);

impl Outcome {
    pub fn failed(why: impl Into<String>) -> Self {
        Self { error: Some(why.into()), ..Self::default() }
    }

    pub fn skipped(why: impl Into<String>) -> Self {
        Self { skipped: Some(why.into()), ..Self::default() }
    }

    /// A read's outcome, given its destination afterwards.
    pub fn of(read: crate::Result<crate::Report>, after: Vec<u8>, destination: &Destination) -> Self {
        match read {
            Ok(report) => Self {
                bytes: Some(Hex(after)),
                histogram: report.histogram().map(|histogram| histogram.bins().to_vec()),
                minmax: report.minmax().map(|extremes| [extremes.min(), extremes.max()]),
                ..Self::default()
            },
            Err(error) if after != destination.pattern() => {
                Self::failed(format!("the destination changed despite an error: {error}"))
            }
            Err(error) => error.into(),
        }
    }
}

impl From<crate::Error> for Outcome {
    fn from(error: crate::Error) -> Self {
        use crate::ErrorKind::*;
        match error.kind() {
            Unsupported if !error.is_driver_fault() => Self::skipped(error.to_string()),
            InvalidValue | InvalidEnum | InvalidFramebufferOperation | InvalidOperation => {
                Self::failed(error.gl_name())
            }
            _ => Self::failed(error.to_string()),
        }
    }
}
