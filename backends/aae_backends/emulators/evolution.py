"""The exact noisy state of a compiled circuit, under many bindings at once."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from aae_backends.emulators import kernel
from aae_backends.emulators.channels import PAULIS, Block, Channel, Rotation, Step, fuse
from aae_backends.native.threads import in_parallel

_RESET = np.outer([1.0, 0, 0, 1], [1, 0, 0, 0])  # from a wire that is absent to one in |0⟩
_DOUBLE_UP_TO = 5  # qubits; with so few, double precision takes hardly longer than single
_ENTRIES_IN_A_PIECE = 2**27  # of states, over all passes: some 30 ms, for threads and Ctrl-C
_ROUNDING = 1e-15  # as of cos(π/2), whose products would become slow subnormal numbers
_ALIGNMENT = 64  # bytes of a cache line, which a register's store should not straddle


class BlockTable:
    """Blocks as the arrays that the kernel reads."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        steps, places, used = [], dict[bytes, int](), 0  # a circuit repeats most of its matrices
        self.starts, first_use = [0], dict[int, int]()
        for number, block in enumerate(blocks):
            for step in block.steps:
                side = block.wires.index(step.wires[0])
                if isinstance(step, Rotation):
                    steps.append((kernel.ROTATION, side, step.column, *step.plane))
                    first_use.setdefault(step.column, number)
                    continue
                kind = kernel.ONE_WIRE if len(step.wires) == 1 else kernel.BOTH_WIRES
                place = places.setdefault(np.asarray(step.matrix.T, float).tobytes(), used)
                steps.append((kind, side, place, 0, 0))
                used += step.matrix.size * (place == used)
            self.starts.append(len(steps))
        self.steps = np.array(steps, np.int64).reshape(-1, 5)
        self.fixed = np.pad(np.frombuffer(b"".join(places)), (0, kernel.PADDING))
        self.fixed[abs(self.fixed) < _ROUNDING] = 0
        # The columns of the angles in use, and the first block that uses each.
        self.columns, self.first_blocks = np.array(list(first_use.items()), int).reshape(-1, 2).T

    def matrices(self, angles: np.ndarray) -> list[np.ndarray]:
        """Each block's transfer matrix under one row of angles."""
        scratch, matrices = np.zeros(kernel.SCRATCH + kernel.PADDING), []
        cos, sin = np.cos(angles), np.sin(angles)
        for first, end in zip(self.starts, self.starts[1:], strict=False):
            kernel.multiply(self.steps, first, end, self.fixed, cos, sin, scratch)
            matrices.append(scratch[:256].reshape(16, 16).T.copy())
        return matrices


class Evolution:
    """Steps from |0…0⟩, and then for each wire a matrix from its four Paulis to what is wanted.

    A wire joins the state at its first block, so the state is small until all have.
    """

    def __init__(self, steps: Iterable[Step], endings: Sequence[np.ndarray]) -> None:
        self._width = width = len(endings)
        self._outputs = int(np.prod([len(ending) for ending in endings]))
        resets = [Channel((wire,), _RESET) for wire in range(width)]
        blocks, rests = fuse([*resets, *steps], width + 1)
        outputs = [16] * len(blocks)
        endings = [*endings, np.eye(1, 4)]  # a wire that stays absent makes up an odd width
        for a in range(0, width, 2):
            ending = np.kron(endings[a], endings[a + 1])
            last = Channel((a, a + 1), np.pad(ending, [(0, 16 - len(ending)), (0, 0)]))
            blocks.append(Block(last.wires, [*rests[a], *rests[a + 1], last]))
            outputs.append(len(ending))
        self._table = table = BlockTable(blocks)
        passes, size, shifts = [], 1, dict[int, int]()  # where each wire's bits start in the index
        for number, ((a, b), _) in enumerate(blocks):
            places = shifts.pop(a, -1), shifts.pop(b, -1)
            passes.append((*table.starts[number : number + 2], size, *places, outputs[number]))
            gone = [place for place in places if place >= 0]
            added = outputs[number].bit_length() - 1
            for wire, shift in shifts.items():
                shifts[wire] = shift + added - 2 * sum(place < shift for place in gone)
            shifts |= {a: 2, b: 0}
            size = size * outputs[number] >> 2 * len(gone)
        self._passes = np.array(passes, np.int64)
        self._entries_from = np.append(self._passes[::-1, 2].cumsum()[::-1], 0)  # each pass on

    def __call__(self, angles: np.ndarray, exact: bool = False) -> np.ndarray:
        """For each row of angles, the wires' outputs, with wire 0 the most significant.

        Wide states are in single precision, which is right to about 10⁻⁶, unless ``exact``.
        """
        dtype = np.float64 if exact or self._width <= _DOUBLE_UP_TO else np.float32
        angles, table = np.ascontiguousarray(angles, dtype), self._table
        shared = self._shared(angles)
        cos, sin, fixed = np.cos(angles), np.sin(angles), table.fixed.astype(dtype)
        results = np.empty((len(angles), self._outputs), dtype)

        def evolve(rows: Any) -> None:
            piece = slice(rows[0], rows[-1] + 1)
            states = _aligned(3 * (4**self._width + kernel.PADDING), dtype)
            scratch = _aligned(kernel.SCRATCH + kernel.PADDING, dtype)
            given = self._passes, table.steps, fixed, cos[piece], sin[piece], shared[rows[0] :]
            kernel.evolve(*given, states, scratch, results[piece])

        # A piece starts from nothing, so it should hold much more work than one whole row.
        limit = max(_ENTRIES_IN_A_PIECE, 4 * self._entries_from[0])
        pieces = self._entries_from[shared[:-1]].cumsum() // limit
        in_parallel(evolve, np.split(np.arange(len(angles)), np.flatnonzero(np.diff(pieces)) + 1))
        return results

    def entries(self, angles: np.ndarray) -> int:
        """The numbers that all passes read for these rows, to which the time is proportional."""
        return int(self._entries_from[self._shared(angles)[:-1]].sum())

    def _shared(self, angles: np.ndarray) -> np.ndarray:
        """How many passes of each row are as in the row before, and a 0 after the last."""
        used, passes = angles[:, self._table.columns], len(self._passes)
        changed = np.where(used[1:] != used[:-1], self._table.first_blocks, passes)
        return np.pad(changed.min(axis=1, initial=passes), 1)


def density_matrix(coefficients: np.ndarray, width: int) -> np.ndarray:
    """The matrix Σ c_P P / 2ⁿ of a vector of Pauli coefficients."""
    for wire in range(width):
        coefficients = PAULIS.T / 2 @ coefficients.reshape(4**wire, 4, -1)
    rows_first = [*range(0, 2 * width, 2), *range(1, 2 * width, 2)]
    return coefficients.reshape([2] * 2 * width).transpose(rows_first).reshape(2**width, -1)


def _aligned(size: int, dtype: Any) -> np.ndarray:
    array = np.zeros(size + _ALIGNMENT, dtype)
    return array[-array.ctypes.data % _ALIGNMENT // array.itemsize :][:size]
