"""Functions, distributions, tensors and wide sparse vectors, against their formulas."""

import json

import numpy as np
import pytest
from scipy import stats

from aae.readers.vectors.read import as_vector
from aae.targets.distributions import Distribution
from aae.targets.functions import Function
from aae.targets.stored import from_document
from aae.targets.tensors import MatrixProductState
from aae_backends import mps
from aae_backends.errors import InputError


def values_at(target, indices):
    return mps.amplitudes(target.tensors(), mps.bits_of(indices, target.qubits)) * target.norm


@pytest.mark.parametrize("qubits", [1, 9, 22, 70])
def test_a_function_has_its_values_at_fresh_points(qubits):
    def f(x):
        return np.sign(x - 1 / 3) * np.exp(5j * x) + abs(x - 0.7)

    target = as_vector(Function(f, (-1, 2), qubits))
    indices = mps.indices_of(np.random.default_rng(1).integers(2, size=(200, qubits)))
    points = np.array([-1 + 3 * index / 2**qubits for index in indices])
    np.testing.assert_allclose(values_at(target, indices), f(points), atol=1e-5)
    assert target.error < 1e-10 and target.is_complex


@pytest.mark.parametrize("widths", [(3, 4), (12, 13)])
def test_the_first_variable_is_the_most_significant(widths):
    function = Function(lambda x: x[:, 0] + np.sin(x[:, 0] * x[:, 1]), [(0, 1), (2, 4)], widths)
    index = 5 << widths[1] | 9
    x, y = 5 / 2 ** widths[0], 2 + 2 * 9 / 2 ** widths[1]
    assert function.points([index]).tolist() == [[x, y]]
    assert values_at(function.target, [index])[0] == pytest.approx(x + np.sin(x * y), abs=1e-6)
    assert function.target.shape == (2 ** widths[0], 2 ** widths[1])


@pytest.mark.parametrize(("centre", "width"), [(0.31372345, 1e-7), (0.5, 1e-6), (0.3, 1e-11)])
def test_a_narrow_peak_that_holds_half_the_weight_is_found(centre, width):
    def f(x):
        return np.sqrt(1 + stats.norm.pdf(x, centre, width))

    assert Function(f, (0, 1), 56).target.norm ** 2 / 2**56 == pytest.approx(2, rel=1e-3)


def test_the_stated_error_is_the_true_one_where_interpolation_fails(caplog):
    def disc(x):
        return (x**2).sum(axis=1) < 1

    target, axis = Function(disc, [(-1, 1)] * 2, 11).target, np.arange(-1024, 1024) / 1024
    truth = (np.add.outer(axis**2, axis**2) < 1).ravel()
    error = ((target.dense() * target.norm - truth) ** 2).sum() / truth.sum()
    assert 0.7 * error < target.error < 3 * error
    assert "could be interpolated only" in caplog.text


@pytest.mark.parametrize(
    ("distribution", "domain"),
    [(stats.levy(), (0, 32)), (stats.norm(0.31, 1e-9), (0, 1)), (stats.gamma(0.4), (0, 5))],
)
def test_a_distribution_keeps_the_mass_of_its_domain(distribution, domain):
    target = Distribution(distribution, domain, 100).target
    mass = target.norm**2 * (domain[1] - domain[0]) / 2**100
    assert mass == pytest.approx(np.diff(distribution.cdf(domain))[0], rel=1e-4)
    assert target.is_one_signed


def test_little_mass_in_the_domain_is_named(caplog):
    as_vector(Distribution(stats.norm(), (3, 9), 30))
    assert "only 0.0013 of the distribution's mass" in caplog.text


ONES = np.ones((1, 2, 1))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Function(np.sqrt, (-1, 1), 40), "NaN at"),
        (lambda: Function(np.log, (0, 1), 8), "infinite at 0.0"),
        (lambda: Function(np.zeros_like, (0, 1), 8), "all zero"),
        (lambda: Function(np.zeros_like, (0, 1), 21), "zero at all"),
        (lambda: Function(np.sum, (0, 1), 8), "one number for each point"),
        (lambda: Function(np.exp, [(0, 1)] * 2, 4), "one number for each point"),
        (lambda: Function(float, (0, 1), 8), "numpy.vectorize"),
        (lambda: Function(np.exp, (1, 0), 8), "a < b"),
        (lambda: Function(np.exp, (0, np.inf), 8), "finite interval"),
        (lambda: Function(np.exp, (0, 1), [4, 4]), "1 interval"),
        (lambda: Function(np.exp, (0, 1), 0), "qubits must be"),
        (lambda: Distribution(stats.norm(0, -1), (0, 1), 30), "NaN"),
        (lambda: Distribution(stats.multivariate_normal([0, 0]), (0, 1), 4), "dimension 2"),
        (lambda: Distribution(np.exp, (0, 1), 4), "has no pdf"),
        (lambda: np.exp, "needs a grid"),
        (
            lambda: MatrixProductState([np.ones((1, 2, 3)), np.ones((2, 2, 1))]),
            "0 and 1 do not join",
        ),
        (lambda: MatrixProductState([ONES, np.ones((1, 3, 1))]), r"Tensor 1 has the shape"),
        (lambda: MatrixProductState([np.ones((2, 2, 2))] * 3), "must be 1"),
        (lambda: MatrixProductState([ONES, ONES * np.nan]), "Tensor 1 has NaN"),
        (lambda: MatrixProductState([[[1, 0], [0, 0]], [[0, 0], [0, 1]]]), "all zero"),
        (lambda: MatrixProductState([]), "list of tensors"),
    ],
)
def test_bad_input_is_refused_by_name(make, words):
    with pytest.raises(InputError, match=words):
        as_vector(make())


def test_tensors_of_any_gauge_keep_their_values_and_survive_a_file():
    rng = np.random.default_rng(0)
    arrays = [rng.normal(size=(*shape, 2)) @ [1, 1j] for shape in [(2, 5), (5, 2, 3), (3, 2)]]
    truth = np.einsum("ib,bjc,ck->ijk", *arrays).ravel()
    stored = from_document(json.loads(json.dumps(MatrixProductState(arrays).to_document())))
    np.testing.assert_allclose(stored.recover(stored.dense()), truth)
    bits, values = stored.largest(8)
    assert mps.indices_of(bits) == np.argsort(-abs(truth)).tolist()
    huge = MatrixProductState([ONES * 1e200] * 9)
    assert np.log2(huge.norm) + huge.exponent == pytest.approx(9 * np.log2(2**0.5 * 1e200))


def test_a_sparse_vector_may_have_any_width():
    vector = as_vector({2**99 + 5: 3, 7: -4}, qubits=100)
    np.testing.assert_allclose(values_at(vector, [7, 2**99 + 5, 5]), [-4, 3, 0], atol=1e-12)
    assert vector.with_sign_ancilla().indices.tolist() == [15, 2**100 + 10]
    stored = from_document(json.loads(json.dumps(vector.to_document())))
    assert stored.indices.tolist() == [7, 2**99 + 5]
    assert as_vector({"0" * 79 + "1": 1}).qubits == 80
    with pytest.raises(InputError, match="2 qubits of its own"):
        as_vector([1, 2, 3], qubits=5)
