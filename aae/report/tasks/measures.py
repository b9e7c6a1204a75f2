"""The figures that are derived from a result: tidy rows, a run's totals, and its objective."""

from __future__ import annotations

import math
from collections.abc import Iterable
from statistics import fmean
from typing import Any

from aae.report.collect.configs import Result
from aae.report.stored import batch_summary

Row = dict[str, Any]

_NO_ENTROPY = 1e-12  # below which a relative error means nothing
_ENCODING = ("fidelity", "qubits", "two_qubit_gates", "encoding_shots", "converged")
_COMPARED = (
    *("device", "loader", "two_qubit_gates", "native_two_qubit_gates", "native_depth"),
    *("measured_fidelity", "stderr", "entropy_error", "shots", "usd"),
    *("choosing_shots", "choosing_usd", "error"),
)


def is_exact(result: Result) -> bool:
    return result["task"] == "entropy" and result["config"].get("method") == "exact"


def tidy_rows(result: Result) -> list[Row]:
    """A row for each window, for the encoding, or for each device and loader."""
    if "batch" in result:
        return batch_summary.tidy_rows(result["batch"])
    if result["task"] == "encode":
        return [{key: result[key] for key in _ENCODING}]
    if result["task"] == "compare":
        return [{key: row.get(key) for key in _COMPARED} for row in result["rows"]]
    if is_exact(result):
        return [{"label": row["label"], "exact": row["exact"]} for row in result["windows"]]
    return [
        {
            **{key: window[key] for key in ("label", "exact", "estimate", "stderr")},
            "relative_error": relative_error(window),
            **{key: window[key] for key in (*_ENCODING, "qsvd_shots")},
            **{key: window[key] for key in ("low", "high", "unmitigated", "readout_calls")},
        }
        for window in result["windows"]
    ]


def relative_error(window: Row) -> float | None:
    if window["estimate"] is None or window["exact"] < _NO_ENTROPY:
        return None
    return window["estimate"] / window["exact"] - 1


def totals(result: Result) -> Row:
    """One row for a whole run of task=entropy or task=encode."""
    if result["task"] == "encode":
        return {
            "fidelity": result["fidelity"],
            "two_qubit_gates": result["two_qubit_gates"],
            "shots": result["encoding_shots"],
            "converged": float(result["converged"]),
        }
    windows = result["windows"]
    if is_exact(result):
        return {"windows": len(windows), "mean_entropy": mean(row["exact"] for row in windows)}
    errors = [abs(error) for error in map(relative_error, windows) if error is not None]
    return {
        "windows": len(windows),
        "mean_error": mean(errors),
        "worst_error": max(errors, default=None),
        "fidelity": mean(row["fidelity"] for row in windows),
        "two_qubit_gates": mean(row["two_qubit_gates"] for row in windows),
        "shots": sum(row["encoding_shots"] + row["qsvd_shots"] for row in windows),
        "converged": mean(row["converged"] for row in windows),
    }


def objective(result: Result) -> float:
    """What Optuna minimises. NaN, which it takes for a failed trial, where a number is missing."""
    if result["task"] == "report":
        value = mean(group["objective"] for group in result["groups"])
    elif result["task"] == "encode":
        value = None if result["fidelity"] is None else 1 - result["fidelity"]
    elif result["task"] == "compare":
        ours = mean(row["measured_fidelity"] for row in result["rows"] if row["loader"] == "aae")
        value = None if ours is None else 1 - ours
    elif is_exact(result):
        value = 0.0
    elif any(row["estimate"] is None for row in result["windows"]):
        value = None
    else:
        value = mean(abs(row["estimate"] - row["exact"]) for row in result["windows"])
    return math.nan if value is None else value


def mean(values: Iterable[float | None]) -> float | None:
    """Of the values that are known."""
    known = [value for value in values if value is not None and not math.isnan(value)]
    return fmean(known) if known else None
