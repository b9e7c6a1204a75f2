import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from aae_backends.native import descent, exact, tiles
from aae_backends.native.descent import Stop, descend, minimise
from aae_backends.native.lanes import aligned_zeros
from aae_backends.native.program import compile_gates
from aae_backends.native.steps import half_angles


def random_code(qubits, gates, rng):
    """With a value for each angle."""
    listed = []
    for _ in range(gates):
        a, b = rng.permutation(qubits)[:2].tolist()
        listed += [("ry", (a,), 0.3), ("cx", (a, b), None), ("rz", (b,), 0.2)]
    code = compile_gates(listed, qubits).code
    slots = np.arange(len(code.offsets))
    return code._replace(slots=slots, columns=slots, factors=np.ones(len(slots)))


def random_goal(qubits, rng):
    target = rng.normal(size=2**qubits)
    return exact.infidelity_goal(target / np.linalg.norm(target), True, np.float64)


def test_the_polynomial_is_as_good_as_the_library():
    angles = np.r_[np.random.default_rng(0).uniform(-50, 50, 1000), np.pi * np.arange(-4, 4)]
    expected = np.column_stack([np.cos(angles / 2), np.sin(angles / 2)])
    np.testing.assert_allclose(half_angles(angles).reshape(-1, 2), expected, atol=1e-14)


def test_tiles_give_the_gradient_of_the_whole_state_on_any_number_of_threads(monkeypatch):
    rng = np.random.default_rng(0)
    goal, code = random_goal(16, rng), random_code(16, 40, rng)
    values, found = rng.normal(size=len(code.slots)), []
    assert len(tiles.runs_of(code.steps, len(goal.start))) > 1
    for threads in ("1", "3"):
        monkeypatch.setenv("AAE_THREADS", threads)
        found.append(np.append(*exact.gradient(goal, code, values)))
    scratch = (aligned_zeros(len(goal.start), goal.start) for _ in range(2))
    whole = np.append(*exact.value_and_slopes(goal, code, values, *scratch))
    np.testing.assert_array_equal(*found)
    np.testing.assert_allclose(found[0], whole, atol=1e-14)


def test_the_loop_that_can_be_interrupted_takes_the_same_path(monkeypatch):
    rng = np.random.default_rng(0)
    goal, code = random_goal(4, rng), random_code(4, 8, rng)
    problem = goal, code, rng.normal(size=len(code.slots)), Stop(50, 0.0, 0.0)
    compiled = descend(*problem)
    monkeypatch.setattr(descent, "_UNINTERRUPTED", 0)
    np.testing.assert_array_equal(descend(*problem)[0], compiled[0])


@pytest.mark.parametrize("size", [10, 600], ids=["BFGS", "L-BFGS"])
def test_any_function_is_minimised(size):
    start = np.random.default_rng(0).normal(1, 0.1, size)
    found, _, gradients = minimise(lambda x: (rosen(x), rosen_der(x)), start, Stop(999, 1e-16, 0.0))
    np.testing.assert_allclose(found, 1, atol=1e-6)
    assert gradients < 400
