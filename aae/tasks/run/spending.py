"""A run's budget, the budget of its whole sweep, and what a sweep without one may spend."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override

from aae.config import devices
from aae.config.identity import JOB_BUDGETS
from aae.plan import Plan
from aae.tasks.command.keys import groups
from aae_backends.errors import InputError
from aae_backends.hardware.journal import journals_in
from aae_backends.wrappers.budget import Budget, Ledger

logger = logging.getLogger(__name__)

LEDGER = "ledger.json"
_DECIDE_THE_BILL = ("device", "devices", "task", "method", "dry_run", *JOB_BUDGETS)


def job_budget(config: Mapping[str, Any]) -> Budget:
    return Budget(*map(config.get, JOB_BUDGETS))


def sweep_budget(config: Mapping[str, Any]) -> Budget:
    return Budget(config.get("sweep_max_shots"), config.get("sweep_max_usd"))


def tightest_budget(config: Mapping[str, Any]) -> Budget:
    """The most that one run can spend."""
    return job_budget(config).within(sweep_budget(config))


def count_journals(home: Path, folder: Path) -> None:
    """Enter what the runs under ``folder`` have paid, with or without a budget for the sweep."""
    if journals := journals_in(folder):
        spent = {path.relative_to(home).as_posix(): own.spent for path, own in journals.items()}
        Ledger(home / LEDGER).include(spent)


def announce_total(config: Mapping[str, Any], overrides: Sequence[str], trials: int | None) -> None:
    """Warn of jobs × budget, if some jobs are paid. A search has ``trials`` in place of a grid."""
    parsed = OverridesParser.create().parse_overrides(list(overrides))
    grid = {each.key_or_group: _values(each) for each in parsed if each.is_discrete_sweep()}
    decisive = [key for key in grid if key in _DECIDE_THE_BILL]
    rows = itertools.product(*(grid[key] for key in decisive))
    jobs = ({**config, **dict(zip(decisive, row, strict=True))} for row in rows)
    budgets = [job_budget(job) for job in jobs if _is_paid(job)]
    repeats = math.prod(len(values) for key, values in grid.items() if key not in decisive)
    totals = []
    for key, form in zip(JOB_BUDGETS, ("{:,.0f} shots", "${:,.2f}", "{:,.0f} s"), strict=True):
        limits = [getattr(budget, key) for budget in budgets]
        if limits and all(isinstance(limit, int | float) for limit in limits):
            jobs_paid = trials or repeats * len(limits)
            total = trials * max(limits) if trials else repeats * sum(limits)
            each_job = form.format(max(limits))
            totals.append(f"{jobs_paid} paid jobs × {each_job} = {form.format(total)}")
    if totals:
        logger.warning(
            "This sweep may spend up to %s. To cap the total, set sweep_max_usd or "
            "sweep_max_shots.",
            ", and ".join(totals),
        )


def _values(override: Override) -> list[Any]:
    value = override.value()
    if isinstance(value, Glob):
        return value.filter(groups().get(override.key_or_group, []))
    return list(override.sweep_iterator())


def _is_paid(job: Mapping[str, Any]) -> bool:
    with suppress(InputError):  # the job itself refuses a method that does not exist
        if job.get("task") != "compare" and not Plan(job["method"]).measures:
            return False
    if job.get("dry_run"):
        return False
    listed = job.get("devices") if job.get("task") == "compare" else None
    chosen = listed or job["device"]
    for each in chosen if isinstance(chosen, list) else [chosen]:
        name = each.get("device") if isinstance(each, dict) else each
        spec = devices.spec_of(name) if name in devices.names() else each
        if isinstance(spec, dict) and "_target_" in spec and devices.is_paid(spec):
            return True
    return False
