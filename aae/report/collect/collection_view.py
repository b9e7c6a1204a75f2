"""The report of many runs."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from aae.config.identity import flatten
from aae.report.collect.curves import summary_plots
from aae.report.collect.gather import Collection, GatheredRun
from aae.report.collect.grouping import Group, measures_of
from aae.report.render.names import legend_name
from aae.report.render.view import MISSING, Plot, View, ViewTable
from aae.report.stored import result_file
from aae.report.tasks import VIEWS, ReportView, task_view
from aae.report.tasks.base import Measure, Row


def collection_view(collection: Collection, groups: list[Group]) -> View:
    """The report on all the runs. That on a single run is the run's own."""
    runs = collection.runs
    commands = sorted(task_view(part).command() for run in runs for part in run.parts)
    rows = _rows(collection)
    if len(runs) == 1:
        (run,) = runs
        details = result_file.read_details(run.folders[0]) if len(run.folders) == 1 else {}
        view = task_view(run.result).report(details)
        warnings = [*collection.warnings, *view.warnings]
        return replace(view, rows=rows, commands=commands, warnings=warnings)

    varied = list(collection.varied[0])
    seeds = {run.result["config"]["seed"] for run in runs}
    own_warnings = dict.fromkeys(line for run in runs for line in run.result["warnings"])
    return View(
        title=ReportView.title,
        subtitle=f"Grouped by {', '.join(varied)}" if varied else "The same settings throughout",
        tables=summary_tables(groups),
        plots=[*summary_plots(groups), *_task_plots(groups)],
        rows=rows,
        facts={"runs": f"{len(runs):,}", "groups": f"{len(groups):,}", "seeds": f"{len(seeds):,}"},
        warnings=[*collection.warnings, *own_warnings],
        commands=commands,
        config=_shared_config(runs),
        versions=_versions(runs),
    )


def summary_tables(groups: list[Group]) -> list[ViewTable]:
    """A table for each task, with a row for each group."""
    tables = []
    for task, members in _by_task(groups).items():
        keys = list(members[0].settings)
        measures = measures_of(members)
        rows = [
            [*group.settings.values(), f"{len(group.samples)}"]
            + [_cell(group, key, measure) for key, measure in measures.items()]
            for group in members
        ]
        columns = [*keys, "runs", *(measure.heading for measure in measures.values())]
        has_errors = any("±" in cell for row in rows for cell in row[len(keys) :])
        note = "Mean over seeds ± its standard error, which includes each run's own." * has_errors
        tables.append(ViewTable(VIEWS[task].title, columns, rows, len(keys), note))
    return tables


def _by_task(groups: list[Group]) -> dict[str, list[Group]]:
    found = defaultdict(list)
    for group in groups:
        found[group.task].append(group)
    return found


def _cell(group: Group, key: str, measure: Measure) -> str:
    centre, error, scale, form = group.mean(key), group.stderr(key), measure.scale, measure.form
    if centre is None:
        return MISSING
    if not error or not measure.has_error:
        return f"{scale * centre:{form}}"
    return f"{scale * centre:{form}} ± {scale * error:{form}}"


def _rows(collection: Collection) -> list[Row]:
    folders = [folder for run in collection.runs for folder in run.folders]
    root = os.path.commonpath([folder.parent for folder in folders])
    rows = []
    for run, varied in zip(collection.runs, collection.varied, strict=True):
        for folder, part in zip(run.folders, run.parts, strict=True):
            measured = task_view(part).rows()
            # The target fidelity is a setting, and must not take the measured one's column.
            settings = {
                f"config.{key}" if key == "fidelity" else key: value
                for key, value in varied.items()
            }
            name = {"run": os.path.relpath(folder, root), "task": part["task"]}
            rows += [{**name, **settings, "seed": part["config"]["seed"], **r} for r in measured]
    return [row | {key: row.get(key) for key in ("qubits", "stderr")} for row in rows]


def _task_plots(groups: list[Group]) -> list[Plot]:
    plots = []
    for task, members in _by_task(groups).items():
        named: dict[str, list[Any]] = {}
        for group in members:
            name = legend_name(group.settings) or "all runs"
            named[f"{name} #{len(named) + 1}" if name in named else name] = group.results
        plots += VIEWS[task].plots_across(named)
    return plots


def _shared_config(runs: Sequence[GatheredRun]) -> dict[str, Any]:
    first, *others = (flatten(run.result["config"]) for run in runs)
    return {key: v for key, v in first.items() if all(other.get(key) == v for other in others)}


def _versions(runs: Sequence[GatheredRun]) -> dict[str, str]:
    found: dict[str, dict[str, None]] = defaultdict(dict)
    for run in runs:
        for name, version in run.result["versions"].items():
            found[name][str(version)] = None
    return {name: ", ".join(versions) for name, versions in found.items()}
