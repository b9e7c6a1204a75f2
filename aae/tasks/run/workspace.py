"""What a task is given, and what it hands back.

The module ``aae.tasks.<task>`` has a function ``prepare(run) -> Work``. It reads the data and
refuses bad input, without importing TensorFlow or Cirq and without writing anything. The ``Work``
that it returns is called once the run's folder has been claimed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress
from aae.tasks.run.folder import CHECKPOINT, JOURNAL

if TYPE_CHECKING:
    from aae.report.render.view import View, ViewTable
    from aae_backends.sampler import Quote
    from aae_backends.wrappers.budget import Ledger


@dataclass(frozen=True)
class Workspace:
    """Where a task writes, and how it shows progress."""

    folder: Path | None  # None in a dry run, which writes nothing
    progress: Progress
    sweep_ledger: Ledger | None = None  # if the sweep has a budget
    is_likely: bool = False  # a dry run for the likely cost, and not for its upper bound
    record: str = "none"  # which circuits and counts the checkpoint keeps

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.folder and self.folder / CHECKPOINT, self.record)

    def journal(self) -> Path | None:
        return self.folder and self.folder / JOURNAL

    def ledger(self) -> Ledger | None:
        """The sweep's budget for a sampler, on the account that is named after its journal."""
        return self.sweep_ledger and self.sweep_ledger.below(JOURNAL)


@dataclass(frozen=True)
class Outcome:
    """What a task hands back.

    ``numbers`` are the task's keys of result.json, or of a dry run's JSON, and ``details`` are for
    its figures.
    """

    numbers: dict[str, Any] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    quote: Quote | None = None  # all that a dry run hands back
    likely: Quote | None = None  # only where a second dry run is not needed to find it
    view: View | None = None  # only where it cannot be made from the numbers and details
    itemised: tuple[ViewTable, ...] = ()  # what makes up a dry run's quote
    remark: str = ""  # what it foresees beside the cost


Work = Callable[[Workspace], Outcome]
