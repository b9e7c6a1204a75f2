"""Functions and distributions as people write them, against their own values."""

import ast
import cmath
import functools
import math
import re
from statistics import NormalDist

import numpy as np
import pytest
from scipy import stats

from aae.readers.vectors.read import as_vector
from aae.targets.distributions import Distribution
from aae.targets.functions import Function
from aae.tasks.datasets.generated import distribution as named_distribution
from tests.readers.samples import refusal

AXIS = np.arange(4.0)
PAIRS = np.stack(np.meshgrid(AXIS, AXIS, indexing="ij"), -1).reshape(-1, 2)


def values(function):
    target = as_vector(function)
    return target.dense() * target.norm


def call(price):
    return max(0, price - 1.5)


def test_the_advice_for_a_function_of_one_number_works(log):
    assert "numpy.vectorize(f, otypes=[float])" in refusal(values, Function(call, (0, 4), 2))
    for f in (np.vectorize(call, otypes=[float]), np.vectorize(call)):
        np.testing.assert_allclose(values(Function(f, (0, 4), 2)), [0, 0, 0.5, 1.5], atol=1e-12)
    values(Function(lambda x: x / np.linalg.norm(x), (0, 4), 6))
    assert not log.text
    values(Function(lambda x: np.sqrt(np.vectorize(call)(x)), (0, 4), 2))
    assert "otypes=[float]" in log.text


def test_the_advice_keeps_complex_values():
    assert "complex in place of float" in refusal(values, Function(cmath.sqrt, (-2, 2), 2))
    roots = Function(np.vectorize(cmath.sqrt, otypes=[complex]), (-2, 2), 2)
    np.testing.assert_allclose(values(roots), np.emath.sqrt(AXIS - 2), atol=1e-12)


def test_a_function_may_take_each_variable_or_one_point():
    def of_a_point(point):
        return math.hypot(point[0], 2 * point[1]) if any(point) else 0

    message = refusal(values, Function(of_a_point, [(0, 4)] * 2, 2))
    assert "x[:, 0]" in message and "numpy.vectorize(f, signature='(n)->()')" in message
    for f in (
        lambda x: np.hypot(x[:, 0], 2 * x[:, 1]),
        lambda x, y, scale=2: np.hypot(x, scale * y),
        np.vectorize(lambda x, y: math.hypot(x, 2 * y)),
        np.vectorize(of_a_point, signature="(n)->()"),
    ):
        truth = np.hypot(PAIRS[:, 0], 2 * PAIRS[:, 1])
        np.testing.assert_allclose(values(Function(f, [(0, 4)] * 2, 2)), truth, atol=1e-12)


def test_an_argument_too_many_is_named():
    assert "functools.partial" in refusal(Function, lambda x, strike: x - strike, (0, 4), 2)
    fixed = functools.partial(lambda x, strike: x - strike, strike=1)
    np.testing.assert_allclose(values(Function(fixed, (0, 4), 2)), AXIS - 1, atol=1e-12)


def test_a_masked_value_is_refused_by_its_point():
    assert "masked at 3.0" in refusal(values, Function(lambda x: np.ma.log(3 - x), (0, 4), 2))
    np.testing.assert_allclose(values(Function(np.ma.sqrt, (0, 4), 2)) ** 2, AXIS, atol=1e-12)


@pytest.mark.parametrize(
    ("distribution", "domain", "chances"),
    [
        (stats.rv_discrete(values=([0, 0.1, 0.3], [0.2, 0.5, 0.3])), (0, 0.4), [0.2, 0.5, 0, 0.3]),
        (stats.rv_discrete(values=([0, 10, 30], [0.2, 0.5, 0.3])), (0, 40), [0.2, 0.5, 0, 0.3]),
        (stats.binom(3, 0.5, loc=0.5), (0.5, 4.5), [1 / 8, 3 / 8, 3 / 8, 1 / 8]),
        (stats.Binomial(n=3, p=0.5), (0, 4), [1 / 8, 3 / 8, 3 / 8, 1 / 8]),
        (stats.bernoulli(0.25), (0, 2), [0.75, 0.75, 0.25, 0.25]),
        (stats.Normal(mu=2), (0, 4), stats.norm(2).pdf(AXIS)),
        (stats.Mixture([stats.Normal(mu=2)] * 2), (0, 4), stats.norm(2).pdf(AXIS)),
    ],
)
def test_chances_of_one_variable(distribution, domain, chances, log):
    np.testing.assert_allclose(
        values(Distribution(distribution, domain, 2)) ** 2, chances, atol=1e-12
    )
    assert not log.text


