"""The independent parts of a run, such as its windows, on one sampler and one budget."""

from __future__ import annotations

import functools
import hashlib
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import astuple, dataclass
from itertools import chain, islice
from typing import Any, Generic, TypeVar

import numpy as np

from aae.config import identity
from aae.execution.lockstep import in_lockstep
from aae.execution.metered import MeteredDevice, spent_by
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress, no_progress
from aae_backends.layers import layer_with
from aae_backends.native.threads import interruptible
from aae_backends.sampler import Quote, Sampler

T = TypeVar("T")
_MOST_TOGETHER = 32  # bounds the memory, and the work that a kill can lose
_BOUNDLESS = Quote(10**9, 10**18, 1e18, 1e18)


@dataclass(frozen=True, eq=False)
class RunPart(Generic[T]):
    """One part: its checkpoint's name, the index that seeds it, its data, and its work.

    ``frame`` is whatever else, beside the unit values in ``data``, the part's result holds.
    """

    name: str
    index: int
    data: np.ndarray
    work: Callable[[MeteredDevice], T]
    frame: str = ""


class RunParts:
    """Runs parts, each with a ``MeteredDevice``, a checkpoint file and shots of its own.

    ``settings`` are those that fix the run's numbers, the seed among them. ``exhausted`` says
    whether the budget has run out.
    """

    def __init__(
        self,
        sampler: Sampler,
        settings: dict[str, Any],
        max_shots: int | None = None,
        checkpoint: Checkpoint | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self._sampler, self._settings, self._progress = sampler, settings, progress
        self._checkpoint = checkpoint or Checkpoint()
        self._left, self._spent, self.exhausted = max_shots, Quote(), False
        self._dearest = Quote()
        # A sampler that was used before must give fresh shots, and fresh names to its jobs.
        self._origin = sampler.position
        used = self._origin != (0, 0)
        self._first_stream = 1 + used * (zlib.crc32(b"(%d, %d)" % sampler.position) << 24)
        self._hardware = layer_with(sampler, "has_paid_for")
        self._streams: set[int] = set()

    @property
    def spent(self) -> dict[str, Any]:
        """The ``jobs``, ``shots`` and ``usd`` so far, and ``seconds`` where a device bills them.

        A paid device's are from its journal, and so include retries.
        """
        total = self._hardware.spent_on(self._streams) if self._hardware else self._spent
        return {key: value for key, value in vars(total).items() if key != "seconds" or value}

    def one(self, part: RunPart[T]) -> T:
        """The result of a single part."""
        return self._together([part])[0]

    def each(self, parts: Iterable[RunPart[T]], likely: Quote | None = None) -> Iterator[T]:
        """The parts' results in order, until the budget runs out.

        A simulator has no round trips to save, and takes them one by one. Elsewhere as many advance
        together as the budget is likely to finish, so that a short budget gives some whole results.
        Unless the ``likely`` cost of a part is known, the first shows it.
        """
        is_simulator = self._sampler.kind == "simulator"
        remaining, begun = iter(parts), set(() if is_simulator else self._checkpoint.names(""))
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
        if self._sampler.kind == "simulator":
            return 1
        is_paid = self._sampler.kind == "hardware"  # which has a budget, unless in a dry run
        if self._left is None and not is_paid and self._sampler.affords(_BOUNDLESS):
            return _MOST_TOGETHER
        cost = max(likely or Quote(), self._dearest, key=lambda quote: quote.shots)
        size, total = 0, cost
        while cost.shots and size < _MOST_TOGETHER and self._affords(total):
            size, total = size + 1, total + cost
        return max(size, 1)

    def _affords(self, total: Quote) -> bool:
        return (self._left is None or total.shots <= self._left) and self._sampler.affords(total)

    def _together(self, parts: Sequence[RunPart[T]]) -> list[T]:
        """The checkpoints are written however the parts end."""
        with ExitStack() as stack:
            tasks = {}
            for part in parts:
                device = self._device(part)
                stack.callback(device.file.flush)
                tasks[device] = functools.partial(part.work, device)
            try:
                with interruptible():
                    results = in_lockstep(tasks)
            except BaseException:
                # The same call again must give its jobs the same names, or it pays for them again.
                self._sampler.position = self._origin
                if self._hardware:
                    self._hardware.rewind(self._origin)
                raise
        self._sampler.position = device.position
        self._streams.update(device.position[0] for device in tasks)
        spent = sum((device.spent for device in tasks), Quote())
        self._left = None if self._left is None else self._left - spent.shots
        share = Quote(1, *(each and each / len(parts) for each in astuple(spent)[1:]))
        self._dearest = max(self._dearest, share, key=lambda quote: quote.shots)
        self._spent, self.exhausted = self._spent + spent, any(d.exhausted for d in tasks)
        return results

    def _device(self, part: RunPart) -> MeteredDevice:
        file = self._checkpoint.file(part.name)
        digest = hashlib.sha256((np.round(part.data, 9) + 0.0).tobytes()).hexdigest()
        own = {"data": digest, "shape, scale or indices": part.frame, "device": self._sampler.name}
        identity.claim(file, own | self._settings)
        seed, position = (self._settings["seed"], part.index), (self._first_stream + part.index, 0)
        device = MeteredDevice(self._sampler, file, seed, position, self._left, self._progress)
        # Its peers must know what it has spent, before it has replayed its stages.
        stored = (spent_by(file.get(stage)) for stage in file.stages() if stage != "settings")
        device.spent = max(stored, key=lambda quote: quote.shots, default=Quote())
        return device
