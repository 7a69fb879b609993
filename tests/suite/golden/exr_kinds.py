"""Has OpenEXR's own library write files as other programs save them. They are large enough to be compressed."""

import numpy as np
import OpenEXR

WIDTH, HEIGHT = 64, 32
COLOR = {"R": 0.25, "G": 0.5, "B": 2.0}


def flat(values, size=(HEIGHT, WIDTH)):
    return {name: np.full(size, value, np.float32) for name, value in values.items()}


def layer(prefix, values):
    return flat({f"{prefix}.{name}": value for name, value in values.items()})


def write(name, channels, **header):
    OpenEXR.File({"type": OpenEXR.scanlineimage, **header}, channels).write(f"{name}.exr")


write(
    "tiled", flat(COLOR), type=OpenEXR.tiledimage, tiles=OpenEXR.TileDescription(), compression=OpenEXR.PIZ_COMPRESSION
)
write(
    "blender",
    layer("ViewLayer.AO", dict.fromkeys("RGB", 1))
    | layer("ViewLayer.Combined", COLOR | {"A": 1})
    | layer("ViewLayer.Depth", {"Z": 7}),
)
corners = (np.array([0, 0], np.int32), np.array([WIDTH - 1, HEIGHT - 1], np.int32))
parts = [("depth", flat({"Z": 7})), ("beauty", flat(COLOR)), ("preview", flat(dict.fromkeys("RGB", 1), (1, 2)))]
OpenEXR.File([OpenEXR.Part({"displayWindow": corners}, channels, name) for name, channels in parts]).write("parts.exr")
write("green-and-depth", flat({"G": 0.5, "Z": 7}))
write("grey-and-depth", flat({"Y": 0.5, "Z": 7}))
write("normals-and-depth", layer("A.Normal", dict.fromkeys("XYZ", 1)) | layer("B.Depth", {"Z": 7}))

write("chroma", flat({"Y": 0.5, "RY": 0.1, "BY": 0.2}))
halved = {name: OpenEXR.Channel(np.ones((HEIGHT // 2, WIDTH // 2), np.float32), 2, 2) for name in "RGB"}
write("subsampled", halved, dataWindow=corners, displayWindow=corners)
samples = np.empty((HEIGHT, WIDTH), object)
for at in np.ndindex(samples.shape):
    samples[at] = np.ones(2, np.float32)
write("deep", dict.fromkeys("RZ", samples), type=OpenEXR.deepscanline, compression=OpenEXR.ZIPS_COMPRESSION)
write("htj2k", flat(COLOR), compression=OpenEXR.HTJ2K32_COMPRESSION)
write("zstd", flat(COLOR), compression=OpenEXR.ZSTD_COMPRESSION)
write("motion", flat({"U": 1, "V": 2}))
