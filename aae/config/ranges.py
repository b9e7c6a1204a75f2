"""The valid values of each setting, by name, for the command line and for Python alike."""

from __future__ import annotations

from dataclasses import fields
from pathlib import Path
from typing import Any

from aae_backends.errors import InputError
from aae_backends.options import AMOUNT, COUNT, ERROR_RATE, POSITIVE, SEED, UNDECLARED_ERRORS, Range

MAX_QUBITS = 24  # of data that is held whole; a complex state vector then takes 256 MB


# The fit's objectives are listed and not imported, so that a bad setting is refused at once.
_OBJECTIVES = (Path(__file__).parents[1] / "fit" / "objectives").glob("minimize_*.py")
_DECAY = Range(0, 1, below=True)

RANGES: dict[str, Range] = {
    "bandwidth": POSITIVE,
    "beta1": _DECAY,
    "beta2": _DECAY,
    "blocks": COUNT,
    "checkpoints": COUNT,
    "damping": POSITIVE,
    "directions": COUNT,
    "draws": Range(1, 1000, whole=True),
    "drop_at": COUNT,
    "effort": AMOUNT,
    "epsilon": Range(0.1, 100),
    "fidelity": Range(0, 1, above=True),
    "hidden": Range(1, 1024, whole=True),
    "layers": Range(1, 1000, whole=True),
    "learning_rate": POSITIVE,
    "max_depth": Range(0, whole=True),
    "max_gates": Range(0, whole=True),
    "max_iterations": Range(1, 2000, whole=True),
    "max_seconds": POSITIVE,
    "max_shots": COUNT,
    "max_total_variation": Range(1e-5, 1),  # a fit's least infidelity, 1e-12, shows as 1e-6
    "max_usd": POSITIVE,
    "max_width": Range(2, whole=True),
    "momentum": _DECAY,
    "perturbation": POSITIVE,
    "readout_shots": Range(2, 10**10, whole=True),
    "scale": POSITIVE,
    "seed": SEED,
    "shots": Range(1, 10**9, whole=True),
    "smoothing": Range(0, 0.99, above=True),
    "stages": Range(1, 20, whole=True),
    "stderr": Range(1e-5, 1),
    "step": COUNT,
    "steps": COUNT,
    "sweep_max_shots": COUNT,
    "sweep_max_usd": POSITIVE,
    "total_shots": Range(1, 10**15, whole=True),
    "trials": Range(1, 10_000, whole=True),
    "unshifted_shots": Range(2, 10**9, whole=True),
    "weights": POSITIVE,
    "window": Range(3, whole=True),
    # The options of devices.
    **UNDECLARED_ERRORS,
    **dict.fromkeys(("one_qubit_error", "two_qubit_error"), ERROR_RATE),
    **dict.fromkeys(("readout_error_0_to_1", "readout_error_1_to_0"), ERROR_RATE),
    **dict.fromkeys(("min_shots_per_circuit", "max_shots_per_circuit"), COUNT),
    **dict.fromkeys(("circuits_per_task", "shots_per_task"), COUNT),
    **dict.fromkeys(("usd_per_second", "usd_per_shot", "usd_per_task", "timeout"), AMOUNT),
}
_LISTS = {"bandwidth", "checkpoints", "layers", "weights"}  # may hold several values

CHOICES: dict[str, tuple[str, ...]] = {
    "load": ("returns", "correlations"),
    "match": ("amplitudes", "probabilities"),
    "method": ("hybrid", "shots", "fit", "exact"),
    "minimize": tuple(sorted(path.stem.removeprefix("minimize_") for path in _OBJECTIVES)),
    "mitigate": ("auto", "always", "none"),
    "record": ("results", "all", "none"),
    "schedule": ("cosine", "constant", "drop"),
    "source": ("auto", "fit", "counts"),
}


def check(name: str, value: Any) -> Any:
    """``value`` in its setting's type, if it is in the range that the end of ``name`` picks.

    None stands for "automatic" and passes, as does a name without a range.
    """
    leaf = name.rpartition(".")[2]
    if value is None:
        return None
    if leaf in CHOICES and value not in CHOICES[leaf]:
        raise InputError(f"{name} must be one of {', '.join(CHOICES[leaf])}, not {value!r}.")
    if leaf not in RANGES:
        return value
    if leaf in _LISTS and isinstance(value, list | tuple) and len(value) > 0:
        return [RANGES[leaf].checked(name, each) for each in value]
    return RANGES[leaf].checked(name, value)


def check_size(qubits: int) -> None:
    """Refuse data that is too wide to simulate."""
    if qubits > MAX_QUBITS:
        raise InputError(
            f"The data needs {qubits} qubits, and the limit is {MAX_QUBITS}. Use fewer values; for "
            "prices a shorter window or method=exact; for wider data method=fit and ansatz=auto."
        )


def check_switch(name: str, value: Any) -> None:
    """Refuse anything but true and false."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")


class Checked:
    """The base of a frozen dataclass whose fields are checked when it is made."""

    def __post_init__(self) -> None:
        for field in fields(self):  # type: ignore[arg-type]
            name = field.name
            value = check(name, getattr(self, name))
            if value is None and "None" not in str(field.type):
                raise InputError(f"{name} needs a value, such as {field.default!r}.")
            if field.type == "bool":
                check_switch(name, value)
            object.__setattr__(self, name, tuple(value) if isinstance(value, list) else value)

    def _expect(self, **kinds: Any) -> None:
        """Refuse a field that holds something other than its kind of part."""
        for name, kind in kinds.items():
            if not isinstance(value := getattr(self, name), kind):
                raise InputError(f"{name} must be a name or a dict of settings, not {value!r}.")
