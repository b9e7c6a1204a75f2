"""Changes to a circuit's shape. Each returns new blocks, whose angles still need optimising."""

from __future__ import annotations

from math import atan2, hypot

import numpy as np

from aae.fit.circuit import layers
from aae.fit.circuit.blocks import Blocks
from aae.fit.problems.problem import Candidate, FitProblem, GateLimits
from aae_backends.native.jit import kernel
from aae_backends.native.lanes import aligned_zeros

Rng = np.random.Generator

_SITES_PER_GATE, _SITES_PER_EDGE = 3, 4  # probed for new gates, at the cost of a few gradients
_GAIN_SPREAD = 0.5  # of the log of the random factors that vary the choice of a site
_REMOVAL_SPREAD = 1.0  # likewise for the choice of what to drop
_AROUND = 0.5  # how often a new pair stands around a CZ, where it can
_LARGEST_NUDGE, _JUMP = 0.1, 1.0  # radians, by which new gates are turned on
_LOOKS = 4  # the random ways of which a move without estimates takes that of least loss
_TINY = 1e-14  # keeps a random factor in effect where an estimate is 0


def _least(estimates: np.ndarray, rng: Rng) -> int:
    """The flat index of about the least estimate."""
    return int(((estimates + _TINY) * rng.lognormal(0, _REMOVAL_SPREAD, estimates.shape)).argmin())


def add_cancelling(
    problem: FitProblem,
    candidate: Candidate,
    count: int,
    depth: int,
    rng: Rng,
    is_stuck: bool = False,
) -> Blocks:
    """Insert gates that cancel, at up to ``count`` sites within ``depth`` where they help most."""
    blocks, gates = candidate.blocks, problem.entangler.cancelling
    sites = layers.sites(blocks.pairs, problem.edge_array, problem.qubits, depth - gates)
    if not len(sites):
        return blocks
    affordable = _SITES_PER_GATE * len(blocks) + _SITES_PER_EDGE * len(problem.edges)
    if len(sites) > affordable:
        sites = sites[np.sort(rng.permutation(len(sites))[:affordable])]
    slopes = problem.gains(blocks, sites)
    merit = ((slopes**2).sum(axis=1) + _TINY) * rng.lognormal(0, _GAIN_SPREAD, len(sites))
    chosen = [merit.argmax()]
    while len(chosen) < count:
        site = sites[chosen[-1]]
        same_edge = (sites[:, 1:] == site[1:]).all(axis=1)
        merit[same_edge] *= 0.5  # these would mend much the same fault
        merit[same_edge & (abs(sites[:, 0] - site[0]) <= problem.qubits)] = 0
        merit[abs(sites[:, 0] - site[0]) <= 1] = 0  # new gates there would shift this site
        if merit.max() == 0:
            break
        chosen.append(merit.argmax())
    # An exact identity may sit on a saddle. The nudge costs a small share of the present loss,
    # except on a plateau, where only a long jump helps.
    nudge = _JUMP if is_stuck else min(_LARGEST_NUDGE, (max(candidate.loss, 0) / count) ** 0.5 / 4)
    for index in sorted(chosen, reverse=True):
        longer = _with_cancelling(blocks, sites[index].tolist(), slopes[index].tolist(), nudge, rng)
        blocks = longer if GateLimits(depth=depth).allow(longer) else blocks
    return blocks


def _with_cancelling(
    blocks: Blocks, site: list[int], slopes: list[float], nudge: float, rng: Rng
) -> Blocks:
    """New gates turn about Y⊗Z and Z⊗Y. Ry's around them tilt each Z towards X, to the steepest.

    CZs commute, so two may instead stand on either side of the CZ before the site.
    """
    (position, a, b), (yz, zy, yx, xy), entangler = site, slopes, blocks.entangler
    tilts = {a: atan2(xy, zy), b: atan2(yx, yz)}
    before = blocks.pairs[position - 1].tolist() if position and not entangler.inner else []
    shared = [qubit for qubit in before if qubit in tilts]
    if len(shared) == 1 and rng.random() < _AROUND:
        first, last = position - 1, position + 1
        longer = blocks.inserted(position, [(a, b)]).inserted(first, [(a, b)])
        rows = [longer.row(position) + before.index(shared[0]), longer.row(last) + (b in shared)]
        longer.angles[rows] = longer.angles[rows[::-1]]
        del tilts[shared[0]]
    else:
        first, last = position, position + entangler.cancelling - 1
        pair = (b, a) if entangler.cancelling == 1 and hypot(yz, yx) > hypot(zy, xy) else (a, b)
        longer = blocks.inserted(position, [pair] * entangler.cancelling, entangler.inverter)
    for qubit, tilt in tilts.items():
        longer = longer.turned(first, qubit, tilt).turned(last + 1, qubit, -tilt)
    angles = longer.angles.copy()
    nudged = angles[longer.row(first) : longer.row(first + 1)]
    nudged += rng.normal(0, nudge, nudged.shape)
    return longer.with_angles(angles)


