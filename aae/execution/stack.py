"""All that lies between an algorithm and a device, in one fixed order.

    cut → twirl → mitigate → record → account → device

Circuits are cut first, so that each fragment is twirled and has its own readout corrected. The
record and the account come last, so that they see what the device really runs.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from aae.estimation.cutting.requests import Cutting
from aae.execution.stopping import StoppingRule, WorstCase
from aae.runtime.checkpoint import FORMAT, RECORD, Checkpoint
from aae_backends.counts import Counts
from aae_backends.errors import CircuitTooLarge
from aae_backends.hardware.runner import HardwareSampler
from aae_backends.sampler import Edges, Placement, Quote, Request, Sampler, Wrapper, layer_of
from aae_backends.wrappers.budget import account_of
from aae_backends.wrappers.dry_run import DryRun
from aae_backends.wrappers.mitigation import ReadoutMitigation
from aae_backends.wrappers.one_qubit_runs import with_runs_merged
from aae_backends.wrappers.record import Recorder
from aae_backends.wrappers.twirling import Twirl


class Stack(Wrapper):
    """A sampler with its layers by name. ``inner`` is everything below the twirling.

    A circuit of more than ``max_width`` qubits is cut. It has no one place on a chip, and so no
    coupling map, calibration or placement.
    """

    def __init__(self, sampler: Sampler, max_width: int | None = None) -> None:
        super().__init__(sampler)
        self.cutting = None if max_width is None else Cutting(max_width)
        self.mitigation = layer_of(sampler, ReadoutMitigation)
        self.account = account_of(sampler)
        self.hardware = layer_of(sampler, HardwareSampler)
        self.dry_run = layer_of(sampler, DryRun)
        self.calibrated = Quote()  # what the calibrations of this run have cost
        self.calibrations: dict[tuple[int, int], Any] = {}  # and found, by their position

    @classmethod
    def around(cls, sampler: Sampler, max_width: int | None = None) -> Stack:
        """The sampler as a stack, unless it is one."""
        return sampler if isinstance(sampler, Stack) else cls(sampler, max_width)

    @property
    def below_mitigation(self) -> Sampler:
        """The layers that run a request as it is, and add no readout calibration to its cost."""
        return (self.mitigation or self).inner

    @property
    def first_format(self) -> int:
        """The format of the release that sent the first job in the device's journal."""
        return self.hardware.journal.first_format if self.hardware else FORMAT

    def declared(self, is_noisy: bool) -> Stack:
        """A copy that acts as if the device had said whether it is noisy."""
        stack = copy.copy(self)
        stack.is_noisy = is_noisy
        return stack

    def mitigated(self, shots: int) -> Stack:
        """A copy that corrects its readout from calibrations of so many shots, unless it does."""
        stack = copy.copy(self)
        if stack.mitigation is None:
            stack.inner = stack.mitigation = ReadoutMitigation(self.inner, shots)
        return stack

    def recorded(self, checkpoint: Checkpoint, device: str = "") -> Stack:
        """A copy that adds its calls to the checkpoint's record, under this name for the device."""
        if checkpoint.folder is None or checkpoint.record == "none":
            return self
        stack = copy.copy(self)
        above: Wrapper = stack
        if self.mitigation and self.mitigation is self.inner:
            # A copy, since a user's sampler may serve other runs. The two share their calibrations.
            above = stack.inner = stack.mitigation = copy.copy(self.mitigation)
        path = checkpoint.folder / RECORD
        above.inner = Recorder(above.inner, path, checkpoint.record == "all", device)
        return stack

    @property
    def stopping(self) -> StoppingRule:
        """When algorithms may stop: as their counts allow, or in a dry run's upper bound never."""
        return WorstCase() if self.dry_run and self.dry_run.is_worst_case else StoppingRule()

    def prepared(
        self, requests: Sequence[Request], twirl: Twirl | None = None, rng: Any = None
    ) -> tuple[list[Request], Callable[[Sequence[Counts]], list[Counts]]]:
        """The requests for ``inner``, and the function that turns its counts into those wanted."""
        narrow, rebuild = self.cutting.split(requests) if self.cutting else ([*requests], list)
        if twirl is None:
            return narrow, rebuild
        rng = np.random.default_rng(rng)
        variants = [twirl.apply(each, rng) for each in narrow]

        def restore(counts: Sequence[Counts]) -> list[Counts]:
            return rebuild([pool(own) for (_, pool), own in zip(variants, counts, strict=True)])

        sent = [request for request, _ in variants]
        # A sampler that is noisy by its kind alone may have been written for rotations alone.
        is_compiled = not (self.is_noisy and narrow) or self.inner.placement(narrow[0]) is not None
        return sent if is_compiled else list(map(with_runs_merged, sent)), restore

    def own_cost(self, requests: Sequence[Request], twirl: Twirl | None = None) -> Quote:
        """The cost of the requests without a readout calibration, which a whole run shares."""
        narrow = self.prepared(requests)[0]
        sent = [twirl.outline(each) for each in narrow] if twirl else narrow
        return self.below_mitigation.quote(sent)

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        sent, restore = self.prepared(requests)
        return restore(self.inner.run(sent))

    def quote(self, requests: Sequence[Request]) -> Quote:
        return self.inner.quote(self.prepared(requests)[0])

    def unpaid(self, requests: Sequence[Request]) -> Quote:
        return self.inner.unpaid(self.prepared(requests)[0])

    def takes(self, requests: Sequence[Request], twirl: Twirl | None = None) -> bool:
        """Whether the device's limits on a circuit's gates and bytes allow these."""
        try:
            self.below_mitigation.quote(self.prepared(requests, twirl, 0)[0])
        except CircuitTooLarge:
            return False
        return True

    def cuts(self, qubits: int) -> bool:
        """Whether a circuit of this width is cut."""
        return self.cutting is not None and qubits > self.cutting.max_width

    def check_cuts(self, gates: Iterable[Sequence[int]], qubits: int) -> None:
        """Refuse, ahead of any shot, gates on these wires that would be hopeless to cut."""
        if self.cutting and self.cuts(qubits):
            self.cutting.check(gates, qubits)

    def check_width(self, width: int) -> None:
        self.inner.check_width(min(width, self.cutting.max_width) if self.cutting else width)

    def coupling(self, qubits: int) -> Edges | None:
        return None if self.cuts(qubits) else self.inner.coupling(qubits)

    def calibration(self, width: int) -> Any:
        return None if self.cuts(width) else self.inner.calibration(width)

    def placement(self, request: Request) -> Placement | None:
        return None if self.cuts(len(request.register)) else self.inner.placement(request)
