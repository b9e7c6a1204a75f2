"""The result of ``task=report``. Its tables and figures come from the runs, in ``collect``."""

from __future__ import annotations

from typing import Any

from aae.report.tasks.base import TaskView, mean


class ReportView(TaskView):
    """A report on many runs, which is itself never gathered into another."""

    title = "Report on several runs"

    @property
    def shape(self) -> dict[str, Any]:
        return {}

    def loss(self) -> float | None:
        return mean(group["objective"] for group in self.result["groups"])
