"""result.json, which holds a run's numbers, and details.json, which feeds its figures."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from aae.config import upgrade
from aae.report.collect.configs import Result
from aae.report.stored.file_names import DETAILS, RESULT
from aae_backends.storage import damaged, read_json, write_json

FORMAT = 1

Check = Callable[[Any], bool]


def _number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e100  # which NaN is not


def _amount(value: Any) -> bool:
    return _number(value) and value >= 0


def _of(kind: type) -> Check:
    return lambda value: isinstance(value, kind)


def _optional(check: Check) -> Check:
    return lambda value: value is None or check(value)


def _each(check: Check) -> Check:
    return lambda values: isinstance(values, list) and all(map(check, values))


def _record(fields: Mapping[str, Check]) -> Check:
    return lambda value: _fault(value, fields) is None


def _curves(value: Any) -> bool:
    return isinstance(value, dict) and all(map(_record(_CURVE), value.values()))


_SPENT = {"jobs": _amount, "shots": _amount, "usd": _optional(_amount)}
_RUN = {
    "task": lambda task: task in ("entropy", "encode", "compare", "report"),
    "config": _of(dict),
    "versions": _of(dict),
    "choices": _of(dict),
    "overrides": _each(_of(str)),
    "warnings": _each(_of(str)),
    "data_sha256": _optional(_of(str)),
    "spent": lambda spent: _optional(_record(_SPENT))(spent) or _each(_record(_SPENT))(spent),
}
_SHARDING = {key: _optional(_of(int)) for key in ("seed", "shard", "shards")}
_ENCODING = {
    "fidelity": _optional(_amount),
    "qubits": _optional(_amount),
    "two_qubit_gates": _optional(_amount),
    **dict.fromkeys(("measured_fidelity", "measured_stderr"), _optional(_number)),
    "encoding_shots": _amount,
    "converged": _of(bool),
}
_EXAMPLE = {
    **{"row": _of(int), "fidelity": _amount, "step": _of(int)},
    **dict.fromkeys(("original", "recovered"), _of(list)),
}
_BATCH = {
    "rows": _each(_of(int)),
    "names": _each(_of(str)),
    "fidelities": lambda values: bool(values) and _each(_amount)(values),
    "examples": lambda rows: bool(rows) and _each(_record(_EXAMPLE))(rows),
    "circuit": _of(str),
    "target": _optional(_amount),
}
_EXACT = {"label": _of(str), "exact": _amount}
_ESTIMATED = {
    **_EXACT,
    **_ENCODING,
    "estimate": _optional(_number),
    "stderr": _optional(_amount),
    "qsvd_shots": _amount,
    **dict.fromkeys(("low", "high", "unmitigated", "readout_calls"), _optional(_number)),
    **dict.fromkeys(("trained", "extrapolated"), _optional(_of(bool))),
}
_COMPARED = {
    "device": _of(str),
    "loader": _of(str),
    "error": _optional(_of(str)),
    "measured_fidelity": _optional(_number),
    "entropy_error": _optional(_number),
    **dict.fromkeys(
        ("native_two_qubit_gates", "native_depth", "two_qubit_gates", "stderr", "shots", "usd"),
        _optional(_amount),
    ),
    **dict.fromkeys(("choosing_shots", "choosing_usd"), _optional(_amount)),
}
_DEPTH = {
    "device": _of(str),
    "two_qubit_gates": _amount,
    "fidelity": _amount,
    "measured_fidelity": _number,
    "stderr": _amount,
    "best": _of(bool),
}
_CURVE = {"steps": _each(_number), "losses": _each(_number)}
_GATE = {"qubits": _each(_of(int)), "symbols": _each(_of(str))}
_PARTS = {"real": _each(_number), "imaginary": _each(_number)}
_PROFILE = {"across": _of(str), "up": _of(str)} | dict.fromkeys(
    ("places", "target", "prepared"), _each(_number)
)
_DETAILS = {
    "label": _optional(_of(str)),
    "training": _optional(_each(_record({"label": _of(str), "curves": _curves}))),
    "amplitudes": _optional(
        _record(
            {
                "length": _of(int),
                "indices": _each(_of(int)),
                "target": _record(_PARTS),
                "prepared": _record(_PARTS),
            }
        )
    ),
    "profiles": _optional(_each(_record(_PROFILE))),
    "circuit": _optional(
        _record({"qubits": _of(int), "length": _of(int), "gates": _each(_record(_GATE))})
    ),
}


def write(folder: Path, result: Result, details: dict[str, Any]) -> tuple[Result, dict[str, Any]]:
    """Write both files, the result last, and return them as a reader will find them."""
    if details:
        write_json(folder / DETAILS, {"format": FORMAT, **details})
    write_json(folder / RESULT, {"format": FORMAT, **result})
    return read(folder / RESULT), read_details(folder)


def read(path: Path) -> Result:
    """The result, with every key that a report uses checked, and the optional ones filled in."""
    stored = read_json(path, "result file", FORMAT)
    result = {"choices": {}, "overrides": [], "warnings": [], "data_sha256": None, **stored}
    fault = _fault(result, _RUN) or _fault(result["config"], _SHARDING) or _task_fault(result)
    if fault:
        raise damaged(path, "result file", fault)
    config, choices = upgrade.run_config(result["config"]), upgrade.run_choices(result["choices"])
    return result | {"config": config, "choices": choices}


def read_details(folder: Path) -> dict[str, Any]:
    path = folder / DETAILS
    if not path.exists():
        return {}
    details = read_json(path, "details file", FORMAT)
    if fault := _fault(details, _DETAILS):
        raise damaged(path, "details file", fault)
    return details


def _task_fault(result: Result) -> str | None:
    if result["task"] == "entropy":
        estimated = result["config"].get("method") != "exact"
        return _rows_fault(result, "windows", _ESTIMATED if estimated else _EXACT)
    if result["task"] == "encode":
        return _fault(result, _ENCODING | ({"batch": _record(_BATCH)} if "batch" in result else {}))
    if result["task"] == "compare":
        result.setdefault("depths", [])
        return _rows_fault(result, "rows", _COMPARED) or _rows_fault(result, "depths", _DEPTH)
    return None


def _rows_fault(result: Result, key: str, fields: Mapping[str, Check]) -> str | None:
    rows = result.get(key)
    if not isinstance(rows, list) or not (rows or key == "depths"):
        return f"no {key}"
    for number, row in enumerate(rows):
        if fault := _fault(row, fields):
            return f"{fault} in entry {number} of {key}"
    return None


def _fault(record: Any, fields: Mapping[str, Check]) -> str | None:
    """What is wrong with the record, if anything. An optional field that is absent becomes None."""
    if not isinstance(record, dict):
        return "no keys"
    for key, valid in fields.items():
        if not valid(record.get(key)):
            return f"{key} is {json.dumps(record[key])[:40]}" if key in record else f"no {key}"
        record.setdefault(key, None)
    return None
