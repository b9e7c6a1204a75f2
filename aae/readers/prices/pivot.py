"""Quotes from one table or many, as one table of dates x tickers."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from aae.readers.files import check_cells
from aae.readers.options import PriceOptions
from aae.readers.prices.dates import is_ordered, parse_bound, parse_dates, row_labels
from aae.readers.prices.quality import when
from aae.readers.prices.quotes import Quotes
from aae.readers.tables.numbers import parse_numbers
from aae.readers.tables.table import join_cells
from aae.runtime.messages import Ambiguous, counted, listed, option, shown
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)


def pivot(parts: list[Quotes], options: PriceOptions) -> pd.DataFrame:
    """The chosen tickers and dates, ascending, with NaN where a value is missing.

    Only the chosen cells are read as numbers, so a fault elsewhere does no harm.
    """
    tickers = _choose_tickers(parts, options)
    parts = [_with_tickers(part, tickers) for part in parts]
    index, parts = _align_dates(parts, options)
    check_cells(len(index) * len(tickers), f"The table of {len(index):,} dates by ticker")
    labels = row_labels(index)
    values = _values(parts, labels, options.dialect.decimal)
    places = np.concatenate([p.ticker_of.astype(np.int64) * len(index) + p.date_of for p in parts])
    table = np.full(len(tickers) * len(index), np.nan)
    if np.bincount(places).max() > 1:
        places, values = _settle_duplicates(places, values, tickers, labels, options.duplicates)
    table[places] = values
    rows = pd.Index(index.astype("M8[ns]"), name="date") if index.dtype.kind == "M" else index
    return pd.DataFrame(table.reshape(len(tickers), -1).T, rows, tickers, copy=False)


def _choose_tickers(parts: list[Quotes], options: PriceOptions) -> list[str]:
    present = list(dict.fromkeys(ticker for part in parts for ticker in part.tickers))
    by_name = {ticker.casefold(): ticker for ticker in present} | {t: t for t in present}

    def find(names: tuple[str, ...], setting: str) -> list[str]:
        if unknown := [n for n in names if n not in by_name and n.casefold() not in by_name]:
            raise InputError(
                f"There is no ticker {listed(unknown)}. "
                f"Choose {option(setting)} from {listed(present, 20)}."
            )
        return [by_name.get(name) or by_name[name.casefold()] for name in names]

    wanted = present if options.tickers is None else find(options.tickers, "tickers")
    unwanted = set(find(options.exclude, "exclude"))
    chosen = [ticker for ticker in dict.fromkeys(wanted) if ticker not in unwanted]
    if not chosen:
        raise InputError(f"No ticker is left. Check {option('tickers')} and dataset.exclude.")
    for part in parts:
        counts = Counter(part.tickers)
        repeated = [ticker for ticker in counts if counts[ticker] > 1 and ticker in chosen]
        if repeated and options.duplicates == "refuse":
            raise InputError(
                f"{part.source} has more than one column for {listed(repeated)}. Rename or "
                f"remove one, or set {option('duplicates', 'first')} or dataset.duplicates=last."
            )
    return chosen


def _with_tickers(part: Quotes, tickers: list[str]) -> Quotes:
    number = {ticker: j for j, ticker in enumerate(tickers)}
    ticker_of = np.array([number.get(t, -1) for t in part.tickers], np.int32)[part.ticker_of]
    return replace(part, tickers=tickers, ticker_of=ticker_of).only(ticker_of >= 0)


def _align_dates(parts: list[Quotes], options: PriceOptions) -> tuple[np.ndarray, list[Quotes]]:
    """The ascending dates within the range, and the parts with ``date_of`` counting those."""
    undated = [part for part in parts if isinstance(part.dates, np.ndarray)]
    if undated:
        if len(parts) > 1 or options.start is not None or options.end is not None:
            raise InputError(
                f"{undated[0].source} has no dates, so it cannot be aligned with other files or "
                "cut with start and end. Add a column of dates."
            )
        return np.asarray(parts[0].dates), parts
    moments, parts = _moments(parts, options.date_order)
    inside = np.zeros(len(moments), dtype=bool)
    for part in parts:
        inside[part.date_of] = True
    first, last = row_labels(np.array([moments.min(), moments.max()]))
    if options.start is not None:
        inside &= moments >= parse_bound("start", options.start, options.date_order)
    if options.end is not None:
        inside &= moments <= parse_bound("end", options.end, options.date_order)
    if not inside.any():
        raise InputError(
            f"No date lies between start and end: the data runs from {first} to {last}. "
            f"Change {option('start')} or dataset.end."
        )
    index = np.unique(moments[inside])
    row_of = np.searchsorted(index, moments).astype(np.int32)
    parts = [part.only(inside[part.date_of]) for part in parts]
    return index, [replace(part, date_of=row_of[part.date_of]) for part in parts]


def _moments(parts: list[Quotes], order: str | None) -> tuple[np.ndarray, list[Quotes]]:
    """Read the dates of all parts together, so that one file can settle another's order."""
    texts = list(dict.fromkeys(text for part in parts for text in part.dates))
    number = {text: index for index, text in enumerate(texts)}

    def where(index: int) -> str:
        part = next(part for part in parts if texts[index] in part.dates)
        return part.date_place(list(part.dates).index(texts[index]))

    local, offsets = parse_dates(texts, order, where)
    numbered = [
        replace(part, date_of=np.array([number[t] for t in part.dates], np.int32)[part.date_of])
        for part in parts
    ]
    for part in numbered:
        own = part.date_of[part.ticker_of == part.ticker_of[:1].sum()]
        if not is_ordered(local[own] - offsets[own]):
            logger.warning("The dates in %s were out of order, and are now sorted.", part.source)
    days = local.astype("M8[D]").astype(local.dtype)
    if (days == local).all() or _is_daily(numbered, local, days):
        return days, numbered
    if offsets.min() != offsets.max():
        logger.warning("The times have several offsets from UTC, so they were converted to UTC.")
        local = local - offsets
    return local, numbered