def test_a_truncated_distribution_of_the_newer_kind():
    loaded = values(Distribution(stats.truncate(stats.Normal(), -1, 4), (0, 4), 2))
    np.testing.assert_allclose(loaded**2, stats.truncnorm(-1, 4).pdf(AXIS))


def test_parameters_that_make_no_one_distribution_are_named():
    assert "4 distributions" in refusal(Distribution, stats.norm(AXIS), (0, 4), 2)
    for distribution in (stats.gamma, stats.norm(0, -1)):
        assert "scipy.stats.gamma(2)" in refusal(Distribution, distribution, (0, 4), 2)
    loaded = values(Distribution(stats.gamma(2), (0, 4), 2))
    np.testing.assert_allclose(loaded**2, AXIS * np.exp(-AXIS), atol=1e-12)


def test_chances_of_several_variables():
    kde = stats.gaussian_kde(np.random.default_rng(0).normal(2, size=(2, 20)))
    votes, urn = stats.multinomial(3, [0.4, 0.6]), stats.multivariate_hypergeom([3, 4], 3)
    for distribution, truth in (
        (kde, kde(PAIRS.T)),
        (votes, votes.pmf(PAIRS)),
        (urn, urn.pmf(PAIRS.astype(int))),
    ):
        loaded = values(Distribution(distribution, [(0, 4)] * 2, 2))
        np.testing.assert_allclose(loaded**2, truth, atol=1e-12)
        assert "dimension 2" in refusal(Distribution, distribution, (0, 4), 2)
    three, grid = stats.multinomial(3, [0.2, 0.3, 0.5]), list(np.ndindex(4, 4, 4))
    loaded = values(Distribution(three, [(0, 4)] * 3, 2))
    np.testing.assert_allclose(loaded**2, three.pmf(grid), atol=1e-12)


@pytest.mark.parametrize(
    ("distribution", "domain", "qubits"),
    [
        (stats.bernoulli(0.2), (0, 1), 1),
        (stats.binom(15, 0.5), (0, 15), 4),
        (stats.Binomial(n=4, p=0.5), (0, 4), 30),
        (stats.randint(-2, 3), (-2, 3), 3),
        (stats.poisson(3), (0, 32), 3),
    ],
)
def test_a_grid_that_changes_the_chances_is_named_with_a_remedy(distribution, domain, qubits, log):
    as_vector(Distribution(distribution, domain, qubits))
    domain, qubits = map(
        ast.literal_eval, re.search(r"domain (\(.*\)) with qubits=(\d+)", log.text).groups()
    )
    log.clear()
    chances = values(Distribution(distribution, domain, qubits)) ** 2
    np.testing.assert_allclose(chances, distribution.pmf(np.arange(*domain)), atol=1e-12)
    assert chances.sum() == pytest.approx(1) and not log.text


def test_the_last_value_is_named_for_fractions_and_for_several_variables(log):
    quarters = stats.rv_discrete(values=([0.25, 0.5, 0.75, 1], [0.1, 0.2, 0.3, 0.4]))
    as_vector(Distribution(quarters, quarters.support(), 2))
    assert "value 1 is left out. To include it, use the domain (0.25, 1.25)" in log.text
    np.testing.assert_allclose(values(Distribution(quarters, (0.25, 1.25), 2)) ** 2, quarters.pk)
    votes = stats.multinomial(4, [0.5, 0.5])
    as_vector(Distribution(votes, [(0, 4)] * 2, 2))
    assert "domain [(0, 8), (0, 8)] with qubits=[3, 3]" in log.text
    assert as_vector(Distribution(votes, [(0, 8)] * 2, 3)).norm == pytest.approx(1)


def test_the_default_domain_holds_the_last_value():
    coin = named_distribution({"distribution": "bernoulli", "parameters": [0.2], "qubits": 1})
    np.testing.assert_allclose(values(coin) ** 2, [0.8, 0.2])


def test_a_density_that_takes_no_array_is_sent_to_function():
    assert "aae.Function" in refusal(values, Distribution(NormalDist(), (0, 4), 2))
    root = np.vectorize(lambda x: NormalDist().pdf(x) ** 0.5)
    np.testing.assert_allclose(values(Function(root, (0, 4), 2)) ** 2, stats.norm.pdf(AXIS))
