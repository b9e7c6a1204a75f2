"""What a published number depends on, apart from the config: versions and the data."""

from __future__ import annotations

import hashlib
import platform
from contextlib import suppress
from importlib import metadata
from pathlib import Path

_DISTRIBUTION = "approximate-amplitude-encoding"
_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "numba",
    "cirq-core",
    "tensorflow",
    "hydra-core",
    "qiskit",
    "qiskit-aer",
    "qiskit-ibm-runtime",
    "amazon-braket-sdk",
    "cirq-google",
    "tensorflow-quantum",
)


def own_version() -> str:
    return metadata.version(_DISTRIBUTION)


def versions() -> dict[str, str]:
    """The version of Python, and of each installed library that can change a result."""
    found = {"aae": own_version(), "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def data_digest(path: str | None) -> str | None:
    """The SHA-256 of a data file; for a folder, that of its files' names and digests."""
    if path is None:
        return None
    source = Path(path)
    if source.is_dir():
        files = sorted(file for file in source.iterdir() if not file.name.startswith("."))
        listing = [(file.name, data_digest(str(file))) for file in files if file.is_file()]
        return hashlib.sha256(ascii(listing).encode()).hexdigest()
    if not source.is_file():
        return None
    with source.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
