"""The numbers in a file of NumPy, MATLAB, Matrix Market or IDX, in a sound or in an image."""

from __future__ import annotations

import io
import math
import re
import warnings
import zipfile
from dataclasses import replace
from typing import Any

import numpy as np

from aae.config.ranges import MAX_QUBITS
from aae.readers.files import IDX_TYPES, File, check_cells, parsing
from aae.readers.options import VectorOptions
from aae.runtime.messages import Ambiguous, listed, option, quoted
from aae.targets.arrays import check_shape, grey_pixels
from aae.targets.tensors import MatrixProductState
from aae_backends.errors import InputError

_IMAGE_FORMATS = ("PNG", "JPEG", "TIFF", "GIF", "BMP", "PPM", "WEBP")
_NETPBM_HEADER = re.compile(rb"P[2356](?:(?:\s|#[^\r\n]*[\r\n])+(\d+)){3}")


def array_numbers(file: File, options: VectorOptions) -> tuple[Any, str]:
    """A dense or SciPy sparse array, and its name or channel if the file may hold several.

    For a batch, the limit on qubits holds for a row alone.
    """
    if file.kind == "wav":
        return _wav(file, options.column)
    if file.kind in ("npz", "matlab"):
        return (_npz if file.kind == "npz" else _matlab)(file, options.column, options.as_rows)
    if file.kind == "npy":
        return _npy(file, options.as_rows), ""
    return {"idx": _idx, "mtx": _matrix_market, "image": _image}[file.kind](file), ""


def choose_array(names: list[str], column: str | None, file: str, noun: str = "array") -> str:
    """The name that ``column`` picks among a file's arrays or channels, or else the only one."""
    if not names:
        raise InputError(f"{file} holds no {noun} of numbers. Save one in it.")
    if column in names or (column is None and len(names) == 1):
        return column or names[0]
    cause = f"several {noun}s" if column is None else f"no {noun} {quoted(column)}"
    raise Ambiguous(f"{file} has {cause}. Set {option('column')} to one of {listed(names)}.")


def _npy(file: File, as_rows: bool) -> np.ndarray:
    stream, npy = io.BytesIO(file.content), np.lib.format
    with parsing(file.name, ".npy file"):
        version = npy.read_magic(stream)
        read = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read(stream)
        if dtype.hasobject:
            raise InputError(
                f"{file.name} holds pickled Python objects, which could run code when loaded. "
                "Save plain numbers, with np.save(path, np.asarray(data, dtype=float))."
            )
        check_shape(shape[as_rows:] or shape, file.name)
        if math.prod(shape) * dtype.itemsize > len(file.content) - stream.tell():
            raise ValueError("it is shorter than its header says")
        return npy.read_array(io.BytesIO(file.content), allow_pickle=False)


def _idx(file: File) -> np.ndarray:
    """Two zeros, the type, the number of axes, four bytes for each length, and the entries."""
    with parsing(file.name, "IDX file"):
        kind, axes = file.content[2:4]
        shape = np.frombuffer(file.content, ">u4", axes, 4)
        return np.frombuffer(file.content, IDX_TYPES[kind], offset=4 + 4 * axes).reshape(shape)


def _npz(file: File, column: str | None, as_rows: bool) -> tuple[Any, str]:
    with parsing(file.name, ".npz file"):
        archive = zipfile.ZipFile(io.BytesIO(file.content))
        names = [member.removesuffix(".npy") for member in archive.namelist()]
        if column is None and {"format", "shape", "data"} <= set(names):
            from scipy.sparse import load_npz

            matrix = load_npz(io.BytesIO(file.content))
            if hasattr(matrix, "check_format"):  # loading leaves the indices unchecked
                matrix.check_format()
            return matrix, ""
        name = choose_array(names, column, file.name)
        return _npy(replace(file, content=archive.read(f"{name}.npy")), as_rows), name


def _matlab(file: File, column: str | None, as_rows: bool) -> tuple[Any, str]:
    from scipy.io import loadmat, whosmat

    with parsing(file.name, "MATLAB file"):
        found = {
            name: (shape, kind)
            for name, shape, kind in whosmat(io.BytesIO(file.content))
            if re.fullmatch(r"double|single|u?int\d+|logical|sparse", kind)
        }
        name = choose_array(list(found), column, file.name)
        if found[name][1] != "sparse":
            check_shape(found[name][0][as_rows:], file.name)
            check_cells(math.prod(found[name][0]), file.name)
        return _flat(loadmat(io.BytesIO(file.content), variable_names=[name])[name]), name


