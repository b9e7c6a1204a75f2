"""``task=entropy``: the SVD entropy of each window of a price history."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from aae.config.ranges import check_size
from aae.entropy.exact import exact_rows
from aae.entropy.windows import Window, Windows
from aae.plan import Plan
from aae.recipe import warn_of_exact
from aae.report.stored.details import FigureData
from aae.targets.correlations import loaded
from aae.tasks.datasets import load as datasets
from aae.tasks.encode import encoding_numbers
from aae.tasks.run import device, duration
from aae.tasks.run.folder import ENCODINGS, RunSpec
from aae.tasks.run.history import OnWindows
from aae.tasks.run.workspace import Outcome, Work, Workspace

if TYPE_CHECKING:
    from aae.entropy.forecast import Forecast

logger = logging.getLogger(__name__)

_NOT_BEGUN: dict[str, Any] = {
    **dict.fromkeys(("estimate", "stderr", "fidelity", "qubits", "two_qubit_gates")),
    **dict.fromkeys(("low", "high", "unmitigated", "total_two_qubit_gates")),
    "readout_calls": 0,
    "trained": False,
    "extrapolated": False,
    "amplified": False,
    "encoding_shots": 0,
    "qsvd_shots": 0,
    "converged": False,
    "encoding": None,
    "layout": None,
    "trials": [],
}


def prepare(run: RunSpec) -> Work:
    config = run.config
    plan = Plan.from_config(config)
    if plan.builds_circuits:
        device.check(run)
    history = datasets.windows(config["dataset"], config["window"], config["step"])
    if not plan.builds_circuits:
        logger.info("Recipe: entropy computed classically, with no circuit.")
        warn_of_exact(plan)
        return OnWindows(history, run, _exact)
    check_size(loaded(history[0].matrix, plan.load).qubits)
    return OnWindows(history, run, partial(_estimate, plan, run))


def _exact(windows: Windows, workspace: Workspace) -> Outcome:
    if workspace.folder is None:
        return Outcome({})
    return Outcome({"tickers": windows.tickers, "windows": _exact_rows(windows, workspace)})


def _exact_rows(windows: Windows, workspace: Workspace) -> list[dict[str, Any]]:
    def counted() -> Iterator[Window]:
        for done, window in enumerate(windows, 1):
            workspace.progress("exact entropy", done, len(windows))
            yield window

    return exact_rows(counted())


def _estimate(plan: Plan, run: RunSpec, windows: Windows, workspace: Workspace) -> Outcome:
    from aae.entropy.factors import Factors
    from aae.entropy.pipeline import EntropyRun

    # Named by position: a label comes from the user's file, and is no safe path.
    names = [f"{ENCODINGS}/{index}.json" for index in windows.indices]
    is_new = [not (workspace.folder and (workspace.folder / name).exists()) for name in names]
    sampler = device.build(run, workspace)
    finished, pace = 0, duration.Pace(sum(is_new))

    def progress(stage: str, done: int, total: int) -> None:
        workspace.progress(f"window {finished + 1}/{len(windows)}{pace}, {stage}", done, total)

    rows, figure_data = [], FigureData()
    estimates = EntropyRun(plan, sampler, workspace.checkpoint(), progress)
    duration.announce(
        pace.left * duration.estimate(estimates.recipe(windows[0]), sampler),
        "To shorten it, raise step, split the windows with shards, or try load=correlations.",
        plan.measures and sampler.kind == "hardware",
    )
    for result in estimates.results(windows):
        if workspace.folder is not None:
            numbers = encoding_numbers(result.encoding, workspace.folder, names[finished])
            rows.append({**result.row(), **numbers, "converged": result.converged})
            figure_data.add(result.label, result.encoding, result.qsvd_curve)
        pace.advance(is_new[finished])
        finished += 1
    if left := windows[finished:]:
        logger.warning(
            "The budget ran out with %d of %d windows not begun. Raise max_shots or max_usd, "
            "with resume=FOLDER to keep what is done.",
            len(left),
            len(windows),
        )
    if workspace.folder is None:
        return _with_forecast(device.dry_outcome(sampler), estimates.expected)
    rows += [row | _NOT_BEGUN | vars(Factors()) for row in _exact_rows(left, workspace)]
    numbers = {"tickers": windows.tickers, "windows": rows, "spent": estimates.spent}
    return Outcome(numbers, figure_data.details())


def _with_forecast(dry: Outcome, expected: Forecast | None) -> Outcome:
    if expected is None:
        return dry
    remark = f"A window's 95% interval will be about ±{expected.half_width:.2g} nats"
    remark += ": the run is hopeless." if expected.is_hopeless else "."
    return replace(dry, numbers={"forecast": asdict(expected)}, remark=remark)
