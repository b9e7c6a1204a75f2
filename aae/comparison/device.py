"""The comparison on one device: choose our depth, then measure the loaders alike."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import cirq

from aae.comparison.designs import AnyDesign, choosing_design, final_design
from aae.comparison.loader import Loader
from aae.comparison.loaders import Loaders, OutOfReach
from aae.comparison.requests import (
    entropy_request,
    entropy_stand_in,
    fidelity_request,
    registers_of,
    request_for,
)
from aae.comparison.setup import LOADERS, MAX_DEPTHS, STAIRCASE, ComparisonSetup
from aae.entropy.readout import read_entropy
from aae.execution.stack import Stack
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress
from aae_backends.counts import Counts
from aae_backends.errors import InputError
from aae_backends.sampler import Edges, Quote, Request, Sampler
from aae_backends.wrappers.mitigation import calibrations

Row = dict[str, Any]

_STAGES = ("depths", *LOADERS, STAIRCASE)
_NO_ENTROPY = 1e-12  # below which a relative error means nothing


class DeviceComparison:
    """The loaders, measured on one device.

    Each stage is one batch, with its own stream of shots and its own entry in the checkpoint.
    """

    def __init__(
        self,
        label: str,
        sampler: Sampler,
        setup: ComparisonSetup,
        loaders: Loaders,
        checkpoint: Checkpoint,
        progress: Progress,
    ) -> None:
        self._label, self._sampler = label, Stack.around(sampler)
        self._setup = setup = setup.for_device(sampler.kind == "hardware")
        self._checkpoint, self._progress = checkpoint, progress
        self._file = checkpoint.file("measured")
        edges = setup.plan.edges(sampler, setup.data.qubits)
        sampler.check_width(setup.data.qubits)  # before any time is spent on a fit
        is_mitigated = self._sampler.mitigation is not None
        least = self._least_shots() if setup.stderr else 1
        self._final, self._shots = final_design(setup, least, is_mitigated)

        self._candidates = [self._accepted(each) for each in self._ours(loaders, edges)]
        self._rivals: dict[str, Loader] = {}
        self._refusals: dict[str, Row] = {}
        builders: dict[str, Callable[[], Loader]] = {
            "paper": loaders.paper,
            "exact": lambda: loaders.exact(edges),
            STAIRCASE: lambda: loaders.staircase(sampler.calibration(setup.data.qubits)),
        }
        for name in setup.loaders[1:]:
            try:
                self._rivals[name] = self._accepted(builders[name]())
            except InputError as error:
                self._refusals[name] = {
                    "error": str(error),
                    "skipped": isinstance(error, OutOfReach),
                }
        if setup.native_gates:
            self._keep_circuits()

    def quote(self) -> Quote:
        """All of it, with any readout calibration, if the dearest depth wins."""
        batches = [self._depth_requests()] if self._setup.depth_shots else []
        ours = map(self._stand_ins, self._candidates[::-1])
        batches.append(max(ours, key=lambda batch: self._sampler.own_cost(batch).shots))
        batches += map(self._stand_ins, self._rivals.values())
        if self._sampler.mitigation:
            requests = [each for batch in batches for each in self._sampler.prepared(batch)[0]]
            batches += calibrations(self._sampler.inner, requests, ()).values()
        return sum(map(self._sampler.own_cost, batches), Quote())

    def depths(self) -> list[Row]:
        """A row for each of our circuits that is tried. The ``best`` measured highest."""
        return self._file.once("depths", self._measure_depths) if self._setup.depth_shots else []

    def row(self, name: str) -> Row:
        """The loader's figures, or the ``error`` for which it cannot run on this device."""
        if name in self._refusals:
            return self._file.get(name) or self._refusals[name]
        if name != "aae":
            return self._file.once(name, lambda: self._measure(name, self._rivals[name]))
        best = next((number for number, row in enumerate(self.depths()) if row["best"]), 0)
        cost = self._sampler.own_cost(self._depth_requests() if self._setup.depth_shots else [])
        choosing = {"choosing_shots": cost.shots, "choosing_usd": cost.usd}
        return self._file.once(name, lambda: self._measure(name, self._candidates[best]) | choosing)

    def _least_shots(self) -> int:
        """That the device bills for a circuit. A resumed run takes what it began with."""
        one_shot = Request.of(cirq.Circuit(), None, 1, cirq.LineQubit.range(1))
        return self._file.once("least shots", lambda: self._sampler.own_cost([one_shot]).shots)

    @cached_property
    def _choosing(self) -> AnyDesign:
        return choosing_design(self._setup)

    def _fidelity_request(self, loader: Loader) -> Request:
        """For a precision, a loader that post-selects half of its shots needs twice as many."""
        factor = 2.1 if self._setup.stderr and loader.encoding.ancillas else 1
        return fidelity_request(loader, self._final, round(factor * self._shots))

    def _stand_ins(self, loader: Loader) -> list[Request]:
        """Requests that cost what measuring a loader will."""
        setup, requests = self._setup, [self._fidelity_request(loader)]
        if setup.entropy is not None:
            requests.append(entropy_stand_in(loader, setup.plan, setup.entropy_shots))
        return requests

    def _ours(self, loaders: Loaders, edges: Edges) -> list[Loader]:
        """The circuits to try on the device, or without ``depth_shots`` the one expected to win."""
        setup = self._setup
        calibration = self._sampler.calibration(setup.data.qubits)
        native = loaders.ours_for(self._sampler) if calibration and setup.native_gates else None
        if setup.depth_shots is None and native:
            return [native]
        has_choice = calibration or setup.depth_shots or setup.plan.max_width
        by_depth = loaders.ours(edges, MAX_DEPTHS if has_choice else 1)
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

        def kept(name: str, loaders: list[Loader]) -> list[Loader]:
            stored = self._file.once(f"circuits:{name}", lambda: [x.to_document() for x in loaders])
            return [Loader.from_document(document) for document in stored]

        self._candidates = kept("aae", self._candidates)
        self._rivals = {name: kept(name, [each])[0] for name, each in self._rivals.items()}

    def _accepted(self, loader: Loader) -> Loader:
        """The loader as it is sent, unless the device would refuse it. Nothing is spent."""
        self._sampler.coupling(loader.encoding.qubits)
        self._sampler.check_width(loader.encoding.qubits)
        calibration = self._sampler.calibration(loader.encoding.qubits)
        if self._setup.native_gates and calibration is not None:
            loader = loader.merged_for(calibration)
        self._sampler.own_cost(self._stand_ins(loader))  # for a limit on gates, or on cuts
        return loader

    def _can_cut(self, loader: Loader) -> bool:
        try:
            return bool(self._accepted(loader))
        except InputError:
            return False

    def _depth_requests(self) -> list[Request]:
        shots = self._setup.depth_shots or 0
        return [fidelity_request(each, self._choosing, shots) for each in self._candidates]

    def _measure_depths(self) -> list[Row]:
        requests, rows = self._depth_requests(), []
        results = self._run("depths", requests)
        for loader, request, counts in zip(self._candidates, requests, results, strict=True):
            measured = self._choosing.estimate(counts)
            rows.append(
                {
                    **self._described(loader),
                    "measured_fidelity": measured.value,
                    "stderr": measured.stderr,
                    "shots": self._sampler.own_cost([request]).shots,
                }
            )
        best = max(rows, key=lambda row: row["measured_fidelity"])
        return [{**row, "best": row is best} for row in rows]

    def _measure(self, name: str, loader: Loader) -> Row:
        setup = self._setup
        requests = [self._fidelity_request(loader)]
        if setup.entropy is not None:
            part = self._checkpoint.file(f"qsvd-{name}")
            coupling = self._sampler.coupling(loader.encoding.qubits)
            edges = coupling or self._setup.plan.edges(self._sampler, setup.data.qubits)
            shots = setup.entropy_shots
            requests.append(entropy_request(loader, edges, setup.plan, part, shots))
            part.flush()
        cost, counts = self._sampler.own_cost(requests), self._run(name, requests)
        measured = self._final.estimate(counts[0])
        return {
            **self._described(loader),
            "measured_fidelity": measured.value,
            "stderr": measured.stderr,
            "estimator": self._final.name,
            **(self._entropy(loader, counts[1]) if setup.entropy is not None else {}),
            "shots": cost.shots,
            "usd": cost.usd,
        }

    def _entropy(self, loader: Loader, counts: Counts) -> Row:
        read, exact = read_entropy(counts, registers_of(loader)), self._setup.entropy
        row = {"entropy": read.estimate, "entropy_stderr": read.stderr}
        if read.estimate is not None and exact is not None and exact > _NO_ENTROPY:
            row["entropy_error"] = abs(read.estimate / exact - 1)
        return row

    def _described(self, loader: Loader) -> Row:
        """A device that compiles nothing runs the circuit as it is written."""
        encoding, request = loader.encoding, request_for(loader, 1)
        placed = self._sampler.placement(request)
        return {
            "device": self._label,
            "qubits": encoding.qubits,
            "two_qubit_gates": encoding.two_qubit_gates,
            "native_two_qubit_gates": (placed or encoding).two_qubit_gates,
            "native_depth": placed.depth if placed else len(request.circuit),
            "layout": [placed.layout[wire] for wire in loader.wires] if placed else None,
            "fidelity": encoding.fidelity,
        }

    def _run(self, stage: str, requests: Sequence[Request]) -> list[Counts]:
        index = _STAGES.index(stage)
        self._progress(f"{self._label}, {stage}", index, 1 + len(self._setup.loaders))
        # Devices share the seed, and must not share their luck.
        self._sampler.position = (zlib.crc32(self._label.encode()) << 8) + index + 1, 0
        return self._sampler.run(requests)
