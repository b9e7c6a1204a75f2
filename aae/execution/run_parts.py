"""The independent parts of a run, such as its windows, on one sampler and one budget."""

from __future__ import annotations

import functools
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any, Generic, TypeVar

import numpy as np

from aae.config import identity
from aae.execution.lockstep import Lockstep
from aae.execution.metered import MeteredDevice
from aae.execution.stack import Stack
from aae.execution.stages import Meter, Stages
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress, no_progress
from aae_backends.native.threads import interruptible
from aae_backends.sampler import Quote
from aae_backends.wrappers.record import Origin

T = TypeVar("T")
_MOST_TOGETHER = 32  # bounds the memory, and the work that a kill can lose


@dataclass(frozen=True, eq=False)
class RunPart(Generic[T]):
    """One part: its checkpoint's name, the index that seeds it, its data, and its work.

    ``frame`` is whatever else, beside the unit values in ``data``, the part's result holds.
    ``label`` is what the record calls the part, if not by its name.
    """

    name: str
    index: int
    data: np.ndarray
    work: Callable[[MeteredDevice], T]
    frame: str = ""
    label: str = ""


class RunParts:
    """Runs parts, each with a ``MeteredDevice``, a checkpoint file and shots of its own.

    ``settings`` are those that fix the run's numbers, the seed among them. ``exhausted`` says
    whether the budget has run out.
    """

    def __init__(
        self,
        stack: Stack,
        settings: dict[str, Any],
        max_shots: int | None = None,
        checkpoint: Checkpoint | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self._settings = identity.of_device(stack) | settings
        self._checkpoint, self._progress = checkpoint or Checkpoint(), progress
        self._stack = stack.recorded(self._checkpoint)
        self._left, self._spent, self.exhausted = max_shots, Quote(), False
        self._dearest, self._shared = Quote(), stack.calibrated
        # A sampler that was used before must give fresh shots, and fresh names to its jobs.
        self._origin = stack.position
        used = self._origin != (0, 0)
        self._first_stream = 1 + used * (zlib.crc32(b"(%d, %d)" % stack.position) << 24)
        self._hardware = stack.hardware
        self._streams: set[int] = set()

    @property
    def spent(self) -> dict[str, Any]:
        """The ``jobs``, ``shots`` and ``usd`` so far, and ``seconds`` where a device bills them.

        A paid device's are from its journal, and so include retries.
        """
        total = self._spent + self._shared
        total = self._hardware.spent_on(self._streams) if self._hardware else total
        return {key: value for key, value in vars(total).items() if key != "seconds" or value}

    def one(self, part: RunPart[T]) -> T:
        """The result of a single part."""
        return self._together([part])[0]

    def each(self, parts: Iterable[RunPart[T]], likely: Quote | None = None) -> Iterator[T]:
        """The parts' results in order, until the budget runs out.

        A free device has no round trips to save, and takes them one by one. Elsewhere as many
        advance together as the budget is likely to finish, so that a short one gives some whole
        results. Unless the ``likely`` cost of a part is known, the first shows it.
        """
        remaining = iter(parts)
        begun = set(self._checkpoint.names("") if self._stack.traits.is_costly else ())
        while not self.exhausted and (group := list(islice(remaining, self._room(likely)))):
            # Parts that are under way have been paid for in part, and go on together.
            while group[-1].name in begun and len(group) < _MOST_TOGETHER:
                following = next(remaining, None)
                if following is None or following.name not in begun:
                    remaining = chain(filter(None, [following]), remaining)
                    break
                group.append(following)
            yield from self._together(group)

    def _room(self, likely: Quote | None) -> int:
        if not self._stack.traits.is_costly:
            return 1
        account = self._stack.account
        if self._left is None and not (account and account.is_limited):
            return _MOST_TOGETHER
        cost = max(likely or Quote(), self._dearest, key=lambda quote: quote.shots)
        size, total = 0, cost
        while cost.shots and size < _MOST_TOGETHER and self._affords(total):
            size, total = size + 1, total + cost
        return max(size, 1)

    def _affords(self, total: Quote) -> bool:
        shots = total.shots + self._shared.shots
        return (self._left is None or shots <= self._left) and self._stack.affords(total)

    def _together(self, parts: Sequence[RunPart[T]]) -> list[T]:
        """The checkpoints are written however the parts end."""
        stages = [self._stages(part) for part in parts]
        shared = max([self._shared, *(each.meter.shared for each in stages)], key=_shots)
        lockstep = Lockstep(self._stack, stages, self._left, shared)
        work = [
            functools.partial(part.work, MeteredDevice(lockstep, own))
            for part, own in zip(parts, stages, strict=True)
        ]
        with ExitStack() as ending:
            for own in stages:
                ending.callback(own.file.flush)
            try:
                with interruptible():
                    results = lockstep.results(work)
            except BaseException:
                # The same call again must give its jobs the same names, or it pays for them again.
                self._stack.position = self._origin
                if self._hardware:
                    self._hardware.rewind(self._origin)
                raise
        meters = [own.meter for own in stages]
        self._stack.position = meters[-1].position
        self._streams.update(meter.position[0] for meter in meters)
        spent = sum((meter.spent for meter in meters), Quote())
        self._left = None if self._left is None else self._left - spent.shots
        share = replace((spent + lockstep.shared - shared).scaled(1 / len(parts)), jobs=1)
        self._dearest, self._shared = max(self._dearest, share, key=_shots), lockstep.shared
        self._spent, self.exhausted = self._spent + spent, any(m.exhausted for m in meters)
        return results

    def _stages(self, part: RunPart) -> Stages:
        file = self._checkpoint.file(part.name)
        file.is_urgent = self._stack.kind == "hardware"
        data = {"data": identity.of_data(part.data), "shape, scale or indices": part.frame}
        identity.claim(file, data | self._settings)
        # The other parts must know what this one has spent, before it has replayed its stages.
        last = Meter()
        stored = [file.get(stage) for stage in file.stages() if stage != "settings"]
        if stored:
            last.restore(max(stored, key=lambda stage: stage["shots"]))
        meter = replace(last, position=(self._first_stream + part.index, 0), shots=0)
        meter.origin = Origin(part.label or part.name, "", False, series=part.name)
        return Stages(file, (self._settings["seed"], part.index), self._progress, meter)


def _shots(quote: Quote) -> int:
    return quote.shots
