"""The report on a batch, from ``task=encode batch=true`` or from Python."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from aae.report.render.view import Plot, ViewTable, number, one_row
from aae.report.stored.details import side_by_side
from aae.report.stored.schema import Result, amount
from aae.report.tasks import encode
from aae.report.tasks.base import Row, Summary
from aae_backends.errors import InputError

if TYPE_CHECKING:
    from aae.batch.api import Batch

_EXAMPLES = 3  # of the best rows, and of the worst; six pictures fill a page's width
_LONGEST_SIDE = 64  # pixels, which keeps six pairs of pictures in result.json small
_ROUNDING = 1e-10  # an exact fit's mean fidelity falls short of 1 by less
_QUANTILES = {"worst": 0, "5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "best": 1}
_EXAMPLE = {"row": int, "fidelity": amount, "step": int, "original": list, "recovered": list}
_BATCH = {
    "rows": [int],
    "names": [str],
    "fidelities": [amount, ...],
    "examples": [_EXAMPLE, ...],
    "circuit": str,
    "target?": amount,
}


class BatchView(encode.EncodeView):
    """One circuit for many rows. Its fidelity is their mean."""

    sharded = "rows"

    @property
    def shape(self) -> dict[str, Any]:
        return encode.SHAPE | {"batch": _BATCH}

    def rows(self) -> list[Row]:
        batch = self.result["batch"]
        columns = {"row": batch["rows"], "file": batch["names"], "fidelity": batch["fidelities"]}
        columns = {key: values for key, values in columns.items() if values}
        rows = zip(*columns.values(), strict=False)
        width = {"qubits": self.result["qubits"]}
        return [dict(zip(columns, row, strict=True)) | width for row in rows]

    def main_settings(self) -> dict[str, Any]:
        return {"seed": self.result["config"].get("seed")}

    def tables(self) -> list[ViewTable]:
        result, batch = self.result, self.result["batch"]
        cells = {
            "rows": f"{len(batch['rows']):,}",
            "qubits": number(result["qubits"], ""),
            "mean fidelity": number(result["fidelity"], ".6f"),
            "two-qubit gates": number(result["two_qubit_gates"], ","),
            "depth": number(result.get("two_qubit_depth"), ""),
            "converged": "yes" if result["converged"] else "no",
        }
        spread = {k: f"{np.quantile(batch['fidelities'], q):.6f}" for k, q in _QUANTILES.items()}
        note = f"The worst is row {batch['examples'][-1]['row']}. result.csv has every row."
        return [one_row("The batch", cells), one_row("The spread of fidelities", spread, note)]

    def plots(self, details: dict[str, Any]) -> list[Plot]:
        return [*_plots(self.result["batch"]).values(), *encode.encoding_plots(details)]

    def joined(self, shards: Sequence[Result]) -> Result:
        parts = [shard["batch"] for shard in shards]
        if len({part["circuit"] for part in parts}) > 1:
            raise InputError(
                "These shards are on different circuits, as happens on different processors. Run "
                "them as one sweep, or give each the same saved batch with circuit=FILE."
            )
        keys = "rows", "names", "fidelities", "examples"
        batch = parts[0] | {key: [entry for part in parts for entry in part[key]] for key in keys}
        batch["examples"] = _ends(sorted(batch["examples"], key=lambda row: -row["fidelity"]))
        mean = float(np.mean(batch["fidelities"]))
        converged = mean >= (batch["target"] or 0) - _ROUNDING
        return {"batch": batch, "fidelity": mean, "converged": converged}


def stored_rows(batch: Batch, first: int = 0) -> dict[str, Any]:
    """What result.json keeps: every fidelity, and the best and worst rows, cut down in size.

    ``first`` is the index of the first row among those of all shards.
    """
    fidelities = batch.fidelities.tolist()
    examples = [
        {"row": first + k, "fidelity": fidelities[k], **side_by_side(batch[k], _LONGEST_SIDE)}
        for k in _ends(np.argsort(-batch.fidelities, kind="stable").tolist())
    ]
    return {
        "rows": list(range(first, first + len(batch))),
        "names": list(batch.names),
        "fidelities": fidelities,
        "examples": examples,
    }


def summary(batch: Batch) -> Summary:
    """What a ``Batch`` shows of itself in Python."""
    facts = {
        "rows": f"{len(batch):,}",
        **encode.size_of(batch),
        "mean fidelity": f"{batch.fidelity:.6f}",
        "worst fidelity": f"{batch.fidelities.min():.6f}",
        "converged": "yes" if batch.converged else "no",
    }
    plots: dict[str, Callable[[], Plot]] = {
        "examples": lambda: _plots(stored_rows(batch))["examples"],
        "fidelities": lambda: _plots(stored_rows(batch))["fidelities"],
        "circuit": partial(encode.circuit_plot, batch),
    }
    return Summary("Batch", facts, plots)


def _plots(stored: dict[str, Any]) -> dict[str, Plot]:
    counted = "Computed without noise. The scale is logarithmic, and further left is better."
    compared = (
        "The best rows come first, and the worst last. The recovered row is what the "
        "noise-free state stands for."
    )
    return {
        "fidelities": Plot("fidelities", "The spread of fidelities", counted, stored["fidelities"]),
        "examples": Plot("examples", "The best and the worst rows", compared, stored["examples"]),
    }


def _ends(ranked: list[Any]) -> list[Any]:
    return ranked[:_EXAMPLES] + ranked[_EXAMPLES:][-_EXAMPLES:]
