"""result.json, which holds a run's numbers, and details.json, which feeds its figures."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from aae.config import upgrade
from aae.report.stored import details as figure_details
from aae.report.stored.file_names import DETAILS, RESULT
from aae.report.stored.schema import Result, amount, fault
from aae.report.tasks import VIEWS, task_view
from aae_backends.storage import damaged, read_json, write_json

FORMAT = 1

_SPENT = {"jobs": amount, "shots": amount, "usd?": amount}
_EVERY_RUN = {
    "task": lambda task: isinstance(task, str) and task in VIEWS,
    "config": {"seed?": int, "shard?": int, "shards?": int},
    "versions": dict,
    "choices": dict,
    "overrides": [str],
    "warnings": [str],
    "data_sha256?": str,
    "spent?": lambda spent: not fault(spent, [_SPENT] if isinstance(spent, list) else _SPENT),
}


def write(folder: Path, result: Result, details: dict[str, Any]) -> tuple[Result, dict[str, Any]]:
    """Write both files, the result last, and return them as a reader will find them."""
    if details:
        write_json(folder / DETAILS, {"format": FORMAT, **details})
    write_json(folder / RESULT, {"format": FORMAT, **result})
    return read(folder / RESULT), read_details(folder)


def read(path: Path) -> Result:
    """The result, with every key that a report uses checked, and the optional ones filled in."""
    stored = read_json(path, "result file", FORMAT)
    result = {"choices": {}, "overrides": [], "warnings": [], **stored}
    if found := fault(result, _EVERY_RUN) or fault(result, task_view(result).shape):
        raise damaged(path, "result file", found)
    config, choices = upgrade.run_config(result["config"]), upgrade.run_choices(result["choices"])
    return result | {"config": config, "choices": choices}


def read_details(folder: Path) -> dict[str, Any]:
    """The content of a run's details.json, which is empty for a run that made no circuit."""
    path = folder / DETAILS
    if not path.exists():
        return {}
    details = read_json(path, "details file", FORMAT)
    if found := fault(details, figure_details.SHAPE):
        raise damaged(path, "details file", found)
    return details