def add_one(
    problem: FitProblem, blocks: Blocks, depth: int, rng: Rng, looks: int = _LOOKS
) -> Blocks:
    """Insert one gate within ``depth`` if there is room, at the best of ``looks`` random sites."""
    sites = layers.sites(blocks.pairs, problem.edge_array, problem.qubits, depth - 1)
    if not len(sites):
        return blocks
    tried = sites[rng.integers(len(sites), size=looks)].tolist()
    return min((blocks.inserted(at, [edge]) for at, *edge in tried), key=problem.loss)


def drop_one(problem: FitProblem, blocks: Blocks, rng: Rng) -> Blocks:
    """Remove one gate, in about the way that adds the least loss."""
    if blocks.entangler.inner:
        return min(map(blocks.without, rng.permutation(len(blocks))[:_LOOKS]), key=problem.loss)
    position, way = divmod(_least(problem.removal_losses(blocks) + problem.target_loss, rng), 4)
    return blocks.without(position, divmod(way, 2))


def drop_pair(problem: FitProblem, blocks: Blocks, rng: Rng) -> Blocks:
    """Remove two CZs on one edge that nearly cancel, or failing that any two gates."""
    if not blocks.entangler.inner:
        found, losses = successive_pairs(blocks.pairs, blocks.angles)
        if len(found):
            first, second, *z = found[_least(losses, rng)].tolist()
            return blocks.without(second, z).without(first)
    return drop_one(problem, drop_one(problem, blocks, rng), rng)


@kernel
def successive_pairs(pairs: np.ndarray, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each CZ, the next on its edge, and the Z's that they leave; and how far from cancelling.

    They cancel if every Ry between them on their qubits is a multiple of π. An odd one leaves Z on
    the other qubit.
    """
    found, losses = aligned_zeros((len(pairs), 4), np.int64), aligned_zeros(len(pairs), np.float64)
    count, qubits = 0, len(angles) - 2 * len(pairs)
    for first in range(len(pairs)):
        a, b, z_a, z_b, loss = pairs[first, 0], pairs[first, 1], 0, 0, 0.0
        for k in range(first, len(pairs)):
            if k > first and pairs[k, 0] == a and pairs[k, 1] == b:
                found[count, 0], found[count, 1] = first, k
                found[count, 2], found[count, 3] = z_a, z_b
                losses[count], count = loss, count + 1
                break
            for side in range(2):
                if pairs[k, side] == a or pairs[k, side] == b:
                    cos = np.cos(angles[qubits + 2 * k + side, 0])
                    z_a ^= cos < 0 and pairs[k, side] == b
                    z_b ^= cos < 0 and pairs[k, side] == a
                    loss += 1 - abs(cos)
    return found[:count], losses[:count]


def drop_layer(problem: FitProblem, blocks: Blocks, rng: Rng) -> Blocks:
    """Lower the depth of CZs. Every longest path has a gate in each layer, and those of one go."""
    first = layers.earliest(blocks.pairs, blocks.qubits)
    is_critical = first + layers.remaining(blocks.pairs, blocks.qubits) > blocks.depth
    losses = problem.removal_losses(blocks) + problem.target_loss
    layer = 1 + _least(np.bincount(first[is_critical] - 1, losses[is_critical].min(axis=1)), rng)
    for position in np.flatnonzero(is_critical & (first == layer))[::-1]:
        blocks = blocks.without(position, divmod(losses[position].argmin(), 2))
    return blocks


def scramble(blocks: Blocks, rng: Rng, rotations: int = 4, radians: float = 1.5) -> Blocks:
    """Disturb neighbouring rotations: by default those of two gates, enough to leave a minimum."""
    angles = blocks.angles.copy()
    run = angles[rng.integers(len(angles)) :][:rotations]
    run += rng.normal(0, radians, run.shape)
    return blocks.with_angles(angles)
