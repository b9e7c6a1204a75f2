"""Rows fitted onto a batch's circuit, on every core, in a way that survives a kill."""

from __future__ import annotations

import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aae.batch.circuit import BatchCircuit
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress, no_progress
from aae.runtime.spool import Spool
from aae.targets.rows import Rows
from aae_backends.errors import InputError
from aae_backends.native.threads import in_parallel, thread_count
from aae_backends.storage import checksum, locked

_ROWS_PER_THREAD = 16  # between two writes; fewer would leave threads idle
_AMPLITUDES_PER_THREAD = 2**17  # so that wide rows are written more often
_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class FittedRows:
    """All that a batch holds. ``target`` is the mean fidelity that was asked for, if any."""

    circuit: BatchCircuit
    rows: Rows
    angles: Spool
    fidelities: np.ndarray
    target: float | None

    @property
    def fidelity(self) -> float:
        return float(self.fidelities.mean())

    def meets(self, fidelity: float) -> bool:
        return self.target is None or bool(fidelity >= self.target - _ROUNDING)


def check_fit(rows: Rows, circuit: BatchCircuit) -> None:
    """Refuse rows that a circuit from other rows cannot prepare."""
    if (qubits := rows[0].qubits) != circuit.qubits:
        raise InputError(
            f"Row 0 needs {qubits} qubits, and the circuit has {circuit.qubits}. Give rows of the "
            "shape that it was made for, or make a new batch."
        )
    if rows.is_complex and not circuit.is_complex:
        index = next(k for k, row in enumerate(rows.numbers) if row.imag.any())
        raise InputError(
            f"Row {index} is complex, and the circuit was made for real rows. Make a new batch."
        )


def fitted_rows(
    rows: Rows,
    circuit: BatchCircuit,
    target: float | None,
    checkpoint: Checkpoint,
    progress: Progress = no_progress,
) -> FittedRows:
    """Fit every row. A checkpoint's folder keeps each result as soon as it is there."""
    check_fit(rows, circuit)
    if checkpoint.folder is None:
        records = _fitted(rows, circuit, 0, progress)
    else:
        name = checksum([circuit.to_document(), rows.digest()])[:16]
        records = _journalled(rows, circuit, checkpoint.folder / f"rows-1-{name}.bin", progress)
    angles, fidelities = Spool(), np.empty(len(rows))
    for index, record in enumerate(records):
        angles.append(record[:-1])
        fidelities[index] = record[-1]
    return FittedRows(circuit, rows, angles, fidelities, target)


def _fitted(
    rows: Rows, circuit: BatchCircuit, first: int, progress: Progress
) -> Iterator[np.ndarray]:
    """The angles and the fidelity of each row from ``first`` on."""
    per_thread = min(_ROWS_PER_THREAD, max(1, _AMPLITUDES_PER_THREAD >> circuit.qubits))
    stride = per_thread * thread_count()
    for start in range(first, len(rows), stride):
        progress("rows", start, len(rows))
        indices = range(start, min(start + stride, len(rows)))
        yield from in_parallel(lambda index: circuit.fit(rows[index].dense()), indices)
    progress("rows", len(rows), len(rows))


def _journalled(
    rows: Rows, circuit: BatchCircuit, path: Path, progress: Progress
) -> Iterator[np.ndarray]:
    """The same, through a file of records that each end in a CRC. A torn end is fitted again.

    The file's name holds its format, and a hash of the circuit and the rows.
    """
    size, done = 8 * (len(circuit.names) + 1), 0
    with locked(path.with_suffix(".lock")), path.open("a+b") as file:
        file.seek(0)
        while len(record := file.read(size)) == size and file.read(4) == _crc(record):
            done += 1
            yield np.frombuffer(record, "<f8")
        file.truncate(done * (size + 4))
        file.seek(0, os.SEEK_END)
        for fitted in _fitted(rows, circuit, done, progress):
            record = fitted.astype("<f8").tobytes()
            file.write(record + _crc(record))
            file.flush()
            yield fitted


def _crc(record: bytes) -> bytes:
    return zlib.crc32(record).to_bytes(4)
