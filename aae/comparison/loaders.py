"""The loaders' circuits for a coupling graph. They are built off the device, at no cost."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aae.circuits.ansatz import HardwareEfficient
from aae.circuits.connectivity import is_connected, restricted
from aae.circuits.gates import moved
from aae.circuits.synthesis import exact_gates
from aae.comparison.loader import Loader
from aae.comparison.setup import MAX_DEPTHS, RIVALS_UP_TO, ComparisonSetup
from aae.config import identity
from aae.encoding.methods import encode_on
from aae.encoding.result import Encoding, encoding_of
from aae.entropy.agreement import SvdRegisters
from aae.entropy.qsvd import likely_pairs
from aae.execution.run_parts import RunPart, RunParts
from aae.execution.stack import Stack
from aae.fit.mps.state import staircase
from aae.fit.routes import MAX_BOND
from aae.fit.vector.state import one_thread
from aae.plan import Plan
from aae.recipe import resolve
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress, no_progress
from aae.targets.arrays import padded_shape
from aae_backends import extras
from aae_backends.chips.calibration import Calibration
from aae_backends.errors import InputError
from aae_backends.native.probability_sampler import ProbabilitySampler
from aae_backends.sampler import Edges, Sampler
from aae_backends.state_preparation import qiskit_preparations
from aae_backends.storage import checksum

DEEPEST_FIDELITY = 0.9999  # what lies beyond is less than the noise of one more gate
_DEEPEST_WIDE_FIDELITY = 0.999  # likewise, for the many gates of wide data
_STAIRCASE_LOSSES = (0.5, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001, 0.0001)
_MOST_STAIRCASE_GATES = 30  # for each qubit
_EXACT = 1 - 1e-6


class OutOfReach(InputError):
    """A loader cannot be built for data like this, on any device."""


def paper_layers(data_qubits: int) -> int:
    """The line through the paper's 8 layers for 4 data qubits and 12 for 5.

    Below that, enough layers to have an angle for each amplitude.
    """
    return max(4 * (data_qubits - 2), data_qubits + 1)


class Loaders:
    """The source of each loader's circuits for a coupling graph.

    Devices with the same coupling graph get the same circuits, which are fitted once.
    """

    def __init__(
        self,
        setup: ComparisonSetup,
        checkpoint: Checkpoint | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self._data, self._plan = setup.data, setup.plan
        self._then = likely_pairs(SvdRegisters.of(self._data.shape)) if setup.entropy else ()
        self._checkpoint, self._progress = checkpoint or Checkpoint(), progress
        self._fits: dict[str, Encoding] = {}
        self._syntheses: dict[Edges, Loader] = {}
        self._staircases: dict[float, Loader | None] = {}
        usual = _DEEPEST_WIDE_FIDELITY if setup.is_wide else DEEPEST_FIDELITY
        self._fidelity = setup.plan.fidelity or usual
        self._values = setup.data.identity()[0] if setup.is_wide else setup.data.dense()

    def ours(self, edges: Edges, depths: int = MAX_DEPTHS) -> list[Loader]:
        """Fits of increasing depth, evenly spaced up to the one that meets the target fidelity."""
        goal = Plan(
            fidelity=self._fidelity,
            max_gates=self._plan.max_gates,
            connectivity=edges or None,
            max_width=self._plan.max_width,
        )
        deepest = self._fit(goal)
        most = deepest.two_qubit_gates
        budgets = {math.ceil(most * step / depths) for step in range(1, depths)} - {most}
        fits = [deepest, *(self._fit(replace(goal, max_gates=gates)) for gates in sorted(budgets))]
        by_gates = {
            fit.two_qubit_gates: fit for fit in sorted(fits, key=lambda fit: fit.fidelity or 0)
        }
        return [Loader.in_order(by_gates[gates]) for gates in sorted(by_gates)]

    def ours_for(self, device: Sampler) -> Loader:
        """The fit with the highest expected fidelity, by the device's calibration."""
        keys = ("max_gates", "connectivity", "effort", "seed")
        plan = Plan("fit", minimize="error", **{key: getattr(self._plan, key) for key in keys})
        return Loader.in_order(self._run(plan, device, None, "fit"))

    def paper(self) -> Loader:
        """The paper's circuit, with the best angles that exact gradients find for it."""
        qubits = self._data.qubits
        if qubits > RIVALS_UP_TO:
            raise OutOfReach(
                f"The paper's circuit is skipped above {RIVALS_UP_TO} qubits: it would have about "
                f"{paper_layers(qubits) * qubits:,} CNOTs."
            )
        if np.iscomplexobj(self._data.dense()):
            raise OutOfReach("The paper's circuit cannot load complex data. Compare the other two.")
        ansatz = HardwareEfficient(paper_layers(qubits))
        goal = Plan(fidelity=_EXACT, connectivity="line", ancilla=True, ansatz=ansatz)
        return Loader.in_order(self._fit(goal))

    def exact(self, edges: Edges) -> Loader:
        """The exact circuit with the fewest CNOTs, among Qiskit's and our own."""
        if self._data.qubits > RIVALS_UP_TO:
            raise OutOfReach(
                f"Exact synthesis is skipped above {RIVALS_UP_TO} qubits: it takes about "
                f"2^{self._data.qubits} CNOTs."
            )
        if edges not in self._syntheses:
            ranked = sorted(self._exact_circuits(edges), key=lambda each: self._rank(each, edges))
            self._syntheses[edges] = next(
                each for each in ranked if (each.encoding.fidelity or 0) >= _EXACT
            )
        return self._syntheses[edges]

    def staircase(self, calibration: Calibration | None) -> Loader:
        """The matrix product state a few qubits at a time, truncated as suits the device best."""
        found: list[Loader] = []
        for loss in (each for each in _STAIRCASE_LOSSES if each > 0.99 * (1 - self._fidelity)):
            if loss not in self._staircases:
                self._progress("staircase", _STAIRCASE_LOSSES.index(loss), len(_STAIRCASE_LOSSES))
                self._staircases[loss] = self._staircase(loss)
            if (loader := self._staircases[loss]) is None:
                break
            found.append(loader)
            noise = loader.expected_fidelity(calibration) / (loader.encoding.fidelity or 1)
            if calibration and noise < max(each.expected_fidelity(calibration) for each in found):
                break  # the noise of a longer one alone would cost more
        if not found:
            raise OutOfReach("The data is too entangled for a staircase.")
        return max(found, key=lambda each: each.expected_fidelity(calibration))

    def _staircase(self, loss: float) -> Loader | None:
        data, rng = self._data, np.random.default_rng(self._plan.seed)
        with one_thread():
            gates = staircase(
                data.tensors(MAX_BOND), loss, rng, _MOST_STAIRCASE_GATES * data.qubits
            )
        return None if gates is None else Loader.in_order(encoding_of(data, (*gates,), data.qubits))

    def _exact_circuits(self, edges: Edges) -> Iterator[Loader]:
        data = self._data
        yield Loader.in_order(Encoding(tuple(exact_gates(data.dense(), edges)), data))
        if extras.has("qiskit"):
            seeds = range(min(32, max(4, 2048 >> data.qubits)))
            for gates, wires in qiskit_preparations(data.dense(), edges, seeds):
                # All wires start alike, so each may be named after the qubit that ends on it.
                yield Loader(Encoding(moved(gates, np.argsort(wires)), data), wires)

    def _rank(self, loader: Loader, edges: Edges) -> tuple[int, int, int]:
        """Among equals, prefer a layout in which the qSVD needs no routing, then fewer gates."""
        stock = padded_shape(self._data.shape)[0].bit_length() - 1
        registers = loader.wires[:stock], loader.wires[stock:]
        split = sum(not is_connected(restricted(edges, each), len(each)) for each in registers)
        return loader.encoding.two_qubit_gates, split, len(loader.encoding.gates)

    def _fit(self, goal: Plan) -> Encoding:
        plan = replace(goal, method="fit", effort=self._plan.effort, seed=self._plan.seed)
        key = checksum(plan.settings())
        if key not in self._fits:
            name = self._stored_fit(plan) or f"fit-{key[:16]}"
            self._fits[key] = self._run(plan, ProbabilitySampler(), self._checkpoint, name)
        return self._fits[key]

    def _run(
        self, plan: Plan, device: Sampler, checkpoint: Checkpoint | None, name: str
    ) -> Encoding:
        seconds = min(2.0, 0.1 * 2 ** (self._data.qubits - 4))
        stack = Stack.around(device, plan.max_width)
        recipe = replace(resolve(plan, self._data, stack), fit_seconds=seconds)
        work = functools.partial(encode_on, recipe=recipe, then=self._then)
        parts = RunParts(stack, plan.settings(), None, checkpoint, self._progress)
        return parts.one(RunPart(name, 0, self._values, work)).encoding

    def _stored_fit(self, plan: Plan) -> str | None:
        """The checkpoint file of this fit. It is found by its content, whatever its name."""
        checkpoint, settings = self._checkpoint, plan.settings()
        names = checkpoint.names("fit-")
        return next((n for n in names if not identity.changed(checkpoint.file(n), settings)), None)
