"""A user's file or Python object as the target of an encoding."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from numbers import Number
from typing import Any

import numpy as np

from aae.config.ranges import MAX_QUBITS
from aae.readers.files import File, read_file
from aae.readers.options import Dialect, Names, VectorOptions
from aae.readers.vectors.files import file_content
from aae.readers.vectors.formats import choose_array, stored_tensors
from aae.readers.vectors.indices import (
    are_bit_strings,
    keyed_vector,
    listed_pairs,
    lists_every_state,
    scipy_vector,
)
from aae.runtime.messages import counted, option, options_of, shown
from aae.targets.arrays import as_array, finite_levels, finite_numbers
from aae.targets.chains import is_chain
from aae.targets.circuit_state import circuit_state
from aae.targets.dense import dense_vector
from aae.targets.functions import Function
from aae.targets.sparse import SparseVector
from aae.targets.target import Target
from aae.targets.tensors import MatrixProductState
from aae_backends.errors import InputError
from aae_backends.translation.reading import is_circuit

logger = logging.getLogger(__name__)

# Our own Table, then the frames of most libraries, and Arrow's tables, streams and data sets.
_MARKS_OF_TABLES = ("label_column", "columns", "column_names", "read_all", "to_table")


def as_vector(data: Any, qubits: int | None = None) -> Target:
    """Normalise and pad an array-like, a tensor or the file at a path.

    A mapping from index or bit string to value, and a SciPy sparse array of one row or column,
    stay sparse, and only they take ``qubits``. A function is interpolated.

    >>> as_vector([3, -4, 12]).amplitudes * 13
    array([ 3., -4., 12.,  0.])
    """
    with options_of("read_vector"):
        if isinstance(data, str | os.PathLike):
            data = read_vector(data, qubits=qubits)
        data = unwrapped(data, qubits)
    target = data if isinstance(data, Target) else dense_vector(data)
    if qubits is not None and qubits != target.qubits:
        raise InputError(
            f"qubits={qubits!r} sets the width of a sparse vector, and this data has "
            f"{counted(target.qubits, 'qubit')} of its own. Remove it."
        )
    return target


def unwrapped(data: Any, qubits: int | None = None) -> Any:
    """The ``Target`` that an object stands for, or else its array-like of numbers."""
    if is_circuit(data):
        return circuit_state(data)
    if is_table(data):
        return chosen_numbers(data, VectorOptions(qubits=qubits))[0]
    if isinstance(data, Function):
        return data.target
    if isinstance(data, np.ndarray | Target):
        return data
    if is_chain(data):
        return MatrixProductState(data)
    if callable(data) or hasattr(data, "pdf") and hasattr(data, "rvs"):
        raise InputError(
            "A function or a distribution needs a grid. Give aae.Function(f, (a, b), qubits) or "
            "aae.Distribution(distribution, (a, b), qubits)."
        )
    if _is_scipy_sparse(data):  # before Mapping, since the DOK format is a dict
        return scipy_vector(data, qubits) if data.ndim == 1 or 1 in data.shape else data
    if has_named_arrays(data):
        return chosen_numbers(data, VectorOptions(qubits=qubits))[0]
    if isinstance(data, Mapping):
        return keyed_vector(list(data), list(data.values()), qubits)
    states = data.index if hasattr(data, "iloc") and data.ndim == 1 else []  # of a Series
    if are_bit_strings(states) and not lists_every_state(list(states)):
        return keyed_vector(list(states), data.to_numpy(), qubits)
    return data


def is_table(data: Any) -> bool:
    """Whether it has named columns: a file's table, any DataFrame, or a structured array."""
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    return any(hasattr(type(data), mark) for mark in _MARKS_OF_TABLES)


def has_fields(item: Any) -> bool:
    """Whether it is a mapping whose keys are words, and no sparse vector or stored image."""
    keys = item if isinstance(item, Mapping) and "bytes" not in item else ()
    return any(isinstance(key, str) and key[:1].isalpha() for key in keys)


def has_named_arrays(data: Any) -> bool:
    """Whether it is a dict of arrays, or an open .npz or HDF5 file, or xarray's Dataset."""
    return has_fields(data) and not any(isinstance(data[key], Number) for key in islice(data, 1))


def chosen_part(source: Any, options: VectorOptions) -> tuple[Any, str, VectorOptions]:
    """The table or array in a file or a mapping, its name there, and the options left to apply."""
    name = ""
    if isinstance(source, File):
        source, name = file_content(source, options)
    elif options.dialect != Dialect() and not is_table(source):
        raise InputError(
            f"A {type(source).__name__} is no file of text. Remove the options for one."
        )
    elif has_named_arrays(source):
        name = choose_array(list(map(str, source)), options.column, "The mapping")
        source = source[name]
    return source, name, replace(options, columns=()) if name else options


