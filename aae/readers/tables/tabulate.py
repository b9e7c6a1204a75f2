"""Rows of cells as a table: where its header ends and its data begins."""

from __future__ import annotations

import re
from collections import Counter

import pyarrow.compute as pc

from aae.readers.files import check_cells
from aae.readers.options import Dialect
from aae.readers.tables import headings
from aae.readers.tables.body import chosen_table, without_notes
from aae.readers.tables.date_spellings import is_date
from aae.readers.tables.delimited import is_list
from aae.readers.tables.grid import CellGrid
from aae.readers.tables.numbers import is_missing
from aae.readers.tables.table import Column, Table, is_numeric, is_word
from aae.runtime.messages import option, quoted
from aae_backends.errors import InputError

MAX_COLUMNS = 100_000  # each is a Python object, so that more would take minutes
SAMPLE_ROWS = 100  # the header is sought within these, since titles and notes are short
SAMPLE_COLUMNS = 40  # enough to tell a header from data, however wide the table


def tabulate(
    grid: CellGrid, name: str, stem: str, separator: str | None, dialect: Dialect
) -> Table:
    """The table among titles and notes. ``dialect.sheet`` picks one of several in a text file."""
    first = _header_rows(grid, name, dialect.header)
    chosen = chosen_table(grid, first, name, dialect.sheet, separator is not None)
    if chosen is not grid:
        grid, first = chosen, _header_rows(chosen, name, dialect.header)
    above = [grid.row(index) for index in range(first)]
    body = without_notes(grid.only(slice(first, None)), above, name)
    if separator and not separator.strip(" "):
        _refuse_short_rows(body, name)
        _join_heading_words(above, int(body.lengths[0]), name)
    width = int(body.lengths.max())
    for row in [row for row in above[-2:] if len(row) > 1][-1:]:
        if len(row) + 1 == body.lengths.min() == width and _lacks_corner(row, body):
            row.insert(0, "")
    width = max([width, *map(len, above)])
    if width > MAX_COLUMNS:
        raise InputError(
            f"{name} has {width:,} columns, and the limit is {MAX_COLUMNS:,}. Save it with rows "
            "and columns swapped."
        )
    check_cells(width * (len(body) + first), name)
    above = [row + [""] * (width - len(row)) for row in above]
    full = [row for row in above[-2:] if sum(map(bool, row)) > 1]
    columns = {j: Column(body.column(j)) for j in range(width)}
    kept = [
        j
        for j, column in columns.items()
        if any(row[j] for row in full) or pc.any(pc.not_equal(column.cells, "")).as_py()
    ]
    if len(body) == 1 and not above:  # in a lone row, an empty cell is a missing value
        kept = list(range(0 if separator and body.numbers[0] == 1 else kept[0], width))
    return Table(
        name,
        stem,
        [[row[j] for j in kept] for row in above],
        [columns[j] for j in kept],
        body.numbers,
        [j + 1 for j in kept],
        separator,
        above_rows=grid.numbers[:first].tolist(),
    )


def _header_rows(grid: CellGrid, name: str, header: bool | None) -> int:
    sample = [grid.row(index, SAMPLE_COLUMNS) for index in range(min(len(grid), SAMPLE_ROWS))]
    first = 0 if header is False else max(_first_data_row(sample, name), 1 if header else 0)
    if first == len(grid):
        raise InputError(f"{name} has a header and no data. Check {option('header')}.")
    return first


