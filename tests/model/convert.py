"""A pixel's values to its elements, which are unsigned integers."""

import math
from fractions import Fraction

from exact import ONE, TWO, clamp, encode_float, exponent_of, is_nan, nearest_f32
from names import DEPTH_24, FLOATS, FORMATS, PACKED, PACKED_FLOATS, SCALARS, SIGNED, SMALL_FLOATS, fields

HALF = Fraction(1, 2)


def to_float(value, ty):
    return encode_float(value, 8, 23) if ty == "FLOAT" else encode_float(nearest_f32(value), 5, 10)


def to_small_float(value, bits):
    infinity = 31 << (bits - 5)
    if is_nan(value):
        return 2**bits - 1
    if value == math.inf:
        return infinity
    return min(encode_float(nearest_f32(value), 5, bits - 5), infinity - 1) if value > 0 else 0


def to_shared_exponent(rgb):
    rgb = [clamp(c, most=Fraction(65408)) for c in rgb]

    def mantissas(exponent):
        return [math.floor(c / TWO ** (exponent - 24) + HALF) for c in rgb]

    exponent = max(exponent_of(max(rgb)) + 16, 0) if max(rgb) else 0
    exponent += max(mantissas(exponent)) == 512
    return sum(field << 9 * nth for nth, field in enumerate([*mantissas(exponent), exponent]))


def to_normalised(c, bits, is_signed, rule):
    if not is_signed:
        return round(c * (2**bits - 1))
    return round(c * (2 ** (bits - 1) - 1)) if rule == "modern" else math.floor(c * (2**bits - 1) / 2)


def pack(values, ty, to_field):
    """`to_field(value, bits, is_signed)` makes an integer of each value."""
    if ty in PACKED:
        return [sum(to_field(value, bits, False) << shift for value, (shift, bits) in zip(values, fields(ty)))]
    return [to_field(value, SCALARS[ty], ty in SIGNED) % 2 ** SCALARS[ty] for value in values]


def convert_values(values, ty, rule):
    """For colour components and depth, which are clamped already."""
    if ty in FLOATS:
        return [to_float(value, ty) for value in values]
    if ty == SMALL_FLOATS:
        return [sum(to_small_float(value, bits) << shift for value, (shift, bits) in zip(values, fields(ty)))]
    if ty in PACKED_FLOATS:
        return [to_shared_exponent(values)]
    return pack(values, ty, lambda c, bits, is_signed: to_normalised(c, bits, is_signed, rule))


def convert_color(pixel, form, ty, clamps, rule):
    def clamped(c):
        if clamps or not (ty in SIGNED or ty in FLOATS or ty in PACKED_FLOATS):
            return clamp(c)
        return clamp(c, -ONE) if ty in SIGNED else c

    components = dict(zip("RGBA", map(clamped, pixel)))
    components["L"] = clamped(components["R"] + components["G"] + components["B"])
    return convert_values([components[name] for name in FORMATS[form]], ty, rule)


def convert_integers(pixel, form, ty):
    def saturate(value, bits, is_signed):
        return int(clamp(value, -(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if is_signed else clamp(value, 0, 2**bits - 1))

    return pack([pixel["RGBA".index(name)] for name in FORMATS[form]], ty, saturate)


def convert_index(index, ty):
    if ty == "BITMAP":
        return [index % 2]
    if ty in FLOATS:
        return [to_float(Fraction(index), ty)]
    return pack([index], ty, lambda index, bits, is_signed: index % 2 ** (bits - is_signed))


def convert_depth_stencil(depth, stencil, ty):
    if ty == DEPTH_24:
        return [round(depth * (2**24 - 1)) << 8 | stencil % 256]
    return [to_float(depth, "FLOAT"), stencil % 256]
