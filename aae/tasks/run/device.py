"""The run's device, from its config."""

from __future__ import annotations

from typing import TYPE_CHECKING

from aae.config import devices
from aae.plan import Plan
from aae.report.render.view import ViewTable
from aae.tasks.run.folder import RunSpec
from aae.tasks.run.spending import job_budget, tightest_budget
from aae.tasks.run.workspace import Outcome, Workspace

if TYPE_CHECKING:
    from aae.execution.stack import Stack


def name_of(run: RunSpec) -> str:
    return run.choices.get("device") or "custom"


def check(run: RunSpec) -> None:
    budget = tightest_budget(run.config)
    devices.check(name_of(run), run.config["device"], **vars(budget), dry_run=_is_dry(run))


def build(run: RunSpec, workspace: Workspace) -> Stack:
    from aae.execution.stack import Stack

    sampler = devices.build(
        name_of(run),
        run.config["device"],
        seed=run.config["seed"],
        mitigate_readout=run.config["mitigate_readout"],
        journal=workspace.journal(),
        ledger=workspace.ledger(),
        dry_run=_is_dry(run),
        **vars(job_budget(run.config)),
    )
    stack = Stack(sampler, run.config["max_width"])
    if stack.dry_run:
        stack.dry_run.is_worst_case = not workspace.is_likely
    return stack


def dry_outcome(stack: Stack) -> Outcome:
    """All that was asked of a sampler in a dry run, and how its circuits were cut."""
    tables = cutting_tables(stack.cutting.seen if stack.cutting else [])
    return Outcome(quote=stack.dry_run.total if stack.dry_run else None, itemised=tables)


def cutting_tables(rows: list[tuple[str, str, str]]) -> tuple[ViewTable, ...]:
    """The table of the ways in which circuits were cut, if any was."""
    columns = "qubits of the fragments", "cuts", "overhead"
    note = "The cost includes the overhead."
    return (ViewTable("Cutting", columns, rows, note=note),) if rows else ()


def _is_dry(run: RunSpec) -> bool:
    """A run that measures nothing needs only the device's connectivity, and may not submit."""
    keys = "method", "minimize", "controlled", "max_total_variation"
    return run.config["dry_run"] or not Plan(**{key: run.config[key] for key in keys}).measures
