"""``task=report``: any runs and sweeps as one table, one CSV and one page."""

from __future__ import annotations

import os
from functools import partial
from pathlib import Path
from typing import Any

from aae.report.collect.collection_view import collection_view
from aae.report.collect.gather import Collection, gather
from aae.report.collect.grouping import summarise
from aae.tasks.batch import join_shards
from aae.tasks.run.folder import RunSpec
from aae.tasks.run.workspace import Outcome, Work, Workspace
from aae_backends.errors import InputError


def prepare(run: RunSpec) -> Work:
    return partial(_report, gather(folders(run.config["runs"])))


def folders(runs: Any) -> list[Path]:
    names = runs if isinstance(runs, list) else [runs]
    if runs in (None, "", []) or not all(type(name) in (str, int) for name in names):
        raise InputError(
            "task=report needs the folder of some runs. Add runs=FOLDER, or 'runs=[A,B]'."
        )
    return [Path(os.path.abspath(os.path.expanduser(str(name)))) for name in names]


def _report(collection: Collection, workspace: Workspace) -> Outcome:
    if workspace.folder is not None:
        join_shards(collection, workspace.folder)
    groups = summarise(collection)
    numbers = {
        "runs": [str(folder) for run in collection.runs for folder in run.folders],
        "groups": [group.as_json() for group in groups],
    }
    return Outcome(numbers, view=collection_view(collection, groups))
