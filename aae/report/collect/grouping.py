"""Runs grouped by what varied, with the mean over their seeds and its error."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from statistics import stdev
from typing import Any

from aae.report.collect.gather import Collection
from aae.report.stored.schema import Result
from aae.report.tasks import VIEWS, task_view
from aae.report.tasks.base import Measure, Sample, mean


@dataclass(frozen=True)
class Group:
    """Runs that differ in their seed alone, and a sample of each."""

    task: str
    settings: dict[str, str]
    results: list[Result] = field(default_factory=list)
    samples: list[Sample] = field(default_factory=list)

    @property
    def qubits(self) -> float | None:
        """The width of the data, where a circuit was made for it."""
        return mean(sample.qubits for sample in self.samples)

    def values(self, measure: str) -> list[float]:
        """The measure in each run that has it."""
        found = (sample.values.get(measure) for sample in self.samples)
        return [value for value in found if value is not None]

    def mean(self, measure: str) -> float | None:
        return mean(self.values(measure))

    def spread(self, measure: str) -> float | None:
        """The sample standard deviation, which one run does not have."""
        values = self.values(measure)
        return stdev(values) if len(values) > 1 else None

    def stderr(self, measure: str) -> float | None:
        """The standard error of the mean, if the runs' scatter or their own errors give one.

        The scatter already holds each run's shot noise, so adding the two would count it twice.
        But a few runs can agree by chance, so it is taken to be no less than their own errors.
        """
        own = [error**2 for sample in self.samples if (error := sample.errors.get(measure))]
        spread, runs = self.spread(measure), len(self.values(measure))
        if not runs or (spread is None and not own):
            return None
        return math.sqrt(max((spread or 0) ** 2, mean(own) or 0) / runs)

    def as_json(self) -> dict[str, Any]:
        """The group's entry in a report's result.json."""
        measures = dict.fromkeys(key for sample in self.samples for key in sample.values)
        return {
            "task": self.task,
            "settings": self.settings,
            "seeds": [result["config"]["seed"] for result in self.results],
            "objective": mean(task_view(result).loss() for result in self.results),
            "mean": {measure: self.mean(measure) for measure in measures},
            "spread": {measure: self.spread(measure) for measure in measures},
            "stderr": {measure: self.stderr(measure) for measure in measures},
        }


def summarise(collection: Collection) -> list[Group]:
    """The groups, by task and then by their settings, with numbers in order of size."""
    groups: dict[tuple, Group] = {}
    for run, varied in zip(collection.runs, collection.varied, strict=True):
        task = run.result["task"]
        for sample in task_view(run.result).samples():
            settings = varied | sample.settings
            key = (task, *((as_number(value), value) for value in settings.values()))
            group = groups.setdefault(key, Group(task, settings))
            group.results.append(run.result)
            group.samples.append(sample)
    return [groups[key] for key in sorted(groups)]


def measures_of(groups: list[Group]) -> dict[str, Measure]:
    """The measures for which some group has a value."""
    known = {key: each for group in groups for key, each in VIEWS[group.task].measures.items()}
    return {key: each for key, each in known.items() if any(g.values(key) for g in groups)}


def as_number(setting: str) -> float:
    """A setting's value. Any word is infinite, so that it sorts after the numbers."""
    try:
        value = float(setting)
    except ValueError:
        return math.inf
    return math.inf if math.isnan(value) else value
