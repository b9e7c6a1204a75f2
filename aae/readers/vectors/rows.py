"""A user's matrix, table, data set, file or folder as the rows of a batch."""

from __future__ import annotations

import logging
import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from aae.readers.files import parsing, read_file
from aae.readers.options import Dialect, VectorOptions
from aae.readers.vectors.entry_checks import report_classes
from aae.readers.vectors.formats import choose_array
from aae.readers.vectors.images import folder_pixels, image_names, pixels_of, report_layout
from aae.readers.vectors.read import chosen_columns, chosen_part, is_table, unwrapped
from aae.readers.vectors.samples import is_labelled_set, samples
from aae.runtime.messages import counted, listed, shown
from aae.runtime.spool import Spool, npy_rows
from aae.targets.arrays import check_shape, outline, to_numpy
from aae.targets.images import ImageForm
from aae.targets.rows import Rows, checked_rows
from aae.targets.target import Target
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

_NPY_START = 32  # bytes, which reach into the description of the type
_SAMPLED_ENTRIES = 2**15  # in which classes are looked for: 40 rows of MNIST, in little memory


def as_rows(data: Any, form: ImageForm | None, **given: Any) -> Rows:
    """The rows of an array, a table, an iterable, a file, or a folder of images.

    The options that are ``given`` are those of ``read_vector`` for tables and named arrays.
    """
    options, names = VectorOptions.checked(**given, as_rows=True), []
    path = Path(os.path.expanduser(data)) if isinstance(data, str | os.PathLike) else None
    if path is None:
        source, options = _object_rows(data, options, form)
    elif not os.path.isdir(path):
        source, options = _file_rows(path, options, form)
    elif unused := [name for name, value in given.items() if value is not None]:
        raise InputError(f"A folder of images is no table. Remove {listed(unused)}.")
    else:
        names, form = image_names(path), form or ImageForm()
        source = folder_pixels(path, names, form.image == "frqi")
    may_hold_classes = not (is_table(source) or options.columns or options.exclude)
    if is_table(source):
        from aae.readers.vectors.tables import table_numbers  # pandas is slow to import

        source, options = table_numbers(source, options)[0], VectorOptions()
    rows = checked_rows(source, partial(_row_numbers, form=form, options=options), form, names)
    if form is not None:
        report_layout(rows.numbers.row_shape)
    elif may_hold_classes:
        _report_classes(rows.numbers)
    if path is not None:
        size = " x ".join(map(str, rows.numbers.row_shape))
        logger.info(
            "Read %s of %s numbers from %s.", counted(len(rows), "row"), size, shown(data, 200)
        )
    return rows


def _row_numbers(row: Any, form: ImageForm | None, options: VectorOptions) -> Any:
    """A row may be whatever one vector or image may be."""
    is_stored = isinstance(row, str | os.PathLike) or (isinstance(row, dict) and "bytes" in row)
    row = pixels_of(row) if form or is_stored else unwrapped(row)
    if not isinstance(row, np.ndarray) and isinstance(row, Target):
        check_shape(row.shape)
        row = row.recover(row.dense())
    return chosen_columns(row, options)


def _report_classes(numbers: Spool) -> None:
    """Give the rows of an array the warning that those of a table get."""
    width = numbers.row_shape[0]
    if len(numbers.row_shape) == 1 and (count := min(len(numbers), _SAMPLED_ENTRIES // width)) > 1:
        places = np.linspace(0, len(numbers) - 1, count, dtype=int)
        sample = np.array([numbers[place] for place in places])
        report_classes(sample, [str(j + 1) for j in range(width)], "the array")


def _file_rows(
    path: Path, options: VectorOptions, form: ImageForm | None
) -> tuple[Any, VectorOptions]:
    """The rows or their table, and the options that are left to apply."""
    name = shown(path, 200)
    if os.path.isfile(path) and options.dialect == Dialect():
        with parsing(name, "NumPy file"), path.open("rb") as stream:
            start = stream.read(_NPY_START)
            members = zipfile.ZipFile(stream).namelist() if zipfile.is_zipfile(stream) else []
        if start.startswith(b"\x93NUMPY") and b"'descr': [" not in start:  # or it is a table
            return _numpy_rows(path, None), options
        if members and all(m.endswith(".npy") for m in members) and "format.npy" not in members:
            chosen = choose_array([m.removesuffix(".npy") for m in members], options.column, name)
            return _numpy_rows(path, f"{chosen}.npy"), replace(options, columns=())
    file = read_file(path)
    if file.kind == "image":
        raise InputError(f"{name} is one image. Give its folder, or encode it without a batch.")
    return _object_rows(file, options, form)


def _numpy_rows(path: Path, member: str | None) -> Iterator[np.ndarray]:
    """A row at a time, so that NumPy's files have no limit on their size."""
    with parsing(shown(path, 200), "NumPy file"), path.open("rb") as stream:
        if member is None:
            yield from npy_rows(stream)
            return
        with zipfile.ZipFile(stream).open(member) as packed:
            yield from npy_rows(packed)


def _object_rows(
    data: Any, options: VectorOptions, form: ImageForm | None
) -> tuple[Any, VectorOptions]:
    """The rows or their table, and the options that are left to apply."""
    parts = data.values() if isinstance(data, Mapping) and not options.columns else ()
    if parts and all(len(outline(part)) == 1 for part in parts):
        raise InputError(
            "The mapping's vectors could be columns or rows. Give pandas.DataFrame(dict(data)) if "
            "they are columns, or list(data.values()) if they are rows."
        )
    data, _, options = chosen_part(data, options)
    if is_labelled_set(data):
        logger.warning("Took the pair as rows and their labels, and skipped the labels.")
        data = data[0]
    if is_table(data):
        return data, options
    if hasattr(data, "tocsr") and data.ndim == 2:
        return _sparse_rows(data), options
    is_matrix = isinstance(data, np.matrix) or hasattr(data, "applyfunc")  # NumPy's and SymPy's
    if is_matrix or hasattr(data, "dense_shape"):  # these and TensorFlow's sparse yield no vectors
        data = to_numpy(data)
    elif isinstance(data, list | tuple) and data and all(map(_has_indices, data)):
        qubits = max(1, *(int(max(row)).bit_length() for row in data))
        data = [unwrapped(row, qubits) for row in data]
    return samples(data, options, form is not None)


def _has_indices(row: Any) -> bool:
    """Whether it is a mapping whose largest index would decide its width."""
    return isinstance(row, dict) and bool(row) and all(isinstance(key, Integral) for key in row)


def _sparse_rows(matrix: Any) -> Iterator[np.ndarray]:
    check_shape(matrix.shape[1:], "Each row")
    size = matrix.shape[0] * matrix.shape[1] * matrix.dtype.itemsize
    if size > shutil.disk_usage(tempfile.gettempdir()).free:
        raise InputError(
            f"The rows take {size / 2**30:,.0f} GiB with their zeros, more than the temporary "
            "folder has free. Give fewer rows at a time, or set TMPDIR to a larger folder."
        )
    matrix = matrix.tocsr()
    return (matrix[[index]].toarray()[0] for index in range(matrix.shape[0]))
