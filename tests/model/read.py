"""A whole read: validate, fetch, transfer, convert, place."""

import convert
import source
import transfer as stages
from names import COLORS, INTEGERS, element_bytes, name_of, pixel_bits
from transfer import each_pixel
from validate import GlError, require, validate


class Rectangle:
    """A case's rectangle, measured from the lower left, and the part of it that lies in the image."""

    def __init__(self, case):
        self.x, self.y, self.width, self.height = case["rect"]
        if case.get("origin") == "upper_left":
            self.y = case["height"] - self.y - self.height
        self.columns = range(max(self.x, 0), min(self.x + self.width, case["width"]))
        self.rows = range(max(self.y, 0), min(self.y + self.height, case["height"]))

    def cut(self, image):
        return [[image[y][x] for x in self.columns] for y in self.rows if self.columns]


def color_elements(case, rectangle, form, ty, rule):
    """Gives the statistics too. After a sink there are no elements."""
    transfer, imaging = case.get("transfer", {}), case.get("imaging", {})
    image, holds_indices = rectangle.cut(source.colors(case)), case["color"].get("index", False)
    if holds_indices:
        image = each_pixel(image, lambda pixel: stages.index_to_color(pixel[0], transfer))
    else:
        image = stages.transfer_colors(image, transfer)
    image = stages.apply_imaging(image, imaging)
    found, is_sunk = stages.statistics(image, imaging)

    is_fixed = holds_indices or source.Texel.of(case["color"]["format"]).kind == "unorm"
    clamps = {"on": True, "off": False, "fixed_only": is_fixed}[case.get("clamp", "fixed_only")]
    clamps = clamps or case.get("profile") == "legacy"
    return found, None if is_sunk else each_pixel(image, lambda pixel: convert.convert_color(pixel, form, ty, clamps, rule))


def other_elements(case, rectangle, form, ty, rule):
    transfer = case.get("transfer", {})

    def depths():
        return each_pixel(rectangle.cut(source.depths(case)), lambda depth: stages.transfer_depth(depth, transfer))

    def stencils():
        image = rectangle.cut(source.stencils(case))
        return each_pixel(image, lambda index: stages.transfer_index(index, transfer, "map_stencil", "s_to_s"))

    if form in INTEGERS:
        return each_pixel(rectangle.cut(source.colors(case)), lambda pixel: convert.convert_integers(pixel, form, ty))
    if form == "COLOR_INDEX":
        image = rectangle.cut(source.colors(case))
        image = each_pixel(image, lambda pixel: stages.transfer_index(pixel[0], transfer, "map_color", "i_to_i"))
        return each_pixel(image, lambda index: convert.convert_index(index, ty))
    if form == "STENCIL_INDEX":
        return each_pixel(stencils(), lambda index: convert.convert_index(index, ty))
    if form == "DEPTH_COMPONENT":
        return each_pixel(depths(), lambda depth: convert.convert_values([depth], ty, rule))
    return [[convert.convert_depth_stencil(*both, ty) for both in zip(*rows)] for rows in zip(depths(), stencils())]


def place(case, rectangle, form, ty, image, destination):
    store, offset = case.get("store", {}), case["destination"].get("offset", 0)
    lost_columns, lost_rows = stages.shrinkage(case.get("imaging", {}) if form in COLORS else {})
    width, height = max(rectangle.width - lost_columns, 0), max(rectangle.height - lost_rows, 0)
    bits, row_length = pixel_bits(form, ty), store.get("row_length", 0) or width
    alignment = 8 * store.get("alignment", 4)
    stride = -(-row_length * bits // alignment) * alignment

    def first_bit(i, j):
        return 8 * offset + (store.get("skip_rows", 0) + j) * stride + (store.get("skip_pixels", 0) + i) * bits

    require(row_length >= width or height <= 1, "OPERATION")
    require(width * height == 0 or first_bit(width, height - 1) <= 8 * len(destination), "OPERATION")
    size, order = min(element_bytes(ty), 4), "big" if store.get("swap_bytes") else "little"
    for j, row in enumerate(image, rectangle.rows.start - rectangle.y):
        for i, elements in enumerate(row, rectangle.columns.start - rectangle.x):
            byte, bit = divmod(first_bit(i, height - 1 - j if case.get("row_order") == "top_down" else j), 8)
            if ty == "BITMAP":
                shift = bit if store.get("lsb_first") else 7 - bit
                destination[byte] = destination[byte] & ~(1 << shift) | elements[0] << shift
            else:
                destination[byte : byte + bits // 8] = b"".join(element.to_bytes(size, order) for element in elements)


def read(case):
    """The result, in the shape of a case's `expect`."""
    form, ty, where = name_of(case["format"]), name_of(case["type"]), case["destination"]
    try:
        validate(case, form, ty)
        require(not where.get("mapped") and where.get("offset", 0) % element_bytes(ty) == 0, "OPERATION")
        rectangle = Rectangle(case)
        rule = case.get("signed", "legacy" if case.get("profile") == "legacy" else "modern")
        if form in COLORS:
            found, image = color_elements(case, rectangle, form, ty, rule)
        else:
            found, image = {}, other_elements(case, rectangle, form, ty, rule)
        destination = bytearray((37 * at + 11) % 256 for at in range(where["size"]))
        if image is not None:
            place(case, rectangle, form, ty, image, destination)
    except GlError as error:
        return {"error": str(error)}
    return {"bytes": destination.hex(), **found}
