"""What a result says of itself in Python: a few numbers, and the pictures that it can draw."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, singledispatch
from typing import Any

from aae.batch.result import Batch
from aae.encoding.result import Encoding
from aae.entropy.results import EntropyResult
from aae.report.render.view import Plot, number
from aae.report.stored import batch_summary, details
from aae.report.stored.profiles import profiles
from aae.report.tasks import batch_view

_LEAST_IMAGE_SIDE = 8  # a smaller matrix is drawn entry by entry, unless it was given as an image
_LONGEST_SIDE = 256  # pixels


@dataclass(frozen=True)
class Summary:
    """``plots`` has each kind of picture, the main one first. None is computed until called."""

    title: str
    facts: dict[str, str]
    plots: dict[str, Callable[[], Plot]]


@singledispatch
def summary_of(result: Any) -> Summary:
    """The summary of an ``Encoding``, a ``Batch`` or an ``EntropyResult``."""
    raise NotImplementedError(type(result))


@summary_of.register
def _of_encoding(encoding: Encoding) -> Summary:
    facts = _size(encoding) | {"fidelity without noise": number(encoding.fidelity, ".6f")}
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
    plots["circuit"] = partial(_circuit, encoding)
    if any(map(len, encoding.curves.values())):
        plots["training"] = partial(_training, encoding)
    return Summary("Encoding", facts, dict(plots))


@summary_of.register
def _of_batch(batch: Batch) -> Summary:
    def plot(name: str) -> Plot:
        return {each.name: each for each in batch_view.plots(batch_summary.summary(batch))}[name]

    facts = {
        "rows": f"{len(batch):,}",
        **_size(batch),
        "mean fidelity": f"{batch.fidelity:.6f}",
        "worst fidelity": f"{batch.fidelities.min():.6f}",
        "converged": "yes" if batch.converged else "no",
    }
    plots = {name: partial(plot, name) for name in ("examples", "fidelities")}
    return Summary("Batch", facts, {**plots, "circuit": partial(_circuit, batch)})


@summary_of.register
def _of_entropy(result: EntropyResult) -> Summary:
    table, spent = result.table, result.spent
    facts = {"windows": f"{len(table):,}", "mean exact entropy": f"{table['exact'].mean():.4f}"}
    caption = "Computed classically."
    if "estimate" in table:
        errors = (table["estimate"].astype(float) - table["exact"]).abs().dropna()
        facts["mean error"] = f"{errors.mean():.4f} nats" if len(errors) else "no estimate"
        facts["mean two-qubit gates"] = f"{table['two_qubit_gates'].mean():.1f}"
        facts["converged"] = f"{table['converged'].sum():,} of {len(table):,}"
        caption = "The circuits were read out exactly, and nothing was measured."
    if spent["shots"]:
        facts |= {"shots": f"{spent['shots']:,}", "jobs": f"{spent['jobs']:,}"}
        facts |= {} if spent["usd"] is None else {"list price": f"${spent['usd']:,.2f}"}
        caption = "Estimated from shots. Bars are 95% intervals for the true entropy."
    windows = table.astype({"label": str}).to_dict("records")
    plot = Plot("entropy", "Entropy over time", f"{caption} The numbers are in .table.", windows)
    return Summary("SVD entropy", facts, {"entropy": lambda: plot})


def _size(result: Encoding | Batch) -> dict[str, str]:
    return {
        "qubits": f"{result.qubits}",
        "two-qubit gates": f"{result.two_qubit_gates:,}",
        "two-qubit depth": f"{result.two_qubit_depth:,}",
    }


def _image(encoding: Encoding) -> Plot:
    caption = "The recovered image is what the noise-free state stands for."
    pictures = batch_summary.side_by_side(encoding, _LONGEST_SIDE)
    return Plot("image", "Original and recovered image", caption, pictures)


def _state(encoding: Encoding) -> Plot:
    title = "Target and prepared state"
    if encoding.target is None:
        caption = "Computed without noise, at chosen points or as marginals of the whole state."
        return Plot("profiles", title, caption, profiles(encoding))
    both = details.amplitudes(encoding.target, encoding.state())
    shown, length = len(both["indices"]), both["length"]
    part = f" {shown:,} evenly spaced amplitudes of {length:,} are shown." * (shown < length)
    return Plot("amplitudes", title, f"Computed without noise.{part}", both)


def _circuit(result: Encoding | Batch) -> Plot:
    caption = "Qubit 0 is the most significant bit."
    return Plot("circuit", "The circuit", caption, details.outline(result.circuit))


def _training(encoding: Encoding) -> Plot:
    data = details.FigureData()
    data.add("", encoding)
    return Plot("training", "Training", "The loss of each stage.", data.training)
