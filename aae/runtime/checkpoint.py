"""Progress on disk, so that an interrupted run goes on where it stopped.

A checkpoint is a folder with one JSON file for each part of the run, such as a window. A file maps
the names of stages to their latest state.
"""

from __future__ import annotations

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from aae_backends.storage import checksum, damaged, read_json, write_json

FORMAT = 3  # a run goes on with the algorithms of the format in which it began
RECORD = "counts.jsonl"  # the file of the circuits that ran, and their counts
_SECONDS_BETWEEN_WRITES = 2.0  # little to lose, and far longer than a write takes


class Checkpoint:
    """A folder of checkpoint files. Without a folder, nothing is stored.

    ``record`` says which circuits and counts are kept beside them: results, all or none.
    """

    def __init__(
        self, folder: str | os.PathLike[str] | None = None, record: str = "results"
    ) -> None:
        self.folder, self.record = None if folder is None else Path(folder), record

    def file(self, name: str) -> CheckpointFile:
        return CheckpointFile(None if self.folder is None else self.folder / f"{name}.json")

    def first_format(self) -> int:
        """The format in which the run began, which the file of its first part keeps."""
        names = sorted(self.names(""), key=lambda name: (len(name), name))
        return self.file(names[0]).format if names else FORMAT

    def names(self, prefix: str) -> list[str]:
        """The files so far whose names start with ``prefix``."""
        paths = () if self.folder is None else self.folder.glob(f"{prefix}*.json")
        return sorted(path.stem for path in paths)


class CheckpointFile:
    """The stages of one part of a run. ``format`` is that of the release that began the file."""

    def __init__(self, path: Path | None) -> None:
        self.path, self.format = path, FORMAT
        self._stages: dict[str, Any] = {}
        self._written = time.monotonic()
        self._dirty = False
        self.is_urgent = False  # whether every stage is written at once, as what was paid for is
        if path is not None and path.exists():
            document = read_json(path, "checkpoint", FORMAT)
            self.format, self._stages = document["format"], document.get("stages", {})
            if document.get("sha256") != checksum(self._stages):
                raise damaged(path, "checkpoint", "its checksum is wrong")

    def identify(self, settings: dict[str, Any]) -> None:
        """Record which run this is, unless the file says. That alone causes no write."""
        self._stages.setdefault("settings", settings)

    def stages(self) -> list[str]:
        return list(self._stages)

    def get(self, stage: str) -> Any:
        return self._stages.get(stage)

    def put(self, stage: str, state: Any, urgent: bool = False) -> None:
        """Store a state of plain values and arrays, which must not be changed afterwards."""
        self._stages[stage] = state
        self._dirty = True
        if urgent or self.is_urgent or time.monotonic() - self._written > _SECONDS_BETWEEN_WRITES:
            self.flush()

    def once(self, stage: str, compute: Callable[[], Any]) -> Any:
        """The stage's state, which is computed and written at once if the file lacks it."""
        if self.get(stage) is None:
            self.put(stage, compute(), urgent=True)
        return self.get(stage)

    def flush(self) -> None:
        if self.path is not None and self._dirty:
            stages = self._stages
            write_json(
                self.path, {"format": self.format, "sha256": checksum(stages), "stages": stages}
            )
        self._written, self._dirty = time.monotonic(), False
