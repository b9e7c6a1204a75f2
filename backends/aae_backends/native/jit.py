"""How the kernels are compiled: by Numba, on first use, and with as little waiting as may be.

Numba spends some milliseconds on every line, again for each set of argument types, and tens of
milliseconds on each NumPy function or slice assignment. So kernels are plain loops, which allocate
with ``lanes.aligned_zeros``. Left alone, Numba would also make machine code of every helper, and
again within each of its callers. Here it does so only for the functions that Python calls.
"""

from __future__ import annotations

import functools
import gc
import logging
import math
import sys
import time
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from aae_backends.native.kernel_cache import KernelCache, can_store

_log = logging.getLogger(__name__)
_OUR_LOGGERS = "aae", "aae_backends", __name__
_SECONDS_BETWEEN_NOTICES = 10.0  # kernels that follow each other more closely are one wait
_OPTIONS = {
    "nopython": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, cache on disk, and release the GIL. Kernels may call each other."""
    return _Kernel(function)


def inline(function: Callable[..., Any]) -> Any:
    """A part of a kernel, which is copied into its callers. Python cannot call it."""
    return _Subroutine(function, forceinline=True)


class _Kernel(CPUDispatcher):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._subroutine = _Subroutine(function)
        super().__init__(function, {}, {**_OPTIONS, "nogil": True}, _KernelCompiler)
        self._cache = KernelCache(function)

    @property
    def _numba_type_(self) -> Any:
        """What compiled code finds under this kernel's name."""
        return types.Dispatcher(self._subroutine)


class _KernelCompiler(Compiler):
    last_ended = -math.inf  # by time.monotonic

    def compile_extra(self, func: Any) -> Any:
        if time.monotonic() - _KernelCompiler.last_ended > _SECONDS_BETWEEN_NOTICES:
            _announce()
        # Numba's garbage would set off full collections, at 0.4 s each with TensorFlow loaded.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(func)
        finally:
            _KernelCompiler.last_ended = time.monotonic()
            if was_collecting:
                gc.enable()


def _announce() -> None:
    """Log why the caller waits, or print it if logging is neither set up nor turned down."""
    notice = "Compiling kernels for this processor. That takes a few seconds, once."
    if not can_store():
        _warn_of_no_cache()
    elif _log.isEnabledFor(logging.INFO):
        _log.info(notice)
    elif all(logging.getLogger(name).level <= logging.INFO for name in _OUR_LOGGERS):
        print(f"aae: {notice}", file=sys.stderr)


@functools.cache
def _warn_of_no_cache() -> None:
    _log.warning(
        "Compiling kernels for a few seconds, as every run will, since no cache can be "
        "written. Set NUMBA_CACHE_DIR to a folder of yours that has room."
    )


class _Subroutine(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], forceinline: bool = False) -> None:
        options = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": forceinline}
        super().__init__(function, {}, options, _SubroutineCompiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """A constant argument counts as any of its type, or each value would be compiled for."""
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    def add_overload(self, cres: Any) -> None:
        """Offer a compiled version to other compiled code, but not to Python."""
        self.targetctx.insert_user_function(cres.entry_point, cres.fndesc, [cres.library])
        self.overloads[tuple(cres.signature.args)] = cres

    def __call__(self, *args: Any, **kwargs: Any) -> None:
        raise TypeError(f"{self.py_func.__qualname__} can be called only from a kernel.")


class _SubroutineCompiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        state: Any = self.state
        state.library = _LinkedOnly(state.targetctx.codegen(), func.__qualname__)
        state.flags.no_compile = True
        # Nothing enters it from Python, but Numba files a function's code under its entry point.
        return super().compile_extra(func)._replace(entry_point=object())


class _LinkedOnly(JITCodeLibrary):
    """LLVM code that is optimised and made into machine code only as a part of its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
