"""Everything that can be chosen about a run. ``aae.recipe`` decides what follows from it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

from aae.circuits import connectivity
from aae.circuits.ansatz import Adaptive, Ansatz, Given
from aae.config import parts, upgrade
from aae.config.conflicts import refuse_conflicts
from aae.config.ranges import Checked
from aae.costs.kernels import Identity, Kernel
from aae.estimation.readouts import Sampling
from aae.training.optimizers import Auto, Optimizer
from aae.training.settings import Training
from aae_backends.errors import InputError
from aae_backends.sampler import Edges, Sampler

_TRAINING_GROUPS = ("kernel", "cost", "gradient", "optimizer", "start", "training")
GROUPS = ("ansatz", *_TRAINING_GROUPS, "qsvd", "readout")


@dataclass(frozen=True)
class Qsvd(Checked):
    """How the qSVD is trained and read out.

    ``source`` says where its angles come from: ``fit``, ``counts``, or as the method has it.
    ``random_axes`` is the paper's ansatz. ``exact_gradients`` replaces the device's shots by exact
    probabilities while training, as the paper does; the readout is still the device's.
    """

    layers: int | None = None
    random_axes: bool = False
    exact_gradients: bool = False
    optimizer: Optimizer | Auto = Auto()
    trials: int | None = None
    steps: int | None = None
    shots: int | None = None
    readout_shots: int | None = None
    source: str = "auto"


@dataclass(frozen=True)
class Plan(Checked):
    """The settings of a run, checked, with its parts built. ``aae.encode`` explains each."""

    method: str = "hybrid"
    fidelity: float | None = None
    max_gates: int | None = None
    connectivity: str | Edges | None = None
    ancilla: bool = False
    ansatz: Ansatz | Adaptive | Given | None = None
    effort: float = 1.0
    training: Training = Training()
    qsvd: Qsvd = Qsvd()
    seed: int = 0
    max_shots: int | None = None
    max_depth: int | None = None
    minimize: str = "gates"
    mitigate: str = "auto"
    readout: Sampling = Sampling()
    max_width: int | None = None
    load: str = "returns"
    kernel: Kernel = Identity()  # as it was chosen; a cost that uses one holds it too
    controlled: bool = False
    match: str = "amplitudes"
    max_total_variation: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._expect(training=Training, qsvd=Qsvd, readout=Sampling)
        object.__setattr__(self, "connectivity", connectivity.parse(self.connectivity))
        ansatz: Any = self.ansatz
        if hasattr(ansatz, "freeze"):
            object.__setattr__(self, "ansatz", Given(ansatz.freeze()))
        elif not isinstance(ansatz, Ansatz | Adaptive | Given | None):
            raise InputError(f"ansatz must be a name or a cirq.Circuit, not {ansatz!r}.")
        refuse_conflicts(self._chosen())

    @classmethod
    def from_choices(cls, *choices: Any, **settings: Any) -> Plan:
        """The plan of a Python call, from its choice in each of ``GROUPS``, in that order."""
        chosen = dict(zip(GROUPS, choices, strict=False))
        return cls.from_config(settings | {g: parts.spec_of(g, chosen.get(g)) for g in GROUPS})

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> Plan:
        """The plan of a config's keys, in which each of ``GROUPS`` is a spec or a built part."""

        def part(group: str, **offered: Any) -> Any:
            return parts.build(group, config[group], **offered)

        if not isinstance(kernel := part("kernel"), Kernel):
            raise InputError(f"kernel must be a name or a dict of settings, not {kernel!r}.")
        offered = {group: part(group) for group in ("gradient", "optimizer", "start")}
        training = part("training", cost=part("cost", kernel=kernel), **offered)
        given = {field.name: config[field.name] for field in fields(cls) if field.name in config}
        built = {group: part(group) for group in ("ansatz", "qsvd", "readout")}
        built |= {"training": training, "kernel": kernel}
        return cls(**given | built)

    @property
    def builds_circuits(self) -> bool:
        return self.method != "exact"

    @property
    def measures(self) -> bool:
        """Whether anything is sent to a device."""
        return self.method == "shots" or (self.method == "hybrid" and not self.fixed_by)

    @property
    def fixed_by(self) -> list[str]:
        """The settings that make a promise about the fitted angles, so no device moves them."""
        keys = "controlled", "max_total_variation", "minimize=t"
        return [key for key in keys if key in self._chosen()]

    def _chosen(self) -> set[str]:
        """The keys that are set, and each of the settings that have names as ``key=name``."""
        keys = "ancilla", "ansatz", "controlled", "max_total_variation", "max_width"
        names = {f"{key}={getattr(self, key)}" for key in ("match", "method", "minimize")}
        return names | {key for key in keys if getattr(self, key)}

    def given(self) -> list[str]:
        """The keys, as a user types them, whose values are not the defaults."""
        keys = []
        for owner, prefix in ((self, ""), (self.training, "training."), (self.qsvd, "qsvd.")):
            for field in fields(owner):
                name, value = field.name, getattr(owner, field.name)
                if name == "cost" and hasattr(value, "kernel"):
                    value = replace(value, kernel=Identity())
                if name not in ("training", "qsvd") and value != field.default:
                    keys.append(
                        name if owner is self.training and name in GROUPS else prefix + name
                    )
        implied = self.training.cost.bases is not None
        return [key for key in keys if not (implied and key == "training.bases")]

    def edges(self, sampler: Sampler, qubits: int) -> Edges:
        """The pairs that may share a gate: those asked for, or else the device's, or a line."""
        return connectivity.edges_of(self.connectivity or sampler.coupling(qubits), qubits)

    def settings(self) -> dict[str, Any]:
        """What fixes the run's numbers, as JSON values by dotted name. A budget does not."""
        by_shots = ("training.", "qsvd.", "readout.", "mitigate")
        unused = ("max_shots", "kernel.") + by_shots * (not self.measures)
        return {key: value for key, value in _flattened("", self) if not key.startswith(unused)}


def _flattened(prefix: str, owner: Any) -> Iterator[tuple[str, Any]]:
    """Each setting. A part is known by the name that its config group has for it."""
    for field in fields(owner):
        key, value = prefix + field.name, getattr(owner, field.name)
        if isinstance(value, Given):
            yield f"{key}.kind", "circuit"
            yield f"{key}.gates", value.fingerprint()
            yield f"{upgrade.ONLY_IN_FORMAT_1}{key}.template", repr(value.template)
        elif is_dataclass(value):
            yield f"{key}.kind", parts.name_of(field.name, value)
            yield from _flattened(f"{key}.", value)
        else:
            yield key, upgrade.plain(value)
