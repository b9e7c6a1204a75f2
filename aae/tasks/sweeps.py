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

from aae.config import ranges
from aae.config.identity import PER_COMMAND, SWEEP_BUDGETS
from aae.config.upgrade import FORMAT
from aae.report.collect.collection_view import summary_tables
from aae.report.collect.gather import gather
from aae.report.collect.grouping import summarise
from aae.report.stored import result_file
from aae.report.stored.file_names import FAILURE, RESULT, RUN
from aae.tasks.command import console, stdin
from aae.tasks.command.arguments import Arguments, is_swept, values_of
from aae.tasks.command.failures import Status, report_failure, shell_word, short_path
from aae.tasks.command.keys import key_of
from aae.tasks.command.own_parts import import_own_parts
from aae.tasks.run.folder import read_spec, remove_if_unused
from aae.tasks.run.output import Output
from aae.tasks.run.provenance import data_digest
from aae.tasks.run.spending import LEDGER, announce_total, count_journals, sweep_budget
from aae.tasks.sweep.folder import (
    STDIN,
    SWEEP,
    budgets_in,
    first_budgets,
    first_format,
    holds_a_sweep,
)
from aae_backends.errors import InputError
from aae_backends.sampler import Quote
from aae_backends.storage import read_json, write_atomically, write_json
from aae_backends.wrappers.budget import Budget, Ledger, amount

logger = logging.getLogger(__name__)

_RECORDS = (SWEEP, "multirun.yaml", STDIN)  # what a sweep replaces as it starts
_GRAVEST_FIRST = (Status.FAILED, Status.BAD_INPUT, Status.WAITING)


@dataclass
class SweepState:
    """What the launching process knows of its sweep. ``folder`` stays None in a single run."""

    arguments: Arguments
    folder: Path | None = None
    output: Output = Output()
    is_dry: bool = False
    earlier_records: dict[str, bytes] = field(default_factory=dict)
    earlier_failures: set[tuple[Path, int]] = field(default_factory=set)
    budget: Budget = Budget()
    status: Status = Status.DONE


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
        except Exception as error:
            # Hydra would turn any other exception of a callback into a warning, and go on.
            raise SystemExit(report_failure(error).status) from None

    def _record(self, sweep: SweepState, folder: Path, config: DictConfig) -> None:
        arguments = sweep.arguments
        sweep.output, sweep.is_dry = Output.of(config), _is_dry(arguments, config)
        console.set_quiet(sweep.output.quiet)
        _prepare_spending(sweep, folder, config)
        sweep.earlier_failures = _failures(folder)
        kept = (name for name in _RECORDS if (folder / name).is_file())
        sweep.earlier_records = {name: (folder / name).read_bytes() for name in kept}
        if piped := stdin.given():
            write_atomically(folder / STDIN, piped.read_bytes())
        if sweep.is_dry:
            return
        # A resumed sweep that kept overwrite=true would delete what it was to continue.
        overrides = [o for o in arguments.overrides if key_of(o) not in ("overwrite", *PER_COMMAND)]
        budgets = first_budgets(folder) if holds_a_sweep(folder) else budgets_in(arguments)
        began = {"format": FORMAT, "first_format": first_format(folder), "first_budgets": budgets}
        write_json(folder / SWEEP, {**began, "flags": arguments.flags, "overrides": overrides})


def _is_dry(arguments: Arguments, config: DictConfig) -> bool:
    """Whether every job is a dry run. The config has the value of any key that is not swept."""
    params = config.hydra.sweeper.get("params") or {}
    values = arguments.values("dry_run")
    if not values and "dry_run" in params:
        values = values_of(f"dry_run={params['dry_run']}")
    elif len(values) < 2:
        values = [config.get("dry_run")]
    for value in values:
        ranges.check_switch("dry_run", value)
    return all(values)


