"""What compiling the kernels costs, in CPU time: in the first run, and in later calls.

    python scripts/benchmarks/first_run.py [--repeats N]

The first run starts from an empty cache. Each later call starts in a process of its own, from the
cache that the default run left, so it is charged for all that it adds. Needs Linux or macOS.
"""

from __future__ import annotations

import argparse
import logging
import multiprocessing
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import cirq  # noqa: F401  (imported once, for all the forked processes)
import numpy as np
from numba.core import event

import aae

_RNG = np.random.default_rng(0)
_VECTOR, _ROWS = _RNG.normal(size=16), _RNG.normal(size=(6, 8))
_PRICES = np.exp(np.cumsum(_RNG.normal(0, 0.03, size=(5, 4)), axis=0))
_BELL_CURVE = np.exp(-(np.linspace(-4, 4, 2**17) ** 2))
_CHAIN = aae.MatrixProductState([np.eye(2), *_RNG.normal(size=(22, 2, 2, 2)), np.eye(2)])
CALLS = {
    "`encode` of 16 numbers": lambda: aae.encode(_VECTOR),
    "`max_gates=2`": lambda: aae.encode(_VECTOR, max_gates=2),
    "`fidelity=1 - 1e-9`": lambda: aae.encode(_ROWS[0], fidelity=1 - 1e-9),
    "Complex data": lambda: aae.encode(_ROWS[0] + 1j * _ROWS[1]),
    '`match="probabilities"`': lambda: aae.encode(abs(_VECTOR), match="probabilities"),
    "`encode_batch`": lambda: aae.encode_batch(_ROWS),
    "17 qubits": lambda: aae.encode(_BELL_CURVE),
    "A matrix product state of 24 qubits": lambda: aae.encode(_CHAIN, effort=0.1),
    "A window on an emulator": lambda: aae.svd_entropy(_PRICES, device="emulated_iqm_garnet"),
}


class CompilingTime(event.Listener):
    """The CPU time that Numba spends compiling."""

    def __init__(self) -> None:
        self.seconds, self._depth = 0.0, 0

    def on_start(self, _: Any) -> None:
        self.seconds -= 0 if self._depth else time.thread_time()
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        self.seconds += 0 if self._depth else time.thread_time()


def cache_in(folder: Path) -> dict[str, str]:
    return {"NUMBA_CACHE_DIR": str(folder), "XDG_CACHE_HOME": str(folder), "TMPDIR": str(folder)}


def default_run(cache: Path) -> float:
    cache.mkdir(exist_ok=True)
    before = sum(os.times()[2:4])
    options: Any = {"cwd": cache.parent, "env": os.environ | cache_in(cache)}
    subprocess.run([sys.executable, "-m", "aae"], check=True, capture_output=True, **options)
    return sum(os.times()[2:4]) - before


def later_call(name: str, cache: Path) -> None:
    os.environ.update(cache_in(cache))
    tempfile.tempdir = None
    with event.install_listener("numba:compile", CompilingTime()) as compiling:
        CALLS[name]()
    print(f"| {name} | {compiling.seconds:.1f} s |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2, help="of the default run; best counts")
    repeats = parser.parse_args().repeats
    logging.getLogger("aae").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as folder:
        caches = [Path(folder, f"cache-{number}") for number in range(repeats)]
        first, later = np.min([[default_run(cache), default_run(cache)] for cache in caches], 0)
        print(
            f"The first default run {first:.1f} s, a later one {later:.1f} s: {first / later:.2f}×"
        )
        print("\n| The first call with | Compiling |\n|---|--:|", flush=True)
        for number, name in enumerate(CALLS):
            cache = shutil.copytree(caches[0], Path(folder, f"copy-{number}"))
            call = multiprocessing.get_context("fork").Process(
                target=later_call, args=(name, cache)
            )
            call.start()
            call.join()
            if call.exitcode:
                raise SystemExit(f"{name} failed")


if __name__ == "__main__":
    main()
