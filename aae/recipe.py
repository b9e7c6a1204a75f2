"""What a run will do. ``resolve`` is the one place that chooses among the algorithms.

It depends on the settings, the data and what the device declares, and takes no shot.
"""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from aae.circuits import signs
from aae.circuits.ansatz import Adaptive, QubitGraph
from aae.config import parts
from aae.config.ranges import MAX_QUBITS
from aae.costs.mmd import MOST_JACOBIAN_QUBITS, Mmd
from aae.estimation import tomography
from aae.plan import Plan
from aae.runtime.checkpoint import FORMAT
from aae.targets.correlations import Purification
from aae.targets.target import Target
from aae.training import shot_table
from aae.training.adaptive.core import MOST_QUBITS, Core, core_for, core_if_better
from aae.training.gradients import ParameterShift
from aae.training.optimizers import Adam, Auto, GaussNewton, Optimizer
from aae.training.settings import Trainer, Training
from aae.training.starts import Random
from aae_backends.counts import INT64_UP_TO
from aae_backends.errors import InputError

if TYPE_CHECKING:
    from aae.execution.stack import Stack

logger = logging.getLogger(__name__)

DEFAULT_FIDELITY = 0.99  # the usual mark in the literature on approximate loading
_ENTROPY_FIDELITY_BY_SHOTS = 0.999  # moves the entropy by about 1%; more costs too many shots
# Leaves each correlation within about 0.02, a sixth of the sampling error of 60 returns.
_CORRELATIONS_FIDELITY = 0.999
_FIT_SECONDS = 8.0  # of nominal work on shortening a circuit, after which little is gained
_GAUSS_NEWTON_UP_TO = 7  # qubits from random angles; beyond, a Jacobian outcosts many gradients
_FINEST_CERTIFICATE = 1e-5  # of an infidelity; less is out of reach of training by shots
_ALIGNED = 2.5e-3  # an infidelity that a tomography for the qSVD resolves, at four qubits
_WRONG_STARTS = 0.01  # nats, about their effect; a coarser readout does without their calibration


class Certification(NamedTuple):
    """How fresh counts measure a finished encoding, and with about how many shots."""

    method: Literal["tomography", "few bases", "direct"]
    shots: int


@dataclass(frozen=True)
class EntropyRecipe:
    """How the entropy of an encoded window is found.

    Attributes:
        source: Where the qSVD's first angles come from: a fit to the exact state, a fit to the
            state that tomography measures, or chance.
        trainer: How they then move; None if they do not.
        tolerance: The loss that a fit of the qSVD may leave.
        readout_shots: Those of the first readout; 0 if exact probabilities are read instead.
        is_mitigated: Whether circuits are twirled, and readout and gate errors corrected.
        tomography_shots: Those that measure the state, unless the certificate has done so.
        corrects_starts: Whether the qubits that start in |1⟩ are measured and corrected for too.
        joins_ending: Whether the qSVD replaces the encoding's last local gates, as it does in
            the mitigated runs that an earlier release began.
    """

    source: Literal["fit", "counts", "random"]
    trainer: Trainer | None
    tolerance: float
    readout_shots: int
    is_mitigated: bool
    tomography_shots: int = 0
    corrects_starts: bool = False
    joins_ending: bool = False


@dataclass(frozen=True, eq=False)
class Recipe:
    """The algorithms of a run, for one vector or window.

    Attributes:
        plan: The settings, with the target fidelity and the optimisers settled.
        data: What is to be loaded.
        target: What the circuit is to prepare: the data, with the sign ancilla if there is one.
        graph: The qubits and the pairs that it may use.
        encoder: Whether the circuit is fitted classically, trained from counts, or grown from them.
        trainer: How its angles move on the device; None for a pure fit or a growth.
        core: The entangled qubits, for a growth.
        fit_seconds: The nominal work of a fit, at effort 1.
        entropy: What follows the encoding, if the entropy is wanted.
        settings: What fixes the run's numbers, for its checkpoints.
        certificate: How an encoding from counts is judged, unless its growth does that.
        reasons: Why an algorithm is not the one that is usual for such data.
        unused: The settings that were given and play no part.
    """

    plan: Plan
    data: Target
    target: Target
    graph: QubitGraph
    encoder: Literal["fit", "training", "growth"]
    trainer: Trainer | None
    core: Core | None
    fit_seconds: float
    entropy: EntropyRecipe | None
    settings: dict[str, Any]
    certificate: Certification | None = None
    reasons: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()

    @property
    def of_entropy(self) -> EntropyRecipe:
        """``entropy``, for the code that runs only when there is one."""
        assert self.entropy is not None
        return self.entropy

    def __str__(self) -> str:
        first = {"fit": "fitted classically", "growth": "grown from counts"}.get(self.encoder)
        steps = [f"encoding {_joined(first, self.trainer)}"]
        if entropy := self.entropy:
            steps.append(f"qSVD {_joined(_SOURCES[entropy.source], entropy.trainer)}")
            if entropy.trainer and self.plan.qsvd.exact_gradients:
                steps[-1] += ", with exact gradients from a simulation"
            how = parts.name_of("readout", self.plan.readout).replace("_", " ")
            how = f"by {how}" if entropy.readout_shots else "from exact probabilities"
            steps.append(f"entropy {how}" + ", mitigated" * entropy.is_mitigated)
        return " ".join([f"Recipe: {'; '.join(steps)}.", *self.reasons])

    def announce(self) -> None:
        """Log the recipe, and warn of the settings that it leaves unused."""
        logger.info("%s", self)
        _warn_of_unused(self.unused, str(self))


