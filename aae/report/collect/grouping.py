"""Runs grouped by what varied, with the mean and the spread over their seeds."""

from __future__ import annotations

from dataclasses import dataclass, field
from statistics import stdev
from typing import Any

from aae.report.collect.gather import Collection
from aae.report.stored.schema import Result
from aae.report.tasks import task_view
from aae.report.tasks.base import Row, mean


@dataclass(frozen=True)
class Group:
    """Runs that differ in their seed alone."""

    task: str
    settings: dict[str, str]
    results: list[Result] = field(default_factory=list)
    samples: list[Row] = field(default_factory=list)  # the totals of each result

    @property
    def measures(self) -> list[str]:
        return list(dict.fromkeys(key for sample in self.samples for key in sample))

    def values(self, measure: str) -> list[float]:
        return [value for sample in self.samples if (value := sample.get(measure)) is not None]

    def mean(self, measure: str) -> float | None:
        return mean(self.values(measure))

    def spread(self, measure: str) -> float | None:
        """The sample standard deviation, which one run does not have."""
        values = self.values(measure)
        return stdev(values) if len(values) > 1 else None

    def as_json(self) -> dict[str, Any]:
        return {
            "task": self.task,
            "settings": self.settings,
            "seeds": [result["config"]["seed"] for result in self.results],
            "objective": mean(task_view(result).loss() for result in self.results),
            "mean": {measure: self.mean(measure) for measure in self.measures},
            "spread": {measure: self.spread(measure) for measure in self.measures},
        }


def summarise(collection: Collection) -> list[Group]:
    groups: dict[tuple, Group] = {}
    for run, varied in zip(collection.runs, collection.varied, strict=True):
        task = run.result["task"]
        for sample in task_view(run.result).samples():
            settings = varied | sample.settings
            key = (task, *map(_in_order, settings.values()))
            group = groups.setdefault(key, Group(task, settings))
            group.results.append(run.result)
            group.samples.append(sample.values)
    return [groups[key] for key in sorted(groups)]


def _in_order(setting: str) -> tuple[float, str]:
    """Numbers by size, and then words."""
    try:
        value = float(setting)
    except ValueError:
        return float("inf"), setting
    return (value if value == value else float("inf")), setting
