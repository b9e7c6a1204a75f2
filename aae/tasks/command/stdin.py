"""Data from stdin. The readers take files, so it is kept in one; a run keeps a copy to resume."""

from __future__ import annotations

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from aae_backends.errors import InputError

PATH = "-"  # what ``dataset.path`` is then
NAME = "stdin"  # of each file that holds the data

_file: ContextVar[Path | None] = ContextVar("stdin", default=None)


@contextmanager
def kept() -> Iterator[None]:
    """Read stdin to its end, into a file that ``given`` names for as long as this lasts."""
    with tempfile.TemporaryDirectory(prefix="aae-") as folder:
        path = Path(folder, NAME)
        with path.open("wb") as file:
            if hasattr(sys.stdin, "buffer"):
                shutil.copyfileobj(sys.stdin.buffer, file)
            elif sys.stdin is not None:  # a program that calls ``main`` has put text there
                file.write(sys.stdin.read().encode())
        if not path.stat().st_size:
            raise InputError("stdin is empty. Pipe the data in, as in: cat prices.csv | aae -")
        token = _file.set(path)
        try:
            yield
        finally:
            _file.reset(token)


def given() -> Path | None:
    """The file with what this command read from stdin, if it read any."""
    return _file.get()


def source(copy: Path) -> Path:
    """The file that ``dataset.path=-`` stands for: this command's, or else an earlier ``copy``."""
    if not (path := given() or copy).is_file():
        raise InputError(
            f"The data came from stdin, and there is no copy of it at {copy}. Pipe it in, and "
            "add - to the command."
        )
    return path
