"""The report of one run."""

from __future__ import annotations

import os
import shlex
from typing import Any

from aae.report.collect.configs import Result
from aae.report.render.view import MISSING, Plot, View, ViewTable, number, percent
from aae.report.tasks import batch_view
from aae.report.tasks.measures import is_exact, relative_error, tidy_rows, totals
from aae.report.tasks.provenance import provenance

MAX_STAGES = 6
TITLES = {"entropy": "SVD entropy", "encode": "Amplitude encoding", "compare": "Device comparison"}


def run_view(result: Result, details: dict[str, Any]) -> View:
    describe = {"entropy": _entropy, "encode": _encode, "compare": _compare}[result["task"]]
    facts, tables, plots = (batch_view.describe if "batch" in result else describe)(result)
    checksum = {"data (SHA-256)": result["data_sha256"]} if result["data_sha256"] else {}
    return View(
        title=TITLES[result["task"]],
        subtitle=_subtitle(result),
        tables=tables,
        plots=[*plots, *_encoding_plots(details, len(result.get("windows", ())))],
        rows=tidy_rows(result),
        facts=facts,
        provenance=provenance(result)
        if result["task"] == "entropy" and not is_exact(result)
        else "",
        warnings=result["warnings"],
        commands=[command(result)],
        config=result["config"],
        versions={**result["versions"], **checksum},
    )


def command(result: Result) -> str:
    return shlex.join(["aae", *result["overrides"]])


def _subtitle(result: Result) -> str:
    config, choices = result["config"], result["choices"]
    dataset = config.get("dataset")
    path = dataset.get("path") if isinstance(dataset, dict) else None
    parts = {"data": os.path.basename(str(path)) if path else choices.get("dataset")}
    if result["task"] == "entropy":
        parts["window"] = config.get("window")
    if result["task"] != "compare" and "batch" not in result:
        parts["method"] = config.get("method")
        if config.get("method") not in ("exact", "fit"):
            parts["device"] = choices.get("device")
    if not is_exact(result):
        parts["seed"] = config.get("seed")
    parts["experiment"] = choices.get("experiment")
    return " · ".join(f"{key} {value}" for key, value in parts.items() if value is not None)


Description = tuple[dict[str, str], list[ViewTable], list[Plot]]


def _entropy(result: Result) -> Description:
    windows, total = result["windows"], totals(result)
    facts = {"windows": f"{len(windows):,}"}
    if is_exact(result):
        facts["mean entropy"] = f"{total['mean_entropy']:.4f}"
        rows = [(window["label"], f"{window['exact']:.6f}") for window in windows]
        table = ViewTable("Entropy by window", ("window", "exact"), rows, long=True)
        caption = "Computed classically, from the singular values of each window's returns."
        return facts, [table], [Plot("entropy", "Entropy over time", caption, windows)]

    facts |= {
        "mean error": percent(total["mean_error"]),
        "worst error": percent(total["worst_error"]),
        "mean fidelity": number(total["fidelity"], ".6f"),
        "mean two-qubit gates": number(total["two_qubit_gates"], ".1f"),
        "shots": f"{total['shots']:,}",
    }
    if (spent := result["spent"]) and spent["shots"]:
        facts |= {"shots": f"{spent['shots']:,}", "jobs": f"{spent['jobs']:,}"}
        facts |= {} if spent["usd"] is None else {"price": f"${spent['usd']:,.2f}"}
    has_intervals = any(window["low"] is not None for window in windows)
    is_mitigated = any(w["unmitigated"] not in (None, w["estimate"]) for w in windows)
    left_out = {
        "95% interval": not (is_mitigated or any(map(_is_wider_than_its_shots, windows))),
        "unmitigated": not is_mitigated,
    }
    cells = [{k: v for k, v in _window(w).items() if not left_out.get(k)} for w in windows]
    note = "" if total["converged"] == 1 else "* missed its target."
    lines = [tuple(row.values()) for row in cells]
    table = ViewTable("Entropy by window", tuple(cells[0]), lines, note=note, long=True)
    caption = (
        "Bars are 95% intervals for the true entropy. They cover the shots, the calibration, the "
        "error of both circuits, and what any mitigation leaves."
        if has_intervals
        else "Bars are 95% intervals for the shot noise of the readout. They leave out the error "
        "of the encoding, of the qSVD and of the device."
    )
    return facts, [table], [Plot("entropy", "Entropy over time", caption, windows)]


def _is_wider_than_its_shots(window: dict[str, Any]) -> bool:
    """Whether the interval is well beyond what the standard error suggests."""
    return bool(
        window["low"] is not None and 0 < 8 * window["stderr"] < window["high"] - window["low"]
    )


def _window(window: dict[str, Any]) -> dict[str, str]:
    low, high = window["low"], window["high"]
    return {
        "window": window["label"] + ("" if window["converged"] else " *"),
        "exact": f"{window['exact']:.6f}",
        "estimate": number(window["estimate"], ".6f"),
        "stderr": number(window["stderr"], ".4f"),
        "error": percent(relative_error(window), "+.2f"),
        "fidelity": number(window["fidelity"], ".6f"),
        "gates": number(window["two_qubit_gates"], ""),
        "shots": f"{window['encoding_shots'] + window['qsvd_shots']:,}",
        "95% interval": MISSING if low is None else f"{low:.4f}–{high:.4f}",
        "unmitigated": number(window["unmitigated"], ".4f"),
    }


