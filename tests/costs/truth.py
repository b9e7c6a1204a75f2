"""Dense matrices and plain formulas, sharing no code with the costs."""

from functools import reduce

import numpy as np

from aae.costs import kernels

_TURNS = {
    "Z": np.eye(2),
    "X": np.array([[1, 1], [1, -1]]) / 2**0.5,
    "Y": np.array([[1, 1], [1, -1]]) / 2**0.5 @ np.diag([1, -1j]),
}


def distribution(state, basis):
    return np.abs(reduce(np.kron, [_TURNS[letter] for letter in basis]) @ state) ** 2


def flips(size):
    return np.array([[bin(x ^ y).count("1") for y in range(size)] for x in range(size)])


def gaps(size):
    return np.abs(np.subtract.outer(np.arange(size), np.arange(size)))


KERNELS = {
    kernels.Identity(): np.eye,
    kernels.Gaussian(0.25): lambda n: np.exp(-(gaps(n) ** 2) / 0.25),
    kernels.Gaussian((1, 64)): lambda n: sum(np.exp(-(gaps(n) ** 2) / w) for w in (1, 64)) / 2,
    kernels.Laplacian(2): lambda n: np.exp(-gaps(n) / 2),
    kernels.Hamming(1.5): lambda n: np.exp(-flips(n) / 1.5),
}


def mmd(q, p, gram):
    return (q - p) @ gram @ (q - p)


def transport(q, p, epsilon):
    """The primal value: the plan's price, plus ε times its divergence from independence."""
    price, independent = flips(len(q)), np.outer(q, p)
    plan = independent * np.exp(-price / epsilon)
    for _ in range(400):
        plan *= (q / (plan.sum(axis=1) + 1e-300))[:, None]
        plan *= p / (plan.sum(axis=0) + 1e-300)
    used = plan > 0
    return (plan * price).sum() + epsilon * plan[used] @ np.log(plan[used] / independent[used])


def sinkhorn(q, p, epsilon):
    return transport(q, p, epsilon) - (transport(q, q, epsilon) + transport(p, p, epsilon)) / 2


def stein(q, p, gram, smoothing):
    size = len(q)
    q, p = ((1 - smoothing) * each + smoothing / size for each in (q, p))
    flows = [
        np.array([(q[x ^ b] * p[x] - q[x] * p[x ^ b]) / (p[x] + p[x ^ b]) for x in range(size)])
        for b in 2 ** np.arange(size.bit_length() - 1)
    ]
    return sum(flow @ gram @ flow for flow in flows)


def single_outcome(state, target):
    q, p, soft = np.abs(state) ** 2, target**2, 0.03 / len(state)
    unsigned = np.sum(q / (q + soft) ** 0.5) / np.sum(p / (p + soft) ** 0.5) * target.sum()
    return (2 * np.sum((q - p) ** 2 / (q + p + soft)) + (unsigned - abs(state.sum())) ** 2) / 3


def jensen_shannon(q, p):
    return sum(a[a > 0] @ np.log(2 * a[a > 0] / (q + p)[a > 0]) for a in (q, p)) / 2
