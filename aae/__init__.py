"""Approximate amplitude encoding (Nakaji et al., Phys. Rev. Research 4, 023136).

The names in ``__all__`` are the public interface. They load on first use, so ``import aae``
imports neither TensorFlow nor Cirq.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from aae.runtime.display import set_display

if TYPE_CHECKING:
    from aae.api import encode, svd_entropy
    from aae.batch.api import Batch, encode_batch
    from aae.comparison.call import compare
    from aae.config.devices import device
    from aae.encoding.result import Encoding
    from aae.execution.record import read_counts
    from aae.loading import load
    from aae.readers.prices.read import read_prices
    from aae.readers.vectors.read import read_vector
    from aae.targets.distributions import Distribution
    from aae.targets.functions import Function
    from aae.targets.tensors import MatrixProductState
    from aae_backends.errors import InputError

__all__ = [
    "Batch",
    "Distribution",
    "Encoding",
    "Function",
    "InputError",
    "MatrixProductState",
    "compare",
    "device",
    "encode",
    "encode_batch",
    "load",
    "read_counts",
    "read_prices",
    "read_vector",
    "svd_entropy",
]

_HOMES = {
    "Batch": "aae.batch.api",
    "Distribution": "aae.targets.distributions",
    "Encoding": "aae.encoding.result",
    "Function": "aae.targets.functions",
    "InputError": "aae_backends.errors",
    "MatrixProductState": "aae.targets.tensors",
    "compare": "aae.comparison.call",
    "device": "aae.config.devices",
    "encode": "aae.api",
    "encode_batch": "aae.batch.api",
    "load": "aae.loading",
    "read_counts": "aae.execution.record",
    "read_prices": "aae.readers.prices.read",
    "read_vector": "aae.readers.vectors.read",
    "svd_entropy": "aae.api",
}

set_display(lambda: import_module("aae.report.notebook"))


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'aae' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
