"""Any array-like as finite floating-point numbers, and their norm without overflow."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence, Set
from decimal import Decimal
from itertools import islice
from numbers import Complex, Number, Real
from typing import Any

import numpy as np

from aae.config.ranges import MAX_QUBITS
from aae.runtime.messages import quoted, shown
from aae_backends.errors import InputError

# The methods by which SciPy, JAX, PyTorch, TeNPy and Arrow write out what NumPy cannot convert.
_WRITTEN_OUT_BY = ("toarray", "todense", "to_dense", "to_ndarray", "as_py")


def padded_shape(shape: Sequence[int]) -> tuple[int, ...]:
    """Each axis rounded up to a power of two, with at least two entries in all."""
    padded = tuple(1 << max(int(length) - 1, 0).bit_length() for length in shape)
    return padded if math.prod(padded) > 1 else (*padded[:-1], 2)


def check_shape(shape: Sequence[int], what: str = "The data") -> None:
    """Refuse a shape that needs too many qubits. Call it before allocating."""
    qubits = math.prod(padded_shape(shape)).bit_length() - 1
    if qubits > MAX_QUBITS:
        raise InputError(
            f"{what} has shape {' x '.join(map(str, shape))}, which needs {qubits} qubits with "
            f"each axis padded to a power of two. The limit is {MAX_QUBITS} qubits. Crop or "
            "downsample it. One vector that is mostly zero may be a mapping {index: value}."
        )


def finite_numbers(data: Any, what: str = "The data") -> np.ndarray:
    """``data`` as floats of at least double precision; complex only if it has to be."""
    array = as_array(data, what)
    if array.size == 0:
        raise InputError(f"{what} is empty. Give at least one number that is not zero.")
    if array.dtype.kind in "OUS":
        array = _from_objects(array, what)
    if array.dtype.kind not in "fc":
        if array.dtype.kind in "mM" or not np.can_cast(array.dtype, np.float64, "same_kind"):
            raise InputError(f"{what} holds {shown(array.dtype)} values. Give plain numbers.")
        array = array.astype(np.float64)
    array = array.astype(np.promote_types(array.dtype, np.float64), copy=False)
    bad = np.flatnonzero(~np.isfinite(array))
    if bad.size:
        cause = "NaN (a missing value)" if np.isnan(array.flat[bad[0]]) else "infinity"
        others = f", and {bad.size - 1:,} more such entries" if bad.size > 1 else ""
        raise InputError(
            f"{what} has {cause} at {_position(bad[0], array.shape)}{others}. "
            "Every entry must be a finite number: replace or remove it."
        )
    return array.real if array.dtype.kind == "c" and not array.imag.any() else array


def normalise(array: np.ndarray, what: str = "The data") -> tuple[np.ndarray, float, int]:
    """The unit vector, and the norm as ``norm * 2**exponent``.

    The exponent is 0 whenever a float holds the norm at full precision.
    """
    largest = max(np.abs(array.real).max(), np.abs(array.imag).max())
    if largest == 0:
        raise InputError(
            f"{what} is all zero, and a zero vector is no quantum state. "
            "Give at least one number that is not zero."
        )
    exponent = int(np.frexp(largest)[1])
    scaled = times_power_of_two(array, -exponent)
    scaled = scaled.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)
    norm = math.sqrt(np.sum(np.abs(scaled) ** 2))
    scaled /= norm
    if -1021 <= exponent + math.frexp(norm)[1] <= 1024:
        return scaled, math.ldexp(norm, exponent), 0
    return scaled, norm, exponent


def times_power_of_two(array: np.ndarray, exponent: int) -> np.ndarray:
    """``array * 2**exponent``, also where the factor itself would overflow."""
    with np.errstate(under="ignore"):
        real = np.ldexp(array.real, exponent)
        return real + 1j * np.ldexp(array.imag, exponent) if array.dtype.kind == "c" else real


def grey_pixels(image: Any, what: str) -> np.ndarray:
    """The grey level of each pixel of a Pillow image, looked up in its palette if it has one."""
    if len(image.getbands()) == 1 and image.mode != "P":
        return np.asarray(image)
    pixels = np.asarray(image.convert("RGBA"))
    if (pixels[..., 1:3] != pixels[..., :1]).any() or (pixels[..., 3] != 255).any():
        raise InputError(
            f"{what} has colour or transparency, and a pixel must be one number. Convert it "
            "to greyscale, such as with Pillow's Image.open(path).convert('L')."
        )
    return pixels[..., 0]


def as_array(data: Any, what: str = "The data") -> np.ndarray:
    """``to_numpy`` for one vector or image, whose size is checked before it is copied."""
    if isinstance(data, Iterator):
        data = list(islice(data, 2**MAX_QUBITS + 1))
    if isinstance(data, Set):
        raise InputError(f"{what} is a set, which has no order. Give a list or an array.")
    check_shape(outline(data), what)
    if hasattr(data, "getpalette") and data.mode in ("P", "PA"):
        data = grey_pixels(data, what)
    try:
        array = to_numpy(data)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"{what} is not a rectangular array of numbers ({shown(error, 200)}). "
            "Give rows of equal length, as lists or as a NumPy array."
        ) from None
    if array.ndim == 0:
        raise InputError(
            f"{what} is a single {type(data).__name__}, not a vector. "
            "Give a list or an array of numbers, or the path of a file."
        )
    return array


def to_numpy(data: Any) -> np.ndarray:
    """The array of any library, or a list of such, in its own type. A masked entry is None."""
    kind = type(data)
    if isinstance(data, list | tuple):
        if not all(issubclass(each, Number | str) for each in set(map(type, data))):
            data = [item if isinstance(item, str) else to_numpy(item)[()] for item in data]
    elif hasattr(kind, "dense_shape"):  # TensorFlow's sparse tensor, which has no such method
        values = np.asarray(data.values)
        array = np.zeros(tuple(data.shape), values.dtype)
        np.add.at(array, tuple(np.asarray(data.indices).T), values)
        return array
    elif method := next((name for name in _WRITTEN_OUT_BY if hasattr(kind, name)), None):
        data = getattr(data, method)()
    if hasattr(kind, "detach"):  # PyTorch's, perhaps on a GPU or with a gradient
        data = data.detach().cpu()
        try:
            data = data.numpy(force=True)
        except (TypeError, AttributeError):  # NumPy has no bfloat16
            data = data.tolist()
    elif isinstance(data, np.ma.MaskedArray) and np.ma.is_masked(data):
        data = np.where(np.ma.getmaskarray(data), np.array(None), data.data)
    array = np.asarray(data)
    if array.dtype.kind in "US":  # NumPy has turned the numbers beside the text into text
        return np.asarray(data, dtype=object)
    holds_arrays = array.dtype == object and array.ndim == 1 and any(map(np.ndim, array[:1]))
    return to_numpy(list(array)) if holds_arrays else array


def finite_levels(data: Any, what: str = "The data") -> np.ndarray:
    """As ``finite_numbers``, but the types that tell an image's level of white are kept."""
    array = as_array(data, what)
    return array if tells_white(array.dtype) and array.size else finite_numbers(array, what)


