"""The one-qubit Clifford+T circuits, or words, that take |0⟩ near to a given state.

Every such circuit is an optional T, syllables HT or SHT, and a Clifford gate (Matsumoto and Amano,
2008), so those with t T gates reach 6 · 2ᵗ states. A state has two angles where a rotation has
three, so a word for a state needs two thirds of the T gates. Long words are found in two halves:
each second half is undone on the state, and a k-d tree holds what the first halves reach.
"""

from __future__ import annotations

from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from aae_backends.mps import matrix_of

Word = tuple[str, ...]  # names of gates, in the order in which they act

MOST_T_GATES = 26  # in a word; a search for one then takes some 20 ms
_FIRST_HALF = 14  # T gates; its tree of 65,536 states is built in a twentieth of a second

_MATRICES = {name: matrix_of(name) for name in "hxz"}
_MATRICES |= {"s": np.diag([1, 1j]), "t": np.diag([1, 1j**0.5])}
_POLES: tuple[Word, ...] = ((), ("x",))
_EQUATOR: tuple[Word, ...] = (("h",), ("h", "s"), ("x", "h"), ("x", "h", "s"))
_SYLLABLES: tuple[Word, ...] = (("t", "h"), ("t", "h", "s"))


class _Half(NamedTuple):
    words: list[Word]
    matrices: np.ndarray


class Words(NamedTuple):
    """Some words with equally many T gates, of which ``word(i)`` has ``matrices[i]``."""

    matrices: np.ndarray
    first: _Half
    second: _Half
    chosen: np.ndarray  # for each second half, some first halves

    def word(self, index: int) -> Word:
        row, column = divmod(index, self.chosen.shape[1])
        return self.first.words[self.chosen[row, column]] + self.second.words[row]


def words_near(state: np.ndarray, t_gates: int, count: int) -> Words:
    """At least ``count`` words with so many T gates, if there are, among them the nearest."""
    in_first = min(max(t_gates - 1, 0), _FIRST_HALF)
    first, tree = _first_halves(in_first, t_gates == 0)
    second = _second_halves(t_gates - in_first)
    each = min(-(-count // len(second.words)), len(first.words))
    undone = np.einsum("kji,j->ki", second.matrices.conj(), state)
    chosen = tree.query(_bloch_vectors(undone), each)[1].reshape(len(undone), each)
    matrices = second.matrices[:, None] @ first.matrices[chosen]
    return Words(matrices.reshape(-1, 2, 2), first, second, chosen)


@cache
def _first_halves(t_gates: int, with_poles: bool) -> tuple[_Half, KDTree]:
    """T does nothing at a pole, so only a word without T gates has any use for them."""
    half = _followed(_half(_EQUATOR + _POLES * with_poles), _syllables(t_gates))
    return half, KDTree(_bloch_vectors(half.matrices[:, :, 0]))


@cache
def _second_halves(t_gates: int) -> _Half:
    if not t_gates:
        return _syllables(0)
    return _followed(_syllables(t_gates - 1), _half((*_SYLLABLES, ("t",))))


@cache
def _syllables(count: int) -> _Half:
    return _followed(_syllables(count - 1), _half(_SYLLABLES)) if count else _half(((),))


def _half(words: tuple[Word, ...]) -> _Half:
    matrices = [reduce(lambda m, name: _MATRICES[name] @ m, w, np.eye(2) + 0j) for w in words]
    return _Half(list(words), np.array(matrices))


def _followed(earlier: _Half, later: _Half) -> _Half:
    """Each earlier word, followed by each later one."""
    matrices = (later.matrices[None] @ earlier.matrices[:, None]).reshape(-1, 2, 2)
    return _Half([a + b for a in earlier.words for b in later.words], matrices)


def _bloch_vectors(states: np.ndarray) -> np.ndarray:
    across = 2 * states[:, 0].conj() * states[:, 1]
    return np.column_stack([across.real, across.imag, abs(states) ** 2 @ [1, -1]])
