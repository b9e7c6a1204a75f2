"""The goal with free phases, against NumPy and finite differences."""

import numpy as np
import sympy

from aae_backends.native import exact
from aae_backends.native.program import compile_gates


def test_the_value_is_that_of_the_moduli_and_the_gradient_its_slope():
    rng, names = np.random.default_rng(0), tuple("abcdef")
    places = [("ry", 0), ("ry", 1), ("rz", 0), ("ry", 0), ("rz", 1), ("ry", 1)]

    def gates(angles):
        turns = [(axis, (q,), a) for (axis, q), a in zip(places, angles, strict=True)]
        return [*turns[:2], ("cz", (0, 1), None), *turns[2:]]

    moduli = np.array([1, 0, 2, 2]) / 3

    def loss(angles):
        return 1 - (moduli @ abs(exact.state_of(gates(angles), 2))) ** 2

    code = compile_gates(gates(sympy.symbols(names)), 2, names).code
    goal, angles = exact.moduli_goal(moduli, np.float64), rng.uniform(-3, 3, 6)
    value, slopes = exact.gradient(goal, code, angles)
    assert np.isclose(value, loss(angles))
    assert np.allclose(
        slopes, [(loss(angles + h) - loss(angles - h)) / 2e-6 for h in np.eye(6) / 1e6]
    )
    assert np.isclose(exact.gradient(goal, code, np.zeros(6))[0], 8 / 9)  # three amplitudes are 0
