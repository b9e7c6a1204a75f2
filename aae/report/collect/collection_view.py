"""The report of many runs."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from aae.report.collect.configs import flatten
from aae.report.collect.gather import Collection, Run
from aae.report.collect.grouping import Group
from aae.report.render.view import MISSING, Plot, View, ViewTable
from aae.report.stored import result_file
from aae.report.tasks.measures import Row, mean, tidy_rows
from aae.report.tasks.run_view import TITLES, command, run_view

MAX_CURVES = 7  # as many as there are colours that everyone can tell apart
MAX_PLOTTED_GROUPS = 60

# The heading, scale and format of each measure.
_MEASURES = {
    "windows": ("windows", 1, ",.0f"),
    "mean_entropy": ("mean entropy", 1, ".6f"),
    "mean_error": ("mean error (%)", 100, ".2f"),
    "worst_error": ("worst error (%)", 100, ".2f"),
    "measured_fidelity": ("measured fidelity", 1, ".4f"),
    "entropy_error": ("entropy error (%)", 100, ".1f"),
    "fidelity": ("fidelity", 1, ".6f"),
    "two_qubit_gates": ("gates", 1, ".1f"),
    "native_two_qubit_gates": ("native 2q gates", 1, ".1f"),
    "shots": ("shots", 1, ",.0f"),
    "converged": ("converged (%)", 100, ".0f"),
}
_WITHOUT_SPREAD = ("windows", "converged", "mean_entropy")
_PLOTTED = (
    *("mean_error", "measured_fidelity", "fidelity"),
    *("two_qubit_gates", "native_two_qubit_gates"),
)


def collection_view(collection: Collection, groups: list[Group]) -> View:
    runs = collection.runs
    commands = sorted(command(part) for run in runs for part in run.parts)
    rows = _rows(collection)
    if len(runs) == 1:
        (run,) = runs
        details = result_file.read_details(run.folders[0]) if len(run.folders) == 1 else {}
        view = run_view(run.result, details)
        warnings = [*collection.warnings, *view.warnings]
        return replace(view, rows=rows, commands=commands, warnings=warnings)

    varied = list(collection.varied[0])
    seeds = {run.result["config"]["seed"] for run in runs}
    own_warnings = dict.fromkeys(line for run in runs for line in run.result["warnings"])
    return View(
        title="Report on several runs",
        subtitle=f"Grouped by {', '.join(varied)}" if varied else "The same settings throughout",
        tables=summary_tables(groups),
        plots=[*_summary_plot(groups), *_entropy_plot(groups)],
        rows=rows,
        facts={"runs": f"{len(runs):,}", "groups": f"{len(groups):,}", "seeds": f"{len(seeds):,}"},
        warnings=[*collection.warnings, *own_warnings],
        commands=commands,
        config=_shared_config(runs),
        versions=_versions(runs),
    )


def summary_tables(groups: list[Group]) -> list[ViewTable]:
    tables = []
    for task, members in _by_task(groups).items():
        keys = list(members[0].settings)
        measures = [key for key in _MEASURES if any(group.values(key) for group in members)]
        rows = [
            [*group.settings.values(), f"{len(group.samples)}"]
            + [_cell(group, measure) for measure in measures]
            for group in members
        ]
        columns = [*keys, "runs", *(_MEASURES[measure][0] for measure in measures)]
        repeated = any(len(group.samples) > 1 for group in members)
        note = "Mean ± standard deviation over seeds." if repeated else ""
        tables.append(ViewTable(TITLES[task], columns, rows, len(keys), note))
    return tables


def _by_task(groups: list[Group]) -> dict[str, list[Group]]:
    found = defaultdict(list)
    for group in groups:
        found[group.task].append(group)
    return found


def _cell(group: Group, measure: str) -> str:
    _, scale, form = _MEASURES[measure]
    centre, spread = group.mean(measure), group.spread(measure)
    if centre is None:
        return MISSING
    if not spread or measure in _WITHOUT_SPREAD:
        return f"{scale * centre:{form}}"
    return f"{scale * centre:{form}} ± {scale * spread:{form}}"


def _rows(collection: Collection) -> list[Row]:
    folders = [folder for run in collection.runs for folder in run.folders]
    root = os.path.commonpath([folder.parent for folder in folders])
    rows = []
    for run, varied in zip(collection.runs, collection.varied, strict=True):
        for folder, part in zip(run.folders, run.parts, strict=True):
            measured = tidy_rows(part)
            # The target fidelity is a setting, and must not take the measured one's column.
            settings = {
                f"config.{key}" if key == "fidelity" else key: value
                for key, value in varied.items()
            }
            name = {"run": os.path.relpath(folder, root), "task": part["task"]}
            rows += [{**name, **settings, "seed": part["config"]["seed"], **r} for r in measured]
    return rows


def _name(group: Group, tasks: int = 1) -> str:
    words = [
        value
        if value[:1].isalpha() and value not in ("null", "true", "false")
        else f"{key}={value}"
        for key, value in group.settings.items()
        if value
    ]
    return ", ".join([group.task, *words] if tasks > 1 else words) or "all runs"


def _summary_plot(groups: list[Group]) -> list[Plot]:
    shown = groups[:MAX_PLOTTED_GROUPS]
    panels = {
        _MEASURES[key][0]: [[_MEASURES[key][1] * v for v in group.values(key)] for group in shown]
        for key in _PLOTTED
        if any(group.values(key) for group in shown)
    }
    if not panels:
        return []
    data = {"names": [_name(group, len(_by_task(shown))) for group in shown], "panels": panels}
    caption = "A ring for each run, and a bar at their mean." + _first(len(shown), len(groups))
    return [Plot("summary", "The groups side by side", caption, data)]


def _entropy_plot(groups: list[Group]) -> list[Plot]:
    members = _by_task(groups).get("entropy", [])
    if not members:
        return []
    curves = {_name(group): _mean_curve(group) for group in members[:MAX_CURVES]}
    caption = "Each group's mean over its seeds." + _first(len(curves), len(members))
    return [Plot("entropy", "Entropy over time", caption, curves)]


def _first(shown: int, of: int) -> str:
    return f" The first {shown} of {of} groups are shown." if shown < of else ""


def _mean_curve(group: Group) -> list[Row]:
    by_label = defaultdict(list)
    for result in group.results:
        for window in result["windows"]:
            by_label[window["label"]].append(window)
    return [
        {
            "label": label,
            "exact": windows[0]["exact"],
            "estimate": mean(window.get("estimate") for window in windows),
        }
        for label, windows in by_label.items()
    ]


def _shared_config(runs: Sequence[Run]) -> dict[str, Any]:
    first, *others = (flatten(run.result["config"]) for run in runs)
    return {key: v for key, v in first.items() if all(other.get(key) == v for other in others)}


def _versions(runs: Sequence[Run]) -> dict[str, str]:
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for run in runs:
        for name, version in run.result["versions"].items():
            found[name][str(version)] = None
    return {name: ", ".join(versions) for name, versions in found.items()}
