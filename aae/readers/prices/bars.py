"""One stock's open, high, low and close, recognised by their shape whatever their headings."""

from __future__ import annotations

import logging
import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from aae.readers.options import PriceOptions
from aae.readers.prices.columns import by_heading, value_headings
from aae.readers.prices.headers import is_field_row
from aae.readers.tables.headings import key
from aae.readers.tables.numbers import parse_numbers
from aae.readers.tables.table import Column, Table
from aae.runtime.messages import Ambiguous, listed, option, quoted
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

MAX_COLUMNS = 30  # no export has more fields, and among many stocks some four look like bars
SAMPLE_STEPS = 200  # pairs of successive rows: enough for a mean, and quick on a long table
MIN_STEPS = 2  # one step cannot show a typical move
INSIDE = 0.95  # the share of rows whose open and close lie in their range; vendors' data has faults
MAX_RANGE = 8  # high minus low, in typical moves of the close; a random walk gives about 2
FOLLOWS = 0.2  # of a typical move: a column that stays this close to the bar derives from it
OTHER_STOCKS = 1  # beside the bars, such as an index; with more, the table is one of stocks
SURE_CROSSINGS = 10  # of open and close within the range, which four stocks hardly ever keep up
_TICKER = re.compile(r"[A-Z^=.\-]{1,6}|.*\d.*")


@dataclass(frozen=True)
class Bars:
    columns: list[int]  # open, high, low and close, in the table's order
    inner: list[int]  # open and close, in the table's order
    sure: bool


def is_one_stock(table: Table, names: list[str], columns: list[int], options: PriceOptions) -> bool:
    """Whether the columns are one stock's fields, of which a heading names the price."""
    if is_field_row([names[j] for j in columns]):
        return True
    named = by_heading(names, columns, value_headings(options))
    if named and (bars := _find_bars(table, columns)) and set(named) & set(bars.inner):
        return True
    check_bars(table, names, columns)
    for j in named[:1]:
        if not _TICKER.fullmatch(names[j]) and key(names[j]) != "value":
            logger.warning(
                "Each column of %s was read as a stock, %s too. If they are one stock's fields, "
                "set %s.",
                *(table.name, quoted(names[j]), option("column")),
            )
    return False


def check_bars(table: Table, names: list[str], columns: list[int]) -> None:
    """Refuse "stocks" that are one stock's bars, or warn if they may be stocks all the same."""
    bars = _find_bars(table, columns)
    if bars is None:
        return
    written = table.above[-1] if table.above else names
    four, inner = (
        listed([written[j] or table.positions[j] for j in some])
        for some in (bars.columns, bars.inner)
    )
    message = (
        f"The columns {four} of {table.name} look like the open, high, low and close of one "
        f"stock. Set {option('column')} to the close, which is one of {inner}. If each column is "
        "a stock, set dataset.layout=wide."
    )
    headings = [names[j] for j in bars.columns]
    tickers = all(map(_TICKER.fullmatch, headings)) and not {"H", "L"} <= set(headings)
    if bars.sure or not tickers:
        raise Ambiguous(message)
    logger.warning("%s", message)


def _find_bars(table: Table, columns: list[int]) -> Bars | None:
    """Four columns close together, of which two bound the others as narrowly as a bar does."""
    steps = len(table.rows) - 1
    if not 4 <= len(columns) <= MAX_COLUMNS or steps < MIN_STEPS:
        return None
    rows = np.linspace(0, steps - 1, min(steps, SAMPLE_STEPS)).astype(int)
    parsed = {j: _log_prices(table.columns[j], np.r_[rows, rows + 1]) for j in columns}
    logs = {j: values.reshape(2, -1) for j, values in parsed.items() if np.isfinite(values).any()}
    numeric = list(logs)
    for start, first in enumerate(numeric):
        for rest in combinations(numeric[start + 1 : start + 5], 3):  # a volume may lie between
            four = [first, *rest]
            known = np.isfinite([logs[j] for j in four]).all(axis=(0, 1))
            if known.sum() < max(MIN_STEPS, len(rows) / 2):
                continue
            low, a, b, high = sorted(four, key=lambda j: logs[j][:, known].mean())
            bar = np.array([logs[j][:, known] for j in (low, a, b, high)])
            # Exports keep high and low together, whereas yields or futures stand in order.
            if abs(four.index(high) - four.index(low)) == 3 or not _is_bar(*bar):
                continue
            stocks = sum(_is_another_stock(logs[j][:, known], bar) for j in logs if j not in four)
            if stocks <= OTHER_STOCKS:
                crossings = np.count_nonzero(np.prod(bar[1] - bar[2], axis=0) < 0)
                return Bars(four, sorted((a, b)), crossings >= SURE_CROSSINGS and not stocks)
    return None


def _is_another_stock(logs: np.ndarray, bar: np.ndarray) -> bool:
    """Whether a column moves about as much as the bar, but neither with it nor a row behind it.

    A volume moves far more, an average far less, and an adjusted close or a market value with it.
    """
    moves, own = np.diff(bar, axis=1)[:, 0], logs[1] - logs[0]
    typical = np.abs(moves[1:3]).mean()
    differences = np.r_[moves - own, bar[1:3, 0] - logs[1], bar[1:3, 1] - logs[0]]
    apart = np.abs(differences).mean(axis=1).min() > FOLLOWS * typical
    return bool(apart and typical / 2 < np.abs(own).mean() < 2 * typical)


def _is_bar(low: np.ndarray, a: np.ndarray, b: np.ndarray, high: np.ndarray) -> bool:
    """Each array holds the log prices of some rows, and below them those of the next rows."""
    inside = (low <= np.minimum(a, b)) & (np.maximum(a, b) <= high)
    move = max(np.abs(a[1] - a[0]).mean(), np.abs(b[1] - b[0]).mean())
    # An open lies near its own close or, in either order of the rows, the one before.
    gap = min(np.abs(difference).mean() for difference in (a - b, a[1] - b[0], a[0] - b[1]))
    return inside.mean() >= INSIDE and 0 < (high - low).mean() <= MAX_RANGE * move and gap <= move


def _log_prices(column: Column, rows: np.ndarray) -> np.ndarray:
    """NaN for whatever is no price. The columns are not chosen yet, so no fault is refused."""
    for decimal in (None, "."):
        with suppress(InputError), np.errstate(all="ignore"):
            return np.log(parse_numbers(column.cells.take(rows), decimal, None, str))
    return np.full(len(rows), np.nan)
