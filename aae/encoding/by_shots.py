"""``method=shots``: an encoding from counts alone, and the infidelity that the counts show."""

from __future__ import annotations

from dataclasses import replace

from aae.circuits.ansatz import Adaptive, Brick
from aae.circuits.rotations import trainable
from aae.encoding.file import Trial
from aae.encoding.result import Encoding, encoding_of, in_phase
from aae.execution.metered import MeteredDevice
from aae.recipe import Recipe
from aae.training.adaptive.run import grow
from aae.training.restarts import winner
from aae.training.shots import train_by_shots


def by_growth(device: MeteredDevice, recipe: Recipe) -> tuple[Encoding, float | None]:
    """The encoding by a circuit that grows where the measured slope is steepest."""
    assert recipe.core is not None
    grown = grow(recipe.target, recipe.core, recipe.graph, recipe.plan.fidelity, device)
    encoding = in_phase(encoding_of(recipe.data, grown.gates, recipe.target.qubits))
    return replace(
        encoding,
        trials=(Trial(() if grown.error is None else (grown.error,), encoding.fidelity),),
        curves={"infidelity from counts": grown.curve},
        measured_fidelity=None if grown.certificate is None else grown.certificate.value,
        measured_stderr=None if grown.certificate is None else grown.certificate.stderr,
    ), grown.error


def by_training(device: MeteredDevice, recipe: Recipe) -> tuple[Encoding, float | None]:
    """The encoding by the trial of a fixed ansatz that came nearest to the target."""
    plan, target = recipe.plan, recipe.target
    assert recipe.trainer is not None and not isinstance(plan.ansatz, Adaptive)
    graph = replace(recipe.graph, depth_factor=plan.training.start.depth_factor)
    models = [trainable(circuit) for circuit in (plan.ansatz or Brick()).circuits(graph)]
    for model in models:
        device.stack.check_cuts((gate.qubits for gate in model.gates), target.qubits)
    optimizer = recipe.trainer.optimizer
    ended = train_by_shots(target, models, plan.training, optimizer, plan.fidelity, device)
    best = winner(ended)
    # The winner is chosen by now. Exact states only score the trials.
    scored = [encoding_of(recipe.data, x.model.bound(x.angles), target.qubits) for x in ended]
    trials = tuple(Trial(tuple(x.losses), e.fidelity) for x, e in zip(ended, scored, strict=True))
    chosen = in_phase(scored[ended.index(best)])
    return replace(chosen, trials=trials, curves=best.curves), best.error
