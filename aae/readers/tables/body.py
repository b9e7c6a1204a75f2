"""What lies below a table's data: further tables, notes and totals."""

from __future__ import annotations

import logging
import re
from dataclasses import replace
from itertools import takewhile

import numpy as np
import pyarrow.compute as pc

from aae.readers.tables import headings
from aae.readers.tables.date_spellings import is_date
from aae.readers.tables.grid import CellGrid
from aae.readers.tables.table import Table, is_numeric, is_word
from aae.runtime.messages import counted, listed, option, quoted
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

MAX_TABLES = 200  # places at which another table is sought, so that the search stays quick
MAX_TITLE_ROWS = 12  # between two tables, the header included; longer text is no title
_SUMS = r"(grand |sub)?(totals?|totale|totaal|sum|summe|suma|somme|gesamt|合计|合計|总计|итого)"
_SUM_OR_MEAN = re.compile(rf"({_SUMS}|average|avg|mean)\W*", re.I)
_SUMMARY = re.compile(rf"{_SUM_OR_MEAN.pattern}|(median|min|max|count)\W*", re.I)


def chosen_table(grid: CellGrid, first: int, name: str, wanted: str | None, text: bool) -> CellGrid:
    """The rows of the first table, or of the ``wanted`` one. The data begins in row ``first``."""
    starts = [0, *_later_tables(grid, first)]
    numbers = [str(number + 1) for number in range(len(starts))]
    if wanted is not None and (wanted not in numbers or len(starts) == 1):
        raise InputError(
            f"{name} is no workbook, and holds {counted(len(starts), 'table')}. Remove "
            f"{option('sheet')}{', or set it to a number from 1' * (len(starts) > 1)}."
        )
    if len(starts) == 1:
        return grid
    if wanted is None:
        logger.warning(
            "%s holds %d tables, and only the first was read. The next begins in row %d, with %s. "
            "To read another, %s.",
            *(name, len(starts), grid.numbers[starts[1]], quoted(" ".join(grid.row(starts[1])))),
            f"set {option('sheet')} to its number" if text else "move it to a sheet of its own",
        )
    index = numbers.index(wanted or "1")
    return grid.only(slice(*[*starts, len(grid)][index : index + 2]))


def _later_tables(grid: CellGrid, first: int) -> list[int]:
    """Where the data is interrupted by an empty line or a title, and then by another header."""
    if not first:
        return []
    header = grid.row(first - 1)
    short = grid.lengths[1:] < grid.lengths[first]
    breaks = np.flatnonzero((np.diff(grid.numbers) > 1) | short) + 1
    breaks = breaks[(breaks > first) & (len(header) > 1)]
    ends = grid.cells.take(grid.starts[breaks] + grid.lengths[breaks] - 1)
    worded = pc.match_substring_regex(ends, r"\pL").to_numpy(zero_copy_only=False)
    starts = set()
    for row in breaks[worded][:MAX_TABLES].tolist():
        start = row - len(_text_rows(grid, range(row - 1, first, -1)))
        top = _text_rows(grid, range(start, len(grid)))
        if not top or start + len(top) == len(grid) or len(top[-1]) == 1:
            continue
        before, after = (grid.row(index)[0] for index in (start - 1, start + len(top)))
        years = before.isdecimal() and is_date(before) and len(after) < len(before)
        if top == [header] and not years:  # one table, joined from several files
            continue
        if top[-1][0] in ("", header[0]) or headings.key(top[-1][0]) in headings.DATE:
            starts.add(start)
    return sorted(starts)


def _text_rows(grid: CellGrid, rows: range) -> list[list[str]]:
    """These rows, up to the first that holds a number or a date."""
    return list(takewhile(_is_text, map(grid.row, rows[:MAX_TITLE_ROWS])))


def _is_text(row: list[str]) -> bool:
    return not any(is_numeric(cell) or is_date(cell) for cell in row)


def without_totals(table: Table, tickers: bool) -> Table:
    """Leave out the last rows if they are labelled Total, Mean and the like.

    With ``tickers``, MAX and SUM may be stocks. Without, min and max may name entries.
    """
    first, end = table.columns[0], len(table.rows)
    if not tickers and (table.in_memory or not _SUMMARY.fullmatch(str(first.cells[-1].as_py()))):
        first = table.columns[table.label_column() or 0]
    while end > 1 and not first.typed and _SUMMARY.fullmatch(label := first.cells[end - 1].as_py()):
        if tickers and label.isupper() and not first.holds_dates():
            break
        end -= 1
    labels = first.cells[end:].to_pylist()
    if not labels or not (tickers or _SUM_OR_MEAN.fullmatch(labels[0])):
        return table
    logger.warning("Skipped the summary rows %s of %s.", listed(labels), table.name)
    columns = [column.head(end) for column in table.columns]
    return replace(table, columns=columns, rows=table.rows[:end])


def without_notes(body: CellGrid, above: list[list[str]], name: str) -> CellGrid:
    """Leave out repeats of the header, and the lines of text below the table."""
    kept = np.ones(len(body), dtype=bool)
    if above and any(map(is_word, above[-1])):
        j = next(j for j, cell in enumerate(above[-1]) if is_word(cell))
        for index in np.flatnonzero(pc.equal(body.column(j), above[-1][j])):
            kept[index] = body.row(index) != above[-1]
    end = len(body)
    while end > 1 and _is_note(body.row(end - 1), int(body.lengths[0])):
        end -= 1
    if end < len(body):
        logger.warning(
            "Skipped %s of text below the data in %s, from %s.",
            *(counted(len(body) - end, "row"), name, quoted(" ".join(body.row(end)))),
        )
        kept[end:] = False
    return body if kept.all() else body.only(kept)


def _is_note(row: list[str], width: int) -> bool:
    """Whether it is a phrase. One word may be a mistyped number or a ticker without prices."""
    if len(row) < width and re.match(r"[^\d:：]+[:：](\D|$)", row[0]):  # such as "Source: ..."
        return True
    if re.match(r"copyright\b|©", row[0], re.I):  # whose year may be a cell of its own
        return True
    filled = [cell for cell in row if cell]
    phrase = re.search(r"[^\W\d]{2}\S*\s+\S", " ".join(filled))
    return bool(phrase) and all(map(is_word, filled)) and len(filled) != max(width, 2)
