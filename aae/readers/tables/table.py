"""A table as columns of cells under its header, and what each column holds."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aae.readers.tables import headings
from aae.readers.tables.date_spellings import is_date
from aae.readers.tables.delimited import ENTRY, is_complex, is_list
from aae.readers.tables.numbers import is_missing, is_number, without_marks
from aae.runtime.messages import listed, option, quoted
from aae_backends.errors import InputError


class Column:
    """Cells that are all text or all floats. What they hold is judged from a sample."""

    def __init__(self, cells: pa.Array) -> None:
        self.cells = cells

    def head(self, rows: int) -> Column:
        return Column(self.cells[:rows])

    def numbers(self) -> np.ndarray | None:
        """The numbers in their own type, if they need no parsing."""
        return None

    def arrays(self) -> Iterator[Any] | None:
        """The cells, if each is a whole vector or image."""
        if not self.holds_text() or not all(map(is_list, self.sample)):
            return None
        return (np.array(re.findall(ENTRY, text), float) for text in self.cells.to_pylist())

    def is_empty(self) -> bool:
        return not self.sample

    @property
    def typed(self) -> bool:
        return not pa.types.is_string(self.cells.type)

    def text(self) -> pa.Array:
        """The cells as text, for a column of names or dates."""
        return self.cells.cast(pa.string()).fill_null("")

    @cached_property
    def sample(self) -> list[str]:
        """Cells from all over the column that are not missing."""
        cells = self.cells.drop_null() if self.typed else self.cells
        for source in (cells, None):
            source = pc.unique(cells) if source is None else source
            places = np.linspace(0, len(source) - 1, min(len(source), 24)).astype(int)
            texts = Column(source.take(places)).text().to_pylist()
            if filled := [text for text in texts if not is_missing(text)]:
                return filled
        return []

    def holds_dates(self, numbers: bool = False) -> bool:
        dates = sum(is_date(text, numbers) for text in self.sample)
        return dates > len(self.sample) / 2

    def holds_text(self) -> bool:
        """Whether it has words or dates, and no numbers."""
        return bool(self.sample) and not self.typed and not any(map(is_numeric, self.sample))

    def holds_whole_numbers(self) -> bool:
        return bool(self.sample) and all(text.isdecimal() for text in self.sample)

    def counts_rows(self) -> bool:
        """Whether it goes 0, 1, 2, ... or 1, 2, 3, ..."""
        if len(self.cells) < 2 or not self.holds_whole_numbers():
            return False
        cells = self.text()
        counts = (pa.array(np.arange(len(cells)) + first).cast(pa.string()) for first in (0, 1))
        return any(cells.equals(count) for count in counts)


@dataclass(frozen=True, eq=False)
class Table:
    name: str  # for messages
    stem: str  # the ticker, if the table is one stock's
    above: list[list[str]]  # titles and headers, each as wide as the table
    columns: list[Column]
    rows: np.ndarray  # their numbers, for messages
    positions: list[int] = field(default_factory=list)  # of the columns in the file, from 1
    separator: str | None = None
    in_memory: bool = False  # a DataFrame or an array: every row and column is data
    above_rows: list[int] = field(default_factory=list)  # the numbers of the rows in ``above``

    def place(self, row: int) -> str:
        return f"in row {self.rows[row]} of {self.name}"

    def label_column(self) -> int | None:
        """The first column of text, if there is one."""
        return next((j for j, column in enumerate(self.columns) if column.holds_text()), None)

    def find(self, names: list[str], wanted: str, setting: str = "column") -> int:
        """The column with a name, or else with a number that counts from 1."""
        for spell in (str, str.casefold, headings.key):
            found = [j for j, name in enumerate(names) if name and spell(name) == spell(wanted)]
            if len(found) == 1:
                return found[0]
        if wanted.isdecimal() and int(wanted) in self.positions:
            return self.positions.index(int(wanted))
        raise InputError(
            f"{self.name} has no single column {quoted(wanted)}. Set {option(setting)} to one "
            f"of {listed([name for name in names if name] or self.positions, 12)}."
        )


def is_numeric(cell: str) -> bool:
    return is_number(cell) or is_complex(cell)


def is_word(cell: str) -> bool:
    return not (is_missing(cell) or is_numeric(cell) or is_date(cell) or is_list(cell))


def join_cells(columns: list[pa.Array]) -> pa.Array:
    """One array of all the cells, as text if any column is text."""
    if len({cells.type for cells in columns}) > 1:
        columns = [_as_text(cells) if Column(cells).typed else cells for cells in columns]
    return pa.concat_arrays(columns)


def _as_text(cells: pa.Array) -> pa.Array:
    return pa.array(map(without_marks, cells.to_numpy(zero_copy_only=False)), pa.string())
