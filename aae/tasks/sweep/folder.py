"""A sweep's folder: its record, its jobs' names, their failures and their shared ledger."""

from __future__ import annotations

import hashlib
import os
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from aae.config.identity import BUDGETS, CONTROLS, JOB_BUDGETS, SWEEP_BUDGETS
from aae.config.upgrade import FORMAT
from aae.report.stored.file_names import FAILURE
from aae.runtime.checkpoint import Checkpoint
from aae.tasks.command import stdin
from aae.tasks.command.arguments import Arguments, is_swept
from aae.tasks.command.failures import Failure
from aae.tasks.command.keys import key_of
from aae.tasks.run.folder import CHECKPOINT, JOURNAL, RunSpec
from aae.tasks.run.spending import LEDGER, count_journals, sweep_budget
from aae_backends.native.threads import usable_cores
from aae_backends.storage import damaged, read_json, write_json
from aae_backends.wrappers.budget import Budget, Ledger

SWEEP = "sweep.json"
_SHARED = f".{CHECKPOINT}"  # hidden, so that no report takes it for a job
STDIN = f"{_SHARED}/{stdin.NAME}"
_NAME_LENGTH = 90  # leaves room for the files below it within Windows' 260 characters


def register_resolvers() -> None:
    OmegaConf.register_resolver("cores", usable_cores, replace=True)
    OmegaConf.register_resolver("job_folder", _job_folder, replace=True)


def _job_folder(*, _root_: DictConfig) -> str:
    """A job keeps the name that its sweep's first budgets gave it, unless they are swept over."""
    overrides: Any = OmegaConf.to_container(_root_.hydra.overrides.task)
    folder = Path(_root_.hydra.sweep.dir)
    first = first_budgets(folder)
    typed = read_arguments(folder).overrides if first else ()
    fixed = {key_of(each) for each in typed if key_of(each) in first and not is_swept(each)}
    kept = [each for each in overrides if key_of(each) not in (*fixed, *SWEEP_BUDGETS)]
    swept = set(map(key_of, kept))
    return folder_name(kept + [each for key, each in first.items() if each and key not in swept])


def first_budgets(folder: Path) -> dict[str, str | None]:
    """The override, if any, with which the sweep began for each budget that it did not sweep."""
    if not holds_a_sweep(folder):
        return {}
    stored = read_json(folder / SWEEP, "sweep file", FORMAT).get("first_budgets")
    if stored is None:
        return budgets_in(read_arguments(folder))
    if not isinstance(stored, dict) or not all(isinstance(x, str | None) for x in stored.values()):
        raise damaged(folder / SWEEP, "sweep file", "no first budgets")
    return stored


def budgets_in(arguments: Arguments) -> dict[str, str | None]:
    given = dict(zip(arguments.keys, arguments.overrides, strict=True))
    return {k: given.get(k) for k in JOB_BUDGETS if k not in given or not is_swept(given[k])}


def are_alike(one: RunSpec, other: RunSpec) -> bool:
    """Whether two jobs were typed alike, their budgets aside."""
    first, second = (
        {each for each in run.overrides if key_of(each) not in (*CONTROLS, *BUDGETS)}
        for run in (one, other)
    )
    return first == second


def ledger(folder: Path, config: dict[str, Any]) -> Ledger | None:
    """The sweep's budget for the run in ``folder``. A run outside any sweep has it to itself."""
    if (budget := sweep_budget(config)) == Budget():
        return None
    home = next(filter(holds_a_sweep, folder.parents), None)
    if home is None:
        return Ledger(folder / JOURNAL / LEDGER, budget)
    count_journals(home, home if config["resume"] else folder)  # a sweep counts all as it starts
    return Ledger(home / LEDGER, budget, folder.relative_to(home).as_posix())


def shared_checkpoint(folder: Path, digest: str) -> Checkpoint | None:
    """Where the jobs of a sweep that have this digest keep what they must agree on."""
    if not holds_a_sweep(folder.parent):
        return None
    return Checkpoint(folder.parent / _SHARED / digest[:16])


def write_off(folder: Path) -> None:
    """Keep what a job has spent in its sweep's ledger, before its folder is cleared."""
    if home := next(filter(holds_a_sweep, folder.parents), None):
        count_journals(home, folder)
        if (home / LEDGER).exists():
            Ledger(home / LEDGER, account=folder.relative_to(home).as_posix()).close()


def folder_name(overrides: list[str]) -> str:
    """The same settings get the same folder, wherever they come in whichever sweep."""
    settings = sorted(override for override in overrides if key_of(override) not in CONTROLS)
    words = [f"{key_of(each)}-{os.path.basename(each.partition('=')[2])}" for each in settings]
    readable = re.sub(r"[^\w.-]", "", "_".join(words), flags=re.ASCII)[:_NAME_LENGTH]
    return f"{readable}_{hashlib.sha256(ascii(settings).encode()).hexdigest()[:10]}".lstrip("_.")


def holds_a_sweep(folder: Path) -> bool:
    return (folder / SWEEP).is_file()


def first_format(folder: Path) -> int:
    """The format in which the sweep in this folder began."""
    if not holds_a_sweep(folder):
        return FORMAT
    stored = read_json(folder / SWEEP, "sweep file", FORMAT)
    return min(stored["format"], stored.get("first_format") or FORMAT)


def read_arguments(folder: Path) -> Arguments:
    stored = read_json(folder / SWEEP, "sweep file", FORMAT)
    lists = [stored.get("flags"), stored.get("overrides")]
    if not all(isinstance(each, list) and all(type(w) is str for w in each) for each in lists):
        raise damaged(folder / SWEEP, "sweep file", "no lists of arguments")
    return Arguments(tuple(stored["flags"]), tuple(stored["overrides"]))


def record_failure(folder: Path, failure: Failure) -> None:
    write_json(folder / FAILURE, {"format": FORMAT, **asdict(failure)})


def forget_failure(folder: Path) -> None:
    (folder / FAILURE).unlink(missing_ok=True)