_SOURCES = {
    "fit": "fitted classically",
    "counts": "fitted to a tomography of the device",
    "random": None,
}


def resolve(
    plan: Plan, data: Target, stack: Stack, for_entropy: bool = False, began_in: int = FORMAT
) -> Recipe:
    """The recipe for one vector, or for the entropy of one window's returns.

    ``began_in`` is the format of the run's checkpoint. A run goes on with the algorithms of the
    release that began it, since it may have paid for their circuits.
    """
    if not plan.builds_circuits:
        raise InputError("method=exact builds no circuit. To encode, use fit, hybrid or shots.")
    if for_entropy and plan.minimize == "t":
        raise InputError("minimize=t is for an encoding alone. Use gates, depth or error here.")
    if began_in == FORMAT:  # a run may have sent jobs before it wrote any checkpoint
        began_in = stack.first_format
    given, plan = plan, settled(plan, began_in)
    is_current = began_in > 2
    is_limited = plan.max_gates is not None or plan.max_depth is not None
    has_goal = plan.fidelity is not None or plan.minimize == "error"
    if not (for_entropy or has_goal or is_limited):
        plan = replace(plan, fidelity=DEFAULT_FIDELITY)
    settings = plan.settings()
    if plan.measures:
        settings["mitigate_readout"] = stack.mitigation is not None

    target = signs.with_sign_ancilla(data) if plan.ancilla else data
    target = plan.training.cost.target_for(target) if plan.measures else target
    edges = plan.edges(stack, target.qubits + plan.controlled)
    if plan.controlled:
        from aae.circuits import control  # which loads Cirq, as a refusal of bad input must not

        target = control.superposition(data, edges)
    graph = QubitGraph(target.qubits, edges, target.is_complex, plan.max_gates, 1, plan.max_depth)

    entropy = _entropy(plan, data, target.qubits, stack, is_current) if for_entropy else None
    if entropy and not has_goal:
        by_shots = plan.method == "shots"
        goal = _ENTROPY_FIDELITY_BY_SHOTS if by_shots else 1 - entropy.tolerance
        plan = replace(plan, fidelity=goal)
    # Each of a run's many windows gets a short fit.
    seconds = min(0.5, 0.02 * 2 ** (data.qubits - 4)) if entropy else _FIT_SECONDS
    recipe = Recipe(plan, data, target, graph, "fit", None, None, seconds, entropy, settings)

    if entropy and plan.load == "correlations":
        recipe = _for_correlations(recipe, stack, has_goal)
    if plan.method == "shots":
        recipe = _from_counts(recipe, stack)
        recipe = _certified(recipe, stack) if is_current else recipe
    elif isinstance(plan.ansatz, Adaptive):
        raise InputError(
            "ansatz=adaptive grows from counts and needs method=shots. The fit grows a circuit of "
            "its own under ansatz=auto."
        )
    elif plan.measures:
        recipe = replace(recipe, trainer=_refiner(recipe, stack))
    elif plan.method == "hybrid":
        recipe = _with_reason(recipe, "Refinement is turned off by", plan.fixed_by)
    if recipe.trainer and is_current:
        recipe = replace(recipe, trainer=_guarded(recipe.trainer, recipe, stack))
    if recipe.trainer and isinstance(given.training.optimizer, Auto) and began_in > 1:
        recipe = _with_reason(recipe, "Adam is chosen by", _first_order(given.training))
    # An earlier release's run has that release's defaults, which its user never gave.
    return replace(recipe, unused=_unused(given, recipe, stack) if began_in == FORMAT else ())


