"""The CPU time of noisy sampling beside Aer's, and of whole runs on emulated devices.

    python scripts/benchmarks/emulators.py [sampling] [runs] [durations]

Imports, and the compiling of most kernels after an installation, are left out. Run it twice to be
rid of the rest.
"""

from __future__ import annotations

import argparse
import contextlib
import io
import itertools
import logging
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import cirq
import numpy as np
import pandas as pd
import sympy
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import aae
from aae.cli import main as command
from aae_backends.emulators import duration

QUBITS, SHOTS = 8, 1000
BOSTON, GARNET = "emulated_ibm_boston", "emulated_iqm_garnet"


def cpu_seconds(run: Callable[[], Any]) -> float:
    start = time.process_time()
    run()
    return time.process_time() - start


def layered(angles: Any) -> tuple[cirq.Circuit, QuantumCircuit]:
    """Layers of Ry and of CNOTs along a line, in each SDK."""
    line, ours, theirs = cirq.LineQubit.range(QUBITS), cirq.Circuit(), QuantumCircuit(QUBITS)
    for place, (own, other) in enumerate(angles):
        ours.append(cirq.ry(own)(line[place % QUBITS]))
        theirs.ry(other, place % QUBITS)
        for a in range(QUBITS - 1) if place % QUBITS == QUBITS - 1 else ():
            ours.append(cirq.CNOT(line[a], line[a + 1]))
            theirs.cx(a, a + 1)
    theirs.measure_all()
    return ours, theirs


def aer_simulators() -> list[AerSimulator]:
    """Each setting that may be its quickest. It runs Ry and CNOT as they are, and no idle noise."""
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(3e-4, 1), "ry")
    noise.add_all_qubit_quantum_error(depolarizing_error(3e-3, 2), "cx")
    common = {"method": "density_matrix", "noise_model": noise, "max_parallel_threads": 1}
    return [
        AerSimulator(**common, precision=precision, fusion_enable=fusion)
        for precision, fusion in itertools.product(("single", "double"), (True, False))
    ]


def sampling() -> None:
    """Each repetition has a circuit that the emulator has not seen, so that it must compile it."""
    rng, simulators = np.random.default_rng(0), aer_simulators()
    print("| Layers | Bindings | Aer, ms | Boston | Garnet |")
    for layers, rows, repetitions in ((8, 1, 9), (24, 1, 5), (8, 16, 3)):
        times = []
        for repetition in range(repetitions):
            values = rng.uniform(0, 2 * np.pi, (layers * QUBITS, rows))
            own = other = values[:, 0].tolist()
            bound, binds = None, None
            if rows > 1:
                own = sympy.symbols(f"r{repetition}_:{len(values)}")
                other = ParameterVector("t", len(values))
                bound = dict(zip(map(str, own), values, strict=True))
                binds = [dict(zip(other, values.tolist(), strict=True))]
            pairs = [layered(zip(own, other, strict=True)) for _ in (BOSTON, GARNET)]

            def on_aer(simulator: Any, circuit: Any = pairs[0][1], binds: Any = binds) -> None:
                assert simulator.run(circuit, shots=SHOTS, parameter_binds=binds).result().success

            runs = [
                partial(aae.device(name).sample, circuit, bound, shots=SHOTS)
                for name, (circuit, _) in zip((BOSTON, GARNET), pairs, strict=True)
            ]
            runs += [partial(on_aer, simulator) for simulator in simulators]
            times.append(list(map(cpu_seconds, runs)))
        boston, garnet, *peers = 1e3 * np.min(times, axis=0)
        cells = [f"{ours:.1f} ms, {min(peers) / ours:.1f}×" for ours in (boston, garnet)]
        print(f"| {layers} | {rows} | {min(peers):.0f} | {' | '.join(cells)} |", flush=True)


def market(stocks: int, returns: int) -> pd.DataFrame:
    """Prices whose returns have one common factor."""
    rng = np.random.default_rng([stocks, returns])
    moves = 0.01 * (rng.normal(size=(returns + 1, 1)) + rng.normal(size=(returns + 1, stocks)))
    dates = pd.date_range("2024-01-01", periods=returns + 1, name="date")
    return pd.DataFrame(100 * np.exp(moves.cumsum(0)), dates, [f"S{i}" for i in range(stocks)])


def window(stocks: int, returns: int, device: str, **settings: Any) -> None:
    aae.svd_entropy(market(stocks, returns), returns + 1, device=device, **settings)


def dry_run(stocks: int, returns: int, device: str) -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        market(stocks, returns).to_csv(Path("prices.csv"))
        keys = [
            "dataset=file",
            "dataset.path=prices.csv",
            f"window={returns + 1}",
            f"device={device}",
        ]
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
            assert not command([*keys, "dry_run=true"])


RUNS = {
    "A mitigated window on Boston, 8 stocks × 20 returns": partial(window, 8, 20, BOSTON),
    "The same, 16 × 16": partial(window, 16, 16, BOSTON),
    "A window by `method=shots` on Garnet, 4 × 4, with TensorFlow's import": partial(
        window, 4, 4, GARNET, method="shots"
    ),
    "A dry run on Garnet, 8 × 20": partial(dry_run, 8, 20, GARNET),
}


def runs() -> None:
    window(2, 4, BOSTON)
    for title, run in RUNS.items():
        print(f"| {title} | {cpu_seconds(run):.1f} s |", flush=True)


def durations() -> None:
    """The time of a new circuit with random bindings, divided by ``duration.seconds``."""
    rng, devices = np.random.default_rng(0), [aae.device(name) for name in (BOSTON, GARNET)]
    print("| Qubits | Layers | Rows | Shots | Predicted, s | Boston | Garnet |")
    for qubits, layers, rows, shots in (
        *((3, 4, 20_000, 100), (5, 8, 5000, 400), (7, 10, 500, 128), (8, 40, 1, 1000)),
        *((8, 3, 500, 1000), (10, 6, 20, 1000), (12, 2, 4, 1000), (16, 3, 4, 500), (14, 6, 1, 500)),
    ):
        line = cirq.LineQubit.range(qubits)
        values = {f"t{n}": rng.uniform(0, 6, rows) for n in range(layers * qubits)}
        predicted, ratios = duration.seconds(qubits, layers * (qubits - 1), rows, shots), []
        for device in devices:
            device.sample(cirq.Circuit(cirq.X.on_each(line)), shots=1)  # to choose the qubits
            circuit, symbols = cirq.Circuit(), map(sympy.Symbol, values)
            for _ in range(layers):
                circuit.append(cirq.ry(next(symbols))(qubit) for qubit in line)
                circuit.append(map(cirq.CNOT, line, line[1:]))
            taken = cpu_seconds(partial(device.sample, circuit, values, shots=shots))
            ratios.append(f"{taken / predicted:.1f}")
        print("|", " | ".join(map(str, (qubits, layers, rows, shots, f"{predicted:.2f}", *ratios))))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sampling, runs, durations)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    logging.disable(logging.WARNING)
    for chosen in parser.parse_args().parts or parts:
        parts[chosen]()
