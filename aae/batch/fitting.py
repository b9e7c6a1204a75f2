"""The fit of a batch: learn the circuit from a sample of the rows, and then fit every row to it.

The rows are fitted on every core, in a way that survives a kill.
"""

from __future__ import annotations

import logging
import os
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aae.batch.circuit import BatchCircuit
from aae.config import identity
from aae.fit.batch.search import ShapeSearch, sample_size
from aae.fit.problems.problem import GateLimits
from aae.plan import Plan
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress, no_progress
from aae.runtime.spool import Spool
from aae.targets.rows import Rows
from aae_backends.errors import InputError
from aae_backends.native.threads import in_parallel, thread_count
from aae_backends.sampler import Edges
from aae_backends.storage import checksum, locked

logger = logging.getLogger(__name__)

_DEFAULT_FIDELITY = 0.99  # a mean; each further nine lengthens the circuit of every row
_ATTEMPTS = 3  # a sample can miss rare hard rows, and then the whole batch misses its target
_MARGIN = 0.9  # by which another attempt aims lower than proportion suggests
_EXACT = 1e-11  # the infidelity that a target of 1 stands for
_ROWS_PER_THREAD = 16  # between two writes; fewer would leave threads idle
_AMPLITUDES_PER_THREAD = 2**17  # so that wide rows are written more often
_ROUNDING = 1e-10  # of a fidelity in double precision, so that a target of 1 can be met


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


@dataclass(frozen=True)
class BatchMethod:
    """The settings of a batch. Those of ``plan`` that concern a device's shots play no part."""

    plan: Plan
    edges: Edges
    progress: Progress = no_progress

    @property
    def target(self) -> float | None:
        plan = self.plan
        is_limited = plan.max_gates is not None or plan.max_depth is not None
        return plan.fidelity or (None if is_limited else _DEFAULT_FIDELITY)

    def fitted(self, rows: Rows, checkpoint: Checkpoint) -> FittedRows:
        """All rows, on a longer circuit if the first misses the target and the limits allow."""
        scale, limits = 1.0, self._limits
        for _ in range(_ATTEMPTS):
            circuit = self.circuit(rows, checkpoint, scale)
            fitted = fitted_rows(rows, circuit, self.target, checkpoint, self.progress)
            shape = circuit.fitter.shape
            has_room = len(shape) < limits.gates and shape.depth < limits.depth
            if self.target is None or fitted.meets(fitted.fidelity) or not has_room:
                break
            scale *= _MARGIN * (1 - self.target) / (1 - fitted.fidelity)
        return fitted

    def circuit(self, rows: Rows, checkpoint: Checkpoint, scale: float = 1.0) -> BatchCircuit:
        """The circuit for ``scale`` times the allowed infidelity. Processes may share a folder."""
        if checkpoint.folder is None:
            return self._learnt(rows, scale)
        with locked(checkpoint.folder / ".batch.lock"):
            file = checkpoint.file("batch")
            identity.claim(file, self.settings(rows))
            if file.get(stage := f"circuit {scale}") is None:
                file.put(stage, self._learnt(rows, scale).to_document(), urgent=True)
            return BatchCircuit.from_document(file.get(stage))

    def settings(self, rows: Rows) -> dict[str, object]:
        """All that the circuit depends on."""
        keys = "fidelity", "max_gates", "max_depth", "effort", "seed"
        chosen = {key: getattr(self.plan, key) for key in keys}
        return {"rows": rows.digest(), **chosen, "connectivity": list(map(list, self.edges))}

    @property
    def _limits(self) -> GateLimits:
        return GateLimits.of(self.plan.max_gates, self.plan.max_depth)

    def _learnt(self, rows: Rows, scale: float) -> BatchCircuit:
        plan, size = self.plan, sample_size(len(rows), rows[0].qubits)
        chosen = np.random.default_rng(plan.seed).choice(len(rows), size, replace=False)
        kind = complex if rows.is_complex else float
        sample = np.array([rows[index].dense() for index in chosen], kind)
        allowed = None if self.target is None else max(_EXACT, scale * (1 - self.target))
        search = ShapeSearch(
            sample,
            len(rows),
            self.edges,
            allowed,
            self._limits,
            plan.effort,
            plan.seed,
            self.progress,
        )
        return BatchCircuit(search.run())


def warn_of_shortfall(fitted: FittedRows) -> None:
    if not fitted.meets(fitted.fidelity):
        logger.warning(
            "The mean fidelity is %.6f, below the target %g. Raise max_gates, max_depth or effort, "
            "or lower fidelity.",
            *(fitted.fidelity, fitted.target),
        )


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
    """``_fitted``, through a file of records that each end in a CRC. A torn end is fitted again.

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
