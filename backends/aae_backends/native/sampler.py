"""The default device: the native engine behind the sampler interface."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from operator import methodcaller
from typing import Any

import cirq
import numpy as np

from aae_backends.caching import per_circuit
from aae_backends.counts import Counts, fits_dense
from aae_backends.native import batch, draws, wide
from aae_backends.native.lanes import LANES
from aae_backends.native.program import MAX_QUBITS, KernelProgram, compile_circuit
from aae_backends.native.threads import in_parallel
from aae_backends.sampler import Request, Sampler

_ACROSS_UP_TO = 2**8  # a larger state gains more from the prefixes that its bindings share
_PIECE_NANOSECONDS = 400_000  # worth handing to a thread
_PIECE_CELLS = 2**20  # probabilities held at once, unless a single row has more
_SEED_STRIDE = 0x2545F4914F6CDD1D  # unrelated to the stride between rows
_FEW_OUTCOMES = 64
_BINOMIAL_FROM = 32  # shots per outcome beyond which one binomial per outcome is quicker


@dataclass(frozen=True)
class _Piece:
    """Consecutive bindings of one request.

    Dense counts go straight into the request's ``table``: fresh memory costs as much as the shots.
    """

    request: Request
    program: KernelProgram
    seed: int
    rows: slice
    table: np.ndarray | None

    def counts(self) -> Counts | None:
        """The counts, if there is no table for them."""
        request, shots, first = self.request, self.request.shots, self.rows.start
        weights = probabilities(request, self.program, request.values[self.rows])
        if self.table is None:
            drawn = np.empty((len(weights), shots), np.int64)
            draws.draw(weights, shots, self.seed, first, False, drawn)
            return Counts.from_shots(drawn, request.qubits)
        table, outcomes = self.table[self.rows], weights.shape[1]
        if shots > _BINOMIAL_FROM * outcomes:
            weights = weights / weights.sum(axis=1, keepdims=True, dtype=float)
            table[:] = np.random.default_rng([self.seed, first]).multinomial(shots, weights)
        elif outcomes <= _FEW_OUTCOMES:
            draws.tally_few(weights, shots, self.seed, first, table)
        else:
            draws.draw(weights, shots, self.seed, first, True, table)
        return None


def _joined(first: _Piece | wide.Piece, parts: list[Any]) -> Counts:
    """The counts of a request, once its pieces have given ``parts``."""
    if isinstance(first, _Piece) and first.table is not None:
        return Counts(first.table, first.request.qubits, first.request.shots)
    return Counts.concatenate(parts)


@per_circuit
def _program(
    circuit: cirq.FrozenCircuit, measured: tuple[cirq.Qid, ...], symbols: tuple[str, ...]
) -> KernelProgram:
    rest = sorted(circuit.all_qubits() - set(measured))
    return compile_circuit(circuit, (*measured, *rest), symbols)


def program_for(request: Request) -> KernelProgram:
    """Compiled with the measured qubits first."""
    return _program(request.circuit, request.qubits, request.symbols)


def probabilities(request: Request, program: KernelProgram, values: np.ndarray) -> np.ndarray:
    """Of each outcome, for each row of values."""
    across = program.size <= _ACROSS_UP_TO and len(values) > 1
    simulate = batch.probabilities_across if across else batch.probabilities_along
    result = np.empty((len(values), 2 ** len(request.qubits)), np.float32)
    simulate(program.code, program.columns(values), program.size, result)
    return result


def _nanoseconds_per_row(request: Request, program: KernelProgram) -> float:
    width = len(request.qubits)
    drawn = min(request.shots, _BINOMIAL_FROM * 2**width)
    return len(program.code.steps) * (4 + program.size / 20) + program.size + drawn * width / 6


class NativeSampler(Sampler):
    """An ideal simulator, in single precision: probabilities are right to about 1e-6.

    It samples a wide circuit as a matrix product state, where that is quicker or the only way.
    """

    name = "native"
    is_noisy = False

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        pieces: list[list[_Piece | wide.Piece]] = []
        work = 0.0
        for request, (call, number) in zip(requests, self.next_seeds(requests), strict=True):
            seed = (call + number * _SEED_STRIDE) % 2**63
            if len(request.register) > MAX_QUBITS or wide.beats_state_vector(request):
                pieces.append([wide.Piece(request, seed)])
                continue
            program = program_for(request)
            cost = _nanoseconds_per_row(request, program)
            work += cost * len(request.values)
            length = int(_PIECE_NANOSECONDS / cost / LANES + 1) * LANES
            length = max(1, min(length, _PIECE_CELLS // program.size))
            rows, width = len(request.values), len(request.qubits)
            is_dense = fits_dense(width, request.shots)
            table = np.empty((rows, 2**width), np.int64) if is_dense else None
            spans = (slice(first, first + length) for first in range(0, rows, length))
            pieces.append([_Piece(request, program, seed, span, table) for span in spans])
        flat = [piece for group in pieces for piece in group]
        threaded = work > max(2, len(flat) / 2) * _PIECE_NANOSECONDS
        draw = methodcaller("counts")
        done = iter(in_parallel(draw, flat) if threaded else map(draw, flat))
        return [_joined(group[0], [next(done) for _ in group]) for group in pieces]
