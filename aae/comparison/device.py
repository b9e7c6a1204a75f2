"""The comparison on one device: choose our depth, then measure the loaders alike."""

from __future__ import annotations

import zlib
from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import cirq

from aae.circuits.connectivity import line
from aae.comparison import rivals
from aae.comparison.entry import folder_name
from aae.comparison.fits import MAX_DEPTHS, Fits
from aae.comparison.loader import Loader, OutOfReach, PlacedCircuit
from aae.comparison.readout_check import ReadoutCheck, ReadoutFaults
from aae.comparison.requests import (
    AnyDesign,
    choosing_design,
    entropy_request,
    entropy_stand_in,
    fidelity_request,
    final_design,
    registers_of,
    request_for,
)
from aae.comparison.setup import OURS
from aae.entropy.readout import read_entropy
from aae.estimation.fidelity import Estimate
from aae.execution.stack import Stack
from aae.runtime.checkpoint import Checkpoint
from aae_backends.counts import Counts
from aae_backends.errors import InputError, JobsWaiting
from aae_backends.hardware import queues
from aae_backends.sampler import Edges, Quote, Request
from aae_backends.wrappers.mitigation import calibrations
from aae_backends.wrappers.record import Origin
from aae_backends.wrappers.twirling import Twirl

Row = dict[str, Any]

_DEPTHS = None  # the stage in which our depths are tried; every other is a loader's name
_NUMBERED_STAGES = (_DEPTHS, OURS, *rivals.NUMBERED)
_CHECK = Origin("calibration", "readout check")
_NO_ENTROPY = 1e-12  # nats; less is rounding, against which a relative error means nothing
_POST_SELECTION = 2.1  # times the shots: the sign ancilla discards half, and noise a few more


