"""Numba compilation with a cache that lives outside the install, so that may be read-only."""

from __future__ import annotations

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

_njit: Any = numba.njit
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz"}}


def _cache_folder() -> str | None:
    """The first writable candidate, named after the engine's sources.

    Numba notices only changes to a function's own file, not to the kernels that it calls.
    """
    sources = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    digest = hashlib.sha256(sources).hexdigest()[:16]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    user = os.getuid() if hasattr(os, "getuid") else None
    candidates = [Path(user_cache, "aae"), Path(tempfile.gettempdir(), f"aae-{user}")]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        candidates.insert(0, Path(chosen, "aae"))
    for root in candidates:
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if user is not None and root.stat().st_uid != user:
                continue  # the cache holds machine code: never load somebody else's
            (root / digest).mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=root / digest).close()
        except OSError:
            continue
        return str(root / digest)
    return None


_CACHE = _cache_folder()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, cache on disk, and release the GIL."""
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, _CACHE
    try:
        return _njit(cache=_CACHE is not None, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = previous


def inline(function: Callable[..., Any]) -> Any:
    """A part of a kernel, which is compiled into its callers."""
    return _njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)
