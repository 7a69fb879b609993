"""Reads a dataset through its index alone, and writes cloud.ply and coco.json into its folder.

    pip install numpy pillow
    cargo run --example dataset && python examples/dataset.py dataset

The cloud has the points of every view. COCO gets each object of the masks whose objects are listed.
"""

import argparse
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Array = NDArray[Any]
VERTEX = np.dtype([(axis, "<f8") for axis in "xyz"] + [(channel, "u1") for channel in ("red", "green", "blue")])


@dataclass
class File:
    """One file of a set, with its entry under `images`."""

    folder: Path
    path: str
    entry: dict[str, Any]

    def load(self) -> Array:
        path = self.folder / self.path
        return np.asarray(np.load(path) if path.suffix == ".npy" else Image.open(path))

    def has_camera(self) -> bool:
        return "K" in self.entry and "camera_to_world" in self.entry

    def is_picture(self) -> bool:
        return self.entry["holds"] == "color" and self.path.endswith((".png", ".jpg", ".jpeg"))


def read_sets(folder: Path) -> list[list[File]]:
    lines = [json.loads(line) for line in (folder / "index.jsonl").read_text().splitlines()]
    return [
        [File(folder, line["files"][name], entry) for name, entry in line.get("images", {}).items()] for line in lines
    ]


def points_of(distances: File) -> Array:
    """The world's point for each pixel that is no background."""
    lengths = distances.load().astype(np.float64) / distances.entry["scale"]
    rows, columns = np.nonzero(np.isfinite(lengths) & (lengths > 0))
    rays = np.stack([columns, rows, np.ones_like(rows)], axis=1) @ np.linalg.inv(distances.entry["K"]).T
    if distances.entry["holds"] == "ray_length":
        rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    pose = np.array(distances.entry["camera_to_world"])
    return np.asarray(rays * lengths[rows, columns, None] @ pose[:3, :3].T + pose[:3, 3])


def colors_at(points: Array, picture: File) -> Array:
    """Looks each point up in a picture, which may have another size or crop than the distances."""
    to_camera = np.linalg.inv(picture.entry["camera_to_world"])
    projected = (points @ to_camera[:3, :3].T + to_camera[:3, 3]) @ np.array(picture.entry["K"]).T
    pixels = np.rint(projected[:, :2] / projected[:, 2:]).astype(int).clip(0, np.array(picture.entry["size"]) - 1)
    rgb = np.asarray(Image.open(picture.folder / picture.path).convert("RGB"))
    return np.asarray(rgb[pixels[:, 1], pixels[:, 0]])


def write_cloud(sets: list[list[File]], path: Path) -> int:
    parts = [np.empty(0, VERTEX)]
    for files in sets:
        placed = [file for file in files if file.has_camera()]
        for distances in (file for file in placed if file.entry["holds"] in ("distance", "ray_length")):
            points, pose = points_of(distances), distances.entry["camera_to_world"]
            pictures = [file for file in placed if file.is_picture() and file.entry["camera_to_world"] == pose]
            colors = colors_at(points, pictures[0]) if pictures else np.full(points.shape, 128)
            parts.append(np.rec.fromarrays([*points.T, *colors.T], dtype=VERTEX))
    vertices = np.concatenate(parts)
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(vertices)}"]
    header += [f"property double {axis}" for axis in "xyz"]
    header += [f"property uchar {channel}" for channel in ("red", "green", "blue")]
    path.write_bytes("\n".join([*header, "end_header\n"]).encode() + vertices.tobytes())
    return len(vertices)


def run_lengths(inside: Array) -> dict[str, list[int]]:
    """COCO's uncompressed form of a mask: it runs down the columns, and starts outside the object."""
    flat = inside.ravel(order="F")
    changes = np.flatnonzero(np.diff(flat, prepend=False))
    return {"size": list(inside.shape), "counts": np.diff([0, *changes, flat.size]).tolist()}


def write_coco(sets: list[list[File]], path: Path) -> int:
    images: list[dict[str, Any]] = []
    annotations: list[dict[str, Any]] = []
    for files in sets:
        for mask in (file for file in files if "objects" in file.entry and "layers" not in file.entry):
            view = [mask.entry.get(field) for field in ("size", "camera_to_world")]
            pictures = [file for file in files if file.is_picture()]
            shown = next((it for it in pictures if [it.entry["size"], it.entry.get("camera_to_world")] == view), mask)
            (width, height), ids = mask.entry["size"], mask.load()
            images.append({"id": len(images) + 1, "file_name": shown.path, "width": width, "height": height})
            for found in mask.entry["objects"]:
                annotations.append(
                    {
                        "id": len(annotations) + 1,
                        "image_id": len(images),
                        "category_id": 1,
                        "instance_id": found["id"],
                        "bbox": found["bounds"],
                        "area": found["pixels"],
                        "iscrowd": 0,
                        "segmentation": run_lengths(ids == found["id"]),
                    }
                )
    categories = [{"id": 1, "name": "object"}]
    path.write_text(json.dumps({"info": {}, "images": images, "annotations": annotations, "categories": categories}))
    return len(annotations)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    sets = read_sets(folder)
    print(f"wrote {write_cloud(sets, folder / 'cloud.ply')} points to {folder / 'cloud.ply'}")
    print(f"wrote {write_coco(sets, folder / 'coco.json')} objects to {folder / 'coco.json'}")


if __name__ == "__main__":
    main()
