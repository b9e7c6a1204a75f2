"""``resume=FOLDER``: the same run again, with at most a larger budget."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from aae.report.collect.configs import flatten, setting_text
from aae.tasks.command.arguments import Arguments, literal
from aae.tasks.command.keys import BUDGETS, CONTROLS, JOB_BUDGETS, key_of
from aae.tasks.run.folder import RunSpec, holds_a_run, read_spec
from aae.tasks.run.spending import is_swept, value_of
from aae.tasks.sweep import folder as sweep_folder
from aae_backends.errors import InputError


def restored(typed: Arguments) -> Arguments:
    """The arguments that send Hydra back to the folder named by ``resume``."""
    if typed.resume is None:
        return typed
    folder = Path(os.path.abspath(typed.resume))
    if "overwrite=true" in typed.overrides:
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
        if override in earlier.overrides or _is_about_launching(key):
            continue
        if key in BUDGETS and not is_swept(override) and not is_swept(before.get(key, override)):
            with suppress(TypeError):  # each job refuses what is no number
                check_raised(key, value_of(before.get(key, override)), value_of(override))
        else:
            raise InputError(
                f"Resuming a sweep cannot change {key}. Resume one of its jobs' folders, or run "
                f"the changed sweep with hydra.sweep.dir={folder} to keep the finished jobs."
            )
    overrides = merged(earlier.overrides, typed.overrides)
    return Arguments(earlier.flags, merged(overrides, [f"hydra.sweep.dir={literal(str(folder))}"]))


def merged(earlier: Sequence[str], later: Sequence[str]) -> tuple[str, ...]:
    """Both lists of overrides, the later winning."""
    return tuple({key_of(override): override for override in (*earlier, *later)}.values())


def _is_about_launching(key: str) -> bool:
    return key in CONTROLS or key.startswith(("hydra.", "hydra/"))


def _sets_more(keys: list[str]) -> bool:
    return any(key not in BUDGETS and not _is_about_launching(key) for key in keys)


def continued(stored: RunSpec, given: RunSpec) -> RunSpec:
    """The stored run with the budgets just given, after refusing any other change."""
    keys = [key_of(override) for override in given.overrides]
    changed = differences(stored.config, given.config) if _sets_more(keys) else {}
    for key, (old, new) in changed.items():
        if key not in BUDGETS:
            raise InputError(
                f"This run has {key}={setting_text(old)}, and resuming cannot change it to "
                f"{setting_text(new)}. Give resume= alone, or start a new run."
            )
    config = dict(stored.config)
    for key in set(BUDGETS) & set(keys):
        check_raised(key, config[key], given.config[key])
        config[key] = given.config[key]
    if "plots" in keys:
        config["plots"] = given.config["plots"]
    budgets = [override for override in given.overrides if key_of(override) in BUDGETS]
    return replace(stored, config=config, overrides=list(merged(stored.overrides, budgets)))


def check_raised(key: str, old: float | None, new: float | None) -> None:
    """Refuse a lower budget for a run that has begun. A sweep's total may be set freely."""
    if key in JOB_BUDGETS and (new or math.inf) < (old or math.inf):
        raise InputError(
            f"This run has {key}={setting_text(old)}, and resuming can only raise it. "
            f"Give a larger {key}, or start anew in another folder."
        )


def differences(old: dict[str, Any], new: dict[str, Any]) -> dict[str, tuple[Any, Any]]:
    """The settings that differ and that can change a run's numbers."""
    before, after = flatten(old), flatten(new)
    return {
        key: (before.get(key), after.get(key))
        for key in {**before, **after}
        if key not in CONTROLS and before.get(key) != after.get(key)
    }
