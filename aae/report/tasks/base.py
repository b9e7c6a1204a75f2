"""What a task tells the reports: of one run, and of its part in a report on many."""

from __future__ import annotations

import math
import os
import shlex
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, ClassVar

from aae.report.render.view import Plot, View, ViewTable
from aae.report.stored.schema import Result

Row = dict[str, Any]


@dataclass(frozen=True)
class Measure:
    """How a number that sums up a run is shown in a report on many."""

    heading: str
    form: str  # a format specification
    scale: float = 1
    is_plotted: bool = False
    has_error: bool = True


SHOTS = Measure("shots", ",.0f")
MEASURED_FIDELITY = Measure("measured fidelity", ".4f", is_plotted=True)


@dataclass(frozen=True)
class Sample:
    """The ``values`` of a run's measures, and the standard ``errors`` of those from shots.

    ``qubits`` is the width of the data. ``settings`` tell apart several samples of one run.
    """

    values: Row
    errors: Row = field(default_factory=dict)
    qubits: int | None = None
    settings: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Summary:
    """What a result says of itself in Python: a few numbers, and the pictures that it can draw.

    ``plots`` has each kind of picture, the main one first. None is computed until it is called.
    """

    title: str
    facts: dict[str, str]
    plots: Mapping[str, Callable[[], Plot]]


@dataclass(frozen=True)
class TaskView(ABC):
    """All that reports need to know of one task, applied to one ``result`` of it."""

    result: Result

    title: ClassVar[str]
    measures: ClassVar[Mapping[str, Measure]] = {}  # the keys of its samples, in the table's order
    unread_keys: ClassVar[tuple[str, ...]] = ()  # whose default has changed, to no effect on it
    sharded: ClassVar[str | None] = None  # what ``shards`` splits, if anything

    @property
    @abstractmethod
    def shape(self) -> dict[str, Any]:
        """The task's own keys of result.json, as ``stored.schema`` describes them."""

    @abstractmethod
    def loss(self) -> float | None:
        """How poor the run was, or None where a number is missing."""

    def rows(self) -> list[Row]:
        """The rows of result.csv."""
        return []

    def samples(self) -> list[Sample]:
        """What the run adds to a report on many."""
        return []

    def facts(self) -> dict[str, str]:
        """The headline figures, by name."""
        return {}

    def tables(self) -> list[ViewTable]:
        """The tables for the terminal and the page."""
        return []

    def plots(self, details: dict[str, Any]) -> list[Plot]:
        """The figures, the main one first. ``details`` is the content of details.json."""
        return []

    def provenance(self) -> str:
        """What was fitted classically, what was trained on a device, and what was measured."""
        return ""

    def main_settings(self) -> dict[str, Any]:
        """The settings that the page's subtitle names, beside the data and the experiment."""
        return {"seed": self.result["config"].get("seed")}

    def joined(self, shards: Sequence[Result]) -> Result:
        """The keys in which the union of a run's shards differs from this, the first of them."""
        return {}

    @classmethod
    def plots_across(cls, groups: Mapping[str, Sequence[Result]]) -> list[Plot]:
        """The task's own figures in a report on many runs, from each named group's results."""
        return []

    def objective(self) -> float:
        """What Optuna minimises: the loss, or NaN, which it takes for a failed trial."""
        return math.nan if (loss := self.loss()) is None else loss

    def command(self) -> str:
        """The command line that repeats the run."""
        return shlex.join(["aae", *self.result["overrides"]])

    def report(self, details: dict[str, Any]) -> View:
        """The report on this run alone."""
        result = self.result
        dataset, choices = result["config"].get("dataset"), result["choices"]
        path = dataset.get("path") if isinstance(dataset, dict) else None
        data = os.path.basename(str(path)) if path else choices.get("dataset")
        named = {"data": data, **self.main_settings(), "experiment": choices.get("experiment")}
        checksum = {"data (SHA-256)": result["data_sha256"]} if result["data_sha256"] else {}
        return View(
            title=self.title,
            subtitle=" · ".join(f"{key} {v}" for key, v in named.items() if v is not None),
            tables=self.tables(),
            plots=self.plots(details),
            rows=self.rows(),
            facts=self.facts(),
            provenance=self.provenance(),
            warnings=result["warnings"],
            commands=[self.command()],
            config=result["config"],
            versions={**result["versions"], **checksum},
        )


def mean(values: Iterable[float | None]) -> float | None:
    """The mean of the values that are known, if any is."""
    known = [value for value in values if value is not None and not math.isnan(value)]
    return fmean(known) if known else None