def _encode(result: Result) -> Description:
    cells = {
        "qubits": number(result["qubits"], ""),
        "fidelity": number(result["fidelity"], ".6f"),
        "two-qubit gates": number(result["two_qubit_gates"], ","),
        "shots": f"{result['encoding_shots']:,}",
        "converged": "yes" if result["converged"] else "no",
    }
    if (measured := result.get("measured_fidelity")) is not None:
        cells["measured fidelity"] = f"{measured:.4f} ± {number(result['measured_stderr'], '.4f')}"
    return {}, [ViewTable("The encoding", list(cells), [list(cells.values())], text_columns=0)], []


def _compare(result: Result) -> Description:
    columns = (
        *("device", "loader", "CNOTs", "native 2q", "depth"),
        *("measured fidelity", "entropy error", "shots", "USD"),
    )
    ran = [row for row in result["rows"] if row["measured_fidelity"] is not None]
    failures = {
        row["error"] if row.get("skipped") else f"{row['device']}: {row['error']}": None
        for row in result["rows"]
        if row["error"]
    }
    readout = "mitigated" if result["config"].get("mitigate_readout") else "included"
    measured = f"Fidelities are measured from shots, ± one standard error, readout error {readout}."
    note = " ".join([measured, *failures])
    tables = [ViewTable("Loaders by device", columns, [*map(_loader, result["rows"])], 2, note)]
    plots = []
    if ran:
        caption = "Fidelity measured from shots, with 95% intervals. Further right is better."
        plots.append(Plot("comparison", "Measured fidelity and gates", caption, ran))
    if depths := result["depths"]:
        headings = ("device", "CNOTs", "noise-free fidelity", "shots to choose", "USD")
        best = [_best_depth(row, result["rows"]) for row in depths if row["best"]]
        note = "The depth is chosen on these further shots, and then measured afresh."
        tables.append(ViewTable("Best depth on each device", headings, best, note=note))
        caption = (
            "More gates approximate the data better and gather more noise. Bars are 95% "
            "intervals, and a ring marks the depth that was chosen."
        )
        plots.append(Plot("depths", "Fidelity against gates", caption, depths))
    return {}, tables, plots


def _best_depth(depth: dict[str, Any], rows: list[dict[str, Any]]) -> tuple[str, ...]:
    ours = next((row for row in rows if row["device"] == depth["device"]), {})
    return (
        depth["device"],
        f"{depth['two_qubit_gates']}",
        f"{depth['fidelity']:.4f}",
        number(ours.get("choosing_shots"), ","),
        number(ours.get("choosing_usd"), ",.2f"),
    )


def _loader(row: dict[str, Any]) -> tuple[str, ...]:
    return (
        row["device"],
        row["loader"],
        *(number(row[key], ",") for key in ("two_qubit_gates", "native_two_qubit_gates")),
        number(row["native_depth"], ","),
        "skipped" if row.get("skipped") else "failed" if row["error"] else _measured(row),
        percent(row["entropy_error"], ".1f"),
        number(row["shots"], ","),
        number(row["usd"], ",.2f"),
    )


def _measured(row: dict[str, Any]) -> str:
    if row["measured_fidelity"] is None:
        return MISSING
    return f"{row['measured_fidelity']:.4f} ± {number(row['stderr'], '.4f')}"


def _encoding_plots(details: dict[str, Any], windows: int) -> list[Plot]:
    which = f" The window of lowest fidelity, ending {details.get('label')}." if windows > 1 else ""
    plots = []
    if amplitudes := details.get("amplitudes"):
        shown, length = len(amplitudes["indices"]), amplitudes["length"]
        part = f" {shown:,} evenly spaced of {length:,} are shown." if shown < length else ""
        caption = f"Computed without noise, and up to a global phase.{which}{part}"
        plots.append(Plot("amplitudes", "Target and prepared amplitudes", caption, amplitudes))
    if profiles := details.get("profiles"):
        caption = "Computed without noise, at chosen points or as marginals of the whole state."
        plots.append(Plot("profiles", "Target and prepared state", caption, profiles))
    if training := details.get("training"):
        lines = f" A line for each of {len(training)} windows." if len(training) > 1 else ""
        stages = list(dict.fromkeys(name for window in training for name in window["curves"]))
        left_out = stages[MAX_STAGES - 1 : -1]  # the last stays, since it is the qSVD
        rest = f" details.json has {len(left_out)} more." if left_out else ""
        kept = [
            {"curves": {name: c for name, c in window["curves"].items() if name not in left_out}}
            for window in training
        ]
        caption = (
            f"The loss of each stage.{rest}{lines} Long curves are averaged in blocks of steps."
        )
        plots.append(Plot("training", "Training", caption, kept))
    if (circuit := details.get("circuit")) and circuit["gates"]:
        caption = f"Qubit 0 is the most significant bit. The saved encoding has the angles.{which}"
        plots.append(Plot("circuit", "The encoding circuit", caption, circuit))
    return plots
