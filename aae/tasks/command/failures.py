"""How an exception is told to the user, and the exit status that goes with it."""

from __future__ import annotations

import logging
import shlex
from dataclasses import dataclass
from pathlib import Path

from aae_backends.errors import BudgetExhausted, DeviceError, InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Failure:
    """An error as the user is told it, with its exit status."""

    message: str
    status: int


def report_failure(error: Exception, prefix: str = "") -> Failure:
    """Log one sentence. Only an error that we did not foresee gets its traceback."""
    foreseen = True
    if isinstance(error, InputError | DeviceError | BudgetExhausted):
        message = str(error)
    elif isinstance(error, OSError) and error.strerror and error.filename:
        message = (
            f"Cannot use {error.filename}: {error.strerror}. Check the path, its permissions and "
            "the free space, or choose another hydra.run.dir."
        )
    elif isinstance(error, MemoryError):
        message = "Out of memory. Use fewer stocks, a shorter window or fewer jobs at once."
    else:
        message, foreseen = f"{type(error).__name__}: {error}", False
    log.error("%s%s", prefix, message, exc_info=None if foreseen else error)
    return Failure(message, 2 if isinstance(error, InputError) else 1)


def shell_word(key: str, folder: Path) -> str:
    """``key=folder`` as it would be typed."""
    return shlex.quote(f"{key}={short_path(folder)}")


def short_path(path: Path) -> Path:
    here = Path.cwd()
    return path.relative_to(here) if path.is_relative_to(here) else path
