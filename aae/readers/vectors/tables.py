"""A vector or a matrix from a table, without its header, row numbers and labels."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aae.readers.options import VectorOptions
from aae.readers.tables import headings
from aae.readers.tables.body import without_totals
from aae.readers.tables.delimited import is_complex
from aae.readers.tables.frames import as_frame, frame_table
from aae.readers.tables.headings import key
from aae.readers.tables.numbers import is_missing, is_number, parse_numbers
from aae.readers.tables.table import Column, Table, join_cells
from aae.readers.vectors.entry_checks import (
    check_first_entry,
    report_classes,
    report_counting,
    report_empty_lines,
)
from aae.readers.vectors.indices import are_bit_strings, lists_every_state, written_vector
from aae.runtime.messages import Ambiguous, listed, option, quoted
from aae.targets.arrays import check_shape, tells_white
from aae.targets.sparse import SparseVector
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

_FRACTION = re.compile(r"[.,]\d*[1-9]|e-")  # which no class or id has
_ID = re.compile(r"[_ .](?:id|ID|Id)$|[a-z](?:Id|ID)$")  # such as sample_id and PassengerId
_IMAGINARY = r"[\d.][ijIJ]\)?$"
_PARTS = {"re": "re", "real": "re", "im": "im", "imag": "im", "imaginary": "im"}


def table_numbers(data: Any, options: VectorOptions) -> tuple[Any, str]:
    """The numbers of a ``Table`` or any DataFrame, and the heading of their one column, if any.

    They are an array, a sparse vector, or for a batch the cells of a column of arrays.
    """
    table = data if isinstance(data, Table) else frame_table(as_frame(data))
    if len(table.columns) > 1:
        table = without_totals(table, tickers=False)
    check_first_entry(table)
    names = table.above[-1] if table.above else [""] * len(table.columns)
    decimal = options.dialect.decimal
    unwanted = {table.find(names, name, "exclude") for name in options.exclude}
    named = [table.find(names, name) for name in options.columns]
    offered = [j for j in named or range(len(names)) if j not in unwanted]
    if not offered:
        raise InputError(f"No column of {table.name} is left. Check {option('exclude')}.")
    index = _index_column(table, names, [j for j in range(len(names)) if j not in unwanted])
    keys = [] if options.as_rows else _states(table, index)
    if options.sparse or (keys and not lists_every_state(keys)):
        return _sparse_vector(table, names, index, offered, options), ""
    chosen = offered if named else _data_columns(table, names, offered, index, options.as_rows)
    heading = names[chosen[0]] if len(chosen) == 1 else ""
    if len(chosen) == 1 and (arrays := table.columns[chosen[0]].arrays()) is not None:
        return arrays if options.as_rows else list(arrays), heading
    if not options.as_rows:
        parts = _complex_parts(names, chosen)
        check_shape((len(table.rows), 1 if parts else len(chosen)), table.name)
        report_empty_lines(table)
        if parts:
            return _numbers(table, parts, decimal) @ np.array([1j, 1]), ""
    matrix = _numbers(table, chosen, decimal, finite=not options.as_rows)
    if table is data and matrix.dtype.kind != "c" and not tells_white(matrix.dtype):
        matrix = matrix.astype(float, copy=False)  # the same rows whatever the file's format
    columns = [names[j] or str(table.positions[j]) for j in chosen]
    if options.dialect.header is None and not table.above:
        report_counting(matrix, table.columns[chosen[0]].sample, table.name, columns[0])
    if options.as_rows:
        has_label = any(key(name) in headings.LABEL for name in names)
        if not (named or options.exclude or has_label):
            report_classes(matrix, columns, table.name)
        return matrix if len(chosen) > 1 else matrix.ravel(), heading
    if min(matrix.shape) > 1 and not named and not any(map(str.isdecimal, columns)):
        logger.warning(
            "The columns %s were read together, as a matrix. For one of them, set %s.",
            *(listed(columns), option("column")),
        )
    is_whole_frame = matrix.shape == getattr(data, "shape", None)  # which keeps its shape
    return (matrix.ravel() if 1 in matrix.shape and not is_whole_frame else matrix), heading


def _index_column(table: Table, names: list[str], columns: list[int]) -> int:
    """Where the indices or states of a sparse vector would be: under such a heading, or first."""
    headed = (j for j in columns if key(names[j]) in headings.STATE and table.positions[j] > 0)
    return next(headed, columns[0])


def _states(table: Table, index: int) -> list[str]:
    """The bit strings in this column, if it lists basis states and values stand beside it."""
    column = table.columns[index]
    if len(table.columns) == 1 or column.typed or not are_bit_strings(column.sample):
        return []
    keys = column.cells.to_pylist()
    return keys if are_bit_strings(keys) and len(set(keys)) == len(keys) else []


def _sparse_vector(
    table: Table, names: list[str], index: int, offered: list[int], options: VectorOptions
) -> SparseVector:
    others, decimal = [j for j in offered if j != index], options.dialect.decimal
    chosen = [j for j in others if not table.columns[j].holds_text()] or others
    if parts := _complex_parts(names, chosen):
        values = _numbers(table, parts, decimal) @ np.array([1j, 1])
    elif len(chosen) == 1:
        values = _numbers(table, chosen, decimal)[:, 0]
    else:
        raise InputError(
            f"A sparse vector has two columns, index and value, and {table.name} has {len(names)}. "
            f"Save only those, or choose the values with {option('column')}."
        )
    own = table.columns[index].numbers()  # whole numbers stay exact, which cells are not
    keys = (table.columns[index].cells if own is None else own).tolist()
    return written_vector(keys, values, options.qubits, table.name)


def _complex_parts(names: list[str], chosen: list[int]) -> list[int]:
    """The columns of the imaginary and the real part, if just those two are chosen."""
    parts = sorted((_PARTS.get(key(names[j]), ""), j) for j in chosen)
    return [j for _, j in parts] if [part for part, _ in parts] == ["im", "re"] else []


def _data_columns(
    table: Table, names: list[str], offered: list[int], index: int, as_rows: bool
) -> list[int]:
    """All but the labels; or a column of arrays, if each is longer than the row of numbers."""
    if len(offered) == 1:
        return offered
    kept = [j for j in offered if not _holds_labels(table, names, j, as_rows)]
    if index in kept and _states(table, index):
        kept.remove(index)
    if (
        index in kept
        and key(names[index]) in ("index", "idx")
        and not _has_fractions(table.columns[index])
    ):
        if len(kept) == 2 and not as_rows:
            raise Ambiguous(
                f"The indices in {table.name} do not count its rows. If it lists the non-zero "
                f"entries, set {option('sparse', True)}; to read only the values, set "
                f"{option('exclude', names[index])}."
            )
        kept.remove(index)
    arrays = {j: cells for j in offered if j not in kept and (cells := table.columns[j].arrays())}
    if len(arrays) > 1 and not kept:
        raise Ambiguous(
            f"{table.name} has several columns of arrays. Set {option('column')} to one of "
            f"{listed([names[j] or table.positions[j] for j in arrays])}."
        )
    if len(arrays) == 1 and (as_rows or not kept):
        (first,) = map(next, arrays.values())
        kept = kept if 1 < np.size(first) <= len(kept) else list(arrays)
    kept = kept or [j for j in offered if table.positions[j] > 0]
    skipped = [j for j in sorted({*offered} - {*kept}) if table.positions[j] > 0]  # not an index
    if skipped:
        columns = listed([names[j] or table.positions[j] for j in skipped])
        logger.warning("Skipped the columns of labels in %s: %s.", table.name, columns)
    return kept


def _holds_labels(table: Table, names: list[str], j: int, as_rows: bool) -> bool:
    """Whether a column holds text, dates, classes, row numbers or nothing at all."""
    column, heading = table.columns[j], key(names[j])
    if table.positions[j] < 1 or heading in headings.DATE[:4]:
        return True
    if column.holds_text() or column.is_empty():
        if len(table.rows) > 1 or (names[j] and column.holds_text()):
            return True
        text = "".join(column.sample)  # in a lone row, text may be a mistyped value
        if j == 0 and text[:1].isalpha() and not any(map(is_number, text.split())):
            return True
    if heading in (*headings.LABEL, "unnamed0") or _ID.search(names[j]):
        return as_rows or not _has_fractions(column)  # one vector may be headed "target"
    if heading in ("index", "idx") or (j == 0 and heading in headings.INDEX + headings.DATE):
        return any(names) and (not names[j] or column.counts_rows())
    return False


def _has_fractions(column: Column) -> bool:
    if (own := column.numbers()) is not None:
        return own.dtype.kind == "c" or bool((own % 1 > 0).any())
    return any(map(_FRACTION.search, column.sample))


def _numbers(
    table: Table, chosen: list[int], decimal: str | None, finite: bool = True
) -> np.ndarray:
    height = len(table.rows)

    def where(index: int) -> str:
        column = f", column {table.positions[chosen[index // height]]}" * (len(table.columns) > 1)
        return f"in row {table.rows[index % height]}{column} of {table.name}"

    own = [numbers for j in chosen if (numbers := table.columns[j].numbers()) is not None]
    if len(own) == len(chosen):
        values = np.concatenate(own)
    else:
        cells = join_cells([table.columns[j].cells for j in chosen])
        if not Column(cells).typed and pc.any(pc.match_substring_regex(cells, _IMAGINARY)).as_py():
            values = _complex_numbers(cells, where)
        else:
            values = parse_numbers(cells, decimal, table.separator, where)
    if finite and not np.isfinite(values).all():
        index = int(np.argmin(np.isfinite(values)))
        cause = "a missing value (NaN)" if np.isnan(values[index]) else "infinity"
        raise InputError(
            f"There is {cause} {where(index)}. Every entry must be a finite number, and all rows "
            "equally long: fill it in, or remove it."
        )
    return values.reshape(len(chosen), height).T.copy()


def _complex_numbers(cells: pa.Array, where: Callable[[int], str]) -> np.ndarray:
    values = np.empty(len(cells), dtype=complex)
    for index, text in enumerate(cells.to_pylist()):
        plain = re.sub(r" *([-+]) *", r"\1", text.lower().replace("i", "j"))
        try:
            values[index] = (
                np.nan if is_missing(text) else complex(plain if is_complex(text) else text)
            )
        except ValueError:
            raise InputError(
                f"The text {quoted(text)} {where(index)} is not a number. Write it like 1.5-2j."
            ) from None
    return values