class DeviceComparison:
    """The loaders, measured on one device.

    Each stage is one batch, with its own stream of shots and its own entry in the checkpoint.
    With ``checks_readout``, a mitigated readout gets a ``ReadoutCheck`` for each uncut width.
    """

    def __init__(
        self,
        label: str,
        sampler: Stack,
        fits: Fits,
        others: Mapping[str, Loader],
        checkpoint: Checkpoint,
        checks_readout: bool = True,
    ) -> None:
        self._label, self._sampler, self._names = label, sampler, [OURS, *others]
        self._setup = setup = fits.setup.for_device(sampler.kind == "hardware")
        self._checkpoint, self._progress = checkpoint, fits.progress
        self._file = checkpoint.file("measured")
        edges = setup.plan.edges(sampler, setup.data.qubits)
        sampler.check_width(setup.data.qubits)  # before any time is spent on a fit
        is_mitigated = self._sampler.mitigation is not None
        least = self._least_shots() if setup.stderr else 1
        self._final, self._shots = final_design(setup, least, is_mitigated)

        self._candidates = [self._accepted(each) for each in self._ours(fits, edges)]
        self._rivals: dict[str, PlacedCircuit] = {}
        self._refusals: dict[str, Row] = {}
        for name, loader in others.items():
            try:
                self._rivals[name] = self._accepted(loader.circuit(sampler, edges))
            except InputError as error:
                self._refusals[name] = {
                    "error": str(error),
                    "skipped": isinstance(error, OutOfReach),
                }
        if setup.native_gates:
            self._keep_circuits()
        self._widths = {name: each.encoding.qubits for name, each in self._rivals.items()}
        self._widths[OURS] = setup.data.qubits
        self._checks = {
            width: ReadoutCheck(width, sampler.coupling(width) or line(width), setup.check_shots)
            for width in sorted(set(self._widths.values()))
            if checks_readout and is_mitigated and width > 1 and not sampler.cuts(width)
        }
        self._faults: dict[int, ReadoutFaults] = {}
        self._counts: dict[str | None, list[Counts]] = {}  # so that no batch is sent twice

    def quote(self) -> Quote:
        """The cost of the whole comparison, with any calibration, if the dearest depth wins."""
        batches = [self._depth_requests()] if self._setup.depth_shots else []
        ours = map(self._stand_ins, self._candidates[::-1])
        batches.append(max(ours, key=lambda batch: self._sampler.own_cost(batch).shots))
        batches += map(self._stand_ins, self._rivals.values())
        if self._sampler.mitigation:
            requests = [each for batch in batches for each in self._sampler.prepared(batch)[0]]
            batches += calibrations(self._sampler.inner, requests, ()).values()
        checks = (self._sampler.own_cost(x.requests(), Twirl()) for x in self._checks.values())
        return sum([*map(self._sampler.own_cost, batches), *checks], Quote())

    def measure(self, depths: list[Row], rows: dict[str, Row]) -> None:
        """Fill in a row for each depth and each loader, so that a failure loses none before it.

        All that can be submitted joins the vendor's queue before anything is waited for.
        """
        needed = {width for x, width in self._widths.items() if not self._file.get(_key(x))}
        steps: list[Any] = [partial(self._check, x) for x in self._checks if x in needed]
        steps += [partial(self._fill_in, name, depths, rows) for name in self._names]
        waiting = []
        for step in steps:
            try:
                with queues.waiting(False):
                    step()
            except JobsWaiting as queued:
                waiting.append(queued)
        if waiting and not queues.waits():
            raise JobsWaiting.joined(waiting)
        for step in steps if waiting else ():
            step()

    def _fill_in(self, name: str, depths: list[Row], rows: dict[str, Row]) -> None:
        """The loader's figures, or the ``error`` for which it cannot run on this device."""
        if name in self._refusals:
            rows[name] = self._file.get(_key(name)) or self._refusals[name]
        elif name != OURS:
            rows[name] = self._file.once(_key(name), lambda: self._row(name, self._rivals[name]))
        else:
            tried = self._depth_requests() if self._setup.depth_shots else []
            depths[:] = self._file.once("depths", self._measure_depths) if tried else []
            best = self._candidates[next((k for k, row in enumerate(depths) if row["best"]), 0)]
            cost = self._sampler.own_cost(tried)
            choosing = {"choosing_shots": cost.shots, "choosing_usd": cost.usd}
            rows[name] = self._file.once(name, lambda: self._row(name, best) | choosing)

    def _least_shots(self) -> int:
        """The fewest shots that the device bills. A resumed run takes what it began with."""
        one_shot = Request.of(cirq.Circuit(), None, 1, cirq.LineQubit.range(1))
        return self._file.once("least shots", lambda: self._sampler.own_cost([one_shot]).shots)

    @cached_property
    def _choosing(self) -> AnyDesign:
        return choosing_design(self._setup)

    def _fidelity_request(self, placed: PlacedCircuit) -> Request:
        factor = _POST_SELECTION if self._setup.stderr and placed.encoding.ancillas else 1
        return fidelity_request(placed, self._final, round(factor * self._shots))

    def _stand_ins(self, placed: PlacedCircuit) -> list[Request]:
        """Requests that cost what measuring a loader will."""
        setup, requests = self._setup, [self._fidelity_request(placed)]
        if setup.entropy is not None:
            requests.append(entropy_stand_in(placed, setup.plan, setup.entropy_shots))
        return requests

    def _ours(self, fits: Fits, edges: Edges) -> list[PlacedCircuit]:
        """The circuits to try on the device, or without ``depth_shots`` the one expected to win."""
        setup = self._setup
        calibration = self._sampler.calibration(setup.data.qubits)
        native = fits.for_device(self._sampler) if calibration and setup.native_gates else None
        if setup.depth_shots is None and native:
            return [native]
        has_choice = calibration or setup.depth_shots or setup.plan.max_width
        by_depth = fits.by_depth(edges, MAX_DEPTHS if has_choice else 1)
        if setup.plan.max_width:
            by_depth = list(filter(self._can_cut, by_depth)) or by_depth[:1]
        if setup.depth_shots is None:
            return [max(by_depth, key=lambda each: each.expected_fidelity(calibration))]
        if native is None:
            return by_depth
        gates = native.encoding.two_qubit_gates
        nearest = min(by_depth, key=lambda each: abs(each.encoding.two_qubit_gates - gates))
        return [native if each is nearest else each for each in by_depth]

    def _keep_circuits(self) -> None:
        """The circuits follow from the calibration, so a resumed run takes those it began with."""

        def kept(name: str, made: list[PlacedCircuit]) -> list[PlacedCircuit]:
            stored = self._file.once(f"circuits:{name}", lambda: [x.to_document() for x in made])
            return [PlacedCircuit.from_document(document) for document in stored]

        self._candidates = kept(OURS, self._candidates)
        self._rivals = {name: kept(name, [each])[0] for name, each in self._rivals.items()}

    def _accepted(self, placed: PlacedCircuit) -> PlacedCircuit:
        """The loader as it is sent, unless the device would refuse it. Nothing is spent."""
        self._sampler.coupling(placed.encoding.qubits)
        self._sampler.check_width(placed.encoding.qubits)
        calibration = self._sampler.calibration(placed.encoding.qubits)
        if self._setup.native_gates and calibration is not None:
            placed = placed.merged_for(calibration)
        self._sampler.own_cost(self._stand_ins(placed))  # for a limit on gates, or on cuts
        return placed

    def _can_cut(self, placed: PlacedCircuit) -> bool:
        try:
            return bool(self._accepted(placed))
        except InputError:
            return False

    def _depth_requests(self) -> list[Request]:
        shots = self._setup.depth_shots or 0
        return [fidelity_request(each, self._choosing, shots) for each in self._candidates]

    def _measure_depths(self) -> list[Row]:
        requests, rows = self._depth_requests(), []
        results = self._run(_DEPTHS, requests)
        for placed, request, counts in zip(self._candidates, requests, results, strict=True):
            measured = self._fidelity(self._choosing, request, counts)
            rows.append(
                {
                    **self._described(placed),
                    "measured_fidelity": measured.value,
                    "stderr": measured.stderr,
                    "shots": self._sampler.own_cost([request]).shots,
                }
            )
        best = max(rows, key=lambda row: row["measured_fidelity"])
        return [{**row, "best": row is best} for row in rows]

    def _row(self, name: str, placed: PlacedCircuit) -> Row:
        setup = self._setup
        requests = [self._fidelity_request(placed)]
        if setup.entropy is not None:
            part = self._checkpoint.file(f"qsvd-{_key(name)}")
            coupling = self._sampler.coupling(placed.encoding.qubits)
            edges = coupling or self._setup.plan.edges(self._sampler, setup.data.qubits)
            shots = setup.entropy_shots
            requests.append(entropy_request(placed, edges, setup.plan, part, shots))
            part.flush()
        cost, counts = self._sampler.own_cost(requests), self._run(name, requests)
        measured = self._fidelity(self._final, requests[0], counts[0])
        return {
            **self._described(placed),
            "measured_fidelity": measured.value,
            "stderr": measured.stderr,
            "estimator": self._final.name,
            **(self._entropy(placed, requests[1], counts[1]) if requests[1:] else {}),
            "shots": cost.shots,
            "usd": cost.usd,
        }

    def _check(self, width: int) -> ReadoutFaults | None:
        """What the check of this width finds, if there is one. It is run on first use."""
        if width in self._checks and width not in self._faults:
            stream = zlib.crc32(f"{self._label}\n\n{width}".encode()) << 8
            requests = [each.noted(origin=_CHECK) for each in self._checks[width].requests()]
            sent, restore = self._sampler.prepared(requests, Twirl(), stream)
            self._sampler.position = stream, 0
            self._faults[width] = self._checks[width].read(restore(self._sampler.inner.run(sent)))
        return self._faults.get(width)

    def _wires_read(self, request: Request) -> list[int]:
        """The wire on which each measured qubit ends, after any routing."""
        empty = Request.of(cirq.Circuit(), None, 1, request.register)
        before, after = map(self._sampler.placement, (empty, request))
        wires = list(map(request.register.index, request.qubits))
        return [before.layout.index(after.layout[w]) for w in wires] if before and after else wires

    def _fidelity(self, design: AnyDesign, request: Request, counts: Counts) -> Estimate:
        if faults := self._check(len(request.register)):
            return faults.fidelity(design, counts, self._wires_read(request))
        return design.estimate(counts)

    def _entropy(self, placed: PlacedCircuit, request: Request, counts: Counts) -> Row:
        if faults := self._check(len(request.register)):
            counts = faults.of_misreading_alone(counts, self._wires_read(request))
        read, exact = read_entropy(counts, registers_of(placed)), self._setup.entropy
        row = {"entropy": read.estimate, "entropy_stderr": read.stderr}
        if read.estimate is not None and exact is not None and exact > _NO_ENTROPY:
            row["entropy_error"] = abs(read.estimate / exact - 1)
        return row

    def _described(self, placed: PlacedCircuit) -> Row:
        """A loader's size on the device. One that compiles nothing runs the circuit as written."""
        encoding, request = placed.encoding, request_for(placed, 1)
        compiled = self._sampler.placement(request)
        return {
            "device": self._label,
            "qubits": encoding.qubits,
            "two_qubit_gates": encoding.two_qubit_gates,
            "native_two_qubit_gates": (compiled or encoding).two_qubit_gates,
            "native_depth": compiled.depth if compiled else len(request.circuit),
            "layout": [compiled.layout[wire] for wire in placed.wires] if compiled else None,
            "fidelity": encoding.fidelity,
        }

    def _run(self, stage: str | None, requests: Sequence[Request]) -> list[Counts]:
        if stage in self._counts:
            return self._counts[stage]
        done = 0 if stage is None else 1 + self._names.index(stage)
        self._progress(f"{self._label}, {stage or 'depths'}", done, 1 + len(self._names))
        # Devices share the seed, and must not share their luck. Journals hold these streams.
        if stage in _NUMBERED_STAGES:
            stream = (zlib.crc32(self._label.encode()) << 8) + _NUMBERED_STAGES.index(stage) + 1
        else:
            stream = zlib.crc32(f"{self._label}\n{stage}".encode()) << 8
        self._sampler.position = stream, 0
        # A loader's batch has the request for its fidelity, and may then have that for its entropy.
        part = f"{self._label}, {stage or OURS}"
        uses = ("fidelity", "readout") if stage else ["depths"] * len(requests)
        origins = (Origin(part, use, series=part, call=int(bool(stage))) for use in uses)
        noted = [each.noted(origin=x) for each, x in zip(requests, origins, strict=False)]
        return self._counts.setdefault(stage, self._sampler.run(noted))


def _key(loader: str) -> str:
    """A loader's name in a checkpoint. A user's may be any text, even that of another stage."""
    return loader if loader in _NUMBERED_STAGES else folder_name(loader)
