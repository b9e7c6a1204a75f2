"""Tables whose cells have types: DataFrames, arrays and Parquet files."""

from __future__ import annotations

import datetime
import io
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from aae.readers.files import File, check_cells, check_size, parsing
from aae.readers.tables.delimited import is_list
from aae.readers.tables.grid import PADDING
from aae.readers.tables.numbers import without_marks
from aae.readers.tables.table import Column, Table
from aae.runtime.messages import shown
from aae.targets.arrays import to_numpy
from aae_backends.errors import InputError


def cell_text(value: Any) -> str:
    """A typed cell as text that reads back as the same value in any dialect."""
    if type(value) is float:
        return without_marks(value)
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, Integral):
        return without_marks(float(value))
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value).encode(errors="backslashreplace").decode().strip(PADDING)


class FrameColumn(Column):
    """A column of a DataFrame. Its cells are made on first use, which numbers seldom need."""

    def __init__(self, values: pd.Series | pd.Index) -> None:
        self._values = values

    @cached_property
    def cells(self) -> pa.Array:  # type: ignore[override]
        values = self._values
        if values.dtype.kind in "iuf":
            return pa.array(values.to_numpy(dtype=np.float64, na_value=np.nan), from_pandas=True)
        if not isinstance(self._first, str) and self.arrays() is not None:
            return pa.repeat("a list", len(values))
        if isinstance(values.dtype, pd.PeriodDtype):
            values = pd.PeriodIndex(values).to_timestamp()
        try:
            codes, distinct = pd.factorize(values, use_na_sentinel=False)
        except TypeError:  # cells that cannot be hashed
            codes, distinct = np.arange(len(values)), values
        return pa.array(map(cell_text, distinct), pa.string()).take(codes)

    def head(self, rows: int) -> Column:
        return FrameColumn(self._values.take(np.arange(rows)))

    def numbers(self) -> np.ndarray | None:
        if self._values.dtype.kind in "biufc" or hasattr(self._first, "is_number"):  # SymPy's
            array = np.asarray(self._values)
            return (
                np.where(pd.isna(array), np.nan, array).astype(complex)
                if array.dtype == object
                else array
            )
        return None

    def arrays(self) -> Iterator[Any] | None:
        first = self._first
        is_image = hasattr(first, "getbands") or (isinstance(first, dict) and "bytes" in first)
        if is_image or isinstance(first, list | tuple) or getattr(first, "ndim", 0) > 0:
            are_words = [] if is_image else [isinstance(entry, str | dict) for entry in first[:2]]
            return None if are_words and all(are_words) else iter(self._values)
        return super().arrays() if isinstance(first, str) and is_list(first) else None

    def holds_text(self) -> bool:
        is_numeric = self._values.dtype.kind in "iufc" or hasattr(self._first, "is_number")
        return not is_numeric and super().holds_text()

    def is_empty(self) -> bool:
        return not self.sample if isinstance(self._first, str) else self._first is None

    @cached_property
    def _first(self) -> Any:
        """The first cell that is not missing, or None."""
        is_filled = ~np.asarray(pd.isna(self._values))
        return self._values.array[is_filled.argmax()] if is_filled.any() else None


def as_frame(data: Any) -> pd.DataFrame:
    """A DataFrame from one of any library, a Series, a mapping of columns or a 2-D array."""
    for method in ("collect", "compute", "read_all", "to_table", "to_pandas"):  # lazy ones first
        if hasattr(type(data), method):
            data = getattr(data, method)()
    if isinstance(data, pd.DataFrame):
        return data
    try:
        if hasattr(type(data), "__arrow_c_stream__") and not isinstance(data, pd.Series):
            return pa.table(data).to_pandas()
        if isinstance(data, pd.Series | Mapping | list | tuple | np.ma.MaskedArray):
            return pd.DataFrame(_with_numpy_arrays(data))
        if (array := to_numpy(data)).ndim in (1, 2):
            return pd.DataFrame(array)
        cause = f"a {type(data).__name__} of {array.ndim} dimensions"
    except (ValueError, TypeError) as error:
        cause = shown(error, 160)
    raise InputError(
        f"The data is not a table ({cause}). Give a path, a DataFrame, or an array. Prices have a "
        "row for each date and a column for each stock."
    )


def _with_numpy_arrays(data: Any) -> Any:
    """pandas would take the tensors in a list or a mapping for single cells."""
    if isinstance(data, Mapping):
        return {key: _with_numpy_arrays(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return list(map(_with_numpy_arrays, data))
    is_tensor = hasattr(data, "__dlpack__") and not isinstance(data, np.ndarray)
    return to_numpy(data)[()] if is_tensor else data


def frame_table(frame: pd.DataFrame, name: str = "the table", stem: str = "prices") -> Table:
    """The index becomes the first columns, unless it only numbers the rows."""
    if frame.empty:
        raise InputError(f"There is no data in {name}: its shape is {frame.shape}.")
    index, rows = frame.index, np.arange(len(frame))
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    if index.nlevels == 1 and index.dtype.kind in "iuf":
        labels = FrameColumn(index)
        if not (labels.holds_dates() or (index.name is not None and labels.holds_dates(True))):
            levels = []
            if index.dtype.kind != "f" and index.is_monotonic_increasing and index.is_unique:
                rows = index.to_numpy(dtype=np.int64)
    above = [
        [_heading(level.name) if depth == 0 else "" for level in levels]
        + [_heading(label) for label in frame.columns.get_level_values(depth)]
        for depth in range(frame.columns.nlevels)
    ]
    columns: list[Column] = [
        FrameColumn(values) for values in (*levels, *(series for _, series in frame.items()))
    ]
    positions = list(range(1 - len(levels), frame.shape[1] + 1))
    return Table(name, stem, above, columns, rows, positions, in_memory=True)


def parquet_table(file: File) -> Table:
    import pyarrow.parquet as pq

    with parsing(file.name, "Parquet file"):
        about = pq.read_metadata(io.BytesIO(file.content))
        groups = [about.row_group(index) for index in range(about.num_row_groups)]
        chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
        check_cells(sum(chunk.num_values for chunk in chunks), file.name)
        check_size(sum(group.total_byte_size for group in groups), f"{file.name}, unpacked,")
        texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
        reader = pq.ParquetFile(io.BytesIO(file.content), read_dictionary=sorted(texts))
        frame = reader.read(use_threads=False).to_pandas()
    table = frame_table(frame, file.name, file.stem)
    return replace(table, rows=np.arange(1, len(frame) + 1))


def _heading(label: Any) -> str:
    return str(label) if isinstance(label, float) else cell_text(label)
