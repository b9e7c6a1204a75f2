"""How an exception is told to the user, and the exit status that goes with it."""

from __future__ import annotations

import errno
import logging
import shlex
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

from aae_backends.errors import BudgetExhausted, DeviceError, InputError, JobsWaiting

logger = logging.getLogger(__name__)

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Status(IntEnum):
    """The command's exit status."""

    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    NOT_CONVERGED = 3  # only under strict=true
    WAITING = 4  # only under wait=false


@dataclass(frozen=True)
class Failure:
    """An error as the user is told it, with its exit status."""

    message: str
    status: Status


def report_failure(error: Exception) -> Failure:
    """Log one sentence. Only an error that we did not foresee gets its traceback."""
    if isinstance(error, JobsWaiting):
        logger.warning("%s", error)
        return Failure(str(error), Status.WAITING)
    foreseen = True
    if isinstance(error, InputError | DeviceError | BudgetExhausted):
        message = str(error)
    elif isinstance(error, OSError) and error.errno in _NO_ROOM:
        message = (
            f"Cannot write: {error.strerror}. What was saved so far is whole. Make room, or move "
            "the run's folder to another disk, and resume."
        )
    elif isinstance(error, OSError) and error.strerror and error.filename:
        message = (
            f"Cannot use {error.filename}: {error.strerror}. Check the path and its permissions, "
            "or choose another hydra.run.dir."
        )
    elif isinstance(error, MemoryError):
        message = "Out of memory. Use fewer stocks, a shorter window or fewer jobs at once."
    else:
        message, foreseen = f"{type(error).__name__}: {error}", False
    logger.error("%s", message, exc_info=None if foreseen else error)
    return Failure(message, Status.BAD_INPUT if isinstance(error, InputError) else Status.FAILED)


def shell_word(key: str, folder: Path) -> str:
    """``key=folder`` as it would be typed."""
    return shlex.quote(f"{key}={short_path(folder)}")


def short_path(path: Path) -> Path:
    here = Path.cwd()
    return path.relative_to(here) if path.is_relative_to(here) else path
