"""Find the runs under some folders, and put the shards of each back together."""

from __future__ import annotations

import json
import logging
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from aae.report.collect.configs import settings_of, what_varied
from aae.report.stored import result_file
from aae.report.stored.file_names import FAILURE, RESULT, RUN
from aae.report.stored.schema import Result
from aae.report.tasks import ReportView, task_view
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class GatheredRun:
    """One finished run, with its shards joined.

    ``parts`` are the results as stored, one for each shard; ``result`` is their union.
    """

    folders: tuple[Path, ...]
    parts: tuple[Result, ...]
    result: Result


@dataclass(frozen=True)
class Collection:
    """The runs that a report covers."""

    runs: list[GatheredRun]
    varied: list[dict[str, str]]  # for each run
    warnings: list[str]


def gather(roots: Sequence[Path]) -> Collection:
    folders = sorted({folder for root in roots for folder in _run_folders(root)})
    unfinished = [folder for folder in folders if not (folder / RESULT).exists()]
    found = [(f, result_file.read(f / RESULT)) for f in folders if (f / RESULT).exists()]
    found = [(f, result) for f, result in found if not isinstance(task_view(result), ReportView)]
    if not found:
        raise InputError(
            f"There is no finished run under {', '.join(map(str, roots))}. Give a folder with a "
            f"{RESULT} in it or below it."
        )
    warnings = []
    if unfinished:
        warnings.append(f"Left out as unfinished or failed: {_some(unfinished)}.")
    runs, copies = _distinct(list(_joined(found, warnings)))
    if copies:
        warnings.append(f"Left out as repeating another run's seed and numbers: {_some(copies)}.")
    if len({json.dumps(result["versions"].get("aae")) for _, result in found}) > 1:
        warnings.append("These runs were made by different versions of aae.")
    for warning in warnings:
        logger.warning(warning)
    return Collection(runs, what_varied([run.result for run in runs]), warnings)


def _run_folders(root: Path) -> Iterator[Path]:
    if root.is_file() and root.name == RESULT:
        root = root.parent
    if not root.is_dir():
        raise InputError(f"There is no folder {root}. Set runs= to that of a run or a sweep.")
    for folder, below, files in os.walk(root):
        if {RESULT, RUN, FAILURE} & set(files):
            yield Path(folder).resolve()
        below[:] = [name for name in below if not name.startswith(".")]


def _identity(result: Result) -> str:
    """Equal for runs of one experiment on one seed."""
    rest = (result["task"], result["config"]["seed"], result["data_sha256"])
    return json.dumps([settings_of(result), rest], sort_keys=True)


def _joined(found: list[tuple[Path, Result]], warnings: list[str]) -> Iterator[GatheredRun]:
    splits: dict[tuple[str, int], dict[int, list]] = defaultdict(lambda: defaultdict(list))
    for folder, result in found:
        config = result["config"]
        shards = (config["shards"] or 1) if task_view(result).sharded else 1
        shard = (config["shard"] or 0) if shards > 1 else 0
        splits[_identity(result), shards][shard].append((folder, result))
    for (_, shards), by_shard in splits.items():
        # A shard that was run twice starts a second copy of the history.
        for copy in zip_longest(*(by_shard[shard] for shard in sorted(by_shard))):
            folders, parts = zip(*filter(None, copy), strict=True)
            if len(parts) < shards:
                warnings.append(
                    f"The run in {folders[0]} has only {len(parts)} of its {shards} shards, so "
                    f"some {task_view(parts[0]).sharded} are missing."
                )
            yield GatheredRun(folders, parts, _union(parts))


def _union(parts: Sequence[Result]) -> Result:
    if len(parts) == 1:
        return parts[0]
    return {
        **parts[0],
        **task_view(parts[0]).joined(parts),
        "warnings": list(dict.fromkeys(line for part in parts for line in part["warnings"])),
    }


def _distinct(runs: list[GatheredRun]) -> tuple[list[GatheredRun], list[Path]]:
    """A seeded run made twice is one sample, and counting it twice would shrink the spread."""
    kept: dict[tuple[str, str], GatheredRun] = {}
    copies = []
    for run in runs:
        key = (_identity(run.result), json.dumps(task_view(run.result).rows()))
        if kept.setdefault(key, run) is not run:
            copies.append(run.folders[0])
    return list(kept.values()), copies


def _some(folders: list[Path], most: int = 3) -> str:
    more = f" and {len(folders) - most:,} more" if len(folders) > most else ""
    return ", ".join(folder.name for folder in folders[:most]) + more
