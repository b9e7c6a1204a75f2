"""A user's matrix, table, data set, file or folder as the rows of a batch."""

from __future__ import annotations

import logging
import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from aae.readers.files import parsing, read_file
from aae.readers.options import Dialect, VectorOptions
from aae.readers.vectors.files import file_content
from aae.readers.vectors.formats import choose_array
from aae.readers.vectors.images import folder_pixels, image_names, pixels_of, report_layout
from aae.readers.vectors.read import is_table, unwrapped, without_columns
from aae.readers.vectors.samples import has_fields, report_minibatches, samples
from aae.runtime.messages import counted, listed, shown
from aae.runtime.spool import npy_rows
from aae.targets.arrays import check_shape, to_numpy
from aae.targets.images import ImageForm
from aae.targets.rows import Rows, checked_rows
from aae.targets.target import Target
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)


def as_rows(data: Any, form: ImageForm | None, **given: Any) -> Rows:
    """The rows of an array, a table, an iterable, a file, or a folder of images.

    The options that are ``given`` are those of ``read_vector`` for tables and named arrays.
    """
    options, names = VectorOptions.checked(**given, as_rows=True), []
    path = Path(os.path.expanduser(data)) if isinstance(data, str | os.PathLike) else None
    if path is None:
        source, exclude = _object_rows(data, options)
    elif not os.path.isdir(path):
        source, exclude = _file_rows(path, options)
    elif unused := [name for name, value in given.items() if value is not None]:
        raise InputError(f"A folder of images is no table. Remove {listed(unused)}.")
    else:
        names, form = image_names(path), form or ImageForm()
        source, exclude = folder_pixels(path, names, form.image == "frqi"), ()
    rows = checked_rows(source, partial(_row_numbers, form=form, exclude=exclude), form, names)
    if form is not None:
        report_layout(rows.numbers.row_shape)
    elif path is None and len(rows.numbers.row_shape) > 1:
        report_minibatches(data, rows.numbers.row_shape)
    if path is not None:
        size = " x ".join(map(str, rows.numbers.row_shape))
        logger.info(
            "Read %s of %s numbers from %s.", counted(len(rows), "row"), size, shown(data, 200)
        )
    return rows


def _row_numbers(row: Any, form: ImageForm | None, exclude: tuple[str, ...]) -> Any:
    """A row may be whatever one vector or image may be."""
    is_stored = isinstance(row, str | os.PathLike) or (isinstance(row, dict) and "bytes" in row)
    row = pixels_of(row) if form or is_stored else unwrapped(row)
    if not isinstance(row, np.ndarray) and isinstance(row, Target):
        check_shape(row.shape)
        row = row.recover(row.dense())
    return without_columns(row, exclude)


def _file_rows(path: Path, options: VectorOptions) -> tuple[Iterable[Any], tuple[str, ...]]:
    """The rows, and the columns that are still to be left out of each."""
    name = shown(path, 200)
    if os.path.isfile(path) and options.dialect == Dialect():
        with parsing(name, "NumPy file"), path.open("rb") as stream:
            is_npy = stream.read(6) == b"\x93NUMPY"
            members = zipfile.ZipFile(stream).namelist() if zipfile.is_zipfile(stream) else []
        if is_npy and not options.columns:
            return _numpy_rows(path, None), options.exclude
        if members and all(m.endswith(".npy") for m in members) and "format.npy" not in members:
            chosen = choose_array([m.removesuffix(".npy") for m in members], options.column, name)
            return _numpy_rows(path, f"{chosen}.npy"), options.exclude
    file = read_file(path)
    if file.kind == "image":
        raise InputError(f"{name} is one image. Give its folder, or encode it without a batch.")
    content = file_content(file, options)[0]
    return _object_rows(
        content, options if is_table(content) else VectorOptions(exclude=options.exclude)
    )


def _numpy_rows(path: Path, member: str | None) -> Iterator[np.ndarray]:
    """A row at a time, so that NumPy's files have no limit on their size."""
    with parsing(shown(path, 200), "NumPy file"), path.open("rb") as stream:
        if member is None:
            yield from npy_rows(stream)
            return
        with zipfile.ZipFile(stream).open(member) as packed:
            yield from npy_rows(packed)


def _object_rows(data: Any, options: VectorOptions) -> tuple[Iterable[Any], tuple[str, ...]]:
    """The rows, and the columns that are still to be left out of each."""
    if is_table(data) or _is_table_of_python(data):
        from aae.readers.vectors.tables import table_numbers  # pandas is slow to import

        return table_numbers(data, options)[0], ()
    if options.dialect != Dialect():
        raise InputError(f"A {type(data).__name__} is no file of text. Remove the options for one.")
    column = options.column
    if isinstance(data, Mapping) and data and all(isinstance(key, str) for key in data):
        data, column = data[choose_array(list(data), column, "The mapping")], None
    if hasattr(data, "tocsr") and data.ndim == 2:
        data = _sparse_rows(data)
    elif isinstance(data, np.matrix) or hasattr(data, "dense_shape"):  # which yield no vectors
        data = to_numpy(data)
    elif isinstance(data, list | tuple) and data and all(map(_has_indices, data)):
        qubits = max(1, *(int(max(row)).bit_length() for row in data))
        data = [unwrapped(row, qubits) for row in data]
    return samples(data, column), options.exclude


def _is_table_of_python(data: Any) -> bool:
    """Whether it is a dict of flat columns, or a list of records of single values."""
    if isinstance(data, list) and data and has_fields(data[0]):
        return len(data[0]) > 1 and all(map(np.isscalar, data[0].values()))
    columns = data.values() if type(data) is dict and has_fields(data) and len(data) > 1 else [()]
    return all(isinstance(c, list | np.ndarray) and any(map(np.isscalar, c[:1])) for c in columns)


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
