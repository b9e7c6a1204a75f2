"""The entropy from the outcomes of a trained qSVD circuit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import entr

from aae.entropy.agreement import SvdRegisters
from aae.estimation.extrapolation import extrapolated, recalibrated
from aae.estimation.preparation import WrongStarts
from aae_backends.counts import Counts

_Z_95 = 1.96
_DRAWS = 200  # of the bootstrap, which leave the standard error 5% uncertain
# What extrapolation leaves is bounded by this share of the correction that it made,
_LEFT_OF_CORRECTION = 0.15
# and by this share of the largest entropy, times the square of the lost signal.
_LEFT_OF_LOSS = 0.1
_EVIDENCE_OF_WEIGHT = 4.0  # standard errors, for a weight beyond the rank
_MOST_MISALIGNED = 0.03  # beyond this share of the shots, a matrix is not nearly diagonal
LEAST_SIGNAL = 0.4  # with less, the counts say too little of the circuit to be corrected


@dataclass(frozen=True)
class Readout:
    """The entropy that a qSVD circuit's counts give.

    Attributes:
        estimate: None if no shot was of use.
        stderr: The estimate's standard error, from the shots and from any readout calibration.
        agreeing: The share of the post-selected shots in which the registers agreed.
        unmitigated: The estimate from the counts as they were read, where that is another.
        spread: The standard deviation of ln λ, by which an error of the state moves the entropy.
        unexplained: The share of disagreeing shots that no correction accounts for.
        allowance: A bound on what the corrections left.
        extrapolated: Whether gate noise was corrected.
        calls: How often the circuit or its inverse was run for it, as billed.
        amplified: Whether it is from amplitude estimation.
        advice: Why it is not, if that was asked for.
        weights: The Schmidt weights, in the order of the outcomes in which the registers agree.
        covariance: That of the weights, if they were measured.
    """

    estimate: float | None
    stderr: float | None
    agreeing: float
    unmitigated: float | None = None
    spread: float = 1.0
    unexplained: float | None = None
    allowance: float = 0.0
    extrapolated: bool = False
    calls: int | None = None
    amplified: bool = False
    advice: str = ""
    weights: list[float] | None = None
    covariance: list[list[float]] | None = None

    def signal(self, registers: SvdRegisters) -> float:
        """The share of the shots that were not random: 1 if all agree, and 0 if by chance."""
        chance = 2.0 ** -max(registers.stock, registers.time)
        return (self.agreeing - chance) / (1 - chance)

    def pooled(self, other: Readout) -> Readout:
        """With another readout of the same circuit, each weighted by its calls."""
        if self.estimate is None or other.estimate is None or not (self.calls and other.calls):
            return self
        calls = self.calls + other.calls
        shares = np.array([self.calls, other.calls]) / calls
        means = {
            key: float(shares @ [getattr(each, key) or 0 for each in (self, other)])
            for key in ("estimate", "agreeing", "unmitigated", "unexplained", "allowance")
            if getattr(other, key) is not None and getattr(self, key) is not None
        }
        for key, power in (("weights", 1), ("covariance", 2)):
            if None not in (both := [getattr(each, key) for each in (self, other)]):
                means[key] = np.tensordot(shares**power, both, 1).tolist()
        stderr = float(np.linalg.norm(shares * [self.stderr or 0, other.stderr or 0]))
        return replace(other, stderr=stderr, calls=calls, **means)  # type: ignore[arg-type]

    def interval(self, registers: SvdRegisters, infidelity: float) -> tuple[float, float]:
        """A 95% interval for the true entropy, given the encoding's infidelity without noise."""
        most = _largest_entropy(registers)
        if self.estimate is None or self.signal(registers) < LEAST_SIGNAL:
            return 0.0, most
        # The state's error points in no special direction, and one direction moves the entropy.
        directions = 2 ** (registers.stock + registers.time) - 1
        tilt = 2 * self.spread * (max(infidelity, 0) / directions) ** 0.5
        random = _Z_95 * np.hypot(self.stderr or 0, tilt)
        # A circuit that is too short errs in one way: it drops the small weights.
        dropped = _most_entropy_in(infidelity, 2 ** min(registers.stock, registers.time))
        # A weight w that is misplaced moves the entropy by up to about −w ln w.
        misplaced = 1 - self.agreeing if self.unexplained is None else self.unexplained
        others = dropped, self.allowance, entr(np.clip(misplaced, 0, 1 / np.e))
        half = float(np.linalg.norm([random, *others]))
        return max(0.0, self.estimate - half), max(min(most, self.estimate + half), self.estimate)


