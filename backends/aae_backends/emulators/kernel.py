"""The compiled loops that multiply out a block, and take it over a vector of Pauli coefficients.

Matrices here are flat and transposed: the entry from Pauli i to Pauli j of a pair is at 16 i + j.
So each coefficient that is read scales one row of the matrix, which fills a SIMD register, and the
pair's new coefficients are written side by side. The pair thus moves to the end of the index, and
the loop is as quick for any two wires.
"""

from __future__ import annotations

from typing import Any

from numba import uint64  # an unsigned index is not checked for being negative

from aae_backends.native.jit import inline, kernel
from aae_backends.native.lanes import LANES, fill, load, store

# A step is five integers: its kind, its wire within the block, the number of its matrix or the
# column of its angle, and the two Paulis that a rotation mixes.
ROTATION, ONE_WIRE, BOTH_WIRES = range(3)
# A pass is six: the block's first step and the one after its last, the size of the state before
# it, where in the index each wire's two bits start (−1 for a wire that is still absent), and how
# many numbers it writes for each value of the other wires.
PADDING = 128  # numbers past the end of an array that its loads and stores may reach
SCRATCH = 4 * 256 + 32  # numbers: four matrices of a pair, and two of a wire
_PRODUCT, _PAIR, _JOINED, _GIVEN, _WAITING = range(0, SCRATCH, 256)


@inline
def _apply(
    matrix: Any, states: Any, start: int, to: int, size: int, first: int, second: int, outputs: int
) -> None:
    """One pass, from the state at ``start`` to the place ``to``."""
    firsts, seconds = 4 if first >= 0 else 1, 4 if second >= 0 else 1
    first, second = max(first, 0), max(second, 0)
    others = (size - 1) ^ (firsts - 1) << first ^ (seconds - 1) << second  # the other wires' bits
    at = 0
    for out in range(to, to + size // (firsts * seconds) * outputs, 8 * outputs):
        # Eight sums at once keep the multipliers busy. (x − others) & others counts in those bits.
        at1 = (at - others) & others
        at2 = (at1 - others) & others
        at3 = (at2 - others) & others
        at4 = (at3 - others) & others
        at5 = (at4 - others) & others
        at6 = (at5 - others) & others
        at7 = (at6 - others) & others
        for lane in range(0, outputs, LANES):
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = fill(states, 0)
            for i in range(firsts):
                for j in range(seconds):
                    row = load(matrix, 64 * i + 16 * j + lane)
                    pauli = start + (i << first) + (j << second)
                    s0 = s0 + row * fill(states, states[uint64(pauli + at)])
                    s1 = s1 + row * fill(states, states[uint64(pauli + at1)])
                    s2 = s2 + row * fill(states, states[uint64(pauli + at2)])
                    s3 = s3 + row * fill(states, states[uint64(pauli + at3)])
                    s4 = s4 + row * fill(states, states[uint64(pauli + at4)])
                    s5 = s5 + row * fill(states, states[uint64(pauli + at5)])
                    s6 = s6 + row * fill(states, states[uint64(pauli + at6)])
                    s7 = s7 + row * fill(states, states[uint64(pauli + at7)])
            # With fewer outputs than lanes, each store overwrites the excess of the one before.
            for k, total in enumerate((s0, s1, s2, s3, s4, s5, s6, s7)):
                store(states, out + k * outputs + lane, total)
        at = (at7 - others) & others


@inline
def _times(scratch: Any, left: int, matrices: Any, right: int, to: int) -> None:
    """The product of two matrices of a pair."""
    for i in range(16):
        for lane in range(0, 16, LANES):
            total = fill(scratch, 0)
            for k in range(16):
                factor = fill(scratch, scratch[uint64(left + 16 * i + k)])
                total = total + factor * load(matrices, right + 16 * k + lane)
            store(scratch, to + 16 * i + lane, total)


@kernel
def multiply(
    steps: Any, first: int, end: int, fixed: Any, cos: Any, sin: Any, scratch: Any
) -> None:
    """Put the product of a block's steps in the first 256 numbers of ``scratch``."""
    joined, restart = False, True
    for step in range(first, end):
        if restart:
            for k in range(32):
                scratch[_WAITING + k] = k % 16 % 5 == 0
        kind, own, number = steps[step, 0], _WAITING + 16 * steps[step, 1], steps[step, 2]
        restart = kind == BOTH_WIRES
        if kind == ROTATION:
            for i in range(4):
                x, y = uint64(own + 4 * i + steps[step, 3]), uint64(own + 4 * i + steps[step, 4])
                a, b, c, s = scratch[x], scratch[y], cos[number], sin[number]
                scratch[x], scratch[y] = c * a - s * b, s * a + c * b
        elif kind == ONE_WIRE:
            for i in range(4):
                row = fill(scratch, 0)  # of which only four lanes count
                for k in range(4):
                    factor = fill(scratch, scratch[uint64(own + 4 * i + k)])
                    row = row + factor * load(fixed, number + 4 * k)
                store(scratch, _GIVEN + 4 * i, row)
            for lane in range(0, 16, LANES):
                store(scratch, own + lane, load(scratch, _GIVEN + lane))
        else:
            for i in range(4):
                for j in range(4):
                    row = load(scratch, _WAITING + 16 + 4 * j)
                    for k in range(4):
                        factor = fill(scratch, scratch[uint64(_WAITING + 4 * i + k)])
                        store(scratch, _PAIR + 64 * i + 16 * j + 4 * k, factor * row)
            if joined:
                _times(scratch, _PRODUCT, scratch, _PAIR, _JOINED)
            _times(scratch, _JOINED if joined else _PAIR, fixed, number, _PRODUCT)
            joined = True


@kernel
def evolve(
    passes: Any, steps: Any, fixed: Any, cos: Any, sin: Any, shared: Any,
    states: Any, scratch: Any, results: Any,
) -> None:  # fmt: skip
    """Fill a row of ``results`` for each row of angles. ``states`` has room for three states.

    ``shared[row]`` passes are as in the row before. The state after them is kept, and not redone.
    """
    room = len(states) // 3
    kept, kept_after = 0, 0
    for row in range(len(results)):
        if shared[row] < kept_after or row == 0:
            kept_after, states[kept * room] = 0, 1
        now = kept
        for number in range(kept_after, len(passes) + 1):
            if number == shared[row + 1]:
                kept, kept_after = now, number
            if number == len(passes):
                break
            first, end, size = passes[number, 0], passes[number, 1], passes[number, 2]
            multiply(steps, first, end, fixed, cos[row], sin[row], scratch)
            then = (now + 1) % 3 if (now + 1) % 3 != kept else (now + 2) % 3
            wire_a, wire_b, outputs = passes[number, 3], passes[number, 4], passes[number, 5]
            _apply(scratch, states, now * room, then * room, size, wire_a, wire_b, outputs)
            now = then
        for k in range(results.shape[1]):
            results[row, k] = states[now * room + k]
