"""Prices to log returns, and returns to the standardised matrix of each window."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np

from aae.config import ranges
from aae.readers.options import choice
from aae.readers.prices.dates import row_labels
from aae.runtime.messages import counted, listed, option, options_of, shown
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

ROUNDING = 1e-14  # returns that differ by less than this count as equal


@dataclass(frozen=True, eq=False)
class Window:
    """One window's returns: ``matrix`` is stocks x times, of unit norm and not padded."""

    index: int
    label: str  # the ISO date of the last price, or its row number
    tickers: tuple[str, ...]
    matrix: np.ndarray


@dataclass(frozen=True, eq=False)
class Windows(Sequence[Window]):
    """Windows that are computed on access. A slice keeps each window's ``index``."""

    returns: np.ndarray  # stocks x times
    labels: np.ndarray  # one for each time
    tickers: tuple[str, ...]
    flat: np.ndarray  # stocks x windows
    length: int  # returns in a window
    step: int
    indices: range
    summary: str  # what was read

    def __len__(self) -> int:
        return len(self.indices)

    def __iter__(self) -> Iterator[Window]:
        return (self[position] for position in range(len(self)))

    @overload
    def __getitem__(self, position: int) -> Window: ...
    @overload
    def __getitem__(self, position: slice) -> Windows: ...
    def __getitem__(self, position: int | slice) -> Window | Windows:
        if isinstance(position, slice):
            return replace(self, indices=self.indices[position])
        index = self.indices[position]
        start, stop = index * self.step, index * self.step + self.length
        matrix = standardise(self.returns[:, start:stop], self.flat[:, index])
        return Window(index, str(self.labels[stop - 1]), self.tickers, matrix)


def standardise(returns: np.ndarray, flat: np.ndarray) -> np.ndarray:
    """a_jt = (r_jt - mean_j) / (sigma_j sqrt(stocks x times)), the paper's Eq. 29.

    Sigma is the population's. The rows marked ``flat`` become zero, and do not count as stocks.
    """
    centred = returns - returns.mean(axis=1, keepdims=True)
    lengths = np.sqrt(np.einsum("jt,jt->j", centred, centred) * np.count_nonzero(~flat))
    return centred / np.where(flat, np.inf, lengths)[:, None]


def windows(
    prices: Any,
    window: int = 5,
    step: int = 1,
    *,
    returns: bool | None = None,
    flat: str = "refuse",
) -> Windows:
    """Every ``step``-th run of ``window`` prices, that is of ``window - 1`` returns.

    ``prices`` is anything that ``read_prices`` takes. A stock whose returns do not vary within a
    window cannot be standardised: ``flat="drop_stocks"`` leaves it out of every window, and
    ``flat="zero"`` out of those windows only. Every refusal is raised here, none on access.
    """
    from aae.readers.prices.read import read_prices  # pandas is slow to import

    window = ranges.RANGES["window"].checked("window", window)
    step = ranges.RANGES["step"].checked("step", step)
    choice("flat", flat)
    with options_of("read_prices"):
        frame = read_prices(prices, returns=returns)
    tickers = np.array([str(ticker) for ticker in frame.columns], dtype=object)
    labels = row_labels(frame.index.to_numpy())
    values = np.ascontiguousarray(frame.to_numpy().T)
    if frame.attrs["returns"]:
        largest = np.abs(values).max(axis=1, keepdims=True)
        changes = values / np.where(largest > 0, largest, 1)  # so that no square overflows
    else:
        changes, labels = _log_returns(values), labels[1:]
    length = window - 1
    _check_length(changes.shape[1], length, frame.attrs["returns"])
    step = min(step, changes.shape[1])
    still = _flat_windows(changes, length, step)
    kept = _settle_flat(still, tickers, labels[length - 1 :: step], flat)
    if kept.sum() < 2:
        left = f"only one, in the column '{shown(tickers[kept][0])}'" if kept.any() else "none left"
        raise InputError(
            f"The SVD entropy needs at least 2 stocks, and there is {left}. Give a table of "
            "several stocks, or a folder with a file for each. To load one series into a "
            "circuit, use task=encode (Python: aae.encode)."
        )
    if not kept.all():
        changes, still, tickers = changes[kept], still[kept], tickers[kept]
    indices = range(still.shape[1])
    summary = frame.attrs["summary"]
    return Windows(changes, labels, tuple(tickers), still, length, step, indices, summary)


def _log_returns(prices: np.ndarray) -> np.ndarray:
    """r_jt = ln s_jt - ln s_j,t-1 (Eq. 27)."""
    with np.errstate(all="ignore"):
        returns = np.log(prices[:, 1:] / prices[:, :-1])  # rounds less than the difference does
    return returns if np.isfinite(returns).all() else np.diff(np.log(prices), axis=1)


def _check_length(available: int, length: int, given_returns: bool) -> None:
    if available < length:
        needs, has = (length, available) if given_returns else (length + 1, available + 1)
        remedy = f"Set window={available + 1} or less, or give" if available >= 2 else "Give"
        raise InputError(
            f"window={length + 1} needs {counted(needs, 'return' if given_returns else 'price')} "
            f"of each stock, and the data has {has:,}. {remedy} more dates."
        )


def _flat_windows(returns: np.ndarray, length: int, step: int) -> np.ndarray:
    """Stocks x windows: whether all of the stock's returns in the window are equal."""
    moves = np.zeros(returns.shape, dtype=np.int32)
    np.cumsum(np.abs(np.diff(returns, axis=1)) > ROUNDING, axis=1, out=moves[:, 1:])
    return moves[:, length - 1 :: step] == moves[:, : moves.shape[1] - length + 1 : step]


def _settle_flat(still: np.ndarray, tickers: np.ndarray, ends: np.ndarray, flat: str) -> np.ndarray:
    """Which stocks to keep, after refusing or reporting the flat ones."""
    affected = still.any(axis=1)
    if not affected.any():
        return ~affected
    cases = [
        f"{shown(ticker)} in the window ending {ends[row.argmax()]}"
        + (f" (and {row.sum() - 1:,} more)" if row.sum() > 1 else "")
        for ticker, row in zip(tickers[affected], still[affected], strict=True)
    ]
    cause = f"The returns have no variance for {listed(cases)}"
    if flat == "drop_stocks":
        logger.warning("%s. Left out %s.", cause, counted(len(cases), "stock"))
        return ~affected
    if still.all(axis=0).any():
        raise InputError(
            f"No stock's returns have any variance in the window ending "
            f"{ends[still.all(axis=0).argmax()]}. Use a longer window, or leave those dates out "
            f"with {option('start')} or dataset.end."
        )
    if flat != "zero":
        raise InputError(
            f"{cause}, so they cannot be standardised. Set {option('flat', 'drop_stocks')} to "
            "leave such stocks out, or dataset.flat=zero to leave them out of those windows "
            "only, or use a longer window."
        )
    logger.warning("%s. Such a stock counts as zero in those windows.", cause)
    return np.ones_like(affected)
