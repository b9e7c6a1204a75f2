"""``resume=FOLDER``: the same run again, with at most a larger budget or newer prices."""

from __future__ import annotations

import logging
import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from aae.config import identity, upgrade
from aae.config.identity import BUDGETS, CONTROLS, JOB_BUDGETS
from aae.report.collect.configs import setting_text
from aae.report.stored import result_file
from aae.report.stored.file_names import RESULT, RUN
from aae.tasks.command import settings, stdin
from aae.tasks.command.arguments import Arguments, is_swept, literal, values_of
from aae.tasks.command.keys import key_of
from aae.tasks.run import folder as run_folder
from aae.tasks.run.folder import RunSpec, holds_a_run, read_spec
from aae.tasks.run.history import DataChanged, OnWindows
from aae.tasks.run.workspace import Work
from aae.tasks.sweep import folder as sweep_folder
from aae_backends.errors import InputError
from aae_backends.storage import damaged

logger = logging.getLogger(__name__)

_PATH = "dataset.path"  # which may change, since data is known by its content


def restored(typed: Arguments) -> Arguments:
    """The arguments that send Hydra back to the folder named by ``resume``."""
    if typed.resume is None:
        return typed
    folder = Path(os.path.abspath(typed.resume))
    if typed.values("overwrite") not in ([], [False]):
        raise InputError("resume continues a run and overwrite=true deletes it. Give only one.")
    if sweep_folder.holds_a_sweep(folder) and not holds_a_run(folder):
        return _restored_sweep(typed, folder)
    if not typed.resume or not holds_a_run(folder):
        raise InputError(
            f"There is no run to resume in {folder}. Give the folder that holds its run.json."
        )
    if typed.is_sweep:
        raise InputError(f"{folder} holds a single run. Resume it without -m or sweep=.")
    earlier = read_spec(folder).overrides
    # Settings such as dataset.tickers exist only once the run's own groups are chosen.
    overrides = merged(earlier, typed.overrides) if _sets_more(typed.keys) else typed.overrides
    place = literal(str(folder))
    return Arguments(typed.flags, (*overrides, f"resume={place}", f"hydra.run.dir={place}"))


def _restored_sweep(typed: Arguments, folder: Path) -> Arguments:
    earlier = sweep_folder.read_arguments(folder)
    before = dict(zip(earlier.keys, earlier.overrides, strict=True))
    for override, key in zip(typed.overrides, typed.keys, strict=True):
        if _is_about_launching(key) or values_of(override) == earlier.values(key):
            continue
        if key in BUDGETS and not is_swept(override) and not is_swept(before.get(key, override)):
            with suppress(TypeError):  # each job refuses what is no number
                check_raised(key, *values_of(before.get(key, override)), *values_of(override))
        else:
            raise InputError(
                f"Resuming a sweep cannot change {key}. Resume one of its jobs' folders, or run "
                f"the changed sweep with hydra.sweep.dir={folder} to keep the finished jobs."
            )
    # A job's folder is named after the first spelling of its settings.
    later = [o for o in typed.overrides if key_of(o) in BUDGETS or _is_about_launching(key_of(o))]
    # The sweep's experiment may set overwrite too.
    fixed = "overwrite=false", f"hydra.sweep.dir={literal(str(folder))}"
    flags = typed.flags if typed.shows_only else ()
    return Arguments((*earlier.flags, *flags), merged(earlier.overrides, [*later, *fixed]))


def merged(earlier: Sequence[str], later: Sequence[str]) -> tuple[str, ...]:
    """Both lists of overrides, the later winning."""
    return tuple({key_of(override): override for override in (*earlier, *later)}.values())


def _is_about_launching(key: str) -> bool:
    return key in CONTROLS or key.startswith(("hydra.", "hydra/"))


def _sets_more(keys: list[str]) -> bool:
    return any(key not in BUDGETS and not _is_about_launching(key) for key in keys)


