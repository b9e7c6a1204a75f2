"""The report on a comparison of devices and loaders."""

from __future__ import annotations

from typing import Any

from aae.report.render.view import MISSING, Plot, ViewTable, number, percent
from aae.report.stored.schema import amount, real
from aae.report.tasks.base import MEASURED_FIDELITY, SHOTS, Measure, Row, Sample, TaskView, mean

_ROW = {
    **{"device": str, "loader": str, "error?": str},
    **dict.fromkeys(("measured_fidelity?", "entropy_error?"), real),
    **dict.fromkeys(("native_two_qubit_gates?", "native_depth?", "two_qubit_gates?"), amount),
    **dict.fromkeys(("stderr?", "shots?", "usd?", "choosing_shots?", "choosing_usd?"), amount),
    **dict.fromkeys(("qubits?", "entropy_stderr?"), amount),
}
_DEPTH = {
    **{"device": str, "measured_fidelity": real, "best": bool},
    **dict.fromkeys(("two_qubit_gates", "fidelity", "stderr"), amount),
}
_COLUMNS = (
    *("device", "loader", "two_qubit_gates", "native_two_qubit_gates", "native_depth"),
    *("measured_fidelity", "stderr", "entropy_error", "shots", "usd"),
    *("choosing_shots", "choosing_usd", "error", "qubits"),
)


class CompareView(TaskView):
    """The same data on several devices, by several loaders."""

    title = "Device comparison"
    measures = {
        "measured_fidelity": MEASURED_FIDELITY,
        "entropy_error": Measure("entropy error (%)", ".1f", 100, is_plotted=True),
        "native_two_qubit_gates": Measure("native two-qubit gates", ".1f", is_plotted=True),
        "shots": SHOTS,
    }
    unread_keys = ("mitigate", "optimizer", "qsvd.optimizer")

    @property
    def shape(self) -> dict[str, Any]:
        return {"rows": [_ROW, ...], "depths?": [_DEPTH], "window?": {"exact": amount}}

    def loss(self) -> float | None:
        rows = self.result["rows"]
        ours = mean(row["measured_fidelity"] for row in rows if row["loader"] == "aae")
        return None if ours is None else 1 - ours

    def rows(self) -> list[Row]:
        return [{key: row[key] for key in _COLUMNS} for row in self.result["rows"]]

    def samples(self) -> list[Sample]:
        ran = [row for row in self.result["rows"] if not row["error"]]
        exact = (self.result["window"] or {}).get("exact")
        qubits = min(filter(None, (row["qubits"] for row in ran)), default=None)  # with no ancilla
        samples = []
        for row in ran:
            errors = {"measured_fidelity": row["stderr"]}
            if exact and row["entropy_stderr"]:
                errors["entropy_error"] = row["entropy_stderr"] / exact
            settings = {key: row[key] for key in ("device", "loader")}
            values = {key: row[key] for key in self.measures}
            samples.append(Sample(values, errors, qubits, settings))
        return samples

    def tables(self) -> list[ViewTable]:
        rows = self.result["rows"]
        failures = {
            row["error"] if row.get("skipped") else f"{row['device']}: {row['error']}": None
            for row in rows
            if row["error"]
        }
        readout = "mitigated" if self.result["config"].get("mitigate_readout") else "included"
        how = f"Fidelities are measured from shots, ± one standard error, readout error {readout}."
        columns = (
            *("device", "loader", "CNOTs", "native 2q", "depth"),
            *("measured fidelity", "entropy error", "shots", "USD"),
        )
        note = " ".join([how, *failures])
        tables = [ViewTable("Loaders by device", columns, [*map(_loader_cells, rows)], 2, note)]
        if depths := self.result["depths"]:
            headings = ("device", "CNOTs", "noise-free fidelity", "shots to choose", "USD")
            best = [_depth_cells(depth, rows) for depth in depths if depth["best"]]
            note = "The depth is chosen on these further shots, and then measured afresh."
            tables.append(ViewTable("Best depth on each device", headings, best, note=note))
        return tables

    def plots(self, details: dict[str, Any]) -> list[Plot]:
        plots = []
        if ran := [row for row in self.result["rows"] if row["measured_fidelity"] is not None]:
            caption = "Fidelity measured from shots, with 95% intervals. Further right is better."
            plots.append(Plot("comparison", "Measured fidelity and gates", caption, ran))
        if depths := self.result["depths"]:
            caption = (
                "More gates approximate the data better and gather more noise. Bars are 95% "
                "intervals, and a ring marks the depth that was chosen."
            )
            plots.append(Plot("depths", "Fidelity against gates", caption, depths))
        return plots


def _loader_cells(row: Row) -> tuple[str, ...]:
    if row["error"]:
        measured = "skipped" if row.get("skipped") else "failed"
    elif row["measured_fidelity"] is None:
        measured = MISSING
    else:
        measured = f"{row['measured_fidelity']:.4f} ± {number(row['stderr'], '.4f')}"
    sizes = "two_qubit_gates", "native_two_qubit_gates", "native_depth"
    return (
        row["device"],
        row["loader"],
        *(number(row[key], ",") for key in sizes),
        measured,
        percent(row["entropy_error"], ".1f"),
        number(row["shots"], ","),
        number(row["usd"], ",.2f"),
    )


def _depth_cells(depth: Row, rows: list[Row]) -> tuple[str, ...]:
    ours = next((row for row in rows if row["device"] == depth["device"]), {})
    return (
        depth["device"],
        f"{depth['two_qubit_gates']}",
        f"{depth['fidelity']:.4f}",
        number(ours.get("choosing_shots"), ","),
        number(ours.get("choosing_usd"), ",.2f"),
    )