def _first_data_row(rows: list[list[str]], name: str) -> int:
    numeric = [
        index
        for index, row in enumerate(rows)
        if any(map(is_numeric, row)) and not _is_header(rows, index)
    ]
    numeric = numeric or [index for index, row in enumerate(rows) if any(map(is_list, row))]
    if not numeric and len(rows) == SAMPLE_ROWS:  # dates long before the first price
        numeric = [index for index, row in enumerate(rows) if sum(map(is_date, row)) == 1]
    last = " ".join(rows[-1])
    named = any(headings.key(word) in headings.DATE for word in re.findall(r"\w+", last))
    if not numeric and (named or (len(rows) == 1 and not re.search(r"\d", last))):
        raise InputError(
            f"{name} holds no numbers: it has the header {quoted(last)} and no rows. If it is a "
            "download, check its tickers and dates, and fetch it again."
        )
    if not numeric:
        raise InputError(
            f"{name} holds no numbers: it starts with the text {quoted(' '.join(rows[0]))}. "
            f"Check the file, or set {option('separator')} if its cells were not told apart."
        )
    # A line such as "Rows, 12" above the table is narrower than the data, and starts with a word.
    width = Counter(len(rows[index]) for index in reversed(numeric)).most_common(1)[0][0]
    first = next(
        index
        for index in numeric
        if len(rows[index]) == width
        or not any(map(is_word, rows[index][:1]))
        or any(map(is_date, rows[index]))
        or (index and len(rows[index - 1]) >= width)
    )
    while first and _is_blank_data(rows[first - 1], rows[first]):
        first -= 1
    return first


def _is_header(rows: list[list[str]], index: int) -> bool:
    """Whether a row with numbers names columns all the same: ``Date,7203,6758`` or ``,0,1``."""
    row, below = rows[index], rows[index + 1] if index + 1 < len(rows) else []
    if not below:
        return index == 0 and headings.key(row[0]) in headings.DATE[:3]
    if not all(cell.isdecimal() for cell in row if is_numeric(cell)):
        return False
    if any(
        headings.key(r[0]) in headings.DATE and len(r) >= max(len(row), 3) for r in rows[:index]
    ):
        return False  # it lies below the header
    dates = [j for j, cell in enumerate(below) if is_date(cell)]
    if len(dates) == 1 and dates[0] < len(row):
        return not re.search(r"\d", row[dates[0]]) or headings.key(row[dates[0]]) in headings.INDEX
    if sum(map(is_date, row)) > max(len(row) / 2, 1):
        return True
    if not row[0]:
        return below[0] == "0" or is_word(below[0])
    return headings.key(row[0]) in headings.DATE + headings.TICKER + headings.INDEX[1:4]


def _is_blank_data(row: list[str], below: list[str]) -> bool:
    """Whether a row without numbers, just above the data, is data whose values are missing."""
    mistyped = re.fullmatch(r"[-+.]?\d\S*|\S+ -?\d*[.,]\d+|-?\d*[.,]\d+ \S+", row[0])
    if len(row) == len(below) == 1 and mistyped and not is_date(row[0]):
        return True  # a mistyped number is no header
    if any(is_date(cell) and is_date(under) for cell, under in zip(row, below, strict=False)):
        return len(row) > 1 or len(below) > 1
    return all(map(is_missing, row)) and not (any(map(is_date, below)) or is_word(below[0]))


def _refuse_short_rows(body: CellGrid, name: str) -> None:
    short = body.lengths < body.lengths.max()
    if short.any():
        raise InputError(
            f"Row {body.numbers[short.argmax()]} of {name} has {body.lengths[short.argmax()]} "
            f"cells and row {body.numbers[body.lengths.argmax()]} has {body.lengths.max()}. With "
            "spaces as separators, it is not clear which is missing. Write NA in each empty cell."
        )


def _join_heading_words(above: list[list[str]], width: int, name: str) -> None:
    """Spaces split a heading such as Adj Close, which would shift the ones after it."""
    header = above[-1] if above else []
    for j in reversed(range(len(header) - 1)):
        if len(header) > width and headings.key(header[j] + header[j + 1]) in headings.FIELDS:
            header[j : j + 2] = [" ".join(header[j : j + 2])]
    if len(header) > width and headings.key(header[0]) in headings.DATE + headings.TICKER:
        raise InputError(
            f"The header of {name} has {len(header)} words for {width} columns. Put headings "
            "that hold a space in quotation marks, or save the file with commas."
        )


def _lacks_corner(header: list[str], body: CellGrid) -> bool:
    """Whether the header has no cell above the row labels, as R and pandas print it."""
    labels = Column(body.column(0))
    named = headings.key(header[0]) in headings.DATE + headings.TICKER
    years = labels.holds_whole_numbers() and all(
        len(t) == 4 and is_date(t, True) for t in labels.sample
    )
    dated = years or labels.holds_dates()
    return labels.counts_rows() or (not named and (dated or labels.holds_text()))
