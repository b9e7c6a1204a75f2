"""A comparison's readout-mitigated fidelity under wrong starts and correlated misreading.

    .venv/bin/python -m scripts.benchmarks.mitigated_fidelity [VECTORS]

The device is the tests' own, which shares no code with the emulators. The truth is the fidelity
that the same device shows when nothing is misread.
"""

import sys
from unittest.mock import patch

import numpy as np

import aae
from aae.comparison import rivals, run
from tests.noisy_device import NoisyLine

FAULTS = {
    "neither": (0.0, 0.0),
    "1% wrong starts": (0.01, 0.0),
    "1% of neighbours flipped together": (0.0, 0.01),
    "both": (0.01, 0.01),
}


def measured(seed: int, device: NoisyLine, **settings: float) -> np.ndarray:
    """The fidelity of our loader for a random vector of 4 qubits, and its standard error."""
    vector = np.random.default_rng(seed).normal(size=16)
    with patch.object(rivals, "taking_part", return_value={}):
        row = aae.compare(vector, device, effort=0, max_shots=1e8, **settings).iloc[0]
    return np.array([row.measured_fidelity, row.stderr])


def errors(seed: int, wrong_start: float, together: float) -> list[np.ndarray]:
    """The error and the standard error, without the readout's check and with it."""
    truth = measured(seed, NoisyLine(seed, misread=(0, 0), wrong_start=wrong_start), stderr=0.002)
    found = []
    for since in (np.inf, 0):
        device = NoisyLine(100 + seed, wrong_start=wrong_start, misread_together=together)
        with patch.object(run, "_CHECKS_READOUT_SINCE", since):
            found.append(measured(seed, device, stderr=0.01, mitigate_readout=True) - [truth[0], 0])
    return found


def main(vectors: int = 12) -> None:
    for name, faults in FAULTS.items():
        table = np.array([errors(seed, *faults) for seed in range(vectors)])
        held = (abs(table[..., 0]) < 2 * table[..., 1]).sum(axis=0)
        cells = zip(table.mean(axis=0), held, strict=True)
        print(name, *(f"{bias:+.3f} | {se:.3f} | {n}" for (bias, se), n in cells), sep=" | ")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