def settled(plan: Plan, began_in: int = FORMAT) -> Plan:
    """The plan with Adam wherever its settings rule Gauss–Newton out, whatever the data."""
    training, qsvd = plan.training, plan.qsvd
    if began_in == 1:  # that release had neither Gauss–Newton nor mitigation
        plan = replace(plan, mitigate="none")
    optimizer = _adam_if(began_in == 1 or bool(_first_order(training)), training.optimizer)
    is_first_order = not isinstance(optimizer, Auto | GaussNewton) or bool(
        qsvd.trials or qsvd.shots or qsvd.random_axes or qsvd.exact_gradients
    )
    qsvd = replace(qsvd, optimizer=_adam_if(is_first_order, qsvd.optimizer))
    return replace(plan, training=replace(training, optimizer=optimizer), qsvd=qsvd)


def tolerance(qubits: int, stderr: float | None = None) -> float:
    """The loss at which a fit moves the entropy by a few thousandths of a nat, or stderr / 3.

    The error of a state averages over its amplitudes, so more qubits tolerate more.
    """
    usual = min(1e-3, 5e-6 * 2 ** (qubits - 4))
    return usual if stderr is None else min(usual, max(1e-9, (stderr / 6) ** 2 * 2**qubits))


def warn_of_exact(plan: Plan) -> None:
    """Name the settings that were given in vain, since ``method=exact`` has no recipe."""
    keys = [key for key in plan.given() if key not in ("method", "seed", "max_shots")]
    _warn_of_unused(keys, "method=exact builds no circuit.")


def _warn_of_unused(keys: Sequence[str], why: str) -> None:
    if keys:
        logger.warning("This run makes no use of %s. %s", ", ".join(keys), why)


def _first_order(training: Training) -> list[str]:
    """The settings that describe many small steps, and so keep the meaning that they have there."""
    usual = {"cost": Mmd(), "gradient": ParameterShift(), "start": Random()}
    amounts = "trials", "shots", "unshifted_shots", "total_shots", "checkpoints", "race"
    return [key for key, part in usual.items() if getattr(training, key) != part] + [
        f"training.{key}" for key in amounts if getattr(training, key) != getattr(Training, key)
    ]


def _adam_if(is_needed: bool, optimizer: Optimizer | Auto) -> Optimizer | Auto:
    if isinstance(optimizer, Auto) and (is_needed or optimizer.given):
        return Adam(**optimizer.given)
    return optimizer


def _chosen(optimizer: Optimizer | Auto, suits_gauss_newton: bool) -> Optimizer:
    if isinstance(optimizer, Auto):
        return GaussNewton() if suits_gauss_newton else Adam()
    return optimizer


def _for_correlations(recipe: Recipe, stack: Stack, has_goal: bool) -> Recipe:
    """Where both circuits are fitted, the fit loads the weights and the factors apart.

    Otherwise the triangular factor is loaded like any matrix, and no eigenvector is computed.
    """
    plan, data = recipe.plan, recipe.data
    recipe = replace(recipe, reasons=("The correlation matrix is computed classically.",))
    if plan.method == "shots" or recipe.of_entropy.source != "fit":
        return recipe
    obstacles = [key for key in plan.given() if key in ("ansatz", "ancilla", "minimize")]
    obstacles += ["max_width"] * stack.cuts(data.qubits)
    if obstacles or recipe.target is not data:
        return _with_reason(recipe, "Its shortest circuit is ruled out by", obstacles or ["cost"])
    free = Purification(data.dense(), data.norm, data.shape)
    # Under noise, the gates from 0.99 to 0.999 lose far more fidelity than they gain.
    usual = DEFAULT_FIDELITY if stack.traits.is_noisy else _CORRELATIONS_FIDELITY
    plan = plan if has_goal else replace(plan, fidelity=usual)
    return replace(recipe, plan=plan, data=free, target=free)


def _refiner(recipe: Recipe, stack: Stack) -> Trainer:
    """The second stage of ``method=hybrid``."""
    training, qubits = recipe.plan.training, recipe.target.qubits
    trainer = Trainer(_chosen(training.optimizer, True), training.gradient)
    if recipe.data.qubits > MAX_QUBITS:  # no cost but Gauss–Newton's can do without the amplitudes
        trainer = trainer if trainer.by_jacobian else Trainer(GaussNewton(), ParameterShift())
    by_marginals = trainer.by_jacobian and qubits > MOST_JACOBIAN_QUBITS
    is_twirled = recipe.entropy is not None and recipe.entropy.is_mitigated
    shots = shot_table.for_encoding(
        stack.traits.is_costly, is_twirled, trainer.by_jacobian, by_marginals, qubits
    ).overridden(training.steps, training.shots, training.unshifted_shots)
    return replace(trainer, refinement=shots, by_marginals=by_marginals)


