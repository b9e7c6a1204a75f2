"""Settings and their values as a paper would name them. A user's own names stay as they are."""

from __future__ import annotations

from functools import cache

from aae.config import devices

_SETTINGS = {
    "compare.shots": "shots for each fidelity",
    "compare.stderr": "standard error aimed at",
    "dataset.path": "file",
    "dataset.qubits": "qubits",
    "device.one_qubit_error": "one-qubit gate error",
    "device.two_qubit_error": "two-qubit gate error",
    "fidelity": "target fidelity",
    "max_depth": "limit on two-qubit depth",
    "max_gates": "limit on two-qubit gates",
    "max_shots": "budget in shots",
    "max_usd": "budget in dollars",
    "max_width": "limit on qubits",
    "window": "prices in a window",
}
_LOADERS = {
    "aae": "AAE",
    "exact": "exact synthesis",
    "paper": "AAE paper's circuit",
    "staircase": "MPS staircase",
}
_SIMULATORS = {
    "aer": "Qiskit Aer",
    "braket": "Braket simulator",
    "cirq": "Cirq simulator",
    "native": "native simulator",
    "tfq": "TensorFlow Quantum",
}
_VENDORS = {"ibm": "IBM", "ionq": "IonQ", "iqm": "IQM"}  # the others just take a capital


def setting_name(key: str) -> str:
    """Such as "qubits" for ``dataset.qubits``."""
    return _SETTINGS.get(key) or key.removeprefix("device.").replace(".", " ").replace("_", " ")


def value_name(key: str, value: str) -> str:
    """Such as "IQM Garnet (emulated)" for the ``device`` ``emulated_iqm_garnet``."""
    if key == "loader":
        return _LOADERS.get(value, value)
    name, space, rest = value.partition(" ")
    return _device_names().get(name, name) + space + rest if key == "device" else value


def legend_name(settings: dict[str, str]) -> str:
    """Some settings in a few words. A value that says nothing by itself follows its key."""
    return ", ".join(
        value_name(key, value)
        if key in ("device", "loader", "dataset.path")
        or (value[0].isalpha() and value not in ("null", "true", "false", "auto", "none"))
        else f"{setting_name(key)}: {value}"
        for key, value in settings.items()
        if value
    )


@cache
def _device_names() -> dict[str, str]:
    names = dict(_SIMULATORS)
    for name in devices.names():
        kind, *words = name.split("_")
        if kind == "emulated":
            chip = " ".join(_VENDORS.get(word, word.capitalize()) for word in words)
            names[name] = f"{chip} (emulated)"
    return names
