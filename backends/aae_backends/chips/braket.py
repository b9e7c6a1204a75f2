"""A Braket device's capability document as a chip and its limits."""

from __future__ import annotations

import itertools
import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from aae_backends.chips.braket_timing import stated_coherence, stated_seconds, uniform_timing
from aae_backends.chips.chip import Chip
from aae_backends.chips.gatesets import GateSet
from aae_backends.chips.limits import Limits
from aae_backends.errors import InputError
from aae_backends.options import AMOUNT

_MAX_FILE_BYTES = 50_000_000  # far more than a capability document, so a wrong file is not read
_MAX_QUBITS = 2000  # of a device that gives only means, whose every pair may be a coupler
_PROGRAM_SET = "braket.ir.openqasm.program_set"


def braket_gates(names: Iterable[str]) -> GateSet:
    """How to compile for a device with these native gates."""
    native = {name.lower() for name in names}
    entangler = next((name for name in ("cz", "zz", "xx", "iswap") if name in native), None)
    for pulses, needed in (("prx", {"prx"}), ("gpi", {"gpi", "gpi2"}), ("rx90", {"rx"})):
        if entangler and needed <= native:
            gates = GateSet(pulses, entangler)
            if gates.tracks_frames or "rz" in native:
                return gates
    raise InputError(
        f"Cannot compile to the native gates {sorted(native)}. Choose a device with prx, gpi and "
        "gpi2, or rx and rz, and with cz, zz, xx or iswap."
    )


def read_capabilities(path: str | os.PathLike[str], usd_per_task: float) -> tuple[Chip, Limits]:
    """Read the JSON of ``AwsDevice(arn).properties``, or of ``aws braket get-device``."""
    try:
        if Path(path).stat().st_size > _MAX_FILE_BYTES:
            raise ValueError(f"it is larger than {_MAX_FILE_BYTES // 10**6} MB")
        document = json.loads(Path(path).read_bytes())
        if "deviceCapabilities" in document:
            document = json.loads(document["deviceCapabilities"])
        return braket_chip(document), braket_limits(document, usd_per_task)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check device.path.") from None
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{path} is no capability document of a gate-based Braket QPU: {cause}. "
            "Save one with AwsDevice(arn).properties.json()."
        ) from None


def braket_limits(document: Mapping[str, Any], usd_per_task: float) -> Limits:
    service = document["service"]
    least, most = service["shotsRange"]
    program_set = document["action"].get(_PROGRAM_SET)
    return Limits(
        min_shots=max(1, least),
        max_shots=most,
        max_executions=program_set["maximumExecutables"] if program_set else 1,
        max_job_shots=program_set["maximumTotalShots"] if program_set else most,
        usd_per_job=usd_per_task,
        usd_per_shot=_shot_price(service.get("deviceCost")),
    )


def _shot_price(cost: Mapping[str, Any] | None) -> float | None:
    if not cost or cost["unit"] in ("minute", "hour"):
        return None
    if cost["unit"] != "shot":
        raise InputError(f"deviceCost.unit must be shot, minute or hour, not {cost['unit']!r}.")
    return AMOUNT.checked("deviceCost.price", cost["price"])


def braket_chip(document: Mapping[str, Any]) -> Chip:
    """The calibration in a capability document of schema 1, 2 or 3."""
    paradigm = document["paradigm"]
    gates = braket_gates(paradigm["nativeGateSet"])
    standardized = document.get("standardized") or {}
    means = (document.get("provider") or {}).get("fidelity") or {}  # IonQ gives only these
    if figures := standardized.get("oneQubitProperties"):
        # Schema 3 states one readout fidelity for the device, under the name of its method.
        readout = standardized.get("readoutFidelity")
        shared = {"READOUT": readout[-1]["fidelity"]} if readout else {}
        qubits = {
            int(site): shared | _by_kind(own["oneQubitFidelity"])
            for site, own in sorted(figures.items())
        }
    elif means:
        same = {"RANDOMIZED_BENCHMARKING": means["1Q"]["mean"], "READOUT": means["spam"]["mean"]}
        qubits = dict.fromkeys(range(min(paradigm["qubitCount"], _MAX_QUBITS)), same)
    else:
        raise KeyError("standardized.oneQubitProperties")
    connectivity = paradigm["connectivity"]
    pairs: Iterable[tuple[int, int]] = itertools.combinations(sorted(qubits), 2)
    if not connectivity["fullyConnected"]:
        graph = connectivity["connectivityGraph"]
        pairs = sorted((int(a), int(b)) for a in graph for b in graph[a])
    couplers: dict[tuple[int, int], float] = {}
    for a, b in pairs:
        if (b, a) not in couplers:
            couplers[a, b] = _error(_coupler_fidelity(standardized, means, gates, a, b))
    t1, t2 = (stated_coherence(document, name, qubits) for name in ("T1", "T2"))
    return Chip(
        gates,
        {site: _error(_pulse_fidelity(own)) for site, own in qubits.items()},
        couplers,
        {site: _readout(own) for site, own in qubits.items()},
        uniform_timing(gates, couplers, t1, t2, stated_seconds(document)),
    )


def _by_kind(entries: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    unnamed = {"name": "RANDOMIZED_BENCHMARKING"}  # schema 3 knows no other, and may omit it
    return {(entry.get("fidelityType") or unnamed)["name"]: entry["fidelity"] for entry in entries}


def _pulse_fidelity(figures: Mapping[str, Any]) -> Any:
    """The figure that Braket's own emulator prefers."""
    kind = "RANDOMIZED_BENCHMARKING"
    return figures[kind if kind in figures else f"SIMULTANEOUS_{kind}"]


def _readout(figures: Mapping[str, Any]) -> tuple[float, float]:
    up, down = "READOUT_ERROR_0_TO_1", "READOUT_ERROR_1_TO_0"
    if up in figures and down in figures:
        return _probability(figures[up]), _probability(figures[down])
    return _error(figures["READOUT"]), _error(figures["READOUT"])


def _coupler_fidelity(
    standardized: Mapping[str, Any], means: Mapping[str, Any], gates: GateSet, a: int, b: int
) -> Any:
    if figures := standardized.get("twoQubitProperties"):
        own = figures.get(f"{a}-{b}") or figures.get(f"{b}-{a}") or {"twoQubitGateFidelity": []}
        named = {gate["gateName"].lower(): gate["fidelity"] for gate in own["twoQubitGateFidelity"]}
        return named.get(gates.entangler, 0)  # what is not calibrated counts as broken
    return means["2Q"]["mean"] if means else standardized["twoQubitGateFidelity"][0]["fidelity"]


def _error(fidelity: Any) -> float:
    return 1 - _probability(fidelity)


def _probability(value: Any) -> float:
    if type(value) not in (int, float) or math.isnan(value) or not 0 <= value <= 1:
        raise ValueError(f"the figure {value!r} is not a number from 0 to 1")
    return value
