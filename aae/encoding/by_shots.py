"""``method=shots``: an encoding from counts alone."""

from __future__ import annotations

from dataclasses import replace

from aae.circuits.ansatz import Adaptive, Brick, QubitGraph
from aae.circuits.connectivity import line
from aae.circuits.rotations import trainable
from aae.encoding.file import Trial
from aae.encoding.result import Encoding, encoding_of, in_phase
from aae.estimation.cutting.sampler import check_cuts
from aae.execution.metered import MeteredDevice
from aae.plan import Plan
from aae.targets.target import Target
from aae.training.adaptive.core import MOST_QUBITS, Core
from aae.training.adaptive.run import core_for, core_if_better, grow
from aae.training.restarts import winner
from aae.training.settings import Training
from aae.training.shots import train_by_shots
from aae_backends.errors import InputError
from aae_backends.layers import layer_with


def by_shots(
    device: MeteredDevice, data: Target, target: Target, graph: QubitGraph, plan: Plan
) -> tuple[Encoding, float | None]:
    """The encoding by the trial that came nearest to ``target``, and any measured infidelity."""
    cutting = layer_with(device.sampler, "max_width")
    is_cut = cutting is not None and target.qubits > cutting.max_width
    if (core := _core_to_grow(target, graph, plan, is_cut)) is not None:
        grown = grow(target, core, graph, plan.fidelity, device)
        encoding = in_phase(encoding_of(data, grown.gates, target.qubits))
        return replace(
            encoding,
            trials=(Trial(() if grown.error is None else (grown.error,), encoding.fidelity),),
            curves={"infidelity from counts": grown.curve},
            measured_fidelity=None if grown.certificate is None else grown.certificate.value,
            measured_stderr=None if grown.certificate is None else grown.certificate.stderr,
        ), grown.error
    graph = replace(graph, depth_factor=plan.training.start.depth_factor)
    models = [trainable(circuit) for circuit in (plan.ansatz or Brick()).circuits(graph)]
    for model in models:
        check_cuts(device.sampler, (gate.qubits for gate in model.gates), target.qubits)
    trial_results = train_by_shots(target, models, plan.training, plan.fidelity, device)
    best = winner(trial_results)
    # The winner is chosen by now. Exact states only score the trials.
    results = [
        encoding_of(data, each.model.bound(each.angles), target.qubits) for each in trial_results
    ]
    trials = tuple(
        Trial(tuple(f.losses), e.fidelity) for f, e in zip(trial_results, results, strict=True)
    )
    chosen = in_phase(results[trial_results.index(best)])
    return replace(chosen, trials=trials, curves=best.curves), best.error


def is_likely_to_grow(target: Target, plan: Plan) -> bool:
    """Whether the circuit will grow from counts, as far as is known without the device."""
    graph = QubitGraph(target.qubits, line(target.qubits))
    return (
        isinstance(plan.ansatz, Adaptive) or _core_to_grow(target, graph, plan, False) is not None
    )


def _core_to_grow(target: Target, graph: QubitGraph, plan: Plan, is_cut: bool) -> Core | None:
    """The core, if the circuit is to grow: by request, or where nothing else was asked for."""
    is_plain = plan.training == Training() and not plan.ancilla
    if not isinstance(plan.ansatz, Adaptive):
        is_free = is_plain and plan.ansatz is None and not is_cut
        return core_if_better(target, graph, plan.fidelity) if is_free else None
    if not is_plain:
        raise InputError(
            "ansatz=adaptive chooses its own cost, optimizer, start, bases and shots, and needs no "
            "ancilla. Leave those unset and limit it with max_gates or max_shots, or use "
            "ansatz=brick."
        )
    if is_cut:
        raise InputError(
            "ansatz=adaptive takes no care to keep a circuit cheap to cut. Leave max_width unset, "
            "or use method=hybrid."
        )
    if target.is_complex:
        raise InputError("ansatz=adaptive needs real data, and that is complex. Use ansatz=brick.")
    if (core := core_for(target, graph, plan.fidelity)) is None:
        raise InputError(
            f"ansatz=adaptive links at most {MOST_QUBITS} entangled qubits, and this data has "
            "more. Lower fidelity, or use method=hybrid."
        )
    return core
