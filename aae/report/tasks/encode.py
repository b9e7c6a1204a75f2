"""The report on one encoding, from ``task=encode`` or from Python."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

from aae.report.render.view import Plot, ViewTable, number, one_row
from aae.report.stored import details as figure_details
from aae.report.stored.profiles import profiles
from aae.report.stored.schema import amount, real
from aae.report.tasks.base import MEASURED_FIDELITY, SHOTS, Measure, Row, Sample, Summary, TaskView

if TYPE_CHECKING:
    from aae.batch.api import Batch
    from aae.encoding.result import Encoding

# An entropy's windows have these keys too.
SHAPE = {
    **dict.fromkeys(("fidelity?", "qubits?", "two_qubit_gates?", "encoding_shots"), amount),
    **dict.fromkeys(("measured_fidelity?", "measured_stderr?"), real),
    "converged": bool,
}
COLUMNS = ("fidelity", "qubits", "two_qubit_gates", "encoding_shots", "converged")
MEASURES = {
    "fidelity": Measure("fidelity", ".6f", is_plotted=True),
    "two_qubit_gates": Measure("two-qubit gates", ".1f", is_plotted=True),
    "shots": SHOTS,
    "converged": Measure("converged (%)", ".0f", 100, has_error=False),
}

_CONTROL = ", with the control"
_MAX_STAGES = 6  # two lines of three panels
_LEAST_IMAGE_SIDE = 8  # a smaller matrix reads better entry by entry, unless it is an image
_LONGEST_SIDE = 256  # pixels; a notebook shows two pictures in 720


class EncodeView(TaskView):
    """A circuit for one vector."""

    title = "Amplitude encoding"
    measures = {"measured_fidelity": MEASURED_FIDELITY, **MEASURES}
    unread_keys: ClassVar[tuple[str, ...]] = ("mitigate", "compare.shots", "compare.native_gates")

    @property
    def shape(self) -> dict[str, Any]:
        return SHAPE | dict.fromkeys(("total_variation?", "t_count?"), amount)

    def loss(self) -> float | None:
        return None if self.result["fidelity"] is None else 1 - self.result["fidelity"]

    def rows(self) -> list[Row]:
        row = {key: self.result[key] for key in (*COLUMNS, "measured_fidelity")}
        later = {key: self.result[key] for key in ("total_variation", "t_count")}
        return [row | {"stderr": self.result["measured_stderr"]} | later]

    def samples(self) -> list[Sample]:
        result = self.result
        values = {key: result[key] for key in ("measured_fidelity", "fidelity", "two_qubit_gates")}
        values |= {"shots": result["encoding_shots"], "converged": float(result["converged"])}
        return [Sample(values, {"measured_fidelity": result["measured_stderr"]}, result["qubits"])]

    def main_settings(self) -> dict[str, Any]:
        config = self.result["config"]
        method = config.get("method")
        device = None if method in ("exact", "fit") else self.result["choices"].get("device")
        return {"method": method, "device": device, "seed": config.get("seed")}

    def tables(self) -> list[ViewTable]:
        result, config = self.result, self.result["config"]
        cells = {
            "qubits": number(result["qubits"], "") + _CONTROL * (config.get("controlled") is True),
            _fidelity_name(config.get("match")): number(result["fidelity"], ".6f"),
            "two-qubit gates": number(result["two_qubit_gates"], ","),
            "shots": f"{result['encoding_shots']:,}",
            "converged": "yes" if result["converged"] else "no",
        }
        cells |= _further_facts(result["total_variation"], result["t_count"])
        if (measured := result["measured_fidelity"]) is not None:
            error = number(result["measured_stderr"], ".4f")
            cells["measured fidelity"] = f"{measured:.4f} ± {error}"
        return [one_row("The encoding", cells)]

    def plots(self, details: dict[str, Any]) -> list[Plot]:
        return encoding_plots(details)


def _fidelity_name(match: str | None) -> str:
    return "fidelity of moduli" if match == "probabilities" else "fidelity"


def _further_facts(total_variation: float | None, t_count: int | None) -> dict[str, str]:
    facts = {} if total_variation is None else {"total variation": f"{total_variation:.3g}"}
    return facts | ({} if t_count is None else {"T gates": f"{t_count:,}"})


def encoding_plots(details: dict[str, Any], which: str = "") -> list[Plot]:
    """The figures of what ``stored.details`` keeps. ``which`` says what encoding they show."""
    plots = []
    if amplitudes := details.get("amplitudes"):
        shown, length = len(amplitudes["indices"]), amplitudes["length"]
        part = f" {shown:,} evenly spaced of {length:,} are shown." if shown < length else ""
        phases = "their phases" if amplitudes.get("are_moduli") else "a global phase"
        caption = f"Computed without noise, and up to {phases}.{which}{part}"
        plots.append(Plot("amplitudes", "Target and prepared amplitudes", caption, amplitudes))
    if views := details.get("profiles"):
        caption = "Computed without noise, at chosen points or as marginals of the whole state."
        plots.append(Plot("profiles", "Target and prepared state", caption, views))
    if training := details.get("training"):
        plots.append(_training_plot(training))
    if (circuit := details.get("circuit")) and circuit["gates"]:
        caption = f"Qubit 0 is the most significant bit. The saved encoding has the angles.{which}"
        plots.append(Plot("circuit", "The encoding circuit", caption, circuit))
    return plots


def _training_plot(training: list[dict[str, Any]]) -> Plot:
    lines = f" A line for each of {len(training)} windows." if len(training) > 1 else ""
    stages = list(dict.fromkeys(name for window in training for name in window["curves"]))
    left_out = stages[_MAX_STAGES - 1 : -1]  # the last stays, since it is the qSVD
    rest = f" details.json has {len(left_out)} more." if left_out else ""
    kept = [
        {"curves": {name: c for name, c in window["curves"].items() if name not in left_out}}
        for window in training
    ]
    caption = f"The loss of each stage.{rest}{lines} Long curves are averaged in blocks of steps."
    return Plot("training", "Training", caption, kept)


def summary(encoding: Encoding) -> Summary:
    """What an ``Encoding`` shows of itself in Python."""
    facts = size_of(encoding)
    facts["qubits"] += _CONTROL * encoding.controlled
    facts[f"{_fidelity_name(encoding.match)} without noise"] = number(encoding.fidelity, ".6f")
    facts |= _further_facts(encoding.total_variation, encoding.t_count)
    if encoding.expected_fidelity is not None:
        facts["expected on the device"] = f"{encoding.expected_fidelity:.3f}"
    if encoding.measured_fidelity is not None:
        measured = f"{encoding.measured_fidelity:.4f} ± {encoding.measured_stderr:.4f}"
        facts["measured fidelity"] = measured
    if encoding.ancillas and encoding.fidelity is not None:
        facts["success probability"] = f"{encoding.success_probability:.3f}"
    facts["method"] = encoding.method
    if encoding.shots:
        facts["shots"] = f"{encoding.shots:,}"
    facts["converged"] = "yes" if encoding.converged else "no"

    shape, plots = encoding.shape, {}
    is_matrix = encoding.target is not None and len(shape) == 2 and min(shape) >= _LEAST_IMAGE_SIDE
    if is_matrix or hasattr(encoding.data, "form"):
        plots["image"] = partial(_image, encoding)
    if encoding.fidelity is not None:
        plots["state"] = partial(_state, encoding)
    plots["circuit"] = partial(circuit_plot, encoding)
    if any(map(len, encoding.curves.values())):
        plots["training"] = partial(_training, encoding)
    return Summary("Encoding", facts, plots)


def size_of(made: Encoding | Batch) -> dict[str, str]:
    """The circuit's width, gates and depth, as facts of a summary."""
    return {
        "qubits": f"{made.qubits}",
        "two-qubit gates": f"{made.two_qubit_gates:,}",
        "two-qubit depth": f"{made.two_qubit_depth:,}",
    }


def circuit_plot(made: Encoding | Batch) -> Plot:
    """The diagram of a circuit that is at hand."""
    caption = "Qubit 0 is the most significant bit."
    return Plot("circuit", "The circuit", caption, figure_details.outline(made.circuit))


def _image(encoding: Encoding) -> Plot:
    caption = "The recovered image is what the noise-free state stands for."
    pictures = figure_details.side_by_side(encoding, _LONGEST_SIDE)
    return Plot("image", "Original and recovered image", caption, pictures)


def _state(encoding: Encoding) -> Plot:
    if encoding.target is None:
        return encoding_plots({"profiles": profiles(encoding)})[0]
    return encoding_plots({"amplitudes": figure_details.amplitudes_of(encoding)})[0]


def _training(encoding: Encoding) -> Plot:
    data = figure_details.FigureData()
    data.add("", encoding)
    return Plot("training", "Training", "The loss of each stage.", data.training)
