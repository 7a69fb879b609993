"""Formats, types and profiles."""

import re

# The components of each format. L is luminance, I an index, D depth and S stencil.
COLORS = {"RED": "R", "GREEN": "G", "BLUE": "B", "RG": "RG", "RGB": "RGB", "BGR": "BGR", "RGBA": "RGBA", "BGRA": "BGRA"}
INTEGERS = {f"{name}_INTEGER": components for name, components in COLORS.items()}
COLORS |= {"ALPHA": "A", "LUMINANCE": "L", "LUMINANCE_ALPHA": "LA"}
INDICES = {"COLOR_INDEX": "I", "STENCIL_INDEX": "I"}
FORMATS = COLORS | INTEGERS | INDICES | {"DEPTH_COMPONENT": "D", "DEPTH_STENCIL": "DS"}

# The bits of each type that holds one component.
UNSIGNED = {"UNSIGNED_BYTE": 8, "UNSIGNED_SHORT": 16, "UNSIGNED_INT": 32}
SIGNED = {"BYTE": 8, "SHORT": 16, "INT": 32}
FLOATS = {"HALF_FLOAT": 16, "FLOAT": 32}
SCALARS = UNSIGNED | SIGNED | FLOATS

PACKED = """
    UNSIGNED_BYTE_3_3_2 UNSIGNED_BYTE_2_3_3_REV UNSIGNED_SHORT_5_6_5 UNSIGNED_SHORT_5_6_5_REV
    UNSIGNED_SHORT_4_4_4_4 UNSIGNED_SHORT_4_4_4_4_REV UNSIGNED_SHORT_5_5_5_1 UNSIGNED_SHORT_1_5_5_5_REV
    UNSIGNED_INT_8_8_8_8 UNSIGNED_INT_8_8_8_8_REV UNSIGNED_INT_10_10_10_2 UNSIGNED_INT_2_10_10_10_REV
""".split()
SMALL_FLOATS, SHARED_EXPONENT = PACKED_FLOATS = ["UNSIGNED_INT_10F_11F_11F_REV", "UNSIGNED_INT_5_9_9_9_REV"]
DEPTH_24, DEPTH_32 = DEPTH_STENCIL_TYPES = ["UNSIGNED_INT_24_8", "FLOAT_32_UNSIGNED_INT_24_8_REV"]
TYPES = [*SCALARS, *PACKED, *PACKED_FLOATS, *DEPTH_STENCIL_TYPES, "BITMAP"]

# What each profile lacks.
ES_FORMATS = "RED RG RGB RGBA RED_INTEGER RG_INTEGER RGB_INTEGER RGBA_INTEGER ALPHA LUMINANCE LUMINANCE_ALPHA BGRA"
ES_PACKED = "UNSIGNED_SHORT_5_6_5 UNSIGNED_SHORT_4_4_4_4 UNSIGNED_SHORT_5_5_5_1 UNSIGNED_INT_2_10_10_10_REV"
LACKS = {
    "full": set(),
    "legacy": {"RG", *INTEGERS, "DEPTH_STENCIL", "HALF_FLOAT", *PACKED_FLOATS, *DEPTH_STENCIL_TYPES},
    "core": {"ALPHA", "LUMINANCE", "LUMINANCE_ALPHA", "COLOR_INDEX", "BITMAP"},
    "es": {*FORMATS, *TYPES} - {*ES_FORMATS.split(), *SCALARS, *ES_PACKED.split(), *PACKED_FLOATS},
}


def name_of(value):
    """A case's format or type without `GL_`. The cases use numbers only for what GL does not know."""
    return value.removeprefix("GL_") if isinstance(value, str) else None


def fields(ty):
    """The (shift, bits) of each component of a packed type. Its name lists them from the top bit."""
    widths = [int(bits) for bits in re.findall(r"_(\d+)", ty)]
    from_top = [(sum(widths[nth + 1 :]), bits) for nth, bits in enumerate(widths)]
    return from_top[::-1] if ty.endswith("_REV") else from_top


def element_bytes(ty):
    if ty == "BITMAP":
        return 1
    if ty == DEPTH_32:
        return 8
    return (SCALARS.get(ty) or sum(bits for _, bits in fields(ty))) // 8


def pixel_bits(form, ty):
    if ty == "BITMAP":
        return 1
    return 8 * element_bytes(ty) * (len(FORMATS[form]) if ty in SCALARS else 1)


def accepts(form, ty):
    if ty == "BITMAP":
        return form in INDICES
    if ty in DEPTH_STENCIL_TYPES or form == "DEPTH_STENCIL":
        return ty in DEPTH_STENCIL_TYPES and form == "DEPTH_STENCIL"
    if ty in PACKED_FLOATS:
        return form == "RGB"
    if ty in PACKED:
        return FORMATS[form] in (["RGB"] if len(fields(ty)) == 3 else ["RGBA", "BGRA"])
    return not (ty in FLOATS and form in INTEGERS)
