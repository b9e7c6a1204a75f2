"""Our own loader's circuits. They are fitted off the device, at no cost."""

from __future__ import annotations

import functools
import math
from dataclasses import replace

from aae.comparison.loader import PlacedCircuit
from aae.comparison.setup import ComparisonSetup
from aae.config import identity
from aae.encoding.methods import encode_on
from aae.encoding.result import Encoding
from aae.entropy.agreement import SvdRegisters
from aae.entropy.qsvd import likely_pairs
from aae.execution.run_parts import RunPart, RunParts
from aae.execution.stack import Stack
from aae.plan import Plan
from aae.recipe import resolve
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress, no_progress
from aae_backends.native.probability_sampler import ProbabilitySampler
from aae_backends.sampler import Edges, Sampler
from aae_backends.storage import checksum

MAX_DEPTHS = 8  # tried on a device; at a quarter of the shots each, they cost two loaders' worth


class Fits:
    """The fits of a comparison's data. Devices with the same coupling graph share them."""

    def __init__(
        self,
        setup: ComparisonSetup,
        checkpoint: Checkpoint | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self.setup, self.progress = setup, progress
        self._checkpoint = checkpoint or Checkpoint()
        self._then = likely_pairs(SvdRegisters.of(setup.data.shape)) if setup.entropy else ()
        self._values = setup.data.identity()[0] if setup.is_wide else setup.data.dense()
        self._made: dict[str, Encoding] = {}

    def by_depth(self, edges: Edges, depths: int = MAX_DEPTHS) -> list[PlacedCircuit]:
        """Fits of increasing depth, evenly spaced up to the one that meets the target fidelity."""
        goal = Plan(
            fidelity=self.setup.deepest_fidelity,
            max_gates=self.setup.plan.max_gates,
            connectivity=edges or None,
            max_width=self.setup.plan.max_width,
        )
        deepest = self.fit(goal)
        most = deepest.two_qubit_gates
        budgets = {math.ceil(most * step / depths) for step in range(1, depths)} - {most}
        fits = [deepest, *(self.fit(replace(goal, max_gates=gates)) for gates in sorted(budgets))]
        by_gates = {
            fit.two_qubit_gates: fit for fit in sorted(fits, key=lambda fit: fit.fidelity or 0)
        }
        return [PlacedCircuit.in_order(by_gates[gates]) for gates in sorted(by_gates)]

    def for_device(self, device: Sampler) -> PlacedCircuit:
        """The fit with the highest expected fidelity, by the device's calibration."""
        keys = ("max_gates", "connectivity", "effort", "seed")
        plan = Plan("fit", minimize="error", **{key: getattr(self.setup.plan, key) for key in keys})
        return PlacedCircuit.in_order(self._run(plan, device, None, "fit"))

    def fit(self, goal: Plan) -> Encoding:
        """The fit for a goal, at the comparison's effort and seed. Each is made only once."""
        plan = replace(goal, method="fit", effort=self.setup.plan.effort, seed=self.setup.plan.seed)
        key = checksum(plan.settings())
        if key not in self._made:
            name = self._stored_fit(plan) or f"fit-{key[:16]}"
            self._made[key] = self._run(plan, ProbabilitySampler(), self._checkpoint, name)
        return self._made[key]

    def _run(
        self, plan: Plan, device: Sampler, checkpoint: Checkpoint | None, name: str
    ) -> Encoding:
        data = self.setup.data
        seconds = min(2.0, 0.1 * 2 ** (data.qubits - 4))  # less than a lone fit, as there are many
        stack = Stack.around(device, plan.max_width)
        recipe = replace(resolve(plan, data, stack), fit_seconds=seconds)
        work = functools.partial(encode_on, recipe=recipe, then=self._then)
        parts = RunParts(stack, plan.settings(), None, checkpoint, self.progress)
        return parts.one(RunPart(name, 0, self._values, work)).encoding

    def _stored_fit(self, plan: Plan) -> str | None:
        """The checkpoint file of this fit. It is found by its content, whatever its name."""
        checkpoint, settings = self._checkpoint, plan.settings()
        names = checkpoint.names("fit-")
        return next((n for n in names if not identity.changed(checkpoint.file(n), settings)), None)
