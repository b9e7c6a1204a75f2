"""Errors that real processors have and that no calibration states, for asking "what if"."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from aae_backends.chips.patch import Patch
from aae_backends.emulators.channels import Channel, Step, bit_flip, ideal
from aae_backends.options import UNDECLARED_ERRORS
from aae_backends.translation.gates import Gate


@dataclass(frozen=True)
class UndeclaredErrors:
    """What an emulator adds to its vendor's noise. *Neighbours* are successive, coupled wires.

    Attributes:
        preparation_error: The probability that a qubit starts in |1⟩.
        correlated_readout_error: The probability that two neighbours are flipped together when
            they are read.
        crosstalk: The angle θ of exp(−iθ ZZ/2), which each two-qubit gate causes between each of
            its qubits and that one's other neighbours.
        drift: Each call of the device has the vendor's noise times a random factor of mean 1.
            This is the standard deviation of the factor's logarithm.
    """

    preparation_error: float = 0.0
    correlated_readout_error: float = 0.0
    crosstalk: float = 0.0
    drift: float = 0.0

    def __post_init__(self) -> None:
        for field in fields(self):
            UNDECLARED_ERRORS[field.name].checked(field.name, getattr(self, field.name))

    def noise_factor(self, seed: int) -> float:
        """The factor by which drift scales the noise of the call with this seed."""
        return float(np.random.default_rng(seed).lognormal(-(self.drift**2) / 2, self.drift))

    def steps(self, noisy: Iterable[Gate | Channel], patch: Patch, factor: float) -> Iterator[Step]:
        """All that happens before readout, from native gates and the vendor's channels."""
        if self.preparation_error:
            yield from (bit_flip((w,), self.preparation_error) for w in range(len(patch.sites)))
        neighbours = _neighbours(patch) if self.crosstalk else []
        for part in noisy:
            if isinstance(part, Channel):
                yield part if factor == 1 else _repeated(part, factor)
                continue
            yield from ideal(part)
            for pair in neighbours if len(part.qubits) == 2 else ():
                if len(set(pair) & set(part.qubits)) == 1:
                    yield from ideal(Gate("zz", pair, self.crosstalk))

    def at_readout(self, patch: Patch) -> list[Channel]:
        """The flips that come on top of each qubit's own misreading."""
        rate = self.correlated_readout_error
        return [bit_flip(pair, rate) for pair in _neighbours(patch) if rate]


def _neighbours(patch: Patch) -> list[tuple[int, int]]:
    return sorted(set(pairwise(range(len(patch.sites)))).intersection(patch.coupling))


def _repeated(channel: Channel, times: float) -> Channel:
    """A mixture of whole repetitions, since an extrapolated channel need not be physical."""
    share, whole = math.modf(times)
    fewer = np.linalg.matrix_power(channel.matrix, int(whole))
    return Channel(channel.wires, (1 - share) * fewer + share * channel.matrix @ fewer)
