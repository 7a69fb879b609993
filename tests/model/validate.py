"""GL's errors, in their order. Those about the destination are in `read.py`."""

from names import COLORS, DEPTH_STENCIL_TYPES, FORMATS, INDICES, INTEGERS, LACKS, TYPES, accepts
from source import Texel


class GlError(Exception):
    pass


def require(holds, error):
    if not holds:
        raise GlError(f"GL_INVALID_{error}")


def check_values(case):
    store, imaging = case.get("store", {}), case.get("imaging", {})
    counts = [*case["rect"][2:], *(store.get(name, 0) for name in ("row_length", "skip_rows", "skip_pixels"))]
    require(min(counts) >= 0 and store.get("alignment", 4) in (1, 2, 4, 8), "VALUE")

    maps = case.get("transfer", {}).get("maps", {})
    sizes = [len(entries) for name, entries in maps.items() if name[0] in "is"]
    sizes += [len(column) for name, table in imaging.items() if name.endswith("color_table") for column in table.values()]
    sizes += [imaging["histogram"]["width"]] if "histogram" in imaging else []
    require(all(size.bit_count() == 1 for size in sizes), "VALUE")


def check_enums(case, form, ty):
    require(form in FORMATS and ty in TYPES and not {form, ty} & LACKS[case.get("profile", "full")], "ENUM")
    require(ty != "BITMAP" or form in INDICES, "ENUM")
    require(form != "DEPTH_STENCIL" or ty in DEPTH_STENCIL_TYPES, "ENUM")


def check_source(case, form, ty):
    require("color" in case or "depth_stencil" in case, "FRAMEBUFFER_OPERATION")
    require(accepts(form, ty) and case.get("samples", 1) == 1, "OPERATION")
    aspects = case.get("depth_stencil", {}).get("format", "")
    require("DEPTH" not in form or "depth" in aspects, "OPERATION")
    require("STENCIL" not in form or "stencil" in aspects, "OPERATION")
    if form not in (*COLORS, *INTEGERS, "COLOR_INDEX"):
        return

    require("color" in case, "OPERATION")
    texel, holds_indices = Texel.of(case["color"]["format"]), case["color"].get("index", False)
    require(form != "COLOR_INDEX" or holds_indices, "OPERATION")
    require((form in INTEGERS) == (texel.is_integer and not holds_indices), "OPERATION")
    require(case.get("profile") != "es" or (form, ty) in texel.es_pairs(), "OPERATION")


def validate(case, form, ty):
    check_values(case)
    check_enums(case, form, ty)
    check_source(case, form, ty)
