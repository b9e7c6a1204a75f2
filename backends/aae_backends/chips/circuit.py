"""A circuit in a device's native gates, compiled once and bound in batches.

Each run of one-qubit gates is multiplied out under each binding, and spelt with the fewest
pulses. A symbolic compiler cannot do that, and would charge a trained circuit for extra noise.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import pi
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from aae_backends.chips.calibration import layers
from aae_backends.chips.euler import EulerAngles
from aae_backends.chips.gatesets import TOLERANCE, GateSet, fixed_tilt
from aae_backends.chips.patch import Patch, folded, with_native_entanglers
from aae_backends.chips.routing import route
from aae_backends.sampler import Placement
from aae_backends.translation.gates import Gate
from aae_backends.translation.template import Slot, Template


class Bound(NamedTuple):
    """Native gates on wires. An angle that depends on the binding is an array over bindings.

    ``frames`` are the final rz that no measurement can see, and that the device is not sent.
    """

    gates: list[Gate]
    frames: list[Gate]


@dataclass(frozen=True, eq=False)
class ChipCircuit:
    """A template in native gates. Their slots are the columns of ``native_angles``.

    Attributes:
        gates: What the device is sent.
        frames: The final rz that no measurement can see.
        ends: The wire on which each wire of the template is read, after any routing.
        native_angles: From rows of the template's slot values to rows of the native gates'.
    """

    template: Template
    patch: Patch
    gates: tuple[Gate, ...]
    frames: tuple[Gate, ...]
    ends: tuple[int, ...]
    native_angles: Callable[[np.ndarray], np.ndarray]

    @property
    def measured(self) -> tuple[int, ...]:
        return tuple(self.ends[wire] for wire in self.template.measured)

    def bind(self, angles: np.ndarray) -> Bound:
        """The gates for rows of slot values. Only their angles depend on the values."""
        columns = self.native_angles(angles).T

        def value(angle: Any) -> Any:
            if isinstance(angle, Slot):
                return columns[angle.column]
            return tuple(map(value, angle)) if isinstance(angle, tuple) else angle

        def filled(gates: Iterable[Gate]) -> list[Gate]:
            return [Gate(name, wires, value(angle)) for name, wires, angle in gates]

        return Bound(filled(self.gates), filled(self.frames))

    @cached_property
    def outline(self) -> list[Gate]:
        """The gates under an arbitrary binding."""
        return self.bind(np.zeros((1, len(self.template.expressions)))).gates

    @cached_property
    def _size(self) -> tuple[int, int]:
        return sum(len(g.qubits) == 2 for g in self.gates), max(layers(self.gates), default=0)

    def placement(self, label: Callable[[int], str] = str) -> Placement:
        """Depth counts layers of pulses and two-qubit gates. An rz takes no time."""
        return Placement(*self._size, tuple(label(self.patch.sites[wire]) for wire in self.ends))


@lru_cache(256)
def compile_for(template: Template, patch: Patch) -> ChipCircuit:
    """The template routed on the patch, in its native gates."""
    gates, ends = route(template.gates, template.width, patch.coupling)
    zz_columns: list[int] = []  # the three angles that ``folded`` makes of each follow the slots

    def fold(angle: Any) -> tuple[Any, Any, Any]:
        if not isinstance(angle, Slot):
            return tuple(map(float, folded(angle)))  # type: ignore[return-value]
        first = len(template.expressions) + 3 * len(zz_columns)
        zz_columns.append(angle.column)
        return Slot(first), Slot(first + 1), Slot(first + 2)

    steps = list(_in_runs(with_native_entanglers(gates, patch, fold), template.width))
    speller = _Speller(patch.gates, template.width, len(template.expressions) + 3 * len(zz_columns))
    speller.spell(steps)
    frames = [Gate("rz", (wire,), speller.frame(wire)) for wire in range(template.width)]
    evaluate = speller.evaluator()

    def native_angles(angles: np.ndarray) -> np.ndarray:
        parts = np.stack(folded(angles[:, zz_columns]), axis=2).reshape(len(angles), -1)
        return evaluate(np.hstack([angles, parts]))

    return ChipCircuit(
        template, patch, tuple(speller.gates), tuple(frames), tuple(ends), native_angles
    )


def _in_runs(gates: Iterable[Gate], width: int) -> Iterator[list[Gate] | Gate]:
    """The two-qubit gates, and between them a list of the successive gates on each wire."""
    waiting: dict[int, list[Gate]] = {}
    for gate in gates:
        if len(gate.qubits) == 1:
            waiting.setdefault(gate.qubits[0], []).append(gate)
        else:
            yield from (waiting.pop(wire) for wire in gate.qubits if wire in waiting)
            yield gate
    yield from (waiting[wire] for wire in range(width) if wire in waiting)


class _Speller:
    """Spells runs in native gates, and notes what each variable angle is made of.

    That is a constant plus a sum of *terms*. The terms are the slots, and then the three Euler
    angles of each run that holds a slot.
    """

    def __init__(self, native: GateSet, width: int, slots: int) -> None:
        self.gates: list[Gate] = []
        self._native, self._slots = native, slots
        self._variable_runs: list[list[Gate]] = []
        # The rz that each wire has not been sent yet: its constant, and its terms.
        self._owed = [0.0] * width
        self._owed_terms: list[list[int]] = [[] for _ in range(width)]
        # For each variable angle: its constant, its sign, and whether it is one about z.
        self._angles: list[tuple[float, int, bool]] = []
        self._sums: list[list[int]] = []
        self._axes: list[list[int]] = [[] for _ in range(width)]  # which build on one another

    def spell(self, steps: Sequence[list[Gate] | Gate]) -> None:
        # cos θ is analytic in the slots, so if it is the same at random points it is constant.
        probes = np.random.default_rng(0).uniform(0, 2 * pi, (3, self._slots))
        first, tilts, last = EulerAngles([s for s in steps if isinstance(s, list)])(probes)
        probed = zip(first[:, 0].tolist(), tilts.tolist(), last[:, 0].tolist(), strict=True)
        for step in steps:
            if isinstance(step, list):
                self._spell_run(step, *next(probed))
                continue
            for wire in step.qubits:
                self._settle(wire)
            if isinstance(step.angle, Slot):
                step = step._replace(angle=self._angle(0.0, [step.angle.column]))
            self.gates.append(step)

    def _spell_run(self, run: list[Gate], first: float, tilts: list[float], last: float) -> None:
        wire, start = run[0].qubits[0], self._slots + 3 * len(self._variable_runs)
        if is_variable := any(isinstance(gate.angle, Slot) for gate in run):
            self._variable_runs.append(run)
        for name, euler, constant in self._native.rotations(fixed_tilt(tilts)):
            terms = [start + euler] if is_variable and euler is not None else []
            if euler is not None and not is_variable:
                constant += (first, tilts[0], last)[euler]
            if name == "rz":
                self._owed[wire] += constant
                self._owed_terms[wire] += terms
                continue
            self._settle(wire)
            axis = self.frame(wire, -1) if self._native.tracks_frames else 0.0
            turn = self._angle(constant, terms) if terms else constant
            self.gates.append(self._native.pulse(wire, turn, axis))

    def _settle(self, wire: int) -> None:
        """Send the rz that is owed, unless the device folds it into its pulses."""
        if not self._native.tracks_frames:
            angle = self.frame(wire)
            self._owed[wire] = 0.0
            if isinstance(angle, Slot) or abs(angle) > TOLERANCE:
                self.gates.append(Gate("rz", (wire,), angle))

    def frame(self, wire: int, sign: int = 1) -> Slot | float:
        """The angle of the rz that is owed, times ``sign``."""
        terms, self._owed_terms[wire] = self._owed_terms[wire], []
        if not (terms or self._axes[wire]):
            return _wrapped(sign * self._owed[wire])
        if self._native.tracks_frames:
            self._axes[wire].append(len(self._angles))
        return self._angle(self._owed[wire], terms, sign, True)

    def _angle(self, constant: float, terms: list[int], sign: int = 1, wraps: bool = False) -> Slot:
        self._angles.append((constant, sign, wraps))
        self._sums.append(terms)
        return Slot(len(self._angles) - 1)

    def evaluator(self) -> Callable[[np.ndarray], np.ndarray]:
        """The function from rows of slot values to rows of the variable angles."""
        euler, axes = EulerAngles(self._variable_runs), [own for own in self._axes if own]
        constants, signs, wraps = np.reshape(self._angles, (-1, 3)).T[..., None]
        terms = [term for own in self._sums for term in own]
        sums = sparse.csr_array(
            (np.ones(len(terms)), terms, np.cumsum([0, *map(len, self._sums)])),
            shape=(len(self._sums), self._slots + 3 * len(self._variable_runs)),
        )

        def evaluate(slots: np.ndarray) -> np.ndarray:
            angles = sums @ np.vstack([slots.T, np.stack(euler(slots), 1).reshape(-1, len(slots))])
            for own in axes:
                angles[own] = angles[own].cumsum(axis=0)
            angles = signs * (angles + constants)
            return np.where(wraps, _wrapped(angles), angles).T

        return evaluate


def on_sites(gates: Iterable[Gate], sites: Sequence[int]) -> list[Gate]:
    """The gates on physical qubits."""
    return [gate._replace(qubits=tuple(sites[wire] for wire in gate.qubits)) for gate in gates]


def variable_angles(gates: Iterable[Gate]) -> list[np.ndarray]:
    """The angles that depend on the binding, in the order that ``with_parameters`` uses."""
    return [
        angle
        for gate in gates
        for angle in (gate.angle if isinstance(gate.angle, tuple) else (gate.angle,))
        if isinstance(angle, np.ndarray)
    ]


def with_parameters(gates: Iterable[Gate], parameters: Iterable[Any]) -> list[Gate]:
    """The gates with the next of ``parameters`` in place of each variable angle."""
    supply = iter(parameters)

    def replaced(angle: Any) -> Any:
        if isinstance(angle, tuple):
            return tuple(map(replaced, angle))
        return next(supply) if isinstance(angle, np.ndarray) else angle

    return [gate._replace(angle=replaced(gate.angle)) for gate in gates]


def _wrapped(angle: Any) -> Any:
    """The same angle from −π up to π."""
    floor = np.floor if isinstance(angle, np.ndarray) else math.floor
    return angle - 2 * pi * floor(angle / (2 * pi) + 0.5)