def _most_entropy_in(share: float, outcomes: int) -> float:
    """What this share adds to the entropy at most, if it is spread over all outcomes but one."""
    share = float(np.clip(share, 0, 1 - 1 / outcomes))
    return float(entr(share) + entr(1 - share) + share * np.log(max(outcomes - 1, 1)))


def _largest_entropy(registers: SvdRegisters) -> float:
    return min(registers.stock, registers.time) * float(np.log(2))


def _agree(registers: SvdRegisters) -> np.ndarray:
    return registers.post_selected(registers.disagreement == 0).astype(bool)


def _spectrum(measured: np.ndarray, registers: SvdRegisters) -> tuple[np.ndarray, np.ndarray]:
    """For rows of frequencies: the agreeing ones, and their share of the post-selected ones."""
    accepted = measured @ registers.post_selected(np.ones(len(registers.disagreement)))
    weights = measured[..., _agree(registers)]
    return np.maximum(weights, 0), weights.sum(axis=-1) / np.maximum(accepted, 1e-300)


def entropy_of(weights: np.ndarray) -> np.ndarray:
    """−Σ λ ln λ (Eq. 37), for rows of weights that need not sum to 1."""
    return entr(weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)).sum(axis=-1)


def shares_of(weights: np.ndarray) -> list:
    """Rows of weights, each scaled to sum to 1, as the lists that a checkpoint holds."""
    return (weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)).tolist()


def spread_of(weights: np.ndarray) -> float:
    """The standard deviation of ln λ, which is the standard error that a single shot leaves."""
    shares = weights[weights > 0] / weights.sum()
    return float(max(shares @ np.log(shares) ** 2 - entropy_of(weights) ** 2, 0) ** 0.5)


def hardest_weights(outcomes: int) -> np.ndarray:
    """The weights whose entropy takes the most shots: one is large, and the rest are equal."""
    firsts = np.linspace(0.5, 0.99, 50)
    rows = (np.array([p, *[(1 - p) / (outcomes - 1)] * (outcomes - 1)]) for p in firsts)
    return max(rows, key=spread_of)


def read_entropy(counts: Counts, registers: SvdRegisters, exact: bool = False) -> Readout:
    """The entropy over the outcomes in which the registers agree.

    A disagreeing shot is an error that has shown itself, and is left out. The small-sample bias
    is corrected after Miller and Madow, and the standard error is the delta method's, with the
    second-order term that remains when all λ are equal. ``exact`` counts have neither.
    """
    measured = counts.frequencies()[0]
    weights, share = _spectrum(measured, registers)
    mass, entropy, agreeing = (
        float(weights.sum()),
        float(entropy_of(weights)),
        min(1.0, float(share)),
    )
    if mass == 0:
        return Readout(None, None, 0.0)
    read = Readout(entropy, 0.0, agreeing, spread=spread_of(weights), weights=shares_of(weights))
    if exact:
        return read
    slopes = np.zeros(len(measured))
    slopes[_agree(registers)] = (
        np.where(weights > 0, -np.log(np.maximum(weights / mass, 1e-300)) - entropy, 0) / mass
    )
    variance = counts.variance_of_mean(slopes)[0] * (1 - 1 / counts.shots)
    used, freedom = mass * counts.shots, np.count_nonzero(weights) - 1
    variance += max(freedom, 1) / (2 * used**2)
    estimate, unmitigated = entropy + freedom / (2 * used), None
    if counts.correction is not None:
        unmitigated = read_entropy(replace(counts, correction=None), registers).estimate
        rng = np.random.default_rng(0)
        others = [recalibrated(counts, rng) for _ in range(_DRAWS)]
        variance += entropy_of(
            _spectrum(np.vstack([c.frequencies() for c in others]), registers)[0]
        ).var()
    # The frequencies of a cut circuit show some disagreement by chance.
    chance = (counts.excess_variances() * registers.post_selected(registers.disagreement > 0)).sum()
    unexplained = max(0.0, 1 - agreeing - 2 * float(chance) ** 0.5)
    # The frequencies vary as if each were counted alone, but for a part that normalising removes.
    alone = (counts.variances()[0] + measured**2 / counts.shots)[_agree(registers)]
    normalising = (np.eye(len(weights)) - weights[:, None] / mass) / mass
    return replace(
        read,
        estimate=estimate,
        stderr=float(variance**0.5),
        unmitigated=unmitigated,
        unexplained=unexplained,
        covariance=(normalising * alone @ normalising.T).tolist(),
    )


