"""A sweep from its start to its closing table, as the launching process sees it."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from aae.config.upgrade import FORMAT
from aae.report.collect.collection_view import summary_tables
from aae.report.collect.gather import gather
from aae.report.collect.grouping import summarise
from aae.report.render.terminal import print_tables
from aae.report.stored.file_names import FAILURE, RESULT
from aae.tasks.command.arguments import Arguments
from aae.tasks.command.failures import report_failure, shell_word, short_path
from aae.tasks.command.keys import SWEEP_BUDGETS, key_of
from aae.tasks.run.folder import remove_if_unused
from aae.tasks.run.spending import LEDGER, announce_total, count_journals, is_swept, sweep_budget
from aae.tasks.sweep.folder import SWEEP, budgets_in, first_budgets, first_format, holds_a_sweep
from aae_backends.errors import InputError
from aae_backends.sampler import Quote
from aae_backends.storage import read_json, write_atomically, write_json
from aae_backends.wrappers.budget import Budget, Ledger, amount

log = logging.getLogger(__name__)


@dataclass
class SweepState:
    """What the launching process knows of its sweep. ``folder`` stays None in a single run."""

    arguments: Arguments
    folder: Path | None = None
    earlier_record: bytes | None = None
    earlier_failures: set[tuple[Path, int]] = field(default_factory=set)
    budget: Budget = Budget()
    status: int = 0


_current: ContextVar[SweepState] = ContextVar("sweep")


class SweepStart(Callback):
    """A Hydra callback that records a sweep as it starts.

    Only Hydra knows the sweep's folder. This is how it tells us.
    """

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        sweep = _current.get()
        sweep.folder = Path(os.path.abspath(config.hydra.sweep.dir))
        try:
            self._record(sweep, sweep.folder, config)
        except InputError as error:
            # Hydra would turn any other exception of a callback into a warning, and go on.
            raise SystemExit(report_failure(error).status) from None

    def _record(self, sweep: SweepState, folder: Path, config: DictConfig) -> None:
        _prepare_spending(sweep, folder, config)
        sweep.earlier_failures = _failures(folder)
        if holds_a_sweep(folder):
            sweep.earlier_record = (folder / SWEEP).read_bytes()
        # A resumed sweep that kept overwrite=true would delete what it was to continue.
        overrides = [each for each in sweep.arguments.overrides if key_of(each) != "overwrite"]
        arguments = {"flags": sweep.arguments.flags, "overrides": overrides}
        is_new = sweep.earlier_record is None
        began = {
            "first_format": first_format(folder),
            "first_budgets": budgets_in(sweep.arguments) if is_new else first_budgets(folder),
        }
        with suppress(OSError):  # Hydra is about to meet the same error, and to raise it
            write_json(folder / SWEEP, {"format": FORMAT, **began, **arguments})


def _prepare_spending(sweep: SweepState, folder: Path, config: DictConfig) -> None:
    """Count what earlier runs spent against the sweep's budget, or say that there is none."""
    for override, key in zip(sweep.arguments.overrides, sweep.arguments.keys, strict=True):
        if key in SWEEP_BUDGETS and is_swept(override):
            raise InputError(f"{key} is one budget for the whole sweep. Give it a single value.")
    plain: Any = OmegaConf.to_container(config)
    sweeper = plain["hydra"]["sweeper"]
    sweep.budget = sweep_budget(plain)
    if sweep.budget != Budget():
        count_journals(folder, folder)
        return
    given = sweep.arguments.keys
    params = [f"{k}={v}" for k, v in (sweeper.get("params") or {}).items() if k not in given]
    announce_total(plain, [*params, *sweep.arguments.overrides], sweeper.get("n_trials"))


@contextmanager
def tracked(arguments: Arguments) -> Iterator[SweepState]:
    """If Hydra runs a sweep inside, close it with its table, its failures and its status."""
    sweep = SweepState(arguments)
    token = _current.set(sweep)
    try:
        yield sweep
    except KeyboardInterrupt:
        if sweep.folder is None:
            raise
        log.info("Interrupted.")
        sweep.status = 1
    except InputError:
        _withdraw(sweep)
        raise
    except Exception as error:
        if sweep.folder is None or not sweep.folder.is_dir():
            raise
        # A job's process died, or every trial failed. The other jobs' results stand.
        cause = str(error).strip().partition("\n")[0]
        log.error("The sweep stopped: %s (%s).", cause.rstrip("."), type(error).__name__)
        sweep.status = 1
    finally:
        _current.reset(token)
    if sweep.folder is not None:
        _close(sweep, sweep.folder)


def _withdraw(sweep: SweepState) -> None:
    """A refused sweep, or a dry run, must not become the one that ``resume`` runs."""
    if sweep.folder is None:
        return
    if sweep.earlier_record is not None:
        write_atomically(sweep.folder / SWEEP, sweep.earlier_record)
        return
    for name in (SWEEP, "multirun.yaml"):
        (sweep.folder / name).unlink(missing_ok=True)
    if "hydra.sweep.dir" not in sweep.arguments.keys:
        remove_if_unused(sweep.folder)


def _close(sweep: SweepState, folder: Path) -> None:
    if "dry_run=true" in sweep.arguments.overrides:
        _withdraw(sweep)
    elif any(folder.rglob(RESULT)):
        try:
            print_tables(summary_tables(summarise(gather([folder]))))
            log.info("For the CSV and the page: aae task=report %s", shell_word("runs", folder))
        except InputError as error:
            sweep.status = report_failure(error).status
    if sweep.budget != Budget() and (accounts := Ledger(folder / LEDGER).accounts()):
        spent = amount(sum(accounts.values(), Quote()))
        log.info("The sweep has spent %s of %s.", spent, sweep.budget.settings("sweep_"))
    if (best := folder / "optimization_results.yaml").exists():
        log.info("The best trial is in %s", short_path(best))
    failed = sorted(path for path, _ in _failures(folder) - sweep.earlier_failures)
    statuses = set()
    for path in failed:
        failure = read_json(path, "record of a failed job", FORMAT)
        log.error("%s failed: %s", path.parent.name, failure.get("message"))
        statuses.add(failure.get("status"))
    if failed:
        sweep.status = 2 if statuses == {2} else 1
    if sweep.status == 1:
        log.info("To run the jobs that are left: aae %s", shell_word("resume", folder))


def _failures(folder: Path) -> set[tuple[Path, int]]:
    return {(path, path.stat().st_mtime_ns) for path in folder.rglob(FAILURE)}
