"""The tables and figures of a batch's report."""

from __future__ import annotations

from typing import Any

import numpy as np

from aae.report.collect.configs import Result
from aae.report.render.view import Plot, ViewTable, number

_QUANTILES = {"worst": 0, "5%": 0.05, "25%": 0.25, "median": 0.5, "75%": 0.75, "best": 1}


def describe(result: Result) -> tuple[dict[str, str], list[ViewTable], list[Plot]]:
    batch = result["batch"]
    cells = {
        "rows": f"{len(batch['rows']):,}",
        "qubits": number(result["qubits"], ""),
        "mean fidelity": number(result["fidelity"], ".6f"),
        "two-qubit gates": number(result["two_qubit_gates"], ","),
        "depth": number(result.get("two_qubit_depth"), ""),
        "converged": "yes" if result["converged"] else "no",
    }
    spread = [f"{q:.6f}" for q in np.quantile(batch["fidelities"], list(_QUANTILES.values()))]
    note = f"The worst is row {batch['examples'][-1]['row']}. result.csv has every row."
    tables = [
        ViewTable("The batch", list(cells), [list(cells.values())], text_columns=0),
        ViewTable(
            "The spread of fidelities", list(_QUANTILES), [spread], text_columns=0, note=note
        ),
    ]
    return {}, tables, plots(batch)


def plots(batch: dict[str, Any]) -> list[Plot]:
    """The figures of what ``batch_summary.summary`` gives."""
    counted = "Computed without noise. The scale is logarithmic, and further left is better."
    compared = (
        "The best rows come first, and the worst last. The recovered row is what the "
        "noise-free state stands for."
    )
    return [
        Plot("fidelities", "The spread of fidelities", counted, batch["fidelities"]),
        Plot("examples", "The best and the worst rows", compared, batch["examples"]),
    ]