def _prepare_spending(sweep: SweepState, folder: Path, config: DictConfig) -> None:
    """Count what earlier runs spent against the sweep's budget, or say that there is none."""
    for override, key in zip(sweep.arguments.overrides, sweep.arguments.keys, strict=True):
        if key in SWEEP_BUDGETS and is_swept(override):
            raise InputError(f"{key} is one budget for the whole sweep. Give it a single value.")
    plain: Any = OmegaConf.to_container(config)
    sweeper = plain["hydra"]["sweeper"]
    sweep.budget = sweep_budget(plain)
    if sweep.budget != Budget():
        if not sweep.is_dry:
            count_journals(folder, folder)
        return
    import_own_parts({key: plain.get(key) for key in ("device", "devices")}, config.hydra)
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
        logger.info("Interrupted.")
        sweep.status = Status.FAILED
    except InputError:
        _withdraw(sweep)
        raise
    except Exception as error:
        if sweep.folder is None or not sweep.folder.is_dir():
            raise
        # A job's process died, or every trial failed. The other jobs' results stand.
        if isinstance(error, OSError) and error.strerror:
            report_failure(error)
        else:
            cause = str(error).strip().partition("\n")[0]
            logger.error("The sweep stopped: %s (%s).", cause.rstrip("."), type(error).__name__)
        sweep.status = Status.FAILED
    finally:
        _current.reset(token)
    if sweep.folder is not None:
        _close(sweep, sweep.folder)


def _withdraw(sweep: SweepState) -> None:
    """A refused sweep, or a dry run, must not become the one that ``resume`` runs."""
    if sweep.folder is None:
        return
    for name in _RECORDS:
        path, earlier = sweep.folder / name, sweep.earlier_records.get(name)
        if earlier is None:
            path.unlink(missing_ok=True)
        elif not path.exists() or path.read_bytes() != earlier:
            write_atomically(path, earlier)
    with suppress(OSError):
        (sweep.folder / STDIN).parent.rmdir()
    if "hydra.sweep.dir" not in sweep.arguments.keys:
        remove_if_unused(sweep.folder)


def _close(sweep: SweepState, folder: Path) -> None:
    failed = sorted(path for path, _ in _failures(folder) - sweep.earlier_failures)
    failures = {path.parent: read_json(path, "record of a failed job", FORMAT) for path in failed}
    results = []
    if sweep.is_dry:
        for path in failed:
            path.unlink()
            remove_if_unused(path.parent, levels=1)
        _withdraw(sweep)
    else:
        _keep_accepted_stdin(sweep, folder)
        try:
            results = _show_results(sweep.output, folder, failures)
        except InputError as error:
            sweep.status = report_failure(error).status
    if sweep.budget != Budget() and (accounts := Ledger(folder / LEDGER).accounts()):
        spent = amount(sum(accounts.values(), Quote()))
        logger.info("The sweep has spent %s of %s.", spent, sweep.budget.settings("sweep_"))
    if (best := folder / "optimization_results.yaml").exists():
        logger.info("The best trial is in %s", short_path(best))
    for job, failure in failures.items():
        if failure.get("status") == Status.WAITING:
            logger.warning("%s: %s", job.name, failure.get("message"))
        else:
            logger.error("%s failed: %s", job.name, failure.get("message"))
    statuses = {sweep.status, *(failure.get("status") for failure in failures.values())}
    gravest = (each for each in _GRAVEST_FIRST if each in statuses)
    sweep.status = next(gravest, None) or sweep.output.status(results)
    if {Status.FAILED, Status.WAITING} & statuses and not sweep.is_dry:
        logger.info("To run the jobs that are left: aae %s", shell_word("resume", folder))


def _keep_accepted_stdin(sweep: SweepState, folder: Path) -> None:
    """Data that every job refused must not replace the copy from which the sweep resumes."""
    if not (stdin.given() and (earlier := sweep.earlier_records.get(STDIN))):
        return
    digest = data_digest(str(folder / STDIN))
    with suppress(InputError):  # a job has named its damaged file already
        if all(read_spec(run.parent).data_sha256 != digest for run in folder.rglob(RUN)):
            write_atomically(folder / STDIN, earlier)


def _show_results(output: Output, folder: Path, failures: dict[Path, Any]) -> list[dict[str, Any]]:
    """Print the sweep's table or its JSON, and return the result of each finished job."""
    collection = gather([folder]) if any(folder.rglob(RESULT)) else None
    runs, groups = (collection.runs, summarise(collection)) if collection else ([], [])
    results = [part for run in runs for part in run.parts]
    document = {
        "format": result_file.FORMAT,
        "runs": [str(each) for run in runs for each in run.folders],
        "results": results,
        "groups": [group.as_json() for group in groups],
        "unfinished": [{"run": str(job), **failure} for job, failure in failures.items()],
    }
    output.show(summary_tables(groups) if groups else [], document)
    if results:
        logger.info("For the CSV and the page: aae task=report %s", shell_word("runs", folder))
    return results


def _failures(folder: Path) -> set[tuple[Path, int]]:
    return {(path, path.stat().st_mtime_ns) for path in folder.rglob(FAILURE)}
