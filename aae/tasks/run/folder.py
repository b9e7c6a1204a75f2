"""A run's folder: who may write to it, and what it remembers of the run that made it."""

from __future__ import annotations

import json
import shutil
import zipfile
import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import yaml

from aae.config import upgrade
from aae.config.upgrade import FORMAT
from aae.report.stored.file_names import BATCH, DETAILS, REPORT, RESULT, RUN
from aae.tasks.command import stdin
from aae.tasks.command.arguments import without_interpolation
from aae_backends.errors import InputError
from aae_backends.hardware.journal import journals_in
from aae_backends.storage import damaged, locked, read_json, write_atomically, write_json

CHECKPOINT, JOURNAL, ENCODINGS = "checkpoint", "journal", "encodings"
ENCODING, QASM = "encoding.json", "circuit.qasm"
_DATA = ".data"  # what the run keeps of its input
RETURNS, STDIN = f"{_DATA}/returns.npz", f"{_DATA}/{stdin.NAME}"

_LOCK = ".lock"
_FOLDERS = (CHECKPOINT, JOURNAL, ENCODINGS, _DATA, ".hydra")
# result.json comes first and run.json last, so that a folder whose clearing was cut short
# is neither taken for finished nor for another program's.
_OURS = (RESULT, DETAILS, ENCODING, QASM, BATCH, *REPORT, *_FOLDERS, RUN)


@dataclass(frozen=True)
class RunSpec:
    """All that is needed to make a run again. ``first_format`` is that in which it began."""

    config: dict[str, Any]
    overrides: list[str]
    choices: dict[str, str | None]
    data_sha256: str | None = None
    first_format: int = FORMAT


def read_spec(folder: Path) -> RunSpec:
    path = folder / RUN
    stored = read_json(path, "run file", FORMAT)
    config, overrides, choices = (stored.get(key) for key in ("config", "overrides", "choices"))
    if not (isinstance(config, dict) and isinstance(choices, dict)):
        raise damaged(path, "run file", "no config")
    if not isinstance(overrides, list) or not all(isinstance(each, str) for each in overrides):
        raise damaged(path, "run file", "no list of overrides")
    first_format = stored.get("first_format", stored["format"])
    if type(first_format) is not int:
        raise damaged(path, "run file", "no format in which it began")
    config, choices = upgrade.run_config(config), upgrade.run_choices(choices)
    return RunSpec(config, overrides, choices, stored.get("data_sha256"), first_format)


def write_spec(folder: Path, run: RunSpec) -> None:
    write_json(folder / RUN, {"format": FORMAT, **asdict(run)})
    for name, content in (("config", _inert(run.config)), ("overrides", run.overrides)):
        text = yaml.safe_dump(content, sort_keys=False)
        write_atomically(folder / ".hydra" / f"{name}.yaml", text)


def _inert(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _inert(inner) for key, inner in value.items()}
    if isinstance(value, list):
        return [_inert(inner) for inner in value]
    return without_interpolation(value) if isinstance(value, str) else value


def holds_a_run(folder: Path) -> bool:
    return (folder / RUN).exists()


def make_room(folder: Path, overwrite: bool, before_clearing: Callable[[], None]) -> None:
    """Clear the folder for a new run if asked to, and otherwise refuse to replace anything."""
    taken = [name for name in _OURS if (folder / name).exists()]
    if not taken:
        return
    if not overwrite:
        what = "another run" if holds_a_run(folder) else f"a file named {taken[0]}"
        remedy = "continue it with resume=FOLDER, " if holds_a_run(folder) else ""
        raise InputError(
            f"{folder} already holds {what}. Choose another hydra.run.dir, {remedy}"
            "or replace it with overwrite=true."
        )
    subfolders = [name for name in taken if (folder / name).is_dir()]
    if subfolders and not holds_a_run(folder):
        raise InputError(
            f"{folder / subfolders[0]} was not made by aae, so overwrite=true leaves it alone. "
            "Choose another hydra.run.dir."
        )
    _refuse_to_lose_paid_jobs(folder)
    before_clearing()
    clear(folder)


def _refuse_to_lose_paid_jobs(folder: Path) -> None:
    for path, journal in journals_in(folder / JOURNAL).items():
        if queued := [e.id or f"token {e.token}" for e in journal.entries if e.may_be_queued]:
            raise InputError(
                f"{path} holds {len(queued)} paid jobs that were not collected, such as "
                f"{queued[0]}, and overwrite=true would lose them. Collect them with resume=, or "
                "cancel them in the vendor's console and delete that folder."
            )


def clear(folder: Path) -> None:
    """Delete what a run writes, and nothing else."""
    for name in _OURS:
        path = folder / name
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def clear_report(folder: Path) -> None:
    for name in REPORT:
        (folder / name).unlink(missing_ok=True)


def holds_work(folder: Path) -> bool:
    """Whether anything was computed or submitted that would be lost with the folder."""
    return (folder / RESULT).exists() or saved_in(folder, CHECKPOINT, JOURNAL, ENCODINGS)


def saved_in(folder: Path, *names: str) -> bool:
    """Whether any of these subfolders has a file."""
    return any(path.is_file() for name in names for path in folder.glob(f"{name}/**/*"))


def damaged_files(folder: Path, result: dict[str, Any]) -> list[Path]:
    """The files that go with a finished run's result, and are missing or cut short."""
    names = [part.get("encoding") for part in (result, *result.get("windows", ()))]
    names += [QASM] * (ENCODING in names) + [DETAILS] * (folder / DETAILS).exists()
    return [folder / name for name in names if name and not _is_whole(folder / name)]


def _is_whole(path: Path) -> bool:
    try:
        if path.name == BATCH:
            with zipfile.ZipFile(path) as archive:
                return archive.testzip() is None
        text = path.read_text(encoding="utf-8")
        return text.rstrip().endswith(";") if path.name == QASM else bool(json.loads(text))
    except (EOFError, OSError, ValueError, zipfile.BadZipFile, zlib.error):
        return False


def remove_if_unused(folder: Path, levels: int = 3) -> None:
    """Hydra makes outputs/DATE/TIME before anything is checked. Remove what is empty of it."""
    with suppress(OSError):
        for level in (folder, *folder.parents)[:levels]:
            if level == Path.cwd():
                break
            level.rmdir()


def claimed(folder: Path, wait: bool) -> AbstractContextManager[None]:
    """Be the only process in the folder."""
    refusal = f"Another aae is running in {folder}. Wait for it, or choose another hydra.run.dir."
    return locked(folder / _LOCK, None if wait else refusal)
