"""The rows of a batch: checked, copied aside, and made targets one at a time."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from aae.runtime.messages import listed, shown
from aae.runtime.spool import Spool
from aae.targets.arrays import finite_levels, finite_numbers, normalise
from aae.targets.dense import Vector, dense_vector
from aae.targets.images import ImageForm
from aae_backends.errors import InputError


@dataclass(frozen=True, eq=False)
class Rows:
    """``numbers`` are as the user gave them, and ``names`` are those of their files, if any."""

    numbers: Spool
    form: ImageForm | None = None
    names: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> Vector:
        row = self.numbers[index]
        return dense_vector(row) if self.form is None else self.form.target(row)

    @property
    def is_complex(self) -> bool:
        return self.numbers.dtype.kind == "c"

    def part(self, span: Sequence[int]) -> Rows:
        if span == range(len(self)):
            return self
        numbers = Spool(self.numbers[index] for index in span)
        return Rows(numbers, self.form, tuple(self.names[index] for index in span if self.names))

    def digest(self) -> str:
        """The SHA-256 of the numbers and their form."""
        frame = self.numbers.row_shape, self.numbers.dtype.str, self.form
        digest = hashlib.sha256(repr(frame).encode())
        for row in self.numbers:
            digest.update(row.tobytes())
        return digest.hexdigest()


def checked_rows(
    given: Iterable[Any],
    read: Callable[[Any], Any],
    form: ImageForm | None,
    names: Sequence[str] = (),
) -> Rows:
    """Refuse bad rows, all in one message. ``read`` gives the numbers that a row stands for."""
    numbers, first_fault, bad = Spool(), "", []
    for index, row in enumerate(given):
        what = f"Row {index}" + (f" ({shown(names[index])})" if names else "")
        if isinstance(row, Number | np.bool_) or getattr(row, "shape", None) == ():
            raise InputError(
                f"{what} is a single value, not a vector. Give a matrix with a row for each "
                "vector, or encode one vector without a batch."
            )
        try:
            numbers.append(_checked(read(row), form, numbers, what))
        except InputError as fault:
            first_fault = first_fault or (str(fault) if what in str(fault) else f"{what}: {fault}")
            bad.append(index)
    if bad:
        raise InputError(first_fault + (f" Other bad rows: {listed(bad[1:])}." if bad[1:] else ""))
    if not len(numbers):
        raise InputError("The batch has no rows. Give at least one vector or image.")
    return Rows(numbers, form, tuple(names))


def _checked(row: Any, form: ImageForm | None, earlier: Spool, what: str) -> np.ndarray:
    numbers = (finite_numbers if form is None else finite_levels)(row, what)
    if isinstance(row, np.ndarray) and row.dtype.kind in "buif":
        numbers = np.asarray(row)  # its own type takes less room
    if form is not None:
        form.target(numbers, what)
    if len(earlier) and numbers.shape != earlier.row_shape:
        raise InputError(
            f"{what} has shape {numbers.shape}, and the rows before it have {earlier.row_shape}. "
            "All rows share one circuit: pad, crop or resize them to one shape."
        )
    if form is None:
        normalise(numbers + 0.0, what)
    elif len(earlier) and form.white_of(numbers) != form.white_of(earlier[0]):
        raise InputError(
            f"{what} holds {numbers.dtype} levels, and the rows before it {earlier.dtype}, whose "
            "white differs. Convert them to one type."
        )
    return numbers
