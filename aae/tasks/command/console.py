"""The command's messages on stderr."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from aae.report.render.text import printable
from aae.runtime.messages import muted

MAX_WARNINGS = 100  # result.json stays small though every window of a long history warns
_LOGGERS = [logging.getLogger(name) for name in ("aae", "aae_backends")]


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


def set_quiet(quiet: bool) -> None:
    """Show only warnings and errors, or everything, until the enclosing ``messages`` ends."""
    for logger in _LOGGERS:
        logger.setLevel(logging.WARNING if quiet else logging.INFO)


@contextmanager
def only_from(*kept: logging.Logger) -> Iterator[None]:
    """Mute all of ``aae`` but these loggers, and its errors."""
    levels = [(logger, logger.level) for logger in kept]
    for logger in kept:
        logger.setLevel(logger.getEffectiveLevel())
    try:
        with muted("aae"):
            yield
    finally:
        for logger, level in levels:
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