def _from_counts(recipe: Recipe, stack: Stack) -> Recipe:
    """``method=shots``. The circuit grows by request, or where that wins and nothing was set."""
    plan, target, graph = recipe.plan, recipe.target, recipe.graph
    if plan.minimize == "error":
        raise InputError(
            "minimize=error shapes the fit's circuit, and method=shots has no fit. Use "
            "method=hybrid, or limit the ansatz with max_gates or max_depth."
        )
    if target.qubits > INT64_UP_TO:
        raise InputError(
            f"method=shots trains at most {INT64_UP_TO} qubits, and this circuit has "
            f"{target.qubits}. Use method=hybrid."
        )
    obstacles = [key for key in plan.given() if key.startswith(_TRAINING)]
    obstacles += ["ancilla"] * plan.ancilla + ["max_width"] * stack.cuts(target.qubits)
    core = core_if_better(target, graph, plan.fidelity) if plan.ansatz is None else None
    if isinstance(plan.ansatz, Adaptive):
        core = _core_on_request(recipe, obstacles)
    if core is not None and not obstacles:
        return replace(recipe, encoder="growth", core=core)
    optimizer = _chosen(plan.training.optimizer, target.qubits <= _GAUSS_NEWTON_UP_TO)
    recipe = replace(recipe, encoder="training", trainer=Trainer(optimizer, plan.training.gradient))
    return _with_reason(recipe, "Growth is turned off by", obstacles if core else [])


def _allows_tomography(qubits: int, stack: Stack) -> bool:
    return qubits <= tomography.MOST_QUBITS and not stack.cuts(qubits)


def _guarded(trainer: Trainer, recipe: Recipe, stack: Stack) -> Trainer:
    """Gauss–Newton that takes neither a wrong state for decoherence, nor chance for a fault."""
    traits, shots = stack.traits, trainer.refinement
    if shots:
        is_twirled = recipe.entropy is not None and recipe.entropy.is_mitigated
        trainer = replace(trainer, refinement=shots.confirmed(traits.is_costly, is_twirled))
    is_free_to_choose = trainer.by_jacobian and recipe.plan.training.bases is None
    is_possible = is_free_to_choose and _allows_tomography(recipe.target.qubits, stack)
    return replace(trainer, by_tomography=is_possible and traits.is_noisy)


