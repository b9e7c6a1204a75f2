"""Made-up results, in the shape that the tasks write, for testing how they are shown."""

import numpy as np

from aae.report.stored import result_file
from aae.report.stored.details import amplitudes
from aae.report.tasks import task_view

MONTHS = [f"{month}-01" for month in np.arange("2008-08", "2009-04", dtype="datetime64[M]")]


def result(task, numbers, overrides=(), choices=None, **config):
    return {
        "task": task,
        **numbers,
        "config": {"task": task, "method": "hybrid", "window": 5, "seed": 0, **config},
        "choices": {"dataset": "paper4", "device": "native", "experiment": None, **(choices or {})},
        "overrides": list(overrides),
        "versions": {"aae": "0.1.0", "numpy": "2.0.2"},
    }


def entropy(error=0.01, labels=MONTHS, **rest):
    windows = [
        {
            "label": label,
            "exact": 0.5 + index / 10,
            "estimate": (0.5 + index / 10) * (1 + error * (-1) ** index),
            "stderr": 0.004,
            "fidelity": 0.999,
            "qubits": 4,
            "two_qubit_gates": 7,
            "encoding_shots": 1000,
            "qsvd_shots": 500,
            "converged": True,
        }
        for index, label in enumerate(labels)
    ]
    return result("entropy", {"windows": windows}, **rest)


def exact(labels, **rest):
    windows = [{"label": str(text), "exact": 1 + np.sin(n / 99)} for n, text in enumerate(labels)]
    return result("entropy", {"windows": windows}, method="exact", **rest)


def encode(fidelity=0.995, **rest):
    numbers = {"qubits": 4, "two_qubit_gates": 6, "encoding_shots": 0, "converged": True}
    return result("encode", {"fidelity": fidelity, **numbers}, **rest)


def compare(devices=("emulated_a", "emulated_b"), broken="emulated_c", **rest):
    rows, depths = [], []
    for order, device in enumerate(devices):
        survival = 0.997 - 0.004 * order
        for loader, gates, ideal in (("aae", 6, 0.995), ("paper", 32, 0.95), ("exact", 15, 1)):
            rows.append(
                {
                    "device": device,
                    "loader": loader,
                    "two_qubit_gates": gates,
                    "native_two_qubit_gates": gates,
                    "native_depth": 4 * gates,
                    "measured_fidelity": ideal * survival**gates,
                    "stderr": 0.003,
                    "entropy_error": 0.004 * gates,
                    "shots": 20000,
                    "usd": 29.3 if order else None,
                    "error": None,
                }
            )
        for gates, ideal in ((3, 0.93), (4, 0.96), (6, 0.995), (9, 1.0)):
            measured = {"measured_fidelity": ideal * survival**gates, "stderr": 0.003}
            depth = {"two_qubit_gates": gates, "fidelity": ideal, "best": gates == 6}
            depths.append({"device": device, **depth, **measured})
    rows.append({"device": broken, "loader": "aae", "error": "It is offline."})
    return result("compare", {"rows": rows, "depths": depths}, **rest)


def details(qubits=4, blocks=7, stage="fit", phase=0):
    x = np.linspace(0, 1, 2**qubits)
    target = np.sin(40 * x**2 + 1) * np.exp(-2 * x + phase * x)
    target /= np.linalg.norm(target)
    gates = [{"qubits": [qubit], "symbols": ["Ry"]} for qubit in range(qubits)]
    for block in range(blocks):
        pair = [2 * block % (qubits - 1), 2 * block % (qubits - 1) + 1]
        gates.append({"qubits": pair, "symbols": ["@", "X"]})
        gates += [{"qubits": [qubit], "symbols": ["Ry"]} for qubit in pair]
    curve = {"steps": list(range(50)), "losses": [0.8**step for step in range(50)]}
    return {
        "label": MONTHS[0],
        "training": [{"label": MONTHS[0], "curves": {stage: curve, "qSVD": curve}}],
        "amplitudes": amplitudes(target, -target),
        "circuit": {"qubits": qubits, "length": len(gates), "gates": gates[:400]},
    }


def save(folder, document, sketches=None):
    """Write the files of a finished run, and return them as they are read."""
    return result_file.write(folder, document, sketches or {})


def view(folder, document, sketches=None):
    """The report on a run, after a trip through its files."""
    stored, details = save(folder, document, sketches)
    return task_view(stored).report(details)
