"""``aae.read_counts``: what a run's device was sent, and what it returned."""

from __future__ import annotations

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING

from aae.config import ranges
from aae.runtime.checkpoint import RECORD, Checkpoint
from aae_backends.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger(__name__)


def checkpoint_of(folder: str | os.PathLike[str] | None, record: str) -> Checkpoint:
    """The checkpoint of a Python call, from its keywords ``checkpoint`` and ``record``."""
    if ranges.check("record", str(record)) == "all" and folder is None:
        logger.warning("record has no effect without a folder. Add checkpoint=FOLDER.")
    return Checkpoint(folder, record)


def read_counts(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """The circuits that a run sent to its device, and their counts.

    Args:
        folder: That of a run or a sweep, or the ``checkpoint`` of a Python call. The run may be
            unfinished. Its setting ``record`` has decided which circuits were kept.

    Returns:
        A row for each circuit that ran, with these columns.

        - ``device``, ``part``: the device's name, and the window's label or ``"DEVICE, LOADER"``.
        - ``stage``: the step of the work. An entropy is read from ``"readout"``.
        - ``qasm``: the bound circuit with its measurements, in OpenQASM 3.
        - ``qubits``: the physical qubit on which each of ``q[0]``, ``q[1]``, … was read.
        - ``shots``, ``counts``: as the device returned them, with ``c[0]`` as a key's last bit.
        - ``setting``: a number that the twirled variants of one circuit share.
        - ``flips``: the bits that the twirl has inverted. XOR it with each key to undo that.
        - ``noise_factor``: how many times each two-qubit gate was run, to amplify its noise.
        - ``flipped_start``: the qubit, if any, that was started in |1⟩ to correct for wrong starts.
        - ``run``, if the folder holds several runs: the run's folder within it.

    Raises:
        InputError: If the folder has no record, or a damaged one.
    """
    import pandas as pd

    from aae_backends.wrappers.record import recorded_rows

    if not isinstance(folder, str | os.PathLike) or not os.path.isdir(os.path.expanduser(folder)):
        raise InputError(f"{folder!s:.200} is no folder. Give that of a run, or a checkpoint.")
    root = Path(folder).expanduser()
    own = [path for path in (root / RECORD, root / "checkpoint" / RECORD) if path.is_file()]
    rows = recorded_rows(own[0]) if own else []
    for path in [] if own else sorted(root.rglob(RECORD)):
        home = path.parent.parent if path.parent.name == "checkpoint" else path.parent
        rows += ({"run": home.relative_to(root).as_posix()} | row for row in recorded_rows(path))
    if not rows:
        raise InputError(
            f"{folder} holds no record of counts. The run had record=none, was made by an earlier "
            "release, or read none of its numbers from a device. record=all keeps every circuit."
        )
    return pd.DataFrame(rows)
