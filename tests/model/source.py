"""Textures. An image is a list of rows, the lowest first."""

import re
from dataclasses import dataclass
from fractions import Fraction

from exact import ONE, TWO, ZERO, decode_float, f32
from names import SHARED_EXPONENT, SMALL_FLOATS

SCALAR_NAMES = {8: "BYTE", 16: "SHORT", 32: "INT"}


@dataclass
class Texel:
    """How a colour format stores its channels, from the lowest bit up."""

    channels: str
    widths: list
    kind: str  # unorm, snorm, float, ufloat, uint or sint

    @staticmethod
    def of(name):
        if name == "rg11b10ufloat":
            return Texel("RGB", [11, 11, 10], "ufloat")
        if name == "rgb9e5ufloat":
            return Texel("RGB", [9, 9, 9, 5], "ufloat")
        if name.startswith("rgb10a2"):
            return Texel("RGBA", [10, 10, 10, 2], name.removeprefix("rgb10a2"))
        channels, bits, kind = re.fullmatch(r"([rgba]+)(\d+)([a-z]+)(?:-srgb)?", name).groups()
        return Texel(channels.upper(), [int(bits)] * len(channels), kind)

    @property
    def is_integer(self):
        return self.kind in ("uint", "sint")

    def own_pair(self):
        """The format and type that spell the texture's bytes."""
        form = {"R": "RED"}.get(self.channels, self.channels) + "_INTEGER" * self.is_integer
        bits = self.widths[0]
        if bits not in SCALAR_NAMES:
            return form, {11: SMALL_FLOATS, 9: SHARED_EXPONENT, 10: "UNSIGNED_INT_2_10_10_10_REV"}[bits]
        if self.kind == "float":
            return form, "HALF_FLOAT" if bits == 16 else "FLOAT"
        return form, "UNSIGNED_" * self.kind.startswith("u") + SCALAR_NAMES[bits]

    def usual_pair(self):
        if self.is_integer:
            return "RGBA_INTEGER", "UNSIGNED_INT" if self.kind == "uint" else "INT"
        return "RGBA", "UNSIGNED_BYTE" if self.kind.endswith("norm") else "FLOAT"

    def es_pairs(self):
        own = self.own_pair()
        has_extension = self.kind == "snorm" or (self.kind == "unorm" and own[1] == "UNSIGNED_SHORT")
        return [self.usual_pair(), own, *[("RGBA", own[1])] * has_extension]

    def value(self, code, bits):
        signed = code - (code >> (bits - 1) << bits)
        match self.kind:
            case "uint":
                return code
            case "sint":
                return signed
            case "unorm":
                return Fraction(code, 2**bits - 1)
            case "snorm":
                return max(Fraction(signed, 2 ** (bits - 1) - 1), -ONE)
            case "float":
                return decode_float(code, 5, 10) if bits == 16 else decode_float(code, 8, 23)
        return decode_float(code, 5, bits - 5)

    def rgba(self, word):
        codes = [(word >> sum(self.widths[:nth])) % 2**bits for nth, bits in enumerate(self.widths)]
        if self.widths[-1] == 5:
            values = [mantissa * TWO ** (codes[3] - 24) for mantissa in codes[:3]]
        else:
            values = map(self.value, codes, self.widths)
        stored = dict(zip(self.channels, values))
        return [stored.get(channel, ONE if channel == "A" else ZERO) for channel in "RGBA"]


def image(case, values):
    """A case lists the top row first."""
    width = case["width"]
    return [values[start : start + width] for start in range(0, len(values), width)][::-1]


def colors(case):
    texel, data = Texel.of(case["color"]["format"]), bytes.fromhex(case["color"]["data"])
    size = sum(texel.widths) // 8
    return image(case, [texel.rgba(int.from_bytes(data[at : at + size], "little")) for at in range(0, len(data), size)])


def depths(case):
    values = [f32(depth) for depth in case["depth_stencil"]["depth"]]
    # How precise `Depth24Plus` is is left open. The cases take it as 24 bits, and give it a tolerance.
    bits = int(case["depth_stencil"]["format"].removeprefix("depth")[:2])
    if bits < 32:
        values = [Fraction(round(depth * (2**bits - 1)), 2**bits - 1) for depth in values]
    return image(case, values)


def stencils(case):
    return image(case, case["depth_stencil"]["stencil"])
