"""``aae.load``: what ``save`` wrote, read back and checked."""

from __future__ import annotations

import os
from contextlib import suppress
from typing import Any

from aae.config.ranges import MAX_QUBITS
from aae.encoding import file
from aae.encoding.result import Encoding
from aae_backends.storage import damaged, read_json, require

_WHAT = "saved encoding"


def load(path: str | os.PathLike[str]) -> Any:
    """The ``Encoding`` or ``Batch`` that ``save`` wrote, checked to have the fidelity it states."""
    if not _is_archive(path):
        return _encoding(path)
    from aae.batch import file as batch_file
    from aae.batch.api import Batch

    return Batch(batch_file.read([path]))


def _is_archive(path: str | os.PathLike[str]) -> bool:
    with suppress(OSError), open(os.fspath(path), "rb") as stream:
        return stream.read(4) == b"PK\x03\x04"
    return False


def _encoding(path: str | os.PathLike[str]) -> Encoding:
    document = read_json(path, _WHAT, file.FORMAT)
    try:
        encoding = Encoding(**file.fields_of(document))
        stated = document["fidelity"]
        # A file may state none for data that is too wide for a state vector.
        if stated is not None or encoding.data.qubits <= MAX_QUBITS:
            found = encoding.fidelity
            agrees = found is None or abs(found - stated) < 1e-9
            require(agrees, "its gates do not give its fidelity")
    except KeyError as error:
        raise damaged(path, _WHAT, f"it has no {error}") from None
    except (TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        raise damaged(path, _WHAT, str(error)) from None
    return encoding