def _is_daily(parts: list[Quotes], local: np.ndarray, days: np.ndarray) -> bool:
    """Whether no stock has two times on one day, so that the times can go."""
    for part in parts:
        order = np.lexsort((local[part.date_of], part.ticker_of))
        dates, tickers = part.date_of[order], part.ticker_of[order]
        same_day = (np.diff(tickers) == 0) & (days[dates[1:]] == days[dates[:-1]])
        if (same_day & (local[dates[1:]] != local[dates[:-1]])).any():
            return False
    return True


def _values(parts: list[Quotes], labels: np.ndarray, decimal: str | None) -> np.ndarray:
    def describe(group: list[Quotes]) -> Callable[[int], str]:
        def where(index: int) -> str:
            for part in group:
                if index < len(part.cells):
                    break
                index -= len(part.cells)
            ticker, label = part.tickers[part.ticker_of[index]], labels[part.date_of[index]]
            return f"for {shown(ticker)} {when(label)} in {part.source}"

        return where

    try:
        return np.concatenate(
            [parse_numbers(p.cells, decimal, p.separator, describe([p])) for p in parts]
        )
    except Ambiguous:
        if len({part.separator for part in parts}) > 1:
            raise
    cells = join_cells([part.cells for part in parts])  # another file may settle the decimal mark
    return parse_numbers(cells, decimal, parts[0].separator, describe(parts))


def _settle_duplicates(
    places: np.ndarray, values: np.ndarray, tickers: list[str], labels: np.ndarray, keep: str
) -> tuple[np.ndarray, np.ndarray]:
    """One value for each place. Equal values need no choice; an empty cell is no value."""
    filled = np.flatnonzero(~np.isnan(values))
    order = filled[np.argsort(places[filled], kind="stable")]
    places, values = places[order], values[order]
    repeats = np.flatnonzero(np.diff(places) == 0)
    conflicts = repeats[values[repeats] != values[repeats + 1]]

    def case(index: int) -> str:
        ticker, row = divmod(places[index], len(labels))
        return f"{shown(tickers[ticker])} {when(labels[row])}"

    if conflicts.size and keep == "refuse":
        first = conflicts[0]
        others = f", and {counted(conflicts.size - 1, 'more case')}" if conflicts.size > 1 else ""
        raise InputError(
            f"There are duplicate dates with different values: {case(first)} has both "
            f"{values[first]:.12g} and {values[first + 1]:.12g}{others}. Remove one, or set "
            f"{option('duplicates', 'first')} or dataset.duplicates=last."
        )
    if repeats.size:
        named = conflicts if conflicts.size else repeats
        logger.warning(
            "There are duplicate dates, with %s in all: %s%s. %s.",
            counted(repeats.size, "repeated value"),
            ", ".join(map(case, named[:6])),
            " and more" if named.size > 6 else "",
            f"Kept the {keep} of each" if conflicts.size else "They agree, so each counts once",
        )
    dropped = repeats if keep == "last" else repeats + 1
    return np.delete(places, dropped), np.delete(values, dropped)
