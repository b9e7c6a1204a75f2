"""The way to a batch: learn the circuit from a sample of the rows, and then fit every row."""

from __future__ import annotations

import logging
from dataclasses import dataclass

import numpy as np

from aae.batch.circuit import BatchCircuit
from aae.batch.rows import FittedRows, fitted_rows
from aae.config import identity
from aae.fit.batch.search import ShapeSearch, sample_size
from aae.fit.problems.problem import GateLimits
from aae.plan import Plan
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress, no_progress
from aae.targets.rows import Rows
from aae_backends.sampler import Edges
from aae_backends.storage import locked

logger = logging.getLogger(__name__)

_DEFAULT_FIDELITY = 0.99
_ATTEMPTS = 3  # a sample can miss rare hard rows, and then the whole batch misses its target
_MARGIN = 0.9  # by which another attempt aims lower than proportion suggests
_EXACT = 1e-11  # the infidelity that a target of 1 stands for


@dataclass(frozen=True)
class BatchMethod:
    """The settings of a batch. Those of ``plan`` that concern a device's shots play no part."""

    plan: Plan
    edges: Edges
    progress: Progress = no_progress

    @property
    def target(self) -> float | None:
        plan = self.plan
        is_limited = plan.max_gates is not None or plan.max_depth is not None
        return plan.fidelity or (None if is_limited else _DEFAULT_FIDELITY)

    def fitted(self, rows: Rows, checkpoint: Checkpoint) -> FittedRows:
        """All rows, on a longer circuit if the first misses the target and the limits allow."""
        scale, limits = 1.0, self._limits
        for _ in range(_ATTEMPTS):
            circuit = self.circuit(rows, checkpoint, scale)
            fitted = fitted_rows(rows, circuit, self.target, checkpoint, self.progress)
            shape = circuit.fitter.shape
            has_room = len(shape) < limits.gates and shape.depth < limits.depth
            if self.target is None or fitted.meets(fitted.fidelity) or not has_room:
                break
            scale *= _MARGIN * (1 - self.target) / (1 - fitted.fidelity)
        return fitted

    def circuit(self, rows: Rows, checkpoint: Checkpoint, scale: float = 1.0) -> BatchCircuit:
        """The circuit for ``scale`` times the allowed infidelity. Processes may share a folder."""
        if checkpoint.folder is None:
            return self._learnt(rows, scale)
        with locked(checkpoint.folder / ".batch.lock"):
            file = checkpoint.file("batch")
            identity.claim(file, self.settings(rows))
            if file.get(stage := f"circuit {scale}") is None:
                file.put(stage, self._learnt(rows, scale).to_document(), urgent=True)
            return BatchCircuit.from_document(file.get(stage))

    def settings(self, rows: Rows) -> dict[str, object]:
        """All that the circuit depends on."""
        keys = "fidelity", "max_gates", "max_depth", "effort", "seed"
        chosen = {key: getattr(self.plan, key) for key in keys}
        return {"rows": rows.digest(), **chosen, "connectivity": list(map(list, self.edges))}

    @property
    def _limits(self) -> GateLimits:
        return GateLimits.of(self.plan.max_gates, self.plan.max_depth)

    def _learnt(self, rows: Rows, scale: float) -> BatchCircuit:
        plan, size = self.plan, sample_size(len(rows), rows[0].qubits)
        chosen = np.random.default_rng(plan.seed).choice(len(rows), size, replace=False)
        kind = complex if rows.is_complex else float
        sample = np.array([rows[index].dense() for index in chosen], kind)
        allowed = None if self.target is None else max(_EXACT, scale * (1 - self.target))
        search = ShapeSearch(
            sample,
            len(rows),
            self.edges,
            allowed,
            self._limits,
            plan.effort,
            plan.seed,
            self.progress,
        )
        return BatchCircuit(search.run())


def warn_of_shortfall(fitted: FittedRows) -> None:
    if not fitted.meets(fitted.fidelity):
        logger.warning(
            "The mean fidelity is %.6f, below the target %g. Raise max_gates, max_depth or effort, "
            "or lower fidelity.",
            *(fitted.fidelity, fitted.target),
        )
