"""What is compared and with how many shots. It is checked before Cirq or TensorFlow is imported."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from aae.config.ranges import check_switch
from aae.entropy.exact import exact_entropy
from aae.estimation.fidelity import MAX_BASES
from aae.plan import Plan
from aae.targets.dense import dense_vector
from aae.targets.target import Target
from aae_backends.errors import InputError
from aae_backends.options import Range
from aae_backends.storage import checksum

if TYPE_CHECKING:
    from aae.comparison.loader import GivenLoader

OURS = "aae"  # the name of our loader
TABLES_UP_TO = 12  # qubits, for which the estimator and the qSVD hold all outcomes
_FREE_SHOTS = 1_000_000  # a standard error of about 0.001, in a few seconds of an emulator
_USUAL_STDERR = 0.01  # tells loaders apart, for tens of dollars on most paid devices
_SECONDS_PER_BIT = 2e-5  # of an emulator's trajectories
# The shots that check a readout calibration, times the squared standard error that is wanted.
# They are at least the calibration's own, and beyond the most, its error is the larger by far.
_CHECK_VARIANCE, _CHECK_SHOTS = 2.0, (10_000, 100_000)
_STDERR = Range(1e-4, 0.2)  # a finer one takes over 10⁸ shots, and a coarser one says nothing
_SHOTS = Range(2 * MAX_BASES, 10**9, whole=True)  # a variance needs two shots in each basis
# What lies beyond is less than the noise of one more gate, or of a few among wide data's many.
_DEEPEST_FIDELITY, _DEEPEST_WIDE_FIDELITY = 0.9999, 0.999


@dataclass(frozen=True, eq=False)
class ComparisonSetup:
    """The data of a comparison, and its shots.

    ``shots`` measure the fidelity of each loader, and ``depth_shots`` that of each depth tried.
    With a ``stderr`` in their place, the shots follow from it. ``entropy`` is the exact SVD entropy
    if the data is a window of returns. Without ``insists_on_stderr``, wide data that is hard to
    measure gets a larger error, and not more shots. Of ``plan``, the comparison uses ``fidelity``,
    ``max_gates``, ``max_width``, ``connectivity``, ``effort``, ``seed`` and ``qsvd.readout_shots``.
    ``given`` are the user's own loaders, by name.
    """

    data: Target
    shots: int | None = None
    depth_shots: int | None = None
    entropy: float | None = None
    plan: Plan = Plan()
    stderr: float | None = None
    native_gates: bool = True
    mitigate_readout: bool = False
    insists_on_stderr: bool = True
    given: Mapping[str, GivenLoader] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_switch("compare.native_gates", self.native_gates)
        check_switch("mitigate_readout", self.mitigate_readout)
        for key, valid in (("shots", _SHOTS), ("depth_shots", _SHOTS), ("stderr", _STDERR)):
            if (value := getattr(self, key)) is not None:
                object.__setattr__(self, key, valid.checked(f"compare.{key}", value))
        if self.is_wide and (self.plan.max_width or math.inf) < self.data.qubits:
            raise InputError(
                f"A comparison cuts circuits of up to {TABLES_UP_TO} qubits, and the data has "
                f"{self.data.qubits}. Leave max_width unset."
            )
        if self.shots and self.stderr:
            raise InputError("compare.stderr chooses the shots. Leave it or compare.shots unset.")

    @classmethod
    def of_returns(cls, matrix: np.ndarray, **settings: Any) -> ComparisonSetup:
        """The setup for a window of returns, whose entropy is measured too unless it is wide."""
        data = dense_vector(matrix)
        entropy = exact_entropy(matrix) if data.qubits <= TABLES_UP_TO else None
        return cls(data, entropy=entropy, **settings)

    @property
    def is_wide(self) -> bool:
        return self.data.qubits > TABLES_UP_TO

    @property
    def deepest_fidelity(self) -> float:
        """The noise-free fidelity of the deepest circuit that is tried."""
        return self.plan.fidelity or (_DEEPEST_WIDE_FIDELITY if self.is_wide else _DEEPEST_FIDELITY)

    def identity(self) -> dict[str, Any]:
        """All that fixes the numbers on a given device, as ``config.identity`` compares it."""
        values, places = self.data.identity()
        rounded = np.round([values.real, values.imag], 9) + 0.0
        keys = "stderr", "shots", "depth_shots", "native_gates", "mitigate_readout"
        return {
            "data": checksum([rounded, places, self.entropy is None]),
            **{key: getattr(self, key) for key in keys},
            **{f"loader {name}": checksum(x.encoding.gates) for name, x in self.given.items()},
            **self.plan.settings(),
        }

    def for_device(self, is_paid: bool) -> ComparisonSetup:
        """The setup with ``stderr`` or ``shots`` set. With shots, narrow data tries depths."""
        if self.stderr or (self.shots and self.is_wide):
            return self
        if not self.shots and (is_paid or self.is_wide):
            return replace(self, stderr=_USUAL_STDERR, insists_on_stderr=False)
        shots = self.shots or _FREE_SHOTS
        depth_shots = self.depth_shots or max(shots // 4, min(shots, 1000))
        return replace(self, shots=shots, depth_shots=depth_shots)

    @property
    def entropy_shots(self) -> int:
        """The shots that read an entropy. Under ``stderr``, its error is about 1.6 times that."""
        usual = math.ceil(0.2 / self.stderr**2) if self.stderr else (self.shots or 0) // 10
        return self.plan.qsvd.readout_shots or max(usual, 2)

    @property
    def check_shots(self) -> int:
        """The shots of each width's ``ReadoutCheck``."""
        usual = _CHECK_VARIANCE / self.stderr**2 if self.stderr else self.shots or 0
        return int(np.clip(usual, *_CHECK_SHOTS))

    def seconds_per_emulator(self) -> float:
        """The comparison's time on one emulator, to an order of magnitude."""
        shots = self.shots or 4 / (self.stderr or _USUAL_STDERR) ** 2
        return self.data.qubits * (5 + self.is_wide * shots * _SECONDS_PER_BIT)
