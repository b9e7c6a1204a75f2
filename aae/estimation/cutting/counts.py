"""A wide circuit's frequencies, rebuilt from its fragments' counts as in CutQC (Tang et al., 2021).

Any state of a qubit is a signed sum of four fixed states, with weights that are linear in its
frequencies in X, Y and Z. So the whole circuit's frequencies are a sum of products, with one factor
from each fragment. The fragments' shots are independent, which makes that sum unbiased.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from aae.estimation.cutting.cuts import BASES, STATES, Segment
from aae_backends.counts import Counts
from aae_backends.errors import InputError

# The Bloch vectors of the prepared states. A regular tetrahedron keeps the weights smallest.
PREPARED = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / 3**0.5
# What an outcome in a basis adds to a state's weight (1 + 3 r·n)/4: (states, bases, outcomes).
_WEIGHTS = 1 / (STATES * BASES) + 3 / STATES * PREPARED[:, :, None] * np.array([1, -1])
_DRAWS = 16, 200  # the fewest and the most of the bootstrap; 200 leave an error 5% uncertain
_DRAWN_CELLS, _MOST_CELLS = 2**23, 2**28  # 64 MB for a bootstrap, and 2 GB for one rebuilt table


@dataclass(frozen=True, eq=False)
class FragmentCounts:
    """One fragment's counts, with a row for each binding, state at each cut, and basis at each.

    A cut is named by the segment that it begins. The bits of the cuts that are ``read`` come
    first, and then those of the wide circuit's ``qubits``.
    """

    counts: Counts
    prepared: tuple[Segment, ...]
    read: tuple[Segment, ...]
    qubits: tuple[Any, ...]

    @property
    def settings(self) -> int:
        return STATES ** len(self.prepared) * BASES ** len(self.read)

    def marginal(self, qubits: Sequence[Any]) -> FragmentCounts:
        """The fragment's counts of the cuts, and of those of its qubits that are listed."""
        kept = tuple(qubit for qubit in self.qubits if qubit in qubits)
        if kept not in self._marginals:
            cuts = len(self.read)
            places = [*range(cuts), *(cuts + self.qubits.index(qubit) for qubit in kept)]
            self._marginals[kept] = replace(self, counts=self.counts.marginal(places), qubits=kept)
        return self._marginals[kept]

    @cached_property
    def _marginals(self) -> dict[tuple[Any, ...], FragmentCounts]:
        return {}

    def factor(self) -> np.ndarray:
        """Its factor of the sum: (bindings, a state for each cut prepared and read, outcomes)."""
        table = self.counts.frequencies()
        for later in reversed(range(len(self.read))):
            split = table.reshape(-1, BASES, BASES**later, 2, table.shape[-1] // 2)
            table = np.einsum("sbo,rblox->rslx", _WEIGHTS, split, optimize=True)
        return table.reshape(-1, *[STATES] * len(self.prepared + self.read), table.shape[-1])


@dataclass(frozen=True, eq=False, kw_only=True)
class RebuiltCounts(Counts):
    """What stands for a cut circuit's counts. Frequencies may be negative, and are no integers.

    Every error comes from a bootstrap of the fragments' shots, and so includes the cutting's.
    ``correction`` has each distinct one of the fragments' readout corrections, and ``readers`` says
    which belong to each fragment.
    """

    fragments: tuple[FragmentCounts, ...]
    readers: tuple[np.ndarray, ...]

    @classmethod
    def of(cls, fragments: Sequence[FragmentCounts], qubits: Sequence[Any]) -> RebuiltCounts:
        first, correction, readers = fragments[0].counts, None, []
        if first.correction is not None:
            own: list[Any] = [each.counts.correction for each in fragments]
            correction, index = np.unique(np.vstack(own), axis=0, return_inverse=True)
            readers = np.split(index.ravel(), np.cumsum(list(map(len, own)))[:-1])
        shared = tuple(qubits), first.shots, correction, first.calibration_shots
        return cls(None, *shared, fragments=tuple(fragments), readers=tuple(readers))

    def _with(self, counts: Sequence[Counts]) -> RebuiltCounts:
        pairs = zip(self.fragments, counts, strict=True)
        fragments = tuple(replace(each, counts=own) for each, own in pairs)
        return replace(self, fragments=fragments, shots=counts[0].shots)

    def __len__(self) -> int:
        return len(self.fragments[0].counts) // self.fragments[0].settings

    def __getitem__(self, bindings: slice | np.ndarray) -> RebuiltCounts:
        def own(each: FragmentCounts) -> Counts:
            rows = np.arange(len(each.counts)).reshape(-1, each.settings)
            return each.counts[rows[bindings].ravel()]

        return self._with(list(map(own, self.fragments)))

    def __add__(self, other: Any) -> RebuiltCounts:
        pairs = zip(self.fragments, other.fragments, strict=True)
        return self._with([a.counts + b.counts for a, b in pairs])

    def marginal(self, places: Sequence[int]) -> RebuiltCounts:
        qubits = [self.qubits[place] for place in places]
        return self.of([each.marginal(qubits) for each in self.fragments], qubits)

    def resampled(self, rng: np.random.Generator) -> RebuiltCounts:
        return self._with([each.counts.resampled(rng) for each in self.fragments])

    @property
    def is_sparse(self) -> bool:
        return False

    def dense(self) -> np.ndarray:
        return self.frequencies() * self.shots

    def entries(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return Counts(self.dense(), self.qubits, self.shots).entries()

    def bits(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return Counts(self.dense(), self.qubits, self.shots).bits()

    def per_shot(self, values: np.ndarray) -> np.ndarray:
        return values

    def frequencies(self) -> np.ndarray:
        return self._frequencies

    def variances(self) -> np.ndarray:
        return (self._noise**2).mean(axis=0)

    def excess_variances(self) -> np.ndarray:
        """An outcome that never occurs is a difference of terms that do, and has their noise."""
        return np.maximum(self.variances() - np.maximum(self._frequencies, 0) / self.shots, 0)

    def variance_of_mean(self, values: np.ndarray) -> np.ndarray:
        return ((self._noise * values).sum(axis=-1) ** 2).mean(axis=0)

    def squared_noise(
        self, diagonal: Any = 1.0, apply: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        rows = self._noise.reshape(-1, self._noise.shape[-1])
        applied = apply(rows).reshape(self._noise.shape) if apply else diagonal * self._noise
        squares = (self._noise * applied).sum(axis=-1)
        return squares.mean(axis=0), squares.var(axis=0, ddof=1)

    def self_pairs(self, apply: Callable[[np.ndarray], np.ndarray], diagonal: Any) -> np.ndarray:
        return self.squared_noise(diagonal, apply)[0]

    @cached_property
    def _noise(self) -> np.ndarray:
        """Draws of the shot noise in the frequencies: (draws, bindings, outcomes)."""
        draws = int(np.clip(_DRAWN_CELLS // self._frequencies.size, *_DRAWS))
        drawn = self[np.tile(np.arange(len(self)), draws)].resampled(np.random.default_rng(0))
        noise = drawn.frequencies().reshape(draws, len(self), -1) - self._frequencies
        return noise * (self.shots / max(self.shots - 1, 1)) ** 0.5

    @cached_property
    def _frequencies(self) -> np.ndarray:
        if len(self) << len(self.qubits) > _MOST_CELLS:
            raise InputError(
                f"{len(self)} bindings of {len(self.qubits)} qubits are too many to rebuild all "
                "outcomes of a cut circuit. Use method=hybrid with its default optimizer."
            )
        table, open_cuts, order = np.ones((len(self), 1)), list[Segment](), list[Any]()
        for number, each in enumerate(self.fragments):
            own = None if self.correction is None else self.correction[self.readers[number]]
            factor = replace(each, counts=replace(each.counts, correction=own)).factor()
            table, open_cuts = _contracted(table, open_cuts, factor, [*each.prepared, *each.read])
            order += each.qubits
        axes = [0, *(1 + order.index(qubit) for qubit in self.qubits)]
        return table.reshape(-1, *[2] * len(order)).transpose(axes).reshape(len(self), -1)


def _contracted(
    left: np.ndarray, left_cuts: list[Segment], right: np.ndarray, right_cuts: list[Segment]
) -> tuple[np.ndarray, list[Segment]]:
    """Two factors as one, summed over the cuts that join them, and the cuts that stay open."""
    cuts = left_cuts + right_cuts
    still_open = [cut for cut in cuts if cuts.count(cut) == 1]
    a, b, c = ([3 + cuts.index(cut) for cut in x] for x in (left_cuts, right_cuts, still_open))
    both = np.einsum(left, [0, *a, 1], right, [0, *b, 2], [0, *c, 1, 2])
    return both.reshape(*both.shape[:-2], -1), still_open
