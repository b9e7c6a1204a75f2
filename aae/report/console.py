"""Messages and progress on stderr."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from aae.report.render.text import printable

MAX_WARNINGS = 100
_LOGGERS = [logging.getLogger(name) for name in ("aae", "aae_backends")]
_SECONDS_BETWEEN_LINES = 10

log = logging.getLogger(__name__)

Progress = Callable[[str, int, int], None]


class _PlainText(logging.Handler):
    def __init__(self, prefix: str) -> None:
        super().__init__(logging.INFO)
        self.prefix = prefix

    def emit(self, record: logging.LogRecord) -> None:
        kind = {logging.WARNING: "Warning: ", logging.ERROR: "Error: "}.get(record.levelno, "")
        lines = [f"{self.prefix}{kind}{record.getMessage()}"]
        if record.exc_info:
            lines[:0] = logging.Formatter().formatException(record.exc_info).split("\n")
        # Looked up at each call, since the progress bar replaces it to stay below the messages.
        sys.stderr.write("".join(f"{printable(line)}\n" for line in lines))
        sys.stderr.flush()


class _WarningList(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.kept: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if len(self.kept) < MAX_WARNINGS and record.getMessage() not in self.kept:
            self.kept.append(record.getMessage())


@contextmanager
def messages(prefix: str = "") -> Iterator[None]:
    """Show what our packages log, as plain text, in place of any other handler."""
    before = [(logger.handlers, logger.level, logger.propagate) for logger in _LOGGERS]
    for logger in _LOGGERS:
        logger.handlers, logger.propagate = [_PlainText(prefix)], False
        logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        for logger, (handlers, level, propagate) in zip(_LOGGERS, before, strict=True):
            logger.handlers, logger.propagate = handlers, propagate
            logger.setLevel(level)


@contextmanager
def warnings_kept() -> Iterator[list[str]]:
    """The warnings logged so far, so that they can be stored with the numbers."""
    keeper = _WarningList()
    for logger in _LOGGERS:
        logger.addHandler(keeper)
    try:
        yield keeper.kept
    finally:
        for logger in _LOGGERS:
            logger.removeHandler(keeper)


@contextmanager
def progress(bar: bool) -> Iterator[Progress]:
    """A bar on a terminal. Elsewhere, as in a cluster's log, a line every so often."""
    if not (bar and sys.stderr.isatty()):
        yield _occasional_lines()
        return
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeElapsedColumn(),
    )
    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
    with rich.Progress(
        *columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=4
    ) as display:
        line = display.add_task("starting", total=None)

        def advance(stage: str, done: int, total: int) -> None:
            display.update(line, description=printable(stage), completed=done, total=total)

        yield advance


def _occasional_lines() -> Progress:
    last = time.monotonic()

    def advance(stage: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            log.info("%s: %d of %d", stage, done, total)

    return advance
