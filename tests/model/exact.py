"""Numbers. A finite one is a Fraction; infinities and NaN are Python's floats."""

import math
import struct
from fractions import Fraction

ZERO, ONE, TWO = Fraction(0), Fraction(1), Fraction(2)


def is_nan(value):
    return value != value


def clamp(value, least=ZERO, most=ONE):
    return ZERO if is_nan(value) else max(least, min(most, value))


def exponent_of(value):
    """⌊log2⌋ of a positive fraction."""
    guess = value.numerator.bit_length() - value.denominator.bit_length()
    return guess if TWO**guess <= value else guess - 1


def decode_float(bits, exponent_bits, mantissa_bits):
    """The value of an IEEE-style float. Any sign is the bit above the exponent."""
    most, bias = 2**exponent_bits - 1, 2 ** (exponent_bits - 1) - 1
    mantissa, exponent = bits % 2**mantissa_bits, (bits >> mantissa_bits) & most
    sign = -1 if bits >> (exponent_bits + mantissa_bits) else 1
    if exponent == most:
        return math.nan if mantissa else sign * math.inf
    significand = Fraction(mantissa, 2**mantissa_bits) + (exponent > 0)
    return sign * significand * TWO ** (max(exponent, 1) - bias)


def encode_float(value, exponent_bits, mantissa_bits):
    """The bits of the nearest such float, ties to even. What is too large becomes infinity."""
    infinity, bias = (2**exponent_bits - 1) << mantissa_bits, 2 ** (exponent_bits - 1) - 1
    if is_nan(value):
        return infinity | 1 << (mantissa_bits - 1)
    sign = (value < 0) << (exponent_bits + mantissa_bits)
    if value == 0 or abs(value) == math.inf:
        return sign | (infinity if value else 0)
    exponent = max(exponent_of(abs(value)), 1 - bias)
    # The leading 1 adds to the exponent's field, and so does a mantissa that rounds up to 2.
    steps = round(abs(value) / TWO ** (exponent - mantissa_bits))
    return sign | min(((exponent + bias - 1) << mantissa_bits) + steps, infinity)


def nearest_f32(value):
    return decode_float(encode_float(value, 8, 23), 8, 23)


def f32(number):
    """A number of a case, as the API takes it."""
    return Fraction(struct.unpack("f", struct.pack("f", number))[0])
