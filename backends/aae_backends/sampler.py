"""The backend-neutral interface: a batch of requests in, counts out."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeVar

import numpy as np

from aae_backends.bindings import value_table
from aae_backends.caching import per_circuit
from aae_backends.counts import Counts
from aae_backends.errors import InputError
from aae_backends.options import COUNT, SEED

if TYPE_CHECKING:
    import cirq

Edges = tuple[tuple[int, int], ...]
Layout = tuple[str, ...]  # the physical qubit of each qubit of a request's register
# A run whose budget is spent numbers its last calls from here on. What they hold depends on what
# was left, so a run that is resumed with more may ask for something else under the same number.
FIRST_WRAP_UP_CALL = 2**32


@dataclass(frozen=True, eq=False)
class Request:
    """One circuit, to be run ``shots`` times for each row of ``values``.

    ``values`` has a column for each name in ``symbols``, which cover the circuit's and may come
    in any order. ``qubits`` are measured in the order given, and may include idle ones.

    ``position`` is set where one call merges the calls of independent parts of a run. The requests
    that share one are that part's call, and a device treats them as if they had come alone at that
    ``Sampler.position``: a simulator draws the same shots, and hardware finds the same paid jobs.
    With ``suppress_errors``, a device may add its vendor's own decoupling, and its twirling
    unless the request ``is_twirled`` already. ``notes`` are for the run's record, and a device
    ignores them.
    """

    circuit: cirq.FrozenCircuit
    symbols: tuple[str, ...]
    values: np.ndarray
    shots: int
    qubits: tuple[cirq.Qid, ...]
    position: tuple[int, int] | None = None
    suppress_errors: bool = False
    is_twirled: bool = False
    notes: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        circuit: cirq.AbstractCircuit,
        bindings: Any = None,
        shots: int = 400,
        qubits: Sequence[cirq.Qid] | None = None,
    ) -> Request:
        """Check the arguments of ``Sampler.sample`` and build the request."""
        if not hasattr(circuit, "freeze"):
            raise InputError(f"Expected a cirq.Circuit, not {type(circuit).__name__}.")
        frozen = circuit.freeze()
        symbols, all_qubits = _symbols_and_qubits(frozen)
        shots = COUNT.checked("shots", shots)
        measured = all_qubits if qubits is None else tuple(qubits)
        if not measured or len(set(measured)) < len(measured):
            raise InputError(f"Cannot measure {list(measured)}: pass one or more distinct qubits.")
        return cls(frozen, symbols, value_table(symbols, bindings), shots, measured)

    def noted(self, **notes: Any) -> Request:
        """The same request with further notes."""
        return replace(self, notes={**self.notes, **notes})

    @property
    def total_shots(self) -> int:
        return len(self.values) * self.shots

    @property
    def register(self) -> tuple[cirq.Qid, ...]:
        """Every qubit that is acted on or measured, sorted."""
        return _register(self.circuit, self.qubits)


@per_circuit
def _register(circuit: cirq.FrozenCircuit, measured: tuple[cirq.Qid, ...]) -> tuple[cirq.Qid, ...]:
    return tuple(sorted(circuit.all_qubits() | set(measured)))


@per_circuit
def _symbols_and_qubits(circuit: cirq.FrozenCircuit) -> tuple[tuple[str, ...], tuple[Any, ...]]:
    import cirq

    if circuit.has_measurements():
        raise InputError("The circuit has measurements. Remove them, and pass qubits= instead.")
    return tuple(sorted(cirq.parameter_names(circuit))), tuple(sorted(circuit.all_qubits()))


@dataclass(frozen=True)
class Quote:
    """What a batch would cost. ``usd`` and ``seconds`` are None where the device states none."""

    jobs: int = 0
    shots: int = 0
    usd: float | None = None
    seconds: float | None = None

    def __add__(self, other: Quote) -> Quote:
        def total(a: float | None, b: float | None) -> float | None:
            return b if a is None else a + (b or 0)

        usd, seconds = total(self.usd, other.usd), total(self.seconds, other.seconds)
        return Quote(self.jobs + other.jobs, self.shots + other.shots, usd, seconds)

    def __sub__(self, other: Quote) -> Quote:
        negated = (each and -each for each in (other.usd, other.seconds))
        return self + Quote(-other.jobs, -other.shots, *negated)

    def scaled(self, share: float) -> Quote:
        """That share of the cost, with the jobs and the shots rounded down."""
        amounts = (each and each * share for each in (self.usd, self.seconds))
        return Quote(int(self.jobs * share), int(self.shots * share + 1e-6), *amounts)


@dataclass(frozen=True)
class Placement:
    """A circuit as the device runs it. ``layout`` names the physical qubit of each qubit."""

    two_qubit_gates: int
    depth: int
    layout: Layout


class Traits(NamedTuple):
    """What algorithms need to know of a device.

    Attributes:
        is_noisy: Its counts show decoherence, which no choice of angles can undo.
        is_costly: Its shots and round trips are to be saved: they are paid for, or emulate that.
        has_chip: Its qubits differ, so a circuit must keep its width to keep its place.
    """

    is_noisy: bool
    is_costly: bool
    has_chip: bool


class Sampler(ABC):
    """A device. A backend implements ``run``; everything else has a default.

    ``position`` is (stream, calls so far). With ``seed`` it fixes the next call's shots on a
    simulator, and it names the next call's jobs on hardware, so restoring it resumes a run.

    An emulator and hardware have all ``Traits``. A simulator has those that it declares, as
    ``is_noisy``, ``is_costly`` and ``has_chip``. None says that it does not know.
    ``built_with`` has the options that shape its counts, by which a checkpoint knows it.
    """

    name: str = "custom"
    kind: Literal["simulator", "emulator", "hardware"] = "simulator"
    is_noisy: bool | None = None
    is_costly: bool | None = None
    has_chip: bool | None = None
    built_with: Mapping[str, Any] = MappingProxyType({})
    seed: int = 0
    position: tuple[int, int] = (0, 0)

    def __init_subclass__(cls, **options: Any) -> None:
        """A flawless simulator's subclass may add noise, so it must say again that it has none."""
        super().__init_subclass__(**options)
        if cls.is_noisy is False and "is_noisy" not in vars(cls):
            cls.is_noisy = None

    def __init__(self, seed: int = 0) -> None:
        self.seed = SEED.checked("seed", seed)

    @abstractmethod
    def run(self, requests: Sequence[Request]) -> list[Counts]:
        """Counts for each request, in as few vendor jobs as the vendor's limits allow."""

    def sample(
        self,
        circuit: cirq.AbstractCircuit,
        bindings: Any = None,
        shots: int = 400,
        qubits: Sequence[cirq.Qid] | None = None,
    ) -> Counts:
        """Run one circuit, which has no measurements, for each binding of its symbols.

        ``bindings`` maps each symbol to its value or values. A ``cirq.ParamResolver``, a Cirq
        sweep, or a list of any of these also serves.

        ``qubits`` (default: the circuit's, sorted) are measured in the order given, the first
        being the most significant bit.
        """
        return self.run([Request.of(circuit, bindings, shots, qubits)])[0]

    @property
    def traits(self) -> Traits:
        """What the device declares, and otherwise what its ``kind`` implies.

        Noise comes from a processor or a slow simulation of one, so its shots count as costly.
        """
        is_costly = self.is_noisy if self.is_costly is None else self.is_costly
        declared, implied = (self.is_noisy, is_costly, self.has_chip), self.kind != "simulator"
        return Traits(*(implied or each is True for each in declared))

    def next_seed(self) -> int:
        """Advance ``position`` and return this call's seed, which is below 2**63."""
        stream, call = self.position
        self.position = (stream, call + 1)
        return self._seed_at((stream, call))

    def next_seeds(self, requests: Sequence[Request]) -> list[tuple[int, int]]:
        """Advance ``position``, and give each request its call's seed and its number in that."""
        own, seen, seeds = self.next_seed(), Counter[Any](), []
        for request in requests:
            at = request.position
            seeds.append((own if at is None else self._seed_at(at), seen[at]))
            seen[at] += 1
        return seeds

    def _seed_at(self, position: tuple[int, int]) -> int:
        digest = hashlib.blake2b(b"%d %d %d" % (self.seed, *position), digest_size=8).digest()
        return int.from_bytes(digest) >> 1

    def next_rng(self) -> np.random.Generator:
        """A generator from ``next_seed``."""
        return np.random.default_rng(self.next_seed())

    def check_width(self, width: int) -> None:
        """Refuse a circuit of more qubits than the device can run."""
        self.coupling(width)

    def coupling(self, qubits: int) -> Edges | None:
        """The pairs among qubits 0 … n−1 that need no routing; None if the device has no map."""
        return None

    def calibration(self, width: int) -> Any:
        """The ``chips.calibration.Calibration`` of a circuit's qubits; None without a chip."""
        return None

    def placement(self, request: Request) -> Placement | None:
        """How the request is compiled for the device; None if it runs as written."""
        return None

    def read_on(self, requests: Sequence[Request]) -> list[Counter[Layout]]:
        """The physical qubits on which ``run(requests)`` reads each request, with their shots.

        They are those of its ``placement``, unless a journal has jobs of it from other qubits.
        """

        def layout(request: Request) -> Layout:
            placement = self.placement(request)
            return tuple(map(str, request.register)) if placement is None else placement.layout

        return [Counter({layout(request): request.total_shots}) for request in requests]

    def quote(self, requests: Sequence[Request]) -> Quote:
        """The cost of ``run(requests)``, without retries. Submits nothing."""
        return Quote(1, sum(request.total_shots for request in requests))

    def unpaid(self, requests: Sequence[Request]) -> Quote:
        """As ``quote``, without what the device's journal already holds of these calls."""
        return self.quote(requests)

    def affords(self, quote: Quote) -> bool:
        """Whether the device's own budget still covers the quote."""
        return True

    def has_paid_for(self, position: tuple[int, int]) -> bool:
        """Whether the device's journal holds a job of the call at this position."""
        return False


