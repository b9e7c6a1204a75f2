"""The groups of a report as figures: curves against each number that varies, or else dots."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from aae.report.collect.grouping import Group, as_number, measures_of
from aae.report.render.names import legend_name, setting_name
from aae.report.render.view import Chart, Plot, Series, the_first
from aae.report.stored.file_names import SUMMARIES

_MAX_ROWS = 60  # of a dot plot, which is then as high as two pages
_BARS = "Bars are one standard error of the mean over seeds, which includes each run's own."


def summary_plots(groups: list[Group]) -> list[Plot]:
    """A figure for each number that varies, the one with the most values first."""
    groups = [replace(g, settings={"task": g.task} | g.settings) for g in _files_by_size(groups)]
    if not any(measure.is_plotted for measure in measures_of(groups).values()):
        return []
    keys = list(dict.fromkeys(key for group in groups for key in group.settings))
    numeric = sorted(keys, key=lambda key: -len({_place(group, key) for group in groups}))
    numeric = [key for key in numeric if len({_place(group, key) for group in groups} - {None}) > 1]
    plots = []
    for name, across in zip(SUMMARIES, numeric, strict=False):
        placed = [group for group in groups if _place(group, across) is not None]
        others = [key for key in keys if key != across]
        # A search draws all its numbers anew for each run, so no two runs lie on one curve.
        is_grid = len(_split(placed, others)) < len(placed)
        lines = others if is_grid else [key for key in others if key not in numeric]
        places = [_place(group, across) or 0 for group in placed]
        chart = _chart(placed, places, lines, across=setting_name(across), is_joined=is_grid)
        left_out = f" Runs with no number for {across} are left out." * (len(placed) < len(groups))
        plots.append(Plot(name, f"Against {chart.across}", _BARS + left_out, chart))
    return plots or [_dots(groups, keys)]


def _dots(groups: list[Group], keys: list[str]) -> Plot:
    """A row for each group, in which the loaders of a comparison lie side by side."""
    named = _telling(groups, [key for key in keys if key != "loader"])
    rows = list(_split(groups, named).values())[:_MAX_ROWS]
    shown = [group for row in rows for group in row]
    places = [float(place) for place, row in enumerate(rows) for _ in row]
    names = [legend_name(_only(row[0], named)) or "all runs" for row in rows]
    chart = _chart(shown, places, ["loader"], rows=names)
    caption = _BARS + the_first(len(shown), len(groups))
    return Plot(SUMMARIES[0], "The groups side by side", caption, chart)


def _chart(
    groups: list[Group],
    places: list[float],
    lines: list[str],
    across: str = "",
    is_joined: bool = False,
    rows: Sequence[str] = (),
) -> Chart:
    """A series for each combination of the settings in ``lines``. The device picks its colour."""
    telling = sorted(_telling(groups, lines), key=lambda key: key != "device")
    measures = {key: each for key, each in measures_of(groups).items() if each.is_plotted}
    series: dict[tuple[str, str], Series] = {}
    for place, group in zip(places, groups, strict=True):
        names = legend_name(_only(group, telling[:1])), legend_name(_only(group, telling[1:]))
        points = series.setdefault(names, Series(*names, defaultdict(list))).points
        for key, measure in measures.items():
            if (centre := group.mean(key)) is not None:
                error = group.stderr(key) if measure.has_error else None
                point = place, measure.scale * centre, measure.scale * (error or 0)
                points[measure.heading].append(point)
    common = [key for key in ("device", "loader") if len(_split(groups, [key])) == 1]
    headings = [measure.heading for measure in measures.values()]
    title = legend_name(_only(groups[0], common))
    return Chart(list(series.values()), headings, title, across, is_joined, rows)


def _files_by_size(groups: list[Group]) -> list[Group]:
    """Data files that each have another number of qubits are a sweep over that number."""
    sizes = {(group.settings.get("dataset.path"), group.qubits) for group in groups}
    paths, widths = ({pair[side] for pair in sizes} for side in (0, 1))
    if not (1 < len(sizes) == len(paths) == len(widths) and all(paths) and all(widths)):
        return groups
    return [
        replace(g, settings=g.settings | {"dataset.path": "", "dataset.qubits": f"{g.qubits:g}"})
        for g in groups
    ]


def _place(group: Group, key: str) -> float | None:
    """The setting as a quantity. A seed, a checksum or a name is none, though it be all digits."""
    if key.rpartition(".")[2] in ("seed", "data", "path", "device", "loader"):
        return None
    value = as_number(group.settings.get(key, ""))
    return value if math.isfinite(value) else None


def _telling(groups: list[Group], keys: list[str]) -> list[str]:
    """The keys without those that follow from the others, as ``devices`` does from ``device``."""
    kept, count = list(keys), len(_split(groups, keys))
    for key in sorted(keys, key=lambda key: key in ("device", "loader")):
        if len(_split(groups, rest := [each for each in kept if each != key])) == count:
            kept = rest
    return kept


def _split(groups: list[Group], keys: list[str]) -> dict[tuple[str, ...], list[Group]]:
    found = defaultdict(list)
    for group in groups:
        found[tuple(_only(group, keys).values())].append(group)
    return found


def _only(group: Group, keys: list[str]) -> dict[str, str]:
    return {key: group.settings.get(key, "") for key in keys}
