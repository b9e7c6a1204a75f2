"""Rows of text cells, as a text file or a sheet has them, held compactly."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aae.readers.files import check_cells
from aae_backends.errors import InputError

PADDING = " \t\n'\xa0\u2007\u2009\u202f\u200b\u200e\u200f\u3000\ufeff"


@dataclass(frozen=True, eq=False)
class CellGrid:
    """The rows that are not empty. Row i is ``cells[starts[i] : starts[i] + lengths[i]]``."""

    cells: pa.Array
    starts: np.ndarray
    lengths: np.ndarray  # up to the last cell that is filled
    numbers: np.ndarray  # of the rows in the file, from 1

    def __len__(self) -> int:
        return len(self.starts)

    def row(self, index: int, most: int | None = None) -> list[str]:
        length = min(self.lengths[index], most or self.lengths[index])
        return self.cells.slice(self.starts[index], length).to_pylist()

    def column(self, index: int) -> pa.Array:
        short = self.lengths <= index
        if not short.any():
            return self.cells.take(self.starts + index)
        return self.cells.take(pa.array(self.starts + index, mask=short)).fill_null("")

    def only(self, rows: slice | np.ndarray) -> CellGrid:
        return CellGrid(self.cells, self.starts[rows], self.lengths[rows], self.numbers[rows])


def make_grid(batches: Iterable[pa.ListArray], name: str) -> CellGrid:
    pieces, rows, cells_before, rows_before = [], [], 0, 0
    for lists in batches:
        check_cells(cells_before + len(lists.values), name)
        pieces.append(pc.utf8_trim(lists.values, PADDING))
        filled = np.flatnonzero(pc.binary_length(pieces[-1]).to_numpy())
        edges = lists.offsets.to_numpy()
        before = np.searchsorted(filled, edges)
        kept = np.flatnonzero(np.diff(before))
        lengths = filled[before[kept + 1] - 1] + 1 - edges[kept]
        rows.append(np.array([edges[kept] + cells_before, lengths, kept + rows_before + 1], "i4"))
        cells_before, rows_before = cells_before + len(lists.values), rows_before + len(lists)
    if not any(batch.size for batch in rows):
        raise InputError(f"{name} is empty. Give a file that holds the data.")
    return CellGrid(pa.concat_arrays(pieces), *np.concatenate(rows, axis=1))


def batched(rows: Iterable[list[str]]) -> Iterator[pa.ListArray]:
    kind = pa.list_(pa.string())
    batch, cells = [], 0
    for row in rows:
        batch.append(row)
        cells += len(row) + 1
        if cells > 1 << 13:
            yield pa.array(batch, kind)
            batch, cells = [], 0
    yield pa.array(batch, kind)
