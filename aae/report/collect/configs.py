"""The settings that tell runs apart."""

from __future__ import annotations

import json
import os
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from aae.config import devices, identity, upgrade
from aae.plan import Plan
from aae.recipe import settled
from aae.report.stored.schema import Result
from aae.report.tasks import task_view
from aae.training.optimizers import Auto, GaussNewton
from aae_backends.errors import InputError

# Runs that differ only in these are repeats, or parts, of one experiment.
_INCIDENTAL = {"seed", "shard", "shards", "runs", "task", *identity.CONTROLS}
_INCIDENTAL |= set(identity.SWEEP_BUDGETS)


def setting_text(value: Any) -> str:
    """A value as it would be typed."""
    return value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))


def settings_of(result: Result) -> dict[str, str]:
    """The chosen groups, and then every value that can change the run's numbers."""
    config, choices = _as_it_ran(result)
    chosen = {**choices, **identity.of_config(config)}
    return {key: setting_text(value) for key, value in chosen.items() if key not in _INCIDENTAL}


def _as_it_ran(result: Result) -> tuple[dict[str, Any], dict[str, Any]]:
    """The config and the choices, with the earlier default wherever the later one did the same.

    So a run groups with those of an earlier release, unless it really ran another way.
    """
    config, choices = result["config"], result["choices"]
    same = list(task_view(result).unread_keys)
    with suppress(InputError, KeyError, TypeError, AttributeError):  # a user's part may be gone
        is_ideal = config["method"] in ("fit", "exact") or devices.is_ideal(config["device"])
        same += ["mitigate"] * (is_ideal and config["mitigate"] != "always")
        plan = settled(Plan.from_config(config))
        is_untrained = is_ideal and config["method"] != "shots"
        for key, part in (("optimizer", plan.training), ("qsvd.optimizer", plan.qsvd)):
            same += [key] * (is_untrained or not isinstance(part.optimizer, Auto | GaussNewton))
    return upgrade.with_earlier_defaults(config, choices, _typed_keys(result), only=same)


def _typed_keys(result: Result) -> list[str]:
    return [each.partition("=")[0].lstrip("+~") for each in result["overrides"]]


def what_varied(results: Sequence[Result]) -> list[dict[str, str]]:
    """For each run, the fewest settings that say how it differs from the others.

    A value that merely follows from the choice of a group or an experiment is left out.
    """
    tables = [settings_of(result) for result in results]
    groups = {group for result in results for group in result["choices"]}
    typed = {key for result in results for key in _typed_keys(result)}
    keys = []
    for key in dict.fromkeys(key for table in tables for key in table):
        group = key.partition(".")[0]
        causes = [] if key in typed or key == "experiment" else ["experiment"]
        if causes and group != key and group in groups:
            causes.append(group)
        if _differs(tables, key, causes):
            keys.append(key)
    varied = [{key: table.get(key, "") for key in keys} for table in tables]

    paths = [table["dataset.path"] for table in varied if table.get("dataset.path")]
    shared = os.path.dirname(os.path.commonprefix(paths)) + os.sep
    for table in varied if paths else ():
        table["dataset.path"] = table["dataset.path"].removeprefix(shared)
    for table, result in zip(tables, results, strict=True):
        table["data"] = (result["data_sha256"] or "")[:8]
    if _differs(tables, "data", ["dataset.path"]):  # one path, whose file changed between runs
        varied = [{**row, "data": table["data"]} for row, table in zip(varied, tables, strict=True)]
    return varied


def _differs(tables: list[dict[str, str]], key: str, causes: list[str]) -> bool:
    """Whether ``key`` differs between any two runs that agree on the ``causes``."""
    values = defaultdict(set)
    for table in tables:
        values[tuple(table.get(cause) for cause in causes)].add(table.get(key))
    return any(len(found) > 1 for found in values.values())
