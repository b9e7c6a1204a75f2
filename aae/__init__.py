"""Approximate amplitude encoding (Nakaji et al., Phys. Rev. Research 4, 023136).

The names in ``__all__`` are the public interface. They load on first use, so ``import aae``
imports neither TensorFlow nor Cirq.
"""

from importlib import import_module
from typing import Any

_HOMES = {
    "Encoding": "aae.encoding",
    "InputError": "aae_backends.errors",
    "device": "aae.devices",
    "encode": "aae.api",
    "load": "aae.encoding_file",
    "read_prices": "aae.data.prices",
    "read_vector": "aae.data.vectors",
    "svd_entropy": "aae.api",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'aae' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