def continued(given: RunSpec, folder: Path) -> RunSpec:
    """The folder's run with the budgets and the path just given, refusing any other change."""
    if given.config["resume"] != str(folder):
        raise InputError("resume works only on the command line. Run aae resume=FOLDER.")
    stored = read_spec(folder)
    try:
        settings.check(stored.config)
    except InputError as error:
        raise damaged(folder / RUN, "run file", str(error).partition(". ")[0]) from None
    keys = [key_of(override) for override in given.overrides]
    changed = differences(stored.config, given.config) if _sets_more(keys) else {}
    for key, (old, new) in changed.items():
        if key not in BUDGETS and not (key == _PATH and old and new):
            raise InputError(
                f"This run has {key}={setting_text(old)}, and resuming cannot change it to "
                f"{setting_text(new)}. Give resume= alone, or start a new run."
            )
    config: dict[str, Any] = stored.config | {"resume": str(folder), "overwrite": False}
    if _PATH in changed:
        config["dataset"] = given.config["dataset"]
    for key in set(BUDGETS) & set(keys):
        check_raised(key, config[key], given.config[key])
        config[key] = given.config[key]
    config |= {key: given.config[key] for key in ("plots", "record") if key in keys}
    later = [override for override in given.overrides if key_of(override) in (*BUDGETS, _PATH)]
    return replace(stored, config=config, overrides=list(merged(stored.overrides, later)))


def as_its_sweep_began(run: RunSpec, folder: Path, sweep: Path) -> RunSpec:
    """The job with the defaults of the release that began it, or its sweep, if that was earlier."""
    if run.config["overwrite"]:
        return run
    if holds_a_run(folder):
        stored = read_spec(folder)
        if stored.first_format == upgrade.FORMAT or not sweep_folder.are_alike(stored, run):
            return run
        given = {key: run.config[key] for key in (*CONTROLS, *BUDGETS) if key in run.config}
        return replace(stored, config=stored.config | given, overrides=run.overrides)
    began = sweep_folder.first_format(sweep)
    if began == upgrade.FORMAT:
        return run
    config, choices = upgrade.with_earlier_defaults(
        run.config, run.choices, [*map(key_of, run.overrides), *BUDGETS]
    )
    return replace(run, config=config, choices=choices, first_format=began)


def check_same_run(given: RunSpec, work: Work, folder: Path, in_sweep: bool) -> None:
    """Refuse to go on from the folder's run with other settings, or data that alters its work."""
    stored = read_spec(folder)
    remedy = "Start a new run, or choose another hydra.sweep.dir, or add overwrite=true."
    for key, (old, new) in differences(stored.config, given.config).items() if in_sweep else ():
        if key not in BUDGETS:
            raise InputError(
                f"{folder} holds a run with {key}={setting_text(old)}, not "
                f"{setting_text(new)}. {remedy}"
            )
        check_raised(key, old, new)
    if stored.data_sha256 == given.data_sha256:
        return
    try:
        if not isinstance(work, OnWindows):
            raise DataChanged("only task=entropy can take more rows")
        work.check_new_data(folder)
    except DataChanged as how:
        path = given.config["dataset"].get("path")
        raise InputError(
            f"{stdin.NAME if path == stdin.PATH else path} has changed since the run in {folder} "
            f"began: {how}. {remedy if in_sweep else 'Restore it, or start a new run.'}"
        ) from None


def finished(run: RunSpec, folder: Path) -> dict[str, Any] | None:
    """The folder's result, unless it has none, has lost a file, or has more budget or data now."""
    if run.config["task"] == "report" or not (folder / RESULT).exists():
        return None
    result = result_file.read(folder / RESULT)
    if any(row["error"] for row in result.get("rows", ())):
        return None
    if lost := run_folder.damaged_files(folder, result):
        if not run_folder.saved_in(folder, run_folder.CHECKPOINT):
            raise damaged(lost[0], "file of this run", "no checkpoint is left to make it from")
        logger.warning("%s is missing or damaged, and is made again from the checkpoint.", lost[0])
        return None
    has_more = differences(result["config"], run.config) or result["data_sha256"] != run.data_sha256
    return None if has_more else result


def check_raised(key: str, old: float | None, new: float | None) -> None:
    """Refuse a lower budget for a run that has begun. A sweep's total may be set freely."""
    if key in JOB_BUDGETS and (new or math.inf) < (old or math.inf):
        raise InputError(
            f"This run has {key}={setting_text(old)}, and resuming can only raise it. "
            f"Give a larger {key}, or start anew in another folder."
        )


def differences(old: dict[str, Any], new: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    """Both values of each setting that can change a run's numbers and differs in two configs."""
    return identity.differences(identity.of_config(old), identity.of_config(new))
