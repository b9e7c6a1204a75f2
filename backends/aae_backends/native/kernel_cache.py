"""Compiled kernels on disk, a file for each, named after all that its machine code depends on.

Neither a path nor a date is in the name, so a cache can be copied into a container. A file appears
whole or not at all, and begins with its checksum. One that cannot be read is compiled again, and
one that cannot be written is done without.
"""

from __future__ import annotations

import functools
import inspect
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, serialize

_USER = os.getuid() if hasattr(os, "getuid") else None
_CHECKSUM_BYTES = sha256().digest_size


class KernelCache(caching.NullCache):
    """What a Numba dispatcher asks before it compiles a function, and tells afterwards."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Read on import, since an upgrade may replace the files under a running program.
        self._sources = _engine_digest(), _digest_of(inspect.getfile(function))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        name = self._file_name(sig, target_context.codegen())
        for folder in _folders():
            with suppress(OSError):
                stored = (folder / name).read_bytes() if _is_trusted(folder) else b""
                checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == sha256(content).digest():
                    target_context.refresh()
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(content))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:  # those are addresses in this process
            content = serialize.dumps(cres._reduce())
            _store(self._file_name(sig, cres.codegen), sha256(content).digest() + content)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        function = self._function
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        identity = function.__module__, function.__qualname__, enclosed, str(signature)
        tools = sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__
        key = repr((identity, self._sources, tools, codegen.magic_tuple()))
        return f"{function.__name__}-{sha256(key.encode()).hexdigest()[:32]}.kernel"


def can_store() -> bool:
    """Whether some folder takes a file."""
    probe = _store(uuid.uuid4().hex, b"probe")
    if probe:
        probe.unlink(missing_ok=True)
    return probe is not None


def _store(name: str, content: bytes) -> Path | None:
    """Write a file to the first folder that takes it."""
    for folder in _folders():
        partial = folder / f"{uuid.uuid4().hex}.partial"
        try:
            folder.mkdir(mode=0o755, parents=True, exist_ok=True)
            if _is_trusted(folder):
                partial.write_bytes(content)
                return partial.replace(folder / name)
        except OSError:
            with suppress(OSError):
                partial.unlink()
    return None


def _folders() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "aae")
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "aae")
    with suppress(FileNotFoundError):  # no temporary folder can be written
        yield Path(tempfile.gettempdir(), f"aae-{_USER}")


def _is_trusted(folder: Path) -> bool:
    """The cache holds machine code, so it must be this user's or the administrator's."""
    return _USER is None or folder.stat().st_uid in (_USER, 0)


@functools.cache
def _engine_digest() -> list[str]:
    """Of every file of the engine, since a kernel holds the code of all that it calls."""
    return [_digest_of(path) for path in sorted(Path(__file__).parent.glob("*.py"))]


@functools.cache
def _digest_of(path: str | Path) -> str:
    return sha256(Path(path).read_bytes()).hexdigest()
