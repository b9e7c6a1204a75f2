"""What a report keeps of a batch: every fidelity, and the best and worst rows, cut down in size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from aae.report.collect.configs import Result
from aae_backends.errors import InputError

if TYPE_CHECKING:
    from aae.batch.result import Batch
    from aae.encoding.result import Encoding

EXAMPLES = 3  # of the best rows, and of the worst
_LONGEST_SIDE = 64  # pixels
_MOST_POINTS = 256
_LEAST_SIDE = 4  # a smaller matrix is drawn as a curve
_ROUNDING = 1e-10


def summary(batch: Batch, first: int = 0) -> dict[str, Any]:
    """Plain JSON values. ``first`` is the index of the first row among those of all shards."""
    fidelities = batch.fidelities.tolist()
    examples = [
        {"row": first + k, "fidelity": fidelities[k], **side_by_side(batch[k])}
        for k in _ends(np.argsort(-batch.fidelities, kind="stable").tolist())
    ]
    rows = list(range(first, first + len(batch)))
    return {
        "rows": rows,
        "names": list(batch.names),
        "fidelities": fidelities,
        "examples": examples,
    }


def joined(shards: Sequence[Result]) -> Result:
    """The keys of a result in which the union of some shards differs from the first of them."""
    parts = [shard["batch"] for shard in shards]
    if len({part["circuit"] for part in parts}) > 1:
        raise InputError(
            "These shards are on different circuits, as happens on different processors. Run them "
            "as one sweep, or give each the same saved batch with circuit=FILE."
        )
    keys = "rows", "names", "fidelities", "examples"
    batch = parts[0] | {key: [entry for part in parts for entry in part[key]] for key in keys}
    batch["examples"] = _ends(sorted(batch["examples"], key=lambda row: -row["fidelity"]))
    mean = float(np.mean(batch["fidelities"]))
    return {
        "batch": batch,
        "fidelity": mean,
        "converged": mean >= (batch["target"] or 0) - _ROUNDING,
    }


def tidy_rows(batch: dict[str, Any]) -> list[dict[str, Any]]:
    """A row of the CSV for each row of the batch."""
    columns = {"row": batch["rows"], "file": batch["names"], "fidelity": batch["fidelities"]}
    columns = {key: values for key, values in columns.items() if values}
    return [dict(zip(columns, row, strict=False)) for row in zip(*columns.values(), strict=False)]


def _ends(ranked: list[Any]) -> list[Any]:
    return ranked[:EXAMPLES] + ranked[EXAMPLES:][-EXAMPLES:]


def side_by_side(encoding: Encoding, longest_side: int = _LONGEST_SIDE) -> dict[str, Any]:
    """The original and the recovered row, as pictures of levels up to 255 or else as curves."""
    from aae.targets.images import as_picture

    data, form = encoding.data, getattr(encoding.data, "form", None)
    is_matrix = len(data.shape) == 2 and min(data.shape) >= _LEAST_SIDE
    if form is None and not is_matrix:
        step = math.ceil(math.prod(data.shape) / _MOST_POINTS)
        both = np.array([data.recover(data.dense()), encoding.recover()]).reshape(2, -1)[:, ::step]
        both = both.real / (np.abs(both).max() or 1)
        original, recovered = both.round(4).tolist()
        return {"original": original, "recovered": recovered, "step": step}
    both = np.array([as_picture(data.recover(state)) for state in (data.dense(), encoding.state())])
    both = np.abs(both) if data.is_complex else both.real
    low, high = min(0, both[0].min()), getattr(form, "white", None) or max(0, both[0].max())
    step = math.ceil(max(both.shape[1:3]) / longest_side)
    shares = (both[:, ::step, ::step, : 3 if both.shape[3] > 2 else 1] - low) / (high - low)
    original, recovered = np.rint(255 * shares.clip(0, 1)).astype(int).tolist()
    return {"original": original, "recovered": recovered, "step": step}
