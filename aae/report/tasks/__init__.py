"""What the report of each task says. No other module of ``report`` asks which task it shows."""

from aae.report.stored.schema import Result
from aae.report.tasks.base import TaskView
from aae.report.tasks.batch import BatchView
from aae.report.tasks.compare import CompareView
from aae.report.tasks.encode import EncodeView
from aae.report.tasks.entropy import EntropyView
from aae.report.tasks.report import ReportView

VIEWS: dict[str, type[TaskView]] = {
    "compare": CompareView,
    "encode": EncodeView,
    "entropy": EntropyView,
    "report": ReportView,
}


def task_view(result: Result) -> TaskView:
    """The view that suits a stored result. A batch is written by ``task=encode``."""
    return (BatchView if "batch" in result else VIEWS[result["task"]])(result)
