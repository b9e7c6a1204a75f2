"""The settings of the ``training`` config group, and the trainer that a recipe makes of them."""

from __future__ import annotations

from dataclasses import dataclass

from aae.circuits import bases
from aae.config.ranges import Checked
from aae.costs.mmd import Mmd
from aae.costs.objective import Cost
from aae.training.gradients import GradientRule, ParameterShift
from aae.training.optimizers import Auto, GaussNewton, Optimizer
from aae.training.shot_table import RefinementShots
from aae.training.starts import Random, Start
from aae_backends.errors import InputError


@dataclass(frozen=True)
class Training(Checked):
    """How an encoding is trained by shots.

    ``shots`` is per shifted circuit. With ``race``, poor trials are dropped early and the winner
    is polished with more shots. At each of ``checkpoints`` the trials' angles are kept as
    candidates. Under ``method=shots``, ``total_shots`` sets the steps so that they spend that many.
    """

    cost: Cost = Mmd()
    gradient: GradientRule = ParameterShift()
    optimizer: Optimizer | Auto = Auto()
    start: Start = Random()
    bases: tuple[str, ...] | None = None
    trials: int | None = None
    steps: int | None = None
    shots: int | None = None
    unshifted_shots: int | None = None
    total_shots: int | None = None
    race: bool = True
    checkpoints: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._expect(cost=Cost, gradient=GradientRule, optimizer=Optimizer | Auto, start=Start)
        object.__setattr__(self, "bases", bases.parse(self.bases))
        if self.steps is not None and self.total_shots is not None:
            raise InputError("training.total_shots sets the steps. Leave training.steps unset.")
        if self.cost.bases is not None:
            if self.bases not in (None, self.cost.bases):
                raise InputError(
                    f"training.bases must be [{','.join(self.cost.bases)}] for this cost. "
                    "Leave it unset."
                )
            object.__setattr__(self, "bases", self.cost.bases)
        if isinstance(self.checkpoints, int):
            object.__setattr__(self, "checkpoints", (self.checkpoints,))
        if isinstance(self.optimizer, GaussNewton) and (
            self.gradient != ParameterShift() or self.total_shots is not None
        ):
            raise InputError(
                "optimizer=gauss_newton needs gradient=parameter_shift, and stops by itself, "
                "without training.total_shots. Limit it with max_shots, or use optimizer=adam."
            )


@dataclass(frozen=True)
class Trainer:
    """How a circuit's angles move on the device.

    With ``refinement`` they are good already, and are trained only if the counts show a fault.
    ``by_marginals`` matches a few neighbouring qubits at a time, where outcomes are too many.
    ``by_tomography`` measures the whole state in each step, to tell its error from decoherence.
    """

    optimizer: Optimizer
    gradient: GradientRule
    refinement: RefinementShots | None = None
    by_marginals: bool = False
    by_tomography: bool = False

    @property
    def by_jacobian(self) -> bool:
        return isinstance(self.optimizer, GaussNewton)

    def __str__(self) -> str:
        name = "Gauss–Newton" if self.by_jacobian else type(self.optimizer).__name__
        name += " with tomography" * self.by_tomography
        if self.refinement:
            return f"refined by {name} if the counts show a fault"
        return f"trained by {name}"