def _certified(recipe: Recipe, stack: Stack) -> Recipe:
    """The recipe with a certificate. A growth has its own, which counts decoherence as error."""
    plan, traits, target = recipe.plan, stack.traits, recipe.target
    allowed = max(1 - (plan.fidelity or _ENTROPY_FIDELITY_BY_SHOTS), _FINEST_CERTIFICATE)
    is_small = _allows_tomography(target.qubits, stack)
    if recipe.encoder == "growth" and not (is_small and traits.is_noisy):
        return recipe
    shots = shot_table.for_tomography(target.qubits, target.is_complex, allowed)
    method: Any = (
        "tomography" if is_small else "few bases" if stack.cuts(target.qubits) else "direct"
    )
    if method == "direct":
        shots = shot_table.for_direct_fidelity(allowed / 4, traits.is_noisy)
    if method == "tomography" and recipe.entropy:
        shots = max(shots, recipe.entropy.tomography_shots)
    if limit := plan.training.total_shots:  # most of which is for training
        shots = min(shots, max(1, limit // 10))
    return replace(recipe, certificate=Certification(method, shots))


def _core_on_request(recipe: Recipe, obstacles: list[str]) -> Core:
    """The core under ``ansatz=adaptive``, which is refused where it cannot work."""
    if set(obstacles) - {"max_width"}:
        raise InputError(
            "ansatz=adaptive chooses its own cost, optimizer, start, bases and shots, and needs no "
            "ancilla. Leave those unset and limit it with max_gates or max_shots, or use "
            "ansatz=brick."
        )
    if obstacles:
        raise InputError(
            "ansatz=adaptive takes no care to keep a circuit cheap to cut. Leave max_width unset, "
            "or use method=hybrid."
        )
    if recipe.target.is_complex:
        raise InputError("ansatz=adaptive needs real data, and that is complex. Use ansatz=brick.")
    if (core := core_for(recipe.target, recipe.graph, recipe.plan.fidelity)) is None:
        raise InputError(
            f"ansatz=adaptive links at most {MOST_QUBITS} entangled qubits, and this data has "
            "more. Lower fidelity, or use method=hybrid."
        )
    return core


def _entropy(
    plan: Plan, data: Target, qubits: int, stack: Stack, is_current: bool
) -> EntropyRecipe:
    """The qSVD and the readout, for an encoding on so many qubits."""
    traits, qsvd = stack.traits, plan.qsvd
    is_mitigated = plan.measures and plan.mitigate != "none" and traits.is_noisy
    allowed = tolerance(data.qubits, None if is_mitigated else plan.readout.stderr)
    if not plan.measures:
        return EntropyRecipe("fit", None, allowed, 0, False)
    source: Any = qsvd.source.replace("auto", "counts" if plan.method == "shots" else "fit")
    is_own_ansatz = qsvd.layers or qsvd.random_axes or qsvd.trials or qsvd.exact_gradients
    if source == "counts" and (
        is_own_ansatz or not (is_current and _allows_tomography(qubits, stack))
    ):
        source = "random"
    up_to = _GAUSS_NEWTON_UP_TO if source == "random" else MOST_JACOBIAN_QUBITS
    gradient = ParameterShift() if qsvd.exact_gradients else plan.training.gradient
    trainer = Trainer(_chosen(qsvd.optimizer, qubits <= up_to), gradient)
    if source != "random":
        # Exact probabilities cost nothing, whatever the device.
        is_costly = traits.is_costly and (trainer.by_jacobian or not qsvd.exact_gradients)
        shots = shot_table.for_qsvd(is_costly, trainer.by_jacobian, qubits)
        trainer = replace(trainer, refinement=shots.overridden(qsvd.steps, qsvd.shots))
    readout = shot_table.for_readout(traits.is_costly, is_mitigated, plan.readout.stderr)
    is_precise = (plan.readout.stderr or (qsvd.readout_shots or readout) ** -0.5) <= _WRONG_STARTS
    resolved = _ALIGNED * 2 ** ((data.qubits - 4) / 4) / (1 if traits.is_costly else 3)
    return EntropyRecipe(
        source,
        trainer,
        allowed,
        qsvd.readout_shots or readout,
        is_mitigated,
        shot_table.for_tomography(qubits, False, resolved) * (source == "counts"),
        corrects_starts=is_mitigated and is_current and is_precise and not stack.cuts(qubits),
        joins_ending=is_mitigated and not is_current,
    )


_TRAINING = ("cost", "gradient", "optimizer", "start", "training.")
_RESTARTS = ("start", "training.trials", "training.total_shots")
_RACE = ("training.race", "training.checkpoints")


def _unused(given: Plan, recipe: Recipe, stack: Stack) -> tuple[str, ...]:
    """The settings that differ from their defaults, and that none of the recipe's steps reads."""
    plan, trainer, entropy = recipe.plan, recipe.trainer, recipe.entropy
    is_searched = recipe.encoder == "fit" and plan.ansatz is None
    has_fitted_qsvd = entropy is not None and entropy.source != "random"
    unread: list[tuple[bool, tuple[str, ...]]] = [
        (trainer is None, (*_TRAINING, "kernel")),
        (not hasattr(plan.training.cost, "kernel"), ("kernel",)),
        (recipe.encoder == "fit", _RESTARTS + _RACE),
        (trainer is not None and trainer.by_jacobian, _RACE),
        (
            trainer is not None and recipe.data.qubits > MAX_QUBITS and recipe.encoder == "fit",
            ("cost", "kernel", "gradient")
            + ("optimizer",) * (not isinstance(plan.training.optimizer, GaussNewton)),
        ),
        (not is_searched and plan.minimize == "depth", ("minimize",)),
        (not (is_searched or has_fitted_qsvd), ("effort",)),
        (entropy is None, ("load",)),
        (entropy is None or not plan.measures, ("qsvd.", "readout", "mitigate")),
        (has_fitted_qsvd, ("qsvd.layers", "qsvd.random_axes", "qsvd.trials")),
    ]
    prefixes = tuple(prefix for applies, keys in unread if applies for prefix in keys)
    keys = [key for key in given.given() if key.startswith(prefixes)]
    keys += ["method=hybrid"] * (plan.method == "hybrid" and not trainer and stack.traits.is_noisy)
    return (*keys, *["mitigate_readout"] * (stack.mitigation is not None and not plan.measures))


def _with_reason(recipe: Recipe, what: str, keys: list[str]) -> Recipe:
    reasons = (f"{what} {', '.join(keys)}.",) if keys else ()
    return replace(recipe, reasons=recipe.reasons + reasons)


def _joined(first: str | None, trainer: Trainer | None) -> str:
    return ", and ".join(str(each) for each in (first, trainer) if each)
