"""Braket capability documents of small invented devices."""

import itertools

RING = [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 1), (2, 5)]


def _header(name, version="1"):
    return {"braketSchemaHeader": {"name": f"braket.device_schema.{name}", "version": version}}


def _common(vendor, version, native, qubits, graph, shots, cost, program_sets):
    action = {
        "braket.ir.openqasm.program": {
            "actionType": "braket.ir.openqasm.program",
            "version": ["1"],
            "supportedOperations": ["rx", "rz", "cz"],
            "supportedResultTypes": [{"name": "Probability"}],
        }
    }
    if program_sets:
        action["braket.ir.openqasm.program_set"] = {
            "actionType": "braket.ir.openqasm.program_set",
            "version": ["1"],
            "maximumExecutables": 100,
            "maximumTotalShots": 200_000,
        }
    return {
        **_header(vendor, version),
        "service": {"executionWindows": [], "shotsRange": shots, "deviceCost": cost},
        "action": action,
        "deviceParameters": {},
        "paradigm": {
            "qubitCount": qubits,
            "nativeGateSet": native,
            "connectivity": {"fullyConnected": not graph, "connectivityGraph": graph},
        },
    }


def superconducting(native=("prx", "cz"), edges=RING, errors=None):
    """``errors`` overrides the two-qubit error of some edges, or the readout of some qubits."""
    errors = errors or {}
    sites = sorted(set(itertools.chain(*edges)))
    graph = {str(a): [str(b) for b in sites if (a, b) in edges or (b, a) in edges] for a in sites}
    cost = {"price": 0.002, "unit": "shot"}
    document = _common(
        "iqm.iqm_device_capabilities", "1", list(native), len(sites), graph, [1, 20_000], cost, True
    )

    def figure(kind, error, **more):
        return {"fidelityType": {"name": kind}, "fidelity": 1 - error, **more}

    time = {"value": 1e-4, "unit": "S"}
    document["standardized"] = {
        **_header("standardized_gate_model_qpu_device_properties"),
        "oneQubitProperties": {
            str(site): {
                "T1": time,
                "T2": time,
                "oneQubitFidelity": [
                    figure("RANDOMIZED_BENCHMARKING", 0.001 * site),
                    figure("READOUT", errors.get(site, 0.005 * site)),
                ],
            }
            for site in sites
        },
        "twoQubitProperties": {
            f"{a}-{b}": {
                "twoQubitGateFidelity": [
                    figure(
                        "INTERLEAVED", errors.get((a, b), 0.004 * b), gateName=native[-1].upper()
                    )
                ]
            }
            for a, b in edges
        },
    }
    return document


def trapped_ion():
    cost, native = {"price": 0.05, "unit": "shot"}, ["GPI", "GPI2", "ZZ"]
    document = _common(
        "ionq.ionq_device_capabilities", "1", native, 6, {}, [100, 5000], cost, False
    )
    document["provider"] = {
        "fidelity": {"1Q": {"mean": 0.998}, "2Q": {"mean": 0.98}, "spam": {"mean": 0.99}},
        "timing": {"T1": 100.0, "T2": 1.0},
    }
    return document


def managed_simulator():
    name, cost = (
        "simulators.gate_model_simulator_device_capabilities",
        {"price": 0.1, "unit": "minute"},
    )
    return _common(name, "1", [], 8, {}, [0, 100_000], cost, False) | {
        "paradigm": {"qubitCount": 8}
    }