def read_realigned(counts: Counts, registers: SvdRegisters) -> Readout:
    """``read_entropy`` on a device without noise, where disagreement is misalignment.

    Leaving those shots out can lose a small Schmidt weight whole. The square roots of the
    frequencies are a nearly diagonal matrix, whose singular values keep it.
    """
    read = read_entropy(counts, registers)
    if read.estimate is None or not read.unexplained or read.agreeing < 1 - _MOST_MISALIGNED:
        return read
    measured = counts.frequencies()[0]
    table = np.maximum(measured, 0).reshape(2**registers.stock, 2**registers.time, -1)[..., -1]
    weights = np.linalg.svd(table**0.5, compute_uv=False) ** 2
    diagonal = _spectrum(measured, registers)[0]
    estimate = read.estimate + float(entropy_of(weights) - entropy_of(diagonal))
    allowance = (1 - read.agreeing) / 2  # for the signs that the square roots lack
    read = replace(read, weights=shares_of(weights[np.argsort(np.argsort(-diagonal))]))
    return replace(read, estimate=estimate, unexplained=0.0, allowance=allowance)


def read_extrapolated(
    plain: Counts,
    amplified: Counts,
    *flipped: Counts,
    factor: int,
    registers: SvdRegisters,
    starts: WrongStarts | None = None,
) -> Readout:
    """The entropy without gate noise, from counts at 1 and at ``factor`` times that noise.

    With ``starts``, the counts of both circuits with each qubit's start ``flipped`` follow. A
    bootstrap over the shots and the readout calibration gives the standard error.
    """
    noisy, rng = read_entropy(plain, registers), np.random.default_rng(0)
    measured = plain, amplified, *flipped

    def corrected(counts: Sequence[Counts], starts: WrongStarts | None = starts) -> np.ndarray:
        rows = [each.frequencies()[0] for each in counts[:2]]
        for level, each in enumerate(counts[2:]) if starts else ():
            rows[level] = starts.removed(rows[level], each.frequencies())  # type: ignore[union-attr]
        return extrapolated(rows[0], rows[1], factor)

    def draw() -> np.ndarray:
        first = recalibrated(plain.resampled(rng), rng)
        rest = (replace(each.resampled(rng), correction=first.correction) for each in measured[1:])
        return corrected([first, *rest])

    weights, share = _spectrum(corrected(measured), registers)
    if noisy.estimate is None or noisy.signal(registers) < LEAST_SIGNAL or not weights.any():
        return noisy
    draws = np.array([draw() for _ in range(_DRAWS)])
    drawn, shares = _spectrum(draws, registers)
    # A weight near 0 is where noise moves the entropy most. Those that the matrix's shape has no
    # room for are taken as 0, unless the counts contradict that.
    is_surplus = np.argsort(np.argsort(-weights)) >= (registers.rank or len(weights))
    is_noise = weights < _EVIDENCE_OF_WEIGHT * draws[:, _agree(registers)].std(axis=0)
    counted = ~(is_surplus & is_noise)
    weights, drawn = weights * counted, drawn * counted
    estimate, stderr = float(entropy_of(weights)), float(entropy_of(drawn).std())
    others = [corrected(measured, other) for other in starts.alternatives()] if starts else []
    by_starts = [entropy_of(_spectrum(other, registers)[0][counted]) - estimate for other in others]
    lost = _largest_entropy(registers) * (1 - noisy.signal(registers)) ** 2
    return replace(
        noisy,
        estimate=estimate,
        stderr=stderr,
        unmitigated=noisy.unmitigated or noisy.estimate,
        spread=spread_of(weights),
        extrapolated=True,
        weights=shares_of(weights),
        covariance=np.cov(shares_of(drawn), rowvar=False).tolist(),
        # Noise that folding does not amplify is left in, and so is a misaligned qSVD.
        unexplained=max(0.0, abs(1 - float(share)) - 2 * float(shares.std())),
        allowance=math.hypot(
            _LEFT_OF_CORRECTION * (estimate - noisy.estimate),
            _LEFT_OF_LOSS * lost,
            _Z_95 * math.hypot(*by_starts),
        ),
    )