def chosen_numbers(source: Any, options: VectorOptions) -> tuple[Any, str]:
    """What the options choose from a file, a table or an array, and its name there, if any."""
    data, name, options = chosen_part(source, options)
    if is_table(data):
        from aae.readers.vectors.tables import table_numbers  # pandas is slow to import

        return table_numbers(data, options)
    return data if isinstance(data, SparseVector) else chosen_columns(data, options), name


def chosen_columns(data: Any, options: VectorOptions) -> Any:
    """The places of an array's last axis that ``column`` and ``exclude`` leave, counted from 1."""
    if not (options.columns or options.exclude):
        return data
    array = as_array(data)
    width = array.shape[-1]
    for setting, names in (("column", options.columns), ("exclude", options.exclude)):
        if not all(name.isdecimal() and 1 <= int(name) <= width for name in names):
            raise InputError(
                f"The columns have no headings. Set {option(setting)} to their numbers, from 1 to "
                f"{width}, or remove it."
            )
    places = map(int, options.columns or range(1, width + 1))
    unwanted = {*map(int, options.exclude)}
    chosen = array[..., [place - 1 for place in places if place not in unwanted]]
    return chosen[..., 0] if chosen.shape[1:] == (1,) else chosen


def _is_scipy_sparse(data: Any) -> bool:
    return hasattr(data, "tocoo") and hasattr(data, "nnz")


def read_vector(
    path: Any,
    *,
    column: Names | None = None,
    exclude: Names | None = None,
    sparse: bool = False,
    qubits: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | int | None = None,
) -> np.ndarray | SparseVector | MatrixProductState:
    """The numbers in a table, an array file, a sound or a greyscale image.

    The formats are text, CSV, JSON, xlsx, Parquet, .npy, .npz, MATLAB, Matrix Market, IDX
    and WAV. The numbers come in the file's order and scale. One row or one column gives a 1-D
    array, and several give a matrix. Pairs of an index or bit string and a value give a
    SparseVector, and an .npz of numbered tensors gives a MatrixProductState.

    Args:
        path: A file, or a DataFrame, an array or a mapping of arrays of any library.
        column: The column or list of columns, or the JSON key, array or sound channel, to read.
        exclude: The columns to leave out, by heading or by number from 1.
        sparse: Whether the file's two columns are index and value.
        qubits: Of a sparse vector. By default, what its bit strings or largest index need.
        encoding: As for ``read_prices``.
        separator: As for ``read_prices``.
        decimal: As for ``read_prices``.
        header: As for ``read_prices``.
        sheet: As for ``read_prices``.
    """
    spelling = dict(
        encoding=encoding, separator=separator, decimal=decimal, header=header, sheet=sheet
    )
    data = read_numbers(
        path, VectorOptions.checked(column, exclude, sparse, qubits, False, **spelling)
    )
    return finite_numbers(data) if isinstance(data, np.ndarray) else data


def read_numbers(source: Any, options: VectorOptions) -> Any:
    """As ``read_vector``, but whole numbers of the types that images have keep their type."""
    name, qubits = "the table" if is_table(source) else "the array", options.qubits
    if isinstance(source, str | os.PathLike):
        source = read_file(source)
        name = source.name
        if not (options.columns or options.sparse) and (state := stored_tensors(source)):
            logger.info("Read the tensors of %s from %s.", counted(state.qubits, "qubit"), name)
            return state
    data, chosen = chosen_numbers(source, options)
    if _is_scipy_sparse(data) and (data.ndim == 1 or 1 in data.shape):
        wide = max(data.shape) > 2**MAX_QUBITS
        data = scipy_vector(data, qubits) if options.sparse or wide else data.toarray().ravel()
    if options.sparse and not isinstance(data, SparseVector):
        data = keyed_vector(*listed_pairs(data, name), qubits)
    if isinstance(data, SparseVector):
        size = f"{counted(len(data.indices), 'non-zero value')} on {counted(data.qubits, 'qubit')}"
    elif qubits is not None:
        raise InputError(f"qubits applies only with {option('sparse', True)}. Set or remove it.")
    else:
        data = finite_levels(data, name)
        size = " x ".join(map(str, data.shape)) + (" numbers" if data.size > 1 else " number")
    logger.info("Read %s from %s%s.", size, name, chosen and f", column {shown(chosen)}")
    return data
