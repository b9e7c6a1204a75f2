"""Which columns of a table say when each row is."""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aae.readers.prices.dates import is_ordered
from aae.readers.tables import headings
from aae.readers.tables.headings import key
from aae.readers.tables.table import Column, Table
from aae.runtime.messages import quoted

logger = logging.getLogger(__name__)

_CLOCKS = (  # times without colons
    (r"^(\d\d?)(\d\d)(\d\d)$", r"\1:\2:\3"),
    (r"^(\d\d)(\d\d)$", r"\1:\2"),
    (r"^0?$", "00:00"),
)


@dataclass(frozen=True)
class DateColumn:
    texts: pa.Array | None  # None if the table has no dates
    columns: tuple[int, ...]  # those that hold the dates, or that only number the rows


def find_dates(table: Table, names: list[str]) -> DateColumn:
    keys = [key(name) for name in names]
    columns = table.columns
    named = [j for j, name in enumerate(keys) if name in headings.DATE]
    named.sort(key=lambda j: headings.DATE.index(keys[j]))
    leading = range(2 if key(names[0]) in headings.INDEX and len(names) > 1 else 1)
    counters = tuple(
        j
        for j in leading
        if (names[j] or j == 0) and _numbers_rows(names[j], columns[j], any(names))
    )
    anywhere = [*named, *(j for j, column in enumerate(columns) if j < 8 or j + 1 == len(keys))]
    date = next((j for j in anywhere if columns[j].holds_dates()), None)
    if date is None and {"year", "month"} <= set(keys):
        parts = [keys.index(part) for part in ("year", "month", "day") if part in keys]
        texts = pc.binary_join_element_wise(*(columns[j].text() for j in parts), "-")
        return DateColumn(texts, (*parts, *counters))
    if date is None:
        date = next((j for j in named if j not in counters and _may_be_dates(keys, j, table)), None)
    if date is None and _is_serial(table):
        date = 0
        logger.warning(
            "The first column of %s, with numbers such as %s, was read as dates.",
            *(table.name, quoted(columns[0].sample[0])),
        )
    if date is None:
        return DateColumn(None, counters)
    texts = columns[date].text()
    for j in range(len(keys)):
        if j != date and _holds_times(
            columns[j], keys[j], columns[date] if j == date + 1 else None
        ):
            clock = columns[j].text()
            for pattern, written in _CLOCKS:
                clock = pc.replace_substring_regex(clock, pattern, written)
            return DateColumn(pc.binary_join_element_wise(texts, clock, " "), (date, j, *counters))
    return DateColumn(texts, (date, *counters))


def _holds_times(column: Column, heading: str, dates: Column | None) -> bool:
    """Whether a column holds times, which must not be mistaken for prices or numeric tickers.

    ``dates`` is the column before this one, if that holds the dates.
    """
    if heading in headings.TIME:
        return all(re.match(r"\d\d?:\d\d|\d{4,6}$|0$", text) for text in column.sample)
    if dates is None or not column.sample or ":" in "".join(dates.sample):
        return False
    compact = not heading and all(re.match(r"([01]\d|2[0-3])[0-5]\d00$", t) for t in column.sample)
    if compact:
        return len(pc.unique(dates.cells)) <= len(dates.cells) / 2
    return all(re.match(r"\d\d?:\d\d", text) for text in column.sample)


def _may_be_dates(keys: list[str], j: int, table: Table) -> bool:
    """A heading such as Date is believed, so that a bad date is refused and not taken as a price.

    DAY, TAG and DT are also tickers.
    """
    column = table.columns[j]
    return keys[j] in headings.DATE[:4] or column.holds_dates(True) or column.holds_text()


def _numbers_rows(name: str, column: Column, headed: bool) -> bool:
    """Whether the column is a saved index, perhaps of a table that was then sorted or filtered."""
    if key(name) not in headings.INDEX + headings.DATE or (len(name) == 1 and name.isupper()):
        return False
    if headed and key(name) in headings.INDEX and key(name) not in ("id", "i", "j", "n", "t"):
        return column.holds_whole_numbers() and (bool(name) or not column.holds_dates(True))
    return column.counts_rows()


def _is_serial(table: Table) -> bool:
    """Whether the first column, whatever its heading, is years, Excel days or Unix times."""
    first = table.columns[0]
    if table.in_memory:
        return table.positions[0] < 1 and first.holds_dates(True)
    if not (first.holds_whole_numbers() and first.holds_dates(True)):
        return False
    if all(map(Column.holds_whole_numbers, table.columns)):
        return False
    return is_ordered(np.array([float(text) for text in first.sample]))