def tells_white(dtype: np.dtype) -> bool:
    """Whether images of this type have its largest number as white: uint8 and uint16."""
    return dtype.kind == "u" and dtype.itemsize <= 2


def outline(data: Any) -> tuple[int, ...]:
    """The shape that ``data`` claims, found without copying it."""
    shape: list[int] = []
    while isinstance(data, list | tuple | range) and len(data) and len(shape) < 64:
        shape.append(len(data))
        data = data[0]
    return (*shape, *(int(length or 0) for length in getattr(data, "shape", ())))


def _from_objects(array: np.ndarray, what: str) -> np.ndarray:
    numbers: list[complex] = []
    for index, item in enumerate(array.flat):
        if isinstance(item, Complex | Decimal | np.bool_):
            try:
                number = float(item) if isinstance(item, Real) else complex(item)
            except (OverflowError, ValueError):
                number = math.inf
            if number in (0, math.inf, -math.inf) and number != item:
                cause = "a number outside the range of a float"
            else:
                numbers.append(number)
                continue
        elif getattr(item, "is_number", False):  # a SymPy expression without symbols
            numbers.append(complex(item))
            continue
        elif isinstance(item, str | bytes):
            cause = f"the text {quoted(item)}"
        elif item is None or type(item).__name__ == "NAType":
            cause = "a missing value"
        else:
            cause = f"a {type(item).__name__}"
        raise InputError(
            f"{what} has {cause} at {_position(index, array.shape)}. "
            "Every entry must be a finite number: replace or remove it."
        )
    return np.array(numbers).reshape(array.shape)


def _position(index: int, shape: tuple[int, ...]) -> str:
    where = tuple(int(i) for i in np.unravel_index(index, shape))
    return f"index {where[0] if len(where) == 1 else where}"
