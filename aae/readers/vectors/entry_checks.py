"""Checks that no entry of a table was lost, and that no heading or label became an entry."""

from __future__ import annotations

import logging
import math
import re
from typing import TYPE_CHECKING

import numpy as np

from aae.readers.tables import headings
from aae.runtime.messages import option, quoted
from aae_backends.errors import InputError

if TYPE_CHECKING:
    from aae.readers.tables.table import Table

logger = logging.getLogger(__name__)

_UNIT = re.compile(r"[(\[].*[)\]]|[-%°]|[kmµunMG]?(?:[VAWsmgKNJT]|Hz|Pa|dB)|a\.u\.|USD|EUR")
_SAMPLED_ROWS = 100  # enough to tell whole numbers from measurements
_MOST_LABELS = 3  # such as an id, a class and a fold; more are counts among the measurements
_SHIFT = "If a value is missing there, every later entry has moved forward."


def check_first_entry(table: Table) -> None:
    """Refuse a first entry whose value is missing or text, and which so passed for the header."""
    from aae.readers.tables.numbers import is_missing  # Arrow is slow to import

    if table.in_memory or not table.above:
        return
    values = [
        j for j, column in enumerate(table.columns) if column.sample and not column.holds_text()
    ]
    if not values:
        return
    rows, label = table.above, table.label_column()
    labelled = label is not None
    cells = [[row[j] for j in values] for row in rows]
    one_short = _is_power_of_two(len(table.rows) + 1)
    first = len(rows)
    while first and labelled and all(map(is_missing, cells[first - 1])):
        first -= 1
    if first < len(rows):  # labels without values; with no header above, they may be titles
        cause, certain, suspected = "a missing value (NaN)", first or any(cells[first]), one_short
    else:  # text below what may be the header
        first -= 1
        units = not labelled and all(map(_UNIT.fullmatch, cells[first]))
        if not first or not all(cells[first - 1]) or units or _is_header(rows[first]):
            return
        cause, suspected = f"the text {quoted(cells[first][0])}", labelled or one_short
        certain = suspected and _is_header(rows[first - 1])
    if is_missing(rows[first][label or 0]):
        return
    place = f"row {table.above_rows[first]} of {table.name}"
    if certain:
        raise InputError(
            f"There is {cause} in {place}. Every entry must be a finite number: fill it in, or "
            "remove the row."
        )
    if suspected:
        logger.warning(
            "Took %s, %s, as a heading. %s", place, quoted(" ".join(rows[first])), _SHIFT
        )


def _is_header(row: list[str]) -> bool:
    return any(headings.key(cell) in headings.VECTOR for cell in row)


def report_empty_lines(table: Table) -> None:
    """Warn of empty rows or columns among the data, unless they are evenly spaced."""
    for part, places in (("row", table.rows), ("column", table.positions)):
        steps = np.diff(places)
        if len(steps) and steps.max() > 1 and (steps.min() < steps.max() or len(steps) == 1):
            logger.warning(
                "Skipped %s %d of %s and any others that hold no number. %s",
                *(part, places[steps.argmax()] + 1, table.name, _SHIFT),
            )


def _is_power_of_two(count: int) -> bool:
    return count > 1 and count & (count - 1) == 0


def report_counting(matrix: np.ndarray, texts: list[str], name: str, column: str = "1") -> None:
    """Warn if the first row or column counts upwards, as the labels that pandas saves do.

    ``texts`` are cells of the first column as they are written, and ``column`` is its number.
    """
    rows, columns = matrix.shape
    if rows < 2:
        return
    # Above one or two columns, the headings 0 and 1 stand out only from the rest of the data.
    whole = any(re.fullmatch(r"-?\d+", text) for text in texts[1:])
    alone = _is_power_of_two(rows - 1) or not (whole or _is_power_of_two(rows))
    counts = columns > 2 or (alone and rows > 2 and texts[:1] == ["0"])
    for line, suspect, part, remedy in (
        (matrix[0], counts, "row", f"a header, set {option('header', True)}"),
        (
            *(matrix[:, 0], columns > 1 and rows > 2, "column"),
            f"an index, set {option('exclude', column)}",
        ),
    ):
        if suspect and line[0] in (0, 1) and (np.diff(line) == 1).all():
            logger.warning(
                "The first %s of %s %s, and was read as data. If it is %s.",
                *(part, name, "counts upwards" if len(line) > 1 else "is a bare 0", remedy),
            )


def report_empty_end(row: str, separator: str, name: str) -> None:
    """Warn of a separator at the end of a lone row, where a value may be missing."""
    if separator.strip(" ") and row.rstrip(' \n"').endswith(separator):
        logger.warning(
            "The last cell of %s is empty, and was left out. If a value is missing there, fill "
            "it in.",
            name,
        )


def report_classes(matrix: np.ndarray, columns: list[str], name: str) -> None:
    """Warn of columns at either end that may hold each row's class, though no heading says so.

    They have whole numbers, and all others have fractions or fill an image or a register.
    """
    rest = matrix.shape[1] - 1
    if rest < 2 or len(matrix) < 2 or matrix.dtype.kind not in "iuf":
        return
    sample = matrix[:_SAMPLED_ROWS]
    is_whole = (sample == sample.round()).all(axis=0)
    fractions = np.flatnonzero(~is_whole)
    suspects = np.flatnonzero(is_whole & (matrix != matrix[0]).any(axis=0)).tolist()
    if len(fractions) < 2 or np.ptp(fractions) >= len(fractions) or len(suspects) > _MOST_LABELS:
        is_square = any(math.isqrt(rest // depth) ** 2 * depth == rest for depth in (1, 3))
        is_full = (is_square or _is_power_of_two(rest)) and not _is_power_of_two(rest + 1)
        ends = [j for j in (0, rest) if is_full and rest > 3 and is_whole[j] and matrix[:, j].any()]
        suspects = sorted(ends, key=lambda j: abs(matrix[:, j]).max())[:1]
    if suspects:
        names = ",".join(columns[j] for j in suspects)
        logger.warning(
            "Read %s %s of %s as data. If that is each row's class or id, set %s.",
            *("the columns" if suspects[1:] else "the column", names, name),
            option("exclude", names),
        )
