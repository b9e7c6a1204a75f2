"""Files that are whole or absent, and that say which format they have."""

from __future__ import annotations

import errno
import hashlib
import json
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from aae_backends.errors import InputError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that is renamed to ``path`` at the end, so a crash leaves the old one or the new."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def write_json(path: str | os.PathLike[str], document: dict[str, Any]) -> None:
    """Write strict JSON atomically. Floats keep their full precision."""
    write_atomically(path, json.dumps(document, allow_nan=False, default=_plain) + "\n")


def checksum(content: Any) -> str:
    """The SHA-256 of JSON content with string keys. It does not depend on the layout."""
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=_plain).encode()).hexdigest()


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"Cannot store a {type(value).__name__} as JSON")


def read_json(path: str | os.PathLike[str], what: str, newest_format: int) -> dict[str, Any]:
    """Read one of our files, refusing by name one that is damaged or from a later release."""
    try:
        text = Path(path).read_bytes()
    except OSError as error:
        raise InputError(
            f"Cannot read the {what} {path}: {error.strerror}. Check the path."
        ) from None
    return parsed_json(text, path, what, newest_format)


def parsed_json(
    text: bytes, path: str | os.PathLike[str], what: str, newest_format: int
) -> dict[str, Any]:
    """As ``read_json``, for text that was read from ``path``."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged(path, what, f"not valid JSON: {error}") from None
    version = document.get("format") if isinstance(document, dict) else None
    if type(version) is not int or version < 1:
        raise damaged(path, what, "no format version")
    if version > newest_format:
        raise InputError(
            f"The {what} {path} has format {version}, and this release reads up to "
            f"{newest_format}. Upgrade approximate-amplitude-encoding."
        )
    return document


def require(holds: Any, fault: str) -> None:
    """Raise ``ValueError(fault)`` unless a check of a file's content holds."""
    if not holds:
        raise ValueError(fault)


def damaged(path: str | os.PathLike[str], what: str, cause: str) -> InputError:
    """The error for a file of ours whose content is wrong."""
    return InputError(
        f"{path} is damaged or is no {what} ({cause}). Restore it from a copy, or make it again."
    )


@contextmanager
def locked(path: Path, refusal: str | None = None) -> Iterator[None]:
    """Be the only process that holds the lock file. The system releases it even on ``kill -9``.

    If another holds it, wait; or, given a ``refusal``, raise that as an ``InputError``.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("ab")
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise InputError(
            f"Cannot write to {path.parent}: {error.strerror}. Choose another folder."
        ) from None
    with file:
        try:
            _lock(file.fileno(), wait=refusal is None)
        except (BlockingIOError, PermissionError):
            raise InputError(refusal) from None
        except OSError as error:
            # Some cluster file systems have no locks.
            if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP):
                raise
        yield


def _lock(descriptor: int, wait: bool) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_LOCK if wait else msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
