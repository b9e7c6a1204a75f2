"""The stages of one part of a run: their random numbers, their checkpoint and their progress.

A stage's name is both its key in the checkpoint and its seed, so a released name never changes.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import astuple, dataclass, field, replace
from typing import Any

import numpy as np

from aae.runtime.checkpoint import CheckpointFile
from aae.runtime.progress import Progress, no_progress
from aae_backends.sampler import Quote
from aae_backends.wrappers.record import Origin


@dataclass
class Meter:
    """How far a part has come on its device. Each stored stage has a copy.

    Attributes:
        position: Names the part's next call, as ``Sampler.position`` does.
        shots: The part's own shots, as billed.
        spent: Its share of the cost of the calls that served it.
        shared: The cost so far of what serves the whole run, such as a readout calibration.
        exhausted: Whether the budget has refused it a call.
        origin: What its calls are for at present, as the run's record will say.
    """

    position: tuple[int, int] = (0, 0)
    shots: int = 0
    spent: Quote = field(default_factory=Quote)
    shared: Quote = field(default_factory=Quote)
    exhausted: bool = False
    origin: Origin = Origin("", "", is_reported=False)

    def restore(self, stage: dict[str, Any]) -> None:
        """Return to the moment of a stored stage. Format 1 kept the calls and the shots alone."""
        self.position, self.shots = tuple(stage["position"]), stage["shots"]
        self.spent = Quote(*stage.get("spent") or (stage["position"][1], stage["shots"]))
        self.shared = Quote(*stage.get("shared", ()))


@dataclass(frozen=True, eq=False)
class Stages:
    """What any work needs in order to be repeatable and resumable, with or without a device."""

    file: CheckpointFile = field(default_factory=lambda: CheckpointFile(None))
    seed: tuple[int, ...] = (0,)
    progress: Progress = no_progress
    meter: Meter = field(default_factory=Meter)

    def rng(self, stage: str, step: int = 0) -> np.random.Generator:
        """Random numbers that do not depend on what ran before, so a resumed run has the same."""
        return np.random.default_rng([*self.seed, zlib.crc32(stage.encode()), step])

    def recall(self, stage: str) -> Any:
        """Begin a stage. If it has a stored state, return that, and the meter to that moment."""
        self.meter.origin = replace(self.meter.origin, stage=stage, is_reported=False)
        stored = self.file.get(stage)
        if stored is None:
            return None
        self.meter.restore(stored)
        return stored["state"]

    def store(self, stage: str, state: Any) -> None:
        """Checkpoint a stage. Makeshift results of a run that ran out of budget are not kept."""
        if not (meter := self.meter).exhausted:
            costs = {"spent": astuple(meter.spent), "shared": astuple(meter.shared)}
            entry = {"position": meter.position, "shots": meter.shots, **costs, "state": state}
            self.file.put(stage, entry)

    def once(self, stage: str, compute: Callable[[], Any], reported_as: str = "") -> Any:
        """``compute()``, unless the checkpoint has its result. That must be plain JSON values.

        If a number that the run reports is read from the stage's counts, give ``reported_as``.
        The record then keeps them by default, with that word as their stage.
        """
        meter, outer = self.meter, self.meter.origin
        state = self.recall(stage)
        if state is None:
            if reported_as:
                meter.origin = replace(outer, stage=reported_as, is_reported=True)
            state = compute()
            self.store(stage, state)
        meter.origin = outer
        return state
