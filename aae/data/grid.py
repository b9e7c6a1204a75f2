"""Rows of text cells, as a text file or a sheet has them, held compactly."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aae.data.files import check_cells
from aae_backends.errors import InputError

PADDING = " \t\n'\xa0\u2007\u2009\u202f\u200b\u200e\u200f\u3000\ufeff"


@dataclass(frozen=True, eq=False)
class Grid:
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
        places = pa.array(self.starts + index, mask=self.lengths <= index)
        return self.cells.take(places).fill_null("")

    def only(self, rows: slice | np.ndarray) -> Grid:
        return Grid(self.cells, self.starts[rows], self.lengths[rows], self.numbers[rows])


def make_grid(rows: Iterable[list[str]], name: str) -> Grid:
    pieces, sizes, total = [], [], 0
    for batch in _batches(rows):
        lists = pa.array(batch, pa.list_(pa.string()))
        total += len(lists.values) + len(lists)
        check_cells(total, name)
        pieces.append(pc.utf8_trim(lists.values, PADDING))
        sizes.append(np.diff(lists.offsets.to_numpy()))
    cells = pa.concat_arrays([pa.array([], pa.string()), *pieces])
    del pieces
    filled = np.flatnonzero(pc.not_equal(cells, "").to_numpy(zero_copy_only=False))
    if not filled.size:
        raise InputError(f"{name} is empty. Give a file that holds the data.")
    edges = np.concatenate([[0], *sizes]).cumsum()
    before = np.searchsorted(filled, edges)
    kept = np.flatnonzero(np.diff(before))
    return Grid(cells, edges[kept], filled[before[kept + 1] - 1] + 1 - edges[kept], kept + 1)


def _batches(rows: Iterable[list[str]]) -> Iterator[list[list[str]]]:
    batch, cells = [], 0
    for row in rows:
        batch.append(row)
        cells += len(row) + 1
        if cells > 1 << 13:
            yield batch
            batch, cells = [], 0
    yield batch
