import numpy as np
import pytest

from aae.entropy import exact as entropy
from aae.entropy.exact import exact_entropy, exact_rows
from aae.entropy.windows import windows
from aae.readers.vectors.read import as_vector
from aae.tasks.datasets import load as datasets

# Computed independently of this package. The four-stock row agrees with the authors' output.
FOUR = "0.9075461882 0.6350748507 0.6573243161 0.7048101766 0.6214341777 0.7481802464 0.7025389613 0.8950275307"  # noqa: E501
EIGHT = "0.9078988723 0.7169518732 0.6620519140 0.9192434081 0.8531905455 0.9609584576 0.8354902374 0.9058303753"  # noqa: E501
THREE = "0.706142 0.263110 0.229301 0.600259 0.698755 0.735372 0.374760 0.643776"


def exact_entropies(found):
    return np.array([row["exact"] for row in exact_rows(found)])


@pytest.mark.parametrize(
    ("spec", "window", "expected", "tolerance"),
    [
        ({"name": "paper4"}, 5, FOUR, 1e-9),
        ({"name": "paper8"}, 5, EIGHT, 1e-9),
        ({"name": "paper4", "exclude": "MSFT"}, 5, THREE, 1e-6),
        ({"name": "paper4", "exclude": "MSFT"}, 9, "0.942368 0.722444 0.802413 0.960467", 1e-6),
    ],
)
def test_reference_values(spec, window, expected, tolerance):
    found = datasets.windows(spec, window)
    reference = pytest.approx([float(value) for value in expected.split()], abs=tolerance)
    assert exact_entropies(found) == reference
    side = 2 ** int(np.ceil(np.log2(window - 1)))
    padded = [as_vector(w.matrix).amplitudes.reshape(-1, side) for w in found]
    assert [exact_entropy(matrix) for matrix in padded] == reference


@pytest.mark.parametrize(("stocks", "window"), [(2, 3), (3, 12), (30, 6)])
def test_it_is_the_entropy_of_the_correlation_matrix(monkeypatch, stocks, window):
    monkeypatch.setattr(entropy, "BATCH_ENTRIES", 100)
    prices = np.exp(np.random.default_rng(0).normal(0, 0.02, (40, stocks)).cumsum(axis=0))
    expected = []
    for start in range(0, 41 - window, 3):
        returns = np.diff(np.log(prices[start : start + window]), axis=0)
        weights = np.linalg.svd(np.corrcoef(returns.T), compute_uv=False) / stocks
        expected.append(-sum(w * np.log(w) for w in weights if w > 0))
    assert exact_entropies(windows(prices, window, 3)) == pytest.approx(expected, abs=1e-10)


def test_closed_forms():
    assert exact_entropy(np.eye(4, 6) * 3j) == pytest.approx(np.log(4))
    assert exact_entropy(np.outer([1, 2], [3, 4, 5])) == pytest.approx(0, abs=1e-13)
    assert exact_rows([]) == []
