"""An image with its colour, and the images of a folder."""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from aae.readers.files import File, read_file
from aae.readers.options import VectorOptions
from aae.readers.vectors.formats import opened_image
from aae.readers.vectors.read import read_numbers, unwrapped
from aae.runtime.messages import listed, options_of, shown
from aae.targets.images import has_two_layouts
from aae.targets.target import Target
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

_SUFFIXES = re.compile(r"\.(png|jpe?g|tiff?|gif|bmp|p[bgp]m|webp)$", re.IGNORECASE)


def as_pixels(data: Any, **options: Any) -> Any:
    """``pixels_of`` one image, with a warning if it is not clear where its channels are."""
    with options_of("read_vector"):
        pixels = pixels_of(data, **options)
    if isinstance(pixels, Target):
        return pixels.recover(pixels.dense())
    report_layout(tuple(getattr(pixels, "shape", ())))
    return pixels


def report_layout(shape: tuple[int, ...]) -> None:
    if has_two_layouts(shape) and shape[0] == 3:
        logger.warning(
            "An image of %d x %d x %d is read as height x width x channels. If its channels come "
            "first, move them with numpy.moveaxis(image, -3, -1).",
            *shape,
        )


def pixels_of(data: Any, **options: Any) -> Any:
    """The levels of an image's file or of a Pillow image, in their own type.

    Any other file is read as by ``read_vector``, with its ``options``, and any other object too.
    """
    if isinstance(data, str | os.PathLike):
        file = read_file(data)
        if file.kind != "image" or options:
            return read_numbers(data, VectorOptions.checked(**options))
        data = opened_image(file)
    elif isinstance(data, dict) and isinstance(data.get("bytes"), bytes):  # as Hugging Face stores
        data = opened_image(File("The image", "", "image", data["bytes"]))
    if not hasattr(data, "getbands"):
        return unwrapped(data)
    if len(data.getbands()) == 1 and data.mode != "P":
        pixels = np.asarray(data)
        is_16_bits = data.mode == "I" and pixels.min() >= 0 and pixels.max() < 2**16
        return pixels.astype(np.uint16) if is_16_bits else pixels
    pixels = np.asarray(data.convert("RGBA"))
    if (pixels[..., 3] != 255).any():
        return pixels
    return pixels[..., :3] if (pixels[..., 1:3] != pixels[..., :1]).any() else pixels[..., 0]


def image_names(folder: Path) -> list[str]:
    """The images in the folder and below it, in order, with 2.png before 10.png."""
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    names = [p.as_posix() for p in paths if not any(part.startswith(".") for part in p.parts)]
    images = [name for name in names if _SUFFIXES.search(name)]
    if not images:
        raise InputError(
            f"The folder {shown(folder, 200)} holds no images. Give a folder of PNG, JPEG, TIFF, "
            "GIF, BMP, Netpbm or WebP files, or one file with a row for each vector."
        )
    if others := sorted(set(names) - set(images)):
        logger.warning("Skipped the files that are no images: %s.", listed(others))
    return sorted(images, key=lambda name: (re.sub(r"\d+", lambda n: n[0].zfill(20), name), name))


def folder_pixels(folder: Path, names: list[str], is_grey: bool) -> Iterator[np.ndarray]:
    """Each image, with as many channels as any of them has, unless all should be grey."""

    def each() -> Iterator[np.ndarray]:
        for index, name in enumerate(names):
            try:
                yield np.atleast_3d(pixels_of(folder / name))
            except InputError as error:
                raise InputError(f"Row {index}: {error}") from None

    channels = 1 if is_grey else max(pixels.shape[2] for pixels in each())
    for pixels in each():
        if channels > 1 and pixels.shape[2] == 1:
            pixels = np.repeat(pixels * np.uint8(255) if pixels.dtype == bool else pixels, 3, 2)
        if pixels.shape[2] < channels:
            pixels = np.dstack([pixels, np.full(pixels.shape[:2], 255, np.uint8)])  # opaque
        yield pixels if pixels.shape[2] > 1 else pixels[..., 0]
