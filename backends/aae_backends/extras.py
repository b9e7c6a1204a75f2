"""Which optional SDKs are installed, found out without importing them."""

from __future__ import annotations

from importlib.util import find_spec

from aae_backends.errors import InputError

_MODULES = {
    "braket": ("braket", "boto3"),
    "google": ("cirq_google",),
    "ibm": ("qiskit", "qiskit_aer", "qiskit_ibm_runtime"),
    "pennylane": ("pennylane",),
    "qiskit": ("qiskit", "qiskit_aer"),
    "tfq": ("tensorflow_quantum",),
}
_TFQ_PLATFORMS = " TensorFlow Quantum exists only for Python 3.11 and 3.12 on Linux x86_64."


def has(extra: str) -> bool:
    return all(find_spec(module) is not None for module in _MODULES[extra])


def require(extra: str, purpose: str) -> None:
    """Refuse, with the install command, if the extra is missing."""
    if not has(extra):
        platform = _TFQ_PLATFORMS if extra == "tfq" else ""
        raise InputError(
            f"{purpose} needs the '{extra}' extra, which is not installed. In a clone of "
            f'approximate-amplitude-encoding, run: pip install ".[{extra}]"{platform}'
        )
