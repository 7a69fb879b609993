//! The `GLenum` values that [`Context`](super::Context) takes and gives.

use crate::error::error;
use crate::{Error, ErrorKind, Format, Type};

macro_rules! enums {
    ($($name:ident = $value:expr,)+) => {
        $(#[doc = concat!("`GL_", stringify!($name), "`.")] pub const $name: u32 = $value;)+
    };
}

/// Takes the values from the table of formats and types.
macro_rules! enums_of {
    ($table:ident: $($name:ident = $variant:ident,)+) => {
        enums! { $($name = $table::$variant.to_gl().unwrap(),)+ }
    };
}

/// The error for a value that a call does not take.
pub(super) fn unknown(call: &str, value: u32) -> Error {
    error!(InvalidEnum, "{call} does not take {value:#06x}; its documentation lists what it takes")
}

enums_of! {
    Format:
    RED = Red,
    GREEN = Green,
    BLUE = Blue,
    ALPHA = Alpha,
    RG = Rg,
    RGB = Rgb,
    BGR = Bgr,
    RGBA = Rgba,
    BGRA = Bgra,
    LUMINANCE = Luminance,
    LUMINANCE_ALPHA = LuminanceAlpha,
    RED_INTEGER = RedInteger,
    GREEN_INTEGER = GreenInteger,
    BLUE_INTEGER = BlueInteger,
    RG_INTEGER = RgInteger,
    RGB_INTEGER = RgbInteger,
    BGR_INTEGER = BgrInteger,
    RGBA_INTEGER = RgbaInteger,
    BGRA_INTEGER = BgraInteger,
    COLOR_INDEX = ColorIndex,
    STENCIL_INDEX = StencilIndex,
    DEPTH_COMPONENT = DepthComponent,
    DEPTH_STENCIL = DepthStencil,
}

enums_of! {
    Type:
    UNSIGNED_BYTE = UnsignedByte,
    BYTE = Byte,
    UNSIGNED_SHORT = UnsignedShort,
    SHORT = Short,
    UNSIGNED_INT = UnsignedInt,
    INT = Int,
    HALF_FLOAT = HalfFloat,
    FLOAT = Float,
    UNSIGNED_BYTE_3_3_2 = UnsignedByte332,
    UNSIGNED_BYTE_2_3_3_REV = UnsignedByte233Rev,
    UNSIGNED_SHORT_5_6_5 = UnsignedShort565,
    UNSIGNED_SHORT_5_6_5_REV = UnsignedShort565Rev,
    UNSIGNED_SHORT_4_4_4_4 = UnsignedShort4444,
    UNSIGNED_SHORT_4_4_4_4_REV = UnsignedShort4444Rev,
    UNSIGNED_SHORT_5_5_5_1 = UnsignedShort5551,
    UNSIGNED_SHORT_1_5_5_5_REV = UnsignedShort1555Rev,
    UNSIGNED_INT_8_8_8_8 = UnsignedInt8888,
    UNSIGNED_INT_8_8_8_8_REV = UnsignedInt8888Rev,
    UNSIGNED_INT_10_10_10_2 = UnsignedInt1010102,
    UNSIGNED_INT_2_10_10_10_REV = UnsignedInt2101010Rev,
    UNSIGNED_INT_10F_11F_11F_REV = UnsignedInt10f11f11fRev,
    UNSIGNED_INT_5_9_9_9_REV = UnsignedInt5999Rev,
    UNSIGNED_INT_24_8 = UnsignedInt248,
    FLOAT_32_UNSIGNED_INT_24_8_REV = Float32UnsignedInt248Rev,
    BITMAP = Bitmap,
}

enums! {
    NO_ERROR = 0,
    INVALID_ENUM = ErrorKind::InvalidEnum.gl().0,
    INVALID_VALUE = ErrorKind::InvalidValue.gl().0,
    INVALID_OPERATION = ErrorKind::InvalidOperation.gl().0,
    OUT_OF_MEMORY = ErrorKind::OutOfMemory.gl().0,
    INVALID_FRAMEBUFFER_OPERATION = ErrorKind::InvalidFramebufferOperation.gl().0,
    CONTEXT_LOST = ErrorKind::DeviceLost.gl().0,

    NONE = 0,
    FALSE = 0,
    TRUE = 1,
    FRONT = 0x0404,
    BACK = 0x0405,
    COLOR_ATTACHMENT0 = 0x8CE0,
    READ_BUFFER = 0x0C02,
    INDEX_MODE = 0x0C30,
    RGBA_MODE = 0x0C31,
    CLAMP_READ_COLOR = 0x891C,
    FIXED_ONLY = 0x891D,
    IMPLEMENTATION_COLOR_READ_TYPE = 0x8B9A,
    IMPLEMENTATION_COLOR_READ_FORMAT = 0x8B9B,
    PIXEL_PACK_BUFFER = 0x88EB,
    PIXEL_PACK_BUFFER_BINDING = 0x88ED,
    READ_ONLY = 0x88B8,

    PACK_SWAP_BYTES = 0x0D00,
    PACK_LSB_FIRST = 0x0D01,
    PACK_ROW_LENGTH = 0x0D02,
    PACK_SKIP_ROWS = 0x0D03,
    PACK_SKIP_PIXELS = 0x0D04,
    PACK_ALIGNMENT = 0x0D05,
    PACK_SKIP_IMAGES = 0x806B,
    PACK_IMAGE_HEIGHT = 0x806C,

    MAP_COLOR = 0x0D10,
    MAP_STENCIL = 0x0D11,
    INDEX_SHIFT = 0x0D12,
    INDEX_OFFSET = 0x0D13,
    RED_SCALE = 0x0D14,
    RED_BIAS = 0x0D15,
    GREEN_SCALE = 0x0D18,
    GREEN_BIAS = 0x0D19,
    BLUE_SCALE = 0x0D1A,
    BLUE_BIAS = 0x0D1B,
    ALPHA_SCALE = 0x0D1C,
    ALPHA_BIAS = 0x0D1D,
    DEPTH_SCALE = 0x0D1E,
    DEPTH_BIAS = 0x0D1F,

    PIXEL_MAP_I_TO_I = 0x0C70,
    PIXEL_MAP_S_TO_S = 0x0C71,
    PIXEL_MAP_I_TO_R = 0x0C72,
    PIXEL_MAP_I_TO_G = 0x0C73,
    PIXEL_MAP_I_TO_B = 0x0C74,
    PIXEL_MAP_I_TO_A = 0x0C75,
    PIXEL_MAP_R_TO_R = 0x0C76,
    PIXEL_MAP_G_TO_G = 0x0C77,
    PIXEL_MAP_B_TO_B = 0x0C78,
    PIXEL_MAP_A_TO_A = 0x0C79,
    PIXEL_MAP_I_TO_I_SIZE = 0x0CB0,
    PIXEL_MAP_S_TO_S_SIZE = 0x0CB1,
    PIXEL_MAP_I_TO_R_SIZE = 0x0CB2,
    PIXEL_MAP_I_TO_G_SIZE = 0x0CB3,
    PIXEL_MAP_I_TO_B_SIZE = 0x0CB4,
    PIXEL_MAP_I_TO_A_SIZE = 0x0CB5,
    PIXEL_MAP_R_TO_R_SIZE = 0x0CB6,
    PIXEL_MAP_G_TO_G_SIZE = 0x0CB7,
    PIXEL_MAP_B_TO_B_SIZE = 0x0CB8,
    PIXEL_MAP_A_TO_A_SIZE = 0x0CB9,
    MAX_PIXEL_MAP_TABLE = 0x0D34,

    INTENSITY = 0x8049,
    COLOR_TABLE = 0x80D0,
    POST_CONVOLUTION_COLOR_TABLE = 0x80D1,
    POST_COLOR_MATRIX_COLOR_TABLE = 0x80D2,
    COLOR_TABLE_SCALE = 0x80D6,
    COLOR_TABLE_BIAS = 0x80D7,
    CONVOLUTION_2D = 0x8011,
    SEPARABLE_2D = 0x8012,
    CONVOLUTION_BORDER_MODE = 0x8013,
    CONVOLUTION_FILTER_SCALE = 0x8014,
    CONVOLUTION_FILTER_BIAS = 0x8015,
    REDUCE = 0x8016,
    CONSTANT_BORDER = 0x8151,
    REPLICATE_BORDER = 0x8153,
    CONVOLUTION_BORDER_COLOR = 0x8154,
    POST_CONVOLUTION_RED_SCALE = 0x801C,
    POST_CONVOLUTION_GREEN_SCALE = 0x801D,
    POST_CONVOLUTION_BLUE_SCALE = 0x801E,
    POST_CONVOLUTION_ALPHA_SCALE = 0x801F,
    POST_CONVOLUTION_RED_BIAS = 0x8020,
    POST_CONVOLUTION_GREEN_BIAS = 0x8021,
    POST_CONVOLUTION_BLUE_BIAS = 0x8022,
    POST_CONVOLUTION_ALPHA_BIAS = 0x8023,
    COLOR_MATRIX = 0x80B1,
    POST_COLOR_MATRIX_RED_SCALE = 0x80B4,
    POST_COLOR_MATRIX_GREEN_SCALE = 0x80B5,
    POST_COLOR_MATRIX_BLUE_SCALE = 0x80B6,
    POST_COLOR_MATRIX_ALPHA_SCALE = 0x80B7,
    POST_COLOR_MATRIX_RED_BIAS = 0x80B8,
    POST_COLOR_MATRIX_GREEN_BIAS = 0x80B9,
    POST_COLOR_MATRIX_BLUE_BIAS = 0x80BA,
    POST_COLOR_MATRIX_ALPHA_BIAS = 0x80BB,
    HISTOGRAM = 0x8024,
    MINMAX = 0x802E,
}
