"""Rows of equal shape, of which only a few megabytes are ever in memory."""

from __future__ import annotations

import math
import threading
import weakref
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import numpy as np

_IN_MEMORY = 1 << 20  # bytes, beyond which the rows move to a temporary file


class Spool:
    """A growing array in a temporary file. Its type widens to hold whatever is appended."""

    def __init__(self, rows: Iterable[np.ndarray] = ()) -> None:
        self.row_shape: tuple[int, ...] = ()
        self.dtype: np.dtype = np.dtype(bool)
        self._length, self._lock = 0, threading.Lock()
        self._file = self._new_file()
        for row in rows:
            self.append(row)

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, index: int) -> np.ndarray:
        """A read-only copy of one row."""
        with self._lock:
            self._file.seek(range(len(self))[index] * self._row_bytes)
            content = self._file.read(self._row_bytes)
        return np.frombuffer(content, self.dtype).reshape(self.row_shape)

    def __iter__(self) -> Iterator[np.ndarray]:
        return map(self.__getitem__, range(len(self)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Spool, (self.array(),)

    def append(self, row: np.ndarray) -> None:
        if not len(self):
            self.row_shape, self.dtype = row.shape, row.dtype
        if row.shape != self.row_shape:
            raise ValueError("rows of different shapes")
        if not np.can_cast(row.dtype, self.dtype):
            wider, file = np.promote_types(row.dtype, self.dtype), self._new_file()
            file.writelines(each.astype(wider).tobytes() for each in self)
            self._file.close()
            self._file, self.dtype = file, wider
        self._file.seek(len(self) * self._row_bytes)
        self._file.write(row.astype(self.dtype, copy=False).tobytes())
        self._length += 1

    def array(self) -> np.ndarray:
        """All rows at once."""
        return np.fromiter(self, np.dtype((self.dtype, self.row_shape)), len(self))

    def write_npy(self, stream: IO[bytes]) -> None:
        """Write what ``numpy.save`` would."""
        shape = len(self), *self.row_shape
        header = {"descr": self.dtype.str, "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(stream, header)
        for row in self:
            stream.write(row.tobytes())

    @property
    def _row_bytes(self) -> int:
        return self.dtype.itemsize * math.prod(self.row_shape)

    def _new_file(self) -> IO[bytes]:
        file = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115, since it lives as long as we do
        weakref.finalize(self, file.close)
        return file


def npy_rows(stream: IO[bytes]) -> Iterator[np.ndarray]:
    """The rows of a .npy file, one at a time. Raises ``ValueError`` if it is malformed."""
    npy = np.lib.format
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, is_transposed, dtype = read_header(stream)
    if dtype.hasobject:
        raise ValueError("it holds pickled Python objects, which could run code when loaded")
    if is_transposed or not shape:  # a row's entries then lie all over the file
        yield from np.atleast_1d(_read(stream, shape[::-1], dtype).T)
        return
    for _ in range(shape[0]):
        yield _read(stream, shape[1:], dtype)


def _read(stream: IO[bytes], shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
    """Read in pieces, so that a wrong header cannot claim more memory than the file holds."""
    content, size = bytearray(), math.prod(shape) * dtype.itemsize
    while len(content) < size:
        if not (piece := stream.read(min(size - len(content), _IN_MEMORY))):
            raise ValueError("it is shorter than its header says")
        content += piece
    return np.frombuffer(content, dtype).reshape(shape)
