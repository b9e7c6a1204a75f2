"""A user's file or Python object as the target of an encoding."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from aae.config.ranges import MAX_QUBITS
from aae.readers.files import read_file
from aae.readers.options import dialect, flag, label
from aae.readers.vectors.files import file_numbers
from aae.readers.vectors.formats import stored_tensors
from aae.readers.vectors.indices import (
    are_bit_strings,
    keyed_vector,
    listed_pairs,
    lists_every_state,
    scipy_vector,
)
from aae.runtime.messages import counted, option, shown
from aae.targets.arrays import finite_numbers
from aae.targets.dense import dense_vector
from aae.targets.functions import Function
from aae.targets.sparse import SparseVector
from aae.targets.target import Target
from aae.targets.tensors import MatrixProductState
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)


def as_vector(data: Any, qubits: int | None = None) -> Target:
    """Normalise and pad an array-like, a tensor or the file at a path.

    A mapping from index or bit string to value, and a SciPy sparse array of one row or column,
    stay sparse, and only they take ``qubits``. A function is interpolated.

    >>> as_vector([3, -4, 12]).amplitudes * 13
    array([ 3., -4., 12.,  0.])
    """
    target = _target_of(data, qubits)
    if qubits is not None and qubits != target.qubits:
        raise InputError(
            f"qubits={qubits!r} sets the width of a sparse vector, and this data has "
            f"{counted(target.qubits, 'qubit')} of its own. Remove it."
        )
    return target


def _target_of(data: Any, qubits: int | None) -> Target:
    if isinstance(data, str | os.PathLike):
        data = read_vector(data, qubits=qubits)
    if isinstance(data, Function):
        return data.target
    if isinstance(data, Target):
        return data
    if hasattr(data, "permute_arrays"):  # a matrix product state of quimb
        return MatrixProductState(data)
    if callable(data) or hasattr(data, "pdf") and hasattr(data, "rvs"):
        raise InputError(
            "A function or a distribution needs a grid. Give aae.Function(f, (a, b), qubits) or "
            "aae.Distribution(distribution, (a, b), qubits)."
        )
    if _is_scipy_sparse(data):  # before Mapping, since the DOK format is a dict
        is_flat = data.ndim == 1 or 1 in data.shape
        return scipy_vector(data, qubits) if is_flat else dense_vector(data)
    if isinstance(data, Mapping):
        return keyed_vector(list(data), list(data.values()), qubits)
    states = data.index if hasattr(data, "iloc") and data.ndim == 1 else []  # of a Series
    if are_bit_strings(states) and not lists_every_state(list(states)):
        return keyed_vector(list(states), data.to_numpy(), qubits)
    return dense_vector(data)


def _is_scipy_sparse(data: Any) -> bool:
    return hasattr(data, "tocoo") and hasattr(data, "nnz")


def read_vector(
    path: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    sparse: bool = False,
    qubits: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | int | None = None,
) -> np.ndarray | SparseVector | MatrixProductState:
    """The numbers in a table, an array file, a sound or a greyscale image.

    The formats are text, CSV, JSON, xlsx, Parquet, .npy, .npz, MATLAB, Matrix Market and WAV.
    The numbers come in the file's order and scale. One row or one column gives a 1-D array, and
    several give a matrix. Pairs of an index or bit string and a value give a SparseVector, and
    an .npz of numbered tensors gives a MatrixProductState.

    Args:
        column: The one column, JSON key, named array or sound channel to read.
        sparse: Whether the file's two columns are index and value.
        qubits: Of a sparse vector. By default, what its bit strings or largest index need.
        encoding: As for ``read_prices``.
        separator: As for ``read_prices``.
        decimal: As for ``read_prices``.
        header: As for ``read_prices``.
        sheet: As for ``read_prices``.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"read_vector takes a path, not a {type(path).__name__}.")
    spelling = dialect(encoding, separator, decimal, header, sheet)
    column, sparse = label("column", column), bool(flag("sparse", sparse))
    file = read_file(path)
    if column is None and not sparse and (state := stored_tensors(file)) is not None:
        logger.info("Read the tensors of %s from %s.", counted(state.qubits, "qubit"), file.name)
        return state
    data, chosen = file_numbers(file, column, sparse, qubits, spelling)
    if _is_scipy_sparse(data) and (data.ndim == 1 or 1 in data.shape):
        wide = max(data.shape) > 2**MAX_QUBITS
        data = scipy_vector(data, qubits) if sparse or wide else data.toarray().ravel()
    if sparse and not isinstance(data, SparseVector):
        data = keyed_vector(*listed_pairs(data, file.name), qubits)
    if isinstance(data, SparseVector):
        size = f"{counted(len(data.indices), 'non-zero value')} on {counted(data.qubits, 'qubit')}"
    elif qubits is not None:
        raise InputError(f"qubits applies only with {option('sparse', True)}. Set or remove it.")
    else:
        data = finite_numbers(data, file.name)
        size = " x ".join(map(str, data.shape)) + (" numbers" if data.size > 1 else " number")
    logger.info("Read %s from %s%s.", size, file.name, chosen and f", column {shown(chosen)}")
    return data
