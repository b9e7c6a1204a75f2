"""Images as targets: plain amplitudes, FRQI and MCRQI, with their pixels in either order.

FRQI is that of Le, Dong and Hirota (2011), and MCRQI that of Sun et al. (2011). The qubits are,
from the most significant: the brightness qubit of those two, a colour's channel, and the pixel.
"""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from aae.runtime.messages import option
from aae.targets.arrays import (
    as_array,
    check_shape,
    finite_numbers,
    normalise,
    padded_shape,
    tells_white,
)
from aae.targets.dense import Vector
from aae_backends.errors import InputError
from aae_backends.options import POSITIVE
from aae_backends.storage import require

_CHOICES = {"image": ("amplitudes", "frqi", "mcrqi"), "pixel_order": ("rows", "hierarchical")}
_CHANNELS = 4  # red, green, blue and opacity
_ROUNDING = 1e-6  # of white: single precision may put a level this far outside the range


@dataclass(frozen=True)
class ImageForm:
    """How pixels become amplitudes. ``aae.encode`` explains the three settings."""

    image: str = "amplitudes"
    pixel_order: str = "rows"
    white: float | None = None

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if not isinstance(value := getattr(self, key), str) or value not in choices:
                raise InputError(f"{key} must be one of {', '.join(choices)}, not {value!r}.")
        if self.white is not None:
            if not self.has_angles:
                raise InputError("white applies only to image=frqi or image=mcrqi. Remove it.")
            object.__setattr__(self, "white", POSITIVE.checked("white", self.white))

    @classmethod
    def chosen(cls, image: str | None, pixel_order: str, white: float | None) -> ImageForm | None:
        """The form that a user's settings ask for, or None if they leave the data a vector."""
        form = cls("amplitudes" if image is None else image, pixel_order, white)
        return None if image is None and form == cls() else form

    @property
    def has_angles(self) -> bool:
        """Whether a level is the angle of a qubit, and not an amplitude."""
        return self.image != "amplitudes"

    def white_of(self, pixels: Any) -> float | None:
        """The level of full brightness, for a form with angles."""
        if self.white is not None or not self.has_angles:
            return self.white
        kind = as_array(pixels).dtype
        return float(np.iinfo(kind).max) if tells_white(kind) else 1.0

    def target(self, pixels: Any, what: str = "The image") -> ImageVector:
        """The state of a flat square, or of height x width with any channels first or last."""
        pixels = as_array(pixels, what)
        levels = finite_numbers(pixels, what)
        if self.image == "frqi" and has_two_layouts(levels.shape) and len(levels) == 1:
            levels = levels[0]  # FRQI has no colour, so this is one channel and not one row
        grid = _grid_shape(levels.shape, what)
        if self.image == "frqi" and grid[0] > 1:
            raise InputError(f"{what} has colour, which FRQI cannot hold. Use image=mcrqi.")
        if self.image == "mcrqi" and grid[0] == 1:
            raise InputError(f"{what} is grey, and MCRQI is for colour. Use image=frqi.")
        check_shape(self._state_shape(grid), what)
        form = replace(self, white=self.white_of(pixels))
        unit, norm, exponent = (
            normalise(levels, what) if levels.any() or not self.has_angles else (levels, 0.0, 0)
        )
        values = unit if form.white is None else _shares(levels, form.white, what)
        planes = np.zeros(self._state_shape(grid)[1:], values.dtype)
        planes[tuple(map(slice, grid))] = np.moveaxis(as_picture(values), -1, 0)
        flat = planes.reshape(len(planes), -1)[:, self._pixel_indices(grid)].ravel()
        if self.has_angles:
            turns = math.pi / 2 * flat
            flat = np.concatenate([np.cos(turns), np.sin(turns)]) / math.sqrt(len(flat))
        flat.flags.writeable = False
        return ImageVector(flat, norm, levels.shape, exponent, form=form)

    def levels(self, state: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        """The inverse of ``target``: levels up to white, or else amplitudes, in this shape."""
        grid = _grid_shape(shape, "The image")
        if self.has_angles:
            # No amplitude should be negative, so their sum has the global phase.
            cos, sin = np.real(state * np.exp(-1j * np.angle(state.sum()))).reshape(2, -1)
            state = np.clip(np.arctan2(sin, cos) / (math.pi / 2), 0, 1) * self.white
        _, *padded = self._state_shape(grid)
        planes = state.reshape(padded[0], -1)[:, np.argsort(self._pixel_indices(grid))]
        planes = planes.reshape(padded)[tuple(map(slice, grid))]
        return planes if _has_channels_first(shape) else np.moveaxis(planes, 0, -1).reshape(shape)

    def size(self, shape: tuple[int, ...]) -> int:
        """The number of amplitudes for an image of this shape."""
        return math.prod(self._state_shape(_grid_shape(shape, "The image")))

    def _state_shape(self, grid: tuple[int, ...]) -> tuple[int, ...]:
        channels = _CHANNELS if self.image == "mcrqi" else grid[0]
        return padded_shape((1 + self.has_angles, channels, *grid[1:]))

    def _pixel_indices(self, grid: tuple[int, ...]) -> np.ndarray:
        """For each address, its pixel's number when counted along the rows of the padded image.

        The hierarchical order sorts the bits from coarse to fine, each of y before that of x.
        """
        y_bits, x_bits = (length.bit_length() - 1 for length in self._state_shape(grid)[2:])
        indices = np.arange(1 << (y_bits + x_bits))
        if self.pixel_order == "rows":
            return indices
        fineness = [*range(-y_bits, 0), *range(-x_bits, 0)]
        return (
            indices.reshape([2] * len(fineness))
            .transpose(np.argsort(fineness, stable=True))
            .ravel()
        )


@dataclass(frozen=True, eq=False)
class ImageVector(Vector):
    """The amplitudes of an image in some ``form``. The shape and the norm are the image's own."""

    form: ImageForm = field(kw_only=True)

    @classmethod
    def from_document(cls, stored: dict[str, Any], unit: Any) -> ImageVector:
        """What ``to_document`` gave, with its ``unit`` vector read already."""
        form, shape, norm = ImageForm(**stored["image"]), tuple(stored["shape"]), stored["norm"]
        require(
            0 <= norm < math.inf and all(type(n) is int and n > 0 for n in shape), "a wrong scale"
        )
        require(form.size(shape) == len(unit.amplitudes), "an image of the wrong size")
        require(form.has_angles == (form.white is not None), "no level of white")
        return cls(unit.amplitudes, float(norm), shape, int(stored["exponent"]), form=form)

    def recover(self, state: Any) -> np.ndarray:
        scale = (1.0, 0) if self.form.has_angles else (self.norm, self.exponent)
        return self.form.levels(self._flat(*scale).recover(state), self.shape)

    def identity(self) -> tuple[np.ndarray, Any]:
        return self.amplitudes, [self.shape, asdict(self.form)]

    def to_document(self) -> dict[str, Any]:
        scale = {"shape": self.shape, "norm": self.norm, "exponent": self.exponent}
        return {"image": asdict(self.form), **scale, "unit": self._flat(1.0, 0).to_document()}

    def _flat(self, norm: float, exponent: int) -> Vector:
        return Vector(self.amplitudes, norm, self.amplitudes.shape, exponent)


def as_picture(levels: np.ndarray) -> np.ndarray:
    """An image of any shape that the forms take, as (height, width, channels)."""
    if _has_channels_first(levels.shape):
        return np.moveaxis(levels, 0, -1)
    return levels.reshape(*_grid_shape(levels.shape, "The image")[1:], -1)


def has_two_layouts(shape: tuple[int, ...]) -> bool:
    """Whether a tiny square image could have its channels first. They are taken as last."""
    return len(shape) == 3 and shape[0] in (1, 3) and shape[0] != shape[1] == shape[2] in (2, 3, 4)


def _has_channels_first(shape: tuple[int, ...]) -> bool:
    return len(shape) == 3 and shape[0] <= _CHANNELS < shape[2]


def _grid_shape(shape: tuple[int, ...], what: str) -> tuple[int, ...]:
    """The image's (channels, height, width)."""
    if len(shape) == 1 and (side := math.isqrt(shape[0])) ** 2 == shape[0]:
        return 1, side, side
    if _has_channels_first(shape):
        return shape
    if len(shape) == 2 or (len(shape) == 3 and shape[2] <= _CHANNELS):
        return math.prod(shape[2:]), *shape[:2]
    raise InputError(
        f"{what} has shape {' x '.join(map(str, shape))}, which is no image. Give height x width, "
        f"with up to {_CHANNELS} channels as the first or the last axis, or a flat square. "
        f"Leave out a column of classes with {option('exclude')}."
    )


def _shares(levels: np.ndarray, white: float, what: str) -> np.ndarray:
    """Each level as a share of white."""
    if np.iscomplexobj(levels):
        raise InputError(f"{what} is complex, and a brightness is real. Use image=amplitudes.")
    low, high = levels.min(), levels.max()
    if low < -_ROUNDING * white or high > (1 + _ROUNDING) * white:
        raise InputError(
            f"{what} has levels from {low:g} to {high:g}, outside the range from 0 to "
            f"white={white:g}. Set white to the level of full brightness, or clip the levels."
        )
    return np.clip(levels / white, 0, 1).astype(float)
