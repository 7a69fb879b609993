"""Writes a PNG of each kind that PngSuite has, and beside it the picture that it shows, as RGBA of 16 bits."""

import itertools
import random
import struct
import zlib

WIDTH, HEIGHT = 11, 9
GREY, RGB, PALETTE, GREY_ALPHA, RGBA = 0, 2, 3, 4, 6
DEPTHS = {GREY: [1, 2, 4, 8, 16], RGB: [8, 16], PALETTE: [1, 2, 4, 8], GREY_ALPHA: [8, 16], RGBA: [8, 16]}
CHANNELS = {GREY: 1, RGB: 3, PALETTE: 1, GREY_ALPHA: 2, RGBA: 4}
# The first column and row of each of Adam7's passes, and its steps.
ADAM7 = [(0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2)]


def chunk(name, data):
    return struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))


def shorts(values):
    return struct.pack(f">{len(values)}H", *values)


def packed(pixels, depth):
    bits = "".join(f"{sample:0{depth}b}" for pixel in pixels for sample in pixel)
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8, "big")


def filtered(rows, step):
    """Each row takes the next of the five filters."""
    above, out = bytes(len(rows[0])), bytearray()
    for nth, row in enumerate(rows):
        out.append(nth % 5)
        for at, byte in enumerate(row):
            left, corner = (row[at - step], above[at - step]) if at >= step else (0, 0)
            paeth = min([left, above[at], corner], key=lambda guess: abs(left + above[at] - corner - guess))
            out.append((byte - [0, left, above[at], (left + above[at]) // 2, paeth][nth % 5]) % 256)
        above = row
    return bytes(out)


def write(color, depth, is_interlaced, has_transparency):
    most = 2**depth - 1
    rows = [[[random.randint(0, most) for _ in range(CHANNELS[color])] for _ in range(WIDTH)] for _ in range(HEIGHT)]
    entries = range(most + 1 if color == PALETTE else 0)
    palette = [[*random.randbytes(3), random.randint(0, 255) if has_transparency else 255] for _ in entries]
    key = rows[0][0] if has_transparency else None

    def shown(pixel):
        if color == PALETTE:
            return [257 * code for code in palette[pixel[0]]]
        wide = [sample * 65535 // most for sample in pixel]
        alpha = wide.pop() if color in (GREY_ALPHA, RGBA) else 65535 * (pixel != key)
        return (wide * 3)[:3] + [alpha]

    chunks = [chunk(b"IHDR", struct.pack(">IIBBBBB", WIDTH, HEIGHT, depth, color, 0, 0, is_interlaced))]
    chunks += [chunk(b"gAMA", struct.pack(">I", 35_000)), chunk(b"pHYs", bytes(9)), chunk(b"tEXt", b"Title\0a test")]
    if color == PALETTE:
        chunks.append(chunk(b"PLTE", bytes(code for entry in palette for code in entry[:3])))
    if has_transparency:
        chunks.append(chunk(b"tRNS", bytes(entry[3] for entry in palette) if color == PALETTE else shorts(key)))
    chunks.append(chunk(b"bKGD", {PALETTE: bytes(1), GREY: bytes(2), GREY_ALPHA: bytes(2)}.get(color, bytes(6))))
    step = max(1, depth * CHANNELS[color] // 8)
    passes = ADAM7 if is_interlaced else [(0, 0, 1, 1)]
    data = b"".join(filtered([packed(row[x::dx], depth) for row in rows[y::dy]], step) for x, y, dx, dy in passes)
    data = zlib.compress(data, random.choice([0, 3, 9]))
    chunks += [chunk(b"IDAT", data[at : at + 7]) for at in range(0, len(data), 7)]

    name = f"{color}-{depth}-{is_interlaced}-{has_transparency}"
    with open(f"{name}.png", "wb") as file:
        file.write(b"\x89PNG\r\n\x1a\n" + b"".join(chunks) + chunk(b"IEND", b""))
    with open(f"{name}.rgba", "wb") as file:
        file.write(b"".join(shorts(shown(pixel)) for row in rows for pixel in row))
    print(name)


random.seed(1)
for color, depths in DEPTHS.items():
    transparencies = [0] if color in (GREY_ALPHA, RGBA) else [0, 1]
    for kind in itertools.product(depths, [0, 1], transparencies):
        write(color, *kind)
