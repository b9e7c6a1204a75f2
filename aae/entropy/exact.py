"""The exact SVD entropy, S = -sum(l ln l) over the eigenvalues l of a a^T (Eq. 32), and factors."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from typing import Any

import numpy as np

from aae.entropy.windows import Window

BATCH_ENTRIES = 1 << 20  # numbers held at once, however many windows there are
_TIE_BREAK = 0.05  # well above a loading's error, so that estimate and exact value get one sign


def exact_entropy(matrix: np.ndarray) -> float:
    """The entropy in nats of a stocks x times matrix, whatever its norm or zero padding."""
    return float(_entropy(_shares(np.linalg.svd(matrix, compute_uv=False) ** 2)))


def exact_rows(windows: Iterable[Window]) -> list[dict[str, Any]]:
    """Each window's label, and its exact entropy, spectrum, loadings and absorption ratio."""
    rows = []
    for batch in _batches(windows):
        spectra, loadings = _factors(np.stack([window.matrix for window in batch]))
        columns = {
            "label": [window.label for window in batch],
            "exact": _entropy(spectra).tolist(),
            "exact_absorption_ratio": spectra[:, : absorbing(len(loadings.T))].sum(1).tolist(),
            "exact_spectrum": spectra.tolist(),
            "exact_loadings": oriented(loadings).tolist(),
        }
        rows += [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
    return rows


def absorbing(stocks: int) -> int:
    """How many of the largest weights make the absorption ratio: a fifth of the stocks."""
    return math.ceil(stocks / 5)


def oriented(loadings: np.ndarray) -> np.ndarray:
    """Rows of loadings as unit vectors, each with the sign that makes its sum positive.

    Where the sum is about 0, as for two stocks that move apart, the first loading is positive.
    """
    lengths = np.maximum(np.linalg.norm(loadings, axis=-1, keepdims=True), 1e-300)
    sums = loadings.sum(axis=-1, keepdims=True) + _TIE_BREAK * loadings[..., :1]
    return loadings / lengths * np.where(sums < 0, -1, 1)


def _factors(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their weights and their leading factors, from the smaller of a a^T and a^T a."""
    is_wide = matrices.shape[1] <= matrices.shape[2]
    wide = matrices if is_wide else matrices.mT
    weights, vectors = np.linalg.eigh(wide @ wide.mT)
    leading = vectors[..., -1:] if is_wide else matrices @ vectors[..., -1:]
    return _shares(weights[:, ::-1].clip(min=0)), leading[..., 0]


def _shares(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=-1, keepdims=True)


def _entropy(weights: np.ndarray) -> np.ndarray:
    return np.abs(np.sum(weights * np.log(np.where(weights > 0, weights, 1)), axis=-1))


def _batches(windows: Iterable[Window]) -> Iterator[list[Window]]:
    for shape, alike in groupby(windows, key=lambda window: window.matrix.shape):
        size = max(BATCH_ENTRIES // (math.prod(shape) + 16), 1)
        while batch := list(islice(alike, size)):  # noqa: B031
            yield batch