def _matrix_market(file: File) -> Any:
    from scipy.io import mminfo, mmread

    with parsing(file.name, "Matrix Market file"):
        content = file.content.rstrip() + b"\n"
        rows, columns, entries, layout, _, _ = mminfo(io.BytesIO(content))
        if layout == "array":
            check_shape((rows, columns), file.name)
        check_cells(entries, file.name)
        return _flat(mmread(io.BytesIO(content)))


def _flat(matrix: Any) -> Any:
    """One row or column as a vector, for formats that know only matrices."""
    dense = isinstance(matrix, np.ndarray)
    return matrix.ravel() if dense and matrix.ndim == 2 and 1 in matrix.shape else matrix


def _wav(file: File, column: str | None) -> tuple[np.ndarray, str]:
    """The samples of one channel, in the scale that they are stored in, with silence at 0."""
    from scipy.io import wavfile

    with parsing(file.name, "WAV file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about chunks of metadata
        warnings.filterwarnings("error", "Reached EOF")
        samples = wavfile.read(io.BytesIO(file.content))[1]
    channels = np.atleast_2d(samples.T)
    name = choose_array([str(j + 1) for j in range(len(channels))], column, file.name, "channel")
    samples = channels[int(name) - 1]
    if samples.dtype == np.uint8:
        samples = samples.astype(np.int16) - 128
    elif samples.dtype.kind == "i":  # SciPy puts 24 bits at the top of 32
        field = file.content.index(b"fmt ") + 20  # the bytes that all channels take together
        order: Any = "big" if file.content.startswith(b"RIFX") else "little"
        stored = int.from_bytes(file.content[field : field + 2], order) // len(channels)
        samples = samples >> 8 * (samples.itemsize - stored)
    return samples, name if len(channels) > 1 else ""


def opened_image(file: File) -> Any:
    """The file as a Pillow image, decoded and upright."""
    from PIL import Image, ImageOps

    with parsing(file.name, "image"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Pillow's limit on pixels is far above ours
        try:
            opened = Image.open(io.BytesIO(file.content), formats=_IMAGE_FORMATS)
        except Image.DecompressionBombError:
            raise InputError(
                f"{file.name} has too many pixels: the limit is {MAX_QUBITS} qubits. Scale it down."
            ) from None
        check_shape(opened.size[::-1], file.name)
        if getattr(opened, "is_animated", False):
            raise InputError(f"{file.name} has several frames. Save one of them on its own.")
        return ImageOps.exif_transpose(opened)


def _image(file: File) -> np.ndarray:
    pixels = grey_pixels(opened_image(file), file.name)
    white = _stored_white(file.content)
    stretched = 255 if pixels.dtype == np.uint8 else 65535
    return pixels if white is None else np.rint(pixels * (white / stretched))


def _stored_white(content: bytes) -> int | None:
    """The largest level of the formats whose levels Pillow stretches to fill 8 or 16 bits."""
    if header := _NETPBM_HEADER.match(content):
        return int(header[1])
    if content.startswith(b"\x89PNG"):  # its bit depth, and the colour type 0 for grey
        return {b"\x02\x00": 3, b"\x04\x00": 15}.get(content[24:26])
    return None


def stored_tensors(file: File) -> MatrixProductState | None:
    """The matrix product state in a file that ``numpy.savez(path, *tensors)`` wrote, or None."""
    if file.kind != "npz":
        return None
    with parsing(file.name, ".npz file"):
        members = zipfile.ZipFile(io.BytesIO(file.content)).namelist()
    names = [re.fullmatch(r"(\D*(\d{1,9}))\.npy", member) for member in members]
    sites = {int(name[2]): name[1] for name in names if name}
    if len(sites) < max(2, len(members)):
        return None
    arrays = [_npz(file, sites[site], False)[0] for site in sorted(sites)]
    if not any(array.ndim == 3 for array in arrays):
        return None
    if missing := set(range(min(sites), min(sites) + len(sites))) - sites.keys():
        raise InputError(f"{file.name} has no tensor {min(missing)}. Save one for each qubit.")
    try:
        return MatrixProductState(arrays)
    except InputError as error:
        raise InputError(
            f"{file.name} was read as a matrix product state. {error} To load one of its arrays "
            "instead, name it as the column."
        ) from None
