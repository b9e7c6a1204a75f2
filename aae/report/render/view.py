"""What a report says, apart from how it is shown: in the terminal, in a file or as a page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

MISSING = "–"


@dataclass(frozen=True)
class ViewTable:
    """A titled table of text, for the terminal and the page."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the first few, which are set flush left
    note: str = ""
    long: bool = False  # whether the middle may be left out

    def elided(self, most: int) -> ViewTable:
        if not self.long or len(self.rows) <= most:
            return self
        half = most // 2
        rows = [*self.rows[:half], ["…"] * len(self.columns), *self.rows[-half:]]
        left_out = f"{len(self.rows) - 2 * half:,} rows are left out here; result.csv has all."
        return replace(self, rows=rows, note=f"{self.note} {left_out}".strip())


@dataclass(frozen=True)
class Plot:
    """A figure that is yet to be drawn.

    ``name`` picks the function in ``aae.report.figures`` that draws ``data``.
    """

    name: str
    title: str
    caption: str
    data: Any


@dataclass(frozen=True)
class Series:
    """One line of a chart. Lines that share a name share its colour, or its dashes and marker.

    ``points`` has, for each measure, a list of (place, mean, standard error).
    """

    coloured: str
    styled: str
    points: dict[str, list[tuple[float, float, float]]]


@dataclass(frozen=True)
class Chart:
    """The data of a figure on many runs, which has a panel for each of its ``measures``.

    A point's place is a value of the quantity ``across``, or else an index into ``rows``.
    """

    series: Sequence[Series]
    measures: Sequence[str]
    title: str  # what all series have in common
    across: str
    is_joined: bool  # whether a line is drawn through a series' points
    rows: Sequence[str]


@dataclass(frozen=True)
class View:
    """All that a report shows."""

    title: str
    subtitle: str
    tables: Sequence[ViewTable]
    plots: Sequence[Plot]
    rows: Sequence[dict[str, Any]]  # of the CSV
    facts: dict[str, str] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    commands: Sequence[str] = ()
    config: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=dict)
    provenance: str = ""  # what was fitted, what was trained, and what was measured


def number(value: float | None, form: str) -> str:
    return MISSING if value is None else format(value, form)


def percent(value: float | None, form: str = ".2f") -> str:
    return MISSING if value is None else f"{100 * value:{form}}%"


def one_row(title: str, cells: dict[str, str], note: str = "") -> ViewTable:
    """A table of a single line of numbers, from each column's heading and its cell."""
    return ViewTable(title, list(cells), [list(cells.values())], 0, note)


def the_first(shown: int, groups: int) -> str:
    """The end of a caption, for a figure that leaves out some groups of runs."""
    return f" The first {shown} of {groups} groups are shown." if shown < groups else ""
