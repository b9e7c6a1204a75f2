"""The time that a run announces, against the CPU time that it takes.

    python scripts/benchmarks/durations.py [CASE ...]

The last column is the longest wall-clock time without a line on stderr.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import sys
import tempfile
import time
from unittest import mock

import numpy as np
import pandas as pd

from aae.cli import main
from aae.tasks.run import duration

CASES = {
    "boston": "8x23.csv window=21 device=emulated_ibm_boston",
    "history": "6x50.csv window=11",
    "correlations": "16x63.csv window=61 load=correlations",
    "market": "500x5.csv",
    "image": "2048.npy task=encode max_gates=20",
    "smooth": "task=encode dataset=chirp dataset.qubits=20",
    "shots": "task=encode dataset=random dataset.qubits=5 method=shots device=emulated_iqm_garnet",
    "aer": "step=4 method=shots device=aer",
    "paper": "experiment=paper8 step=4",
}


def write_data(name: str) -> None:
    """STOCKSxDAYS.csv has one common factor, and SIDE.npy a photograph's spectrum."""
    rng = np.random.default_rng(1)
    if name.endswith(".csv"):
        stocks, days = map(int, name[:-4].split("x"))
        returns = 0.01 * (rng.normal(size=(days, 1)) + rng.normal(size=(days, stocks)))
        dates = pd.bdate_range("2024-01-01", periods=days, name="Date")
        pd.DataFrame(np.exp(returns.cumsum(0)), dates).add_prefix("S").to_csv(name)
    elif name.endswith(".npy"):
        side = int(name[:-4])
        frequency = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side)) + 1 / side
        image = np.fft.irfft2(np.fft.rfft2(rng.normal(size=(side, side))) / frequency**1.1)
        np.save(name, image - image.min())


class Timed(io.StringIO):
    """A stream that notes when it is written to."""

    def __init__(self) -> None:
        super().__init__()
        self.times = [time.monotonic()]

    def write(self, text: str) -> int:
        self.times.append(time.monotonic())
        return super().write(text)


def measure(command: str) -> tuple[float, float, float]:
    """The announced seconds, the CPU seconds, and the longest silence."""
    write_data(command.split()[0])
    stream, began = Timed(), time.process_time()
    with (
        contextlib.redirect_stdout(stream),
        contextlib.redirect_stderr(stream),
        mock.patch.object(duration, "announce", wraps=duration.announce) as announce,
    ):
        assert main([*command.split(), "plots=false"]) == 0, stream.getvalue()
    return announce.call_args.args[0], time.process_time() - began, np.diff(stream.times).max()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=", ".join(CASES))
    chosen = [CASES[name] for name in parser.parse_args().cases]
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        measure("step=8 method=shots device=emulated_ibm_boston")  # imports and compiles
        print("| Command | Estimate, s | CPU, s | Silence, s |\n|---|--:|--:|--:|")
        for command in chosen:
            print("| `aae {}` | {:.0f} | {:.0f} | {:.0f} |".format(command, *measure(command)))
            sys.stdout.flush()
