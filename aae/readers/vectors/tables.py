"""A vector or a matrix from a table, without its header, row numbers and labels."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aae.readers.files import File
from aae.readers.options import Dialect
from aae.readers.tables import headings
from aae.readers.tables.body import without_totals
from aae.readers.tables.delimited import is_complex
from aae.readers.tables.headings import key
from aae.readers.tables.numbers import is_missing, is_number, parse_numbers
from aae.readers.tables.sources import file_table, text_table
from aae.readers.tables.table import Column, Table, join_cells
from aae.readers.vectors.entry_checks import (
    check_first_entry,
    report_counting,
    report_empty_end,
    report_empty_lines,
)
from aae.readers.vectors.indices import are_bit_strings, lists_every_state, written_vector
from aae.runtime.messages import Ambiguous, listed, option, quoted
from aae.targets.arrays import check_shape
from aae.targets.sparse import SparseVector
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

_FRACTION = re.compile(r"[.,]\d*[1-9]|e-")  # which no class or id has
_PARTS = {"re": "re", "real": "re", "im": "im", "imag": "im", "imaginary": "im"}


def table_numbers(
    file: File,
    text: str | None,
    column: str | None,
    sparse: bool,
    qubits: int | None,
    dialect: Dialect,
    as_rows: bool = False,
) -> tuple[Any, str]:
    """An array or a sparse vector, and the heading of the one column that it came from."""
    try:
        table = file_table(file, dialect) if text is None else text_table(text, file, dialect)
    except Ambiguous:
        if not sparse or text is None:
            raise
        table = text_table(text, file, replace(dialect, separator=","))  # pairs have two columns
    if len(table.columns) > 1:
        table = without_totals(table, tickers=False)
    check_first_entry(table)
    names = table.above[-1] if table.above else [""] * len(table.columns)
    keys = _states(table)
    if sparse or (keys and not lists_every_state(keys)):
        return _sparse_vector(table, names, column, qubits, dialect.decimal), ""
    chosen = (
        _data_columns(table, names, bool(keys)) if column is None else [table.find(names, column)]
    )
    if as_rows and len(chosen) > 1:
        matrix = _numbers(table, chosen, dialect.decimal, finite=False)
        if dialect.header is None and not table.above:
            report_counting(matrix, table.columns[chosen[0]].sample, table.name)
        return matrix, ""
    parts = _complex_parts(names, chosen)
    check_shape((len(table.rows), 1 if parts else len(chosen)), table.name)
    report_empty_lines(table)
    if parts:
        return _numbers(table, parts, dialect.decimal) @ np.array([1j, 1]), ""
    matrix = _numbers(table, chosen, dialect.decimal)
    if text and table.separator and len(table.rows) == 1 and column is None:
        report_empty_end(text, table.separator, table.name)
    if dialect.header is None and not table.above:
        report_counting(matrix, table.columns[chosen[0]].sample, table.name)
    if min(matrix.shape) > 1 and all(names[j] and not names[j].isdecimal() for j in chosen):
        logger.warning(
            "The columns %s were read together, as a matrix. For one of them, set %s.",
            *(listed([names[j] for j in chosen]), option("column")),
        )
    heading = names[chosen[0]] if len(chosen) == 1 else ""
    return (matrix.ravel() if 1 in matrix.shape else matrix), heading


def _states(table: Table) -> list[str]:
    """The first column, if it lists basis states as bit strings, and values stand beside it."""
    first = table.columns[0]
    if len(table.columns) == 1 or first.typed or not are_bit_strings(first.sample):
        return []
    keys = first.cells.to_pylist()
    return keys if are_bit_strings(keys) and len(set(keys)) == len(keys) else []


def _sparse_vector(
    table: Table, names: list[str], column: str | None, qubits: int | None, decimal: str | None
) -> SparseVector:
    others = list(range(1, len(names)))
    chosen = [j for j in others if not table.columns[j].holds_text()] or others
    if column is not None:
        chosen = [table.find(names, column)]
    if parts := _complex_parts(names, chosen):
        values = _numbers(table, parts, decimal) @ np.array([1j, 1])
    elif len(chosen) == 1 < len(names):
        values = _numbers(table, chosen, decimal)[:, 0]
    else:
        raise InputError(
            f"A sparse vector has two columns, index and value, and {table.name} has {len(names)}. "
            f"Save only those, or choose the values with {option('column')}."
        )
    return written_vector(table.columns[0].cells.to_pylist(), values, qubits, table.name)


def _complex_parts(names: list[str], chosen: list[int]) -> list[int]:
    """The columns of the imaginary and the real part, if just those two are chosen."""
    parts = sorted((_PARTS.get(key(names[j]), ""), j) for j in chosen)
    return [j for _, j in parts] if [part for part, _ in parts] == ["im", "re"] else []


def _data_columns(table: Table, names: list[str], states: bool) -> list[int]:
    """All but the labels: text, dates, classes, and a leading column of indices or ``states``."""
    everything = list(range(len(names)))
    if len(names) == 1:
        return everything
    first = table.columns[0]
    label = first.sample[0] if first.holds_text() else ""
    labelled = label[:1].isalpha() and not any(map(is_number, label.split()))
    labels = [0] if states else []
    if len(table.rows) > 1 or labelled:  # in a lone row, text is a mistyped value
        labels += [j for j in everything if table.columns[j].holds_text() and (j == 0 or names[j])]
    labels += [j for j in everything if key(names[j]) in headings.DATE[:4]]
    classes = [j for j in everything if key(names[j]) in headings.LABEL]
    labels += [j for j in classes if not any(map(_FRACTION.search, table.columns[j].sample))]
    if any(names) and key(names[0]) in headings.INDEX + headings.DATE:
        if first.counts_rows() or not names[0]:
            labels.append(0)
        elif key(names[0]) in ("index", "idx") and len(names) == 2:
            raise Ambiguous(
                f"The indices in {table.name} do not count its rows. If it lists the non-zero "
                f"entries, set {option('sparse', True)}; to read only the values, set "
                "dataset.column=2."
            )
    kept = [j for j in everything if j not in labels] or everything
    if skipped := [names[j] or table.positions[j] for j in everything if j not in kept]:
        logger.warning("Skipped the columns of labels in %s: %s.", table.name, listed(skipped))
    return kept


def _numbers(
    table: Table, chosen: list[int], decimal: str | None, finite: bool = True
) -> np.ndarray:
    height = len(table.rows)

    def where(index: int) -> str:
        column = f", column {table.positions[chosen[index // height]]}" * (len(table.columns) > 1)
        return f"in row {table.rows[index % height]}{column} of {table.name}"

    cells = join_cells([table.columns[j].cells for j in chosen])
    if (
        not Column(cells).typed
        and pc.any(pc.match_substring_regex(cells, r"[\d.][ijIJ]\)?$")).as_py()
    ):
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
    return np.array(values.reshape(len(chosen), height).T)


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