class Wrapper(Sampler):
    """A sampler that adds something to another, and passes everything else on."""

    def __init__(self, inner: Sampler) -> None:
        self.inner = inner
        self.name, self.kind, self.seed = inner.name, inner.kind, inner.seed
        self.is_noisy, self.is_costly = inner.is_noisy, inner.is_costly
        self.has_chip, self.built_with = inner.has_chip, inner.built_with

    @property
    def position(self) -> tuple[int, int]:
        return self.inner.position

    @position.setter
    def position(self, position: tuple[int, int]) -> None:
        self.inner.position = position

    @property
    def density_matrix(self) -> Any:
        """The method ``density_matrix`` of the emulator inside, if there is one."""
        return self.inner.density_matrix  # type: ignore[attr-defined]

    def check_width(self, width: int) -> None:
        self.inner.check_width(width)

    def coupling(self, qubits: int) -> Edges | None:
        return self.inner.coupling(qubits)

    def calibration(self, width: int) -> Any:
        return self.inner.calibration(width)

    def placement(self, request: Request) -> Placement | None:
        return self.inner.placement(request)

    def read_on(self, requests: Sequence[Request]) -> list[Counter[Layout]]:
        return self.inner.read_on(requests)

    def placed(self, requests: Sequence[Request]) -> list[Request]:
        """The next call's requests with their position, by which to ask about them afterwards."""
        return [replace(each, position=each.position or self.position) for each in requests]

    def quote(self, requests: Sequence[Request]) -> Quote:
        return self.inner.quote(requests)

    def unpaid(self, requests: Sequence[Request]) -> Quote:
        return self.inner.unpaid(requests)

    def affords(self, quote: Quote) -> bool:
        return self.inner.affords(quote)

    def has_paid_for(self, position: tuple[int, int]) -> bool:
        return self.inner.has_paid_for(position)


_Layer = TypeVar("_Layer", bound=Sampler)


def layer_of(sampler: Sampler, kind: type[_Layer]) -> _Layer | None:
    """The outermost sampler of a class, among this one and those that it holds as ``inner``."""
    layer: Any = sampler
    while isinstance(layer, Sampler) and not isinstance(layer, kind):
        layer = getattr(layer, "inner", None)
    return layer if isinstance(layer, kind) else None
