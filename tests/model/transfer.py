"""Pixel transfer and imaging."""

from exact import ZERO, clamp, f32, is_nan


def each_pixel(image, change):
    return [[change(pixel) for pixel in row] for row in image]


def scale_bias(image, options, prefix=""):
    scale, bias = options.get(f"{prefix}scale", [1] * 4), options.get(f"{prefix}bias", [0] * 4)
    return each_pixel(image, lambda pixel: [c * f32(s) + f32(b) for c, s, b in zip(pixel, scale, bias)])


def entry_number(c, size):
    return round(clamp(c) * (size - 1))


def look_up(image, columns):
    """A channel without a column passes through."""

    def entry(c, column):
        return clamp(f32(column[entry_number(c, len(column))])) if column else c

    return each_pixel(image, lambda pixel: list(map(entry, pixel, columns)))


def map_of(transfer, name):
    return transfer.get("maps", {}).get(name, [0])


def masked_entry(index, entries):
    return entries[index & (len(entries) - 1)]


def shift_offset(index, transfer):
    shift = transfer.get("index_shift", 0)
    return ((index << shift if shift >= 0 else index >> -shift) + transfer.get("index_offset", 0)) % 2**32


def transfer_index(index, transfer, switch, name):
    index = shift_offset(index, transfer)
    return masked_entry(index, map_of(transfer, name)) % 2**32 if transfer.get(switch) else index


def index_to_color(index, transfer):
    index = shift_offset(index, transfer)
    return [clamp(f32(masked_entry(index, map_of(transfer, f"i_to_{channel}")))) for channel in "rgba"]


def transfer_depth(depth, transfer):
    return clamp(depth * f32(transfer.get("depth_scale", 1)) + f32(transfer.get("depth_bias", 0)))


def transfer_colors(image, transfer):
    image = scale_bias(image, transfer)
    maps = [map_of(transfer, f"{channel}_to_{channel}") for channel in "rgba"]
    return look_up(image, maps) if transfer.get("map_color") else image


def taps_of(convolution):
    """The filter's rows, the lowest first."""
    if "weights" not in convolution:
        across, up = convolution["row"], convolution["column"]
        return [[[f32(a) * f32(b) for a, b in zip(x, y)] for x in across] for y in up]
    weights, width = [list(map(f32, tap)) for tap in convolution["weights"]], convolution["width"]
    return [weights[start : start + width] for start in range(0, len(weights), width)]


def shrinkage(imaging):
    """The columns and rows that the filter takes away."""
    convolution = imaging.get("convolution")
    if convolution is None or convolution.get("border", "reduce") != "reduce":
        return 0, 0
    taps = taps_of(convolution)
    return len(taps[0]) - 1, len(taps) - 1


def convolve(image, imaging):
    convolution = imaging["convolution"]
    taps, border = taps_of(convolution), convolution.get("border", "reduce")
    width, height = len(image[0]), len(image)
    left, below = (0, 0) if border == "reduce" else (len(taps[0]) // 2, len(taps) // 2)

    def pixel(x, y):
        if border == "constant" and not (0 <= x < width and 0 <= y < height):
            return list(map(f32, convolution.get("border_color", [0] * 4)))
        return image[clamp(y, 0, height - 1)][clamp(x, 0, width - 1)]

    def filtered(i, j):
        terms = [(pixel(i + n - left, j + m - below), tap) for m, row in enumerate(taps) for n, tap in enumerate(row)]
        return [sum((value[c] * tap[c] for value, tap in terms), ZERO) for c in range(4)]

    lost_columns, lost_rows = shrinkage(imaging)
    return [[filtered(i, j) for i in range(width - lost_columns)] for j in range(height - lost_rows)]


def apply_imaging(image, imaging):
    def color_table(image, name):
        return look_up(image, [imaging.get(name, {}).get(channel) for channel in "rgba"])

    image = color_table(image, "color_table")
    if "convolution" in imaging and image:
        image = scale_bias(convolve(image, imaging), imaging, "post_convolution_")
    image = color_table(image, "post_convolution_color_table")
    if "color_matrix" in imaging:
        matrix = list(map(f32, imaging["color_matrix"]))
        image = each_pixel(image, lambda pixel: [sum(matrix[4 * c + row] * pixel[c] for c in range(4)) for row in range(4)])
    image = scale_bias(image, imaging, "post_color_matrix_")
    return color_table(image, "post_color_matrix_color_table")


def statistics(image, imaging):
    """Gives them, and whether a sink has consumed the pixels."""
    found, channels = {}, [[pixel[c] for row in image for pixel in row] for c in range(4)]
    if "histogram" in imaging:
        size = imaging["histogram"]["width"]
        numbers = [[entry_number(c, size) for c in channel] for channel in channels]
        found["histogram"] = [[channel.count(number) for channel in numbers] for number in range(size)]
        if imaging["histogram"].get("sink"):
            return found, True
    if "minmax" in imaging:
        found["minmax"] = [[extreme(c for c in channel if not is_nan(c)) for channel in channels] for extreme in (min, max)]
    return found, imaging.get("minmax", {}).get("sink", False)
