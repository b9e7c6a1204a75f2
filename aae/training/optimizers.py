"""Optimisers as pure TensorFlow functions of a batch of trials, and learning-rate schedules.

Their state is plain arrays with a row per trial, so trials can be dropped and checkpointed.
They run eagerly: a graph would hand these few small operations to another thread, which costs more
than they do, and far more on a busy machine.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from aae.config.ranges import Checked
from aae.runtime.quiet_tensorflow import tf
from aae.training.slopes import Slopes

_DAMPING = 0.004  # below the curvature along a Schmidt weight that is large enough to matter
# Far from the goal, a step that suits the few measured bases exactly would spoil the others.
_DAMPING_BY_ERROR, _FAR_ERROR = 0.3, 0.15
_LONGEST_STEP = 2.0  # radians over all angles; the linear model holds no further


@dataclass(frozen=True)
class Optimizer(Checked):
    """A rule that turns measured slopes into the next angles.

    ``learning_rate`` None lets the method choose.

    ``schedule`` is ``cosine``, ``constant``, or ``drop``: a tenth from step ``drop_at`` on.
    """

    learning_rate: float | None = None
    schedule: str = "cosine"
    drop_at: int = 100

    def rate(self, step: int, steps: int, suggested: float) -> float:
        peak = self.learning_rate or suggested
        if self.schedule == "cosine":
            return peak * (0.01 + 0.99 * (1 + math.cos(math.pi * step / steps)) / 2)
        return peak / 10 if self.schedule == "drop" and step >= self.drop_at else peak

    def step(self, state: Any, slopes: Slopes, rate: float, step: int) -> Any:
        """The next ``state``, which stacks the angles and two moments: (3, trials, angles)."""
        return self.update(state, slopes.gradient(), rate, step)

    def update(self, state: Any, gradient: Any, rate: float, step: int) -> Any:
        """``step``, for an optimiser that needs only the gradient."""
        raise NotImplementedError


@dataclass(frozen=True)
class Adam(Optimizer):
    """Adaptive moment estimation (Kingma and Ba, 2014), the paper's optimiser."""

    beta1: float = 0.9
    beta2: float = 0.999

    def update(self, state: Any, gradient: Any, rate: float, step: int) -> Any:
        angles, first, second = tf.unstack(state)
        first = first * self.beta1 + gradient * (1 - self.beta1)
        second = second * self.beta2 + tf.square(gradient) * (1 - self.beta2)
        unbiased = rate * math.sqrt(1 - self.beta2 ** (step + 1)) / (1 - self.beta1 ** (step + 1))
        move = first * tf.math.rsqrt(second + 1e-24) * unbiased
        return tf.stack([angles - move, first, second])


@dataclass(frozen=True)
class Sgd(Optimizer):
    """Gradient descent with momentum.

    Costs differ in scale by orders of magnitude, so the gradient is measured in units of the
    largest root mean square that it has had.
    """

    momentum: float = 0.9

    def update(self, state: Any, gradient: Any, rate: float, step: int) -> Any:
        angles, velocity, unit = tf.unstack(state)
        unit = tf.maximum(unit, tf.sqrt(tf.reduce_mean(tf.square(gradient), 1, keepdims=True)))
        velocity = velocity * self.momentum + gradient / (unit + 1e-12)
        return tf.stack([angles - velocity * rate, velocity, unit])


@dataclass(frozen=True)
class GaussNewton(Optimizer):
    """Damped Gauss–Newton steps, from the Jacobian J of all the outcome frequencies.

    The shifted circuits measure J anyway, and a gradient keeps one number of it for each angle. A
    step solves (JᵀWJ + ``damping``)δ = −gradient, and ``learning_rate`` multiplies δ.
    """

    schedule: str = "constant"
    damping: float | None = None

    def step(self, state: Any, slopes: Slopes, rate: float, step: int) -> Any:
        curvature = slopes.curvature()
        usual = _DAMPING + _DAMPING_BY_ERROR * min(max(slopes.seen.distance.error, 0), _FAR_ERROR)
        damping = (self.damping or usual) * tf.eye(curvature.shape[0], dtype=tf.float64)
        move = rate * tf.linalg.solve(curvature + damping, tf.transpose(slopes.gradient()))
        move = tf.clip_by_norm(tf.transpose(move), _LONGEST_STEP)
        return tf.concat([state[:1] - move, state[1:]], axis=0)


@dataclass(frozen=True)
class DebiasedGaussNewton(GaussNewton):
    """Gauss–Newton with fewer shots than outcomes, where JᵀWJ is mostly its own shot noise.

    The mean of that noise is subtracted, and a curvature that then falls below zero counts as none.
    """

    damping: float = 0.07  # must stay above the noise that is left

    def step(self, state: Any, slopes: Slopes, rate: float, step: int) -> Any:
        values, axes = tf.linalg.eigh(slopes.curvature() - tf.linalg.diag(slopes.curvature_noise()))
        along = tf.matmul(slopes.gradient(), axes) / (tf.nn.relu(values) + self.damping)
        move = tf.clip_by_norm(rate * tf.matmul(along, axes, transpose_b=True), _LONGEST_STEP)
        return tf.concat([state[:1] - move, state[1:]], axis=0)


@dataclass(frozen=True)
class Auto(Checked):
    """Marks the optimiser as left to ``resolve``. Its keys are Adam's, and select that."""

    learning_rate: float | None = None
    schedule: str | None = None
    drop_at: int | None = None
    beta1: float | None = None
    beta2: float | None = None

    @property
    def given(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}
