"""Which columns of a table hold the tickers, and which the prices."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable

import pyarrow.compute as pc

from aae.readers.options import PriceOptions
from aae.readers.prices.date_columns import DateColumn
from aae.readers.prices.headers import is_field_row, split_name
from aae.readers.tables import headings
from aae.readers.tables.date_spellings import other_calendar
from aae.readers.tables.headings import key
from aae.readers.tables.table import Column, Table
from aae.runtime.messages import Ambiguous, listed, option, quoted
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

_ALSO_PORTFOLIOS = ("value", "high", "low")  # as in Size_High, unless there is a Size_Close


def by_heading(names: list[str], columns: list[int], words: tuple[str, ...]) -> list[int]:
    """The columns whose heading is one of ``words``, in the order of those."""
    found = [j for j in columns if key(names[j]) in words]
    return sorted(found, key=lambda j: words.index(key(names[j])))


def ticker_column(
    table: Table, dates: DateColumn, names: list[str], others: list[int]
) -> int | None:
    if dates.texts is None:
        return None
    repeats = len(pc.unique(dates.texts)) <= 0.75 * len(dates.texts)
    for j in by_heading(names, others, headings.TICKER):
        column = table.columns[j]
        single = len(set(column.sample)) == 1 and is_field_row([names[i] for i in others if i != j])
        if column.holds_text() or (column.holds_whole_numbers() and (repeats or single)):
            return j
    labels = [j for j in others if repeats and _holds_labels(table.columns[j])]
    return next((j for j in labels if len(pc.unique(table.columns[j].cells)) > 1), None)


def _holds_labels(column: Column) -> bool:
    codes = column.holds_whole_numbers() and len(pc.unique(column.cells)) <= len(column.cells) / 3
    return codes or (column.holds_text() and not column.holds_dates())


def value_column(table: Table, names: list[str], others: list[int], options: PriceOptions) -> int:
    if options.column is not None:
        return table.find(names, options.column)
    numeric = [j for j in others if not table.columns[j].holds_text()] or others
    if len(numeric) == 1 and key(names[numeric[0]]) not in ("volume", "vol"):
        return numeric[0]
    return best_field(table, names, numeric, options, lambda j: bool(table.columns[j].sample))


def value_headings(options: PriceOptions) -> tuple[str, ...]:
    return headings.RETURN if options.returns else headings.PRICE


def best_field(
    table: Table,
    names: list[str],
    columns: list[int],
    options: PriceOptions,
    is_filled: Callable[[int], bool],
) -> int:
    """The column with the best heading for a price or return, among those that are not empty."""
    named = by_heading(names, columns, value_headings(options))
    best = list(filter(is_filled, named)) or named
    tied = len(best) > 1 and key(names[best[0]]) == key(names[best[1]])
    if not best or tied:
        choices = listed([names[j] or table.positions[j] for j in columns], 12)
        raise Ambiguous(
            f"It is not clear which column of {table.name} holds the "
            f"{'returns' if options.returns else 'prices'}. "
            + (f"Set {option('column')} to one of {choices}." if choices else "Add one.")
            + (f" If each column is a stock, set {option('layout', 'wide')}." if tied else "")
        )
    if best[0] != named[0]:
        logger.warning(
            "The column %s of %s is empty, so %s was read.",
            *(quoted(names[named[0]]), table.name, quoted(names[best[0]])),
        )
    return best[0]


def numeric_columns(
    table: Table, names: list[str], others: list[int], dated: bool, options: PriceOptions
) -> list[int]:
    """The columns of a wide table that are stocks."""
    extra = set() if options.layout else _further_fields(names, others, options)
    texts = [j for j in others if j in extra or _is_aside(names[j], table.columns[j])]
    if not dated and texts and table.columns[texts[0]].holds_text():
        j, text = texts[0], table.columns[texts[0]].sample[0]
        raise InputError(
            f"No dates can be read in {table.name}: column {max(table.positions[j], 1)} "
            f"holds text such as {quoted(text)}. {other_calendar(text)}Write dates like "
            f"2008-04-30. If each row is a ticker, set {option('layout', 'rows')}."
        )
    if len(texts) == len(others):
        raise InputError(f"{table.name} has no column of prices. Add one for each stock.")
    if texts:
        logger.warning(
            "Skipped the columns of %s that hold no prices: %s.",
            *(table.name, listed([names[j] or f"column {table.positions[j]}" for j in texts])),
        )
    return [j for j in others if j not in texts]


def _further_fields(names: list[str], columns: list[int], options: PriceOptions) -> set[int]:
    """Columns such as XOM_Volume beside XOM or XOM_Close, in a header that is not all so split."""
    ranks = ("", *(word for word in value_headings(options) if word != "value"))
    by_ticker: dict[str, list[tuple[int, int]]] = {}
    pairs = {j: split_name(names[j]) for j in columns}
    traded = {
        ticker for ticker, field in pairs.values() if key(field) not in ("", *_ALSO_PORTFOLIOS)
    }
    for j, (ticker, field) in pairs.items():
        if key(field) not in _ALSO_PORTFOLIOS or (ticker in traded and key(field) != "value"):
            rank = ranks.index(key(field)) if key(field) in ranks else len(ranks)
            by_ticker.setdefault(ticker, []).append((rank, j))
    priced = [(min(group)[0], group) for group in by_ticker.values()]
    return {j for best, group in priced for rank, j in group if rank > best}


def _is_aside(name: str, column: Column) -> bool:
    """Notes, Year or Volume beside the stocks. DAY with decimals, or 1.5x, is meant as a price."""
    if column.holds_text():
        return column.holds_dates() or not all(re.search(r"\d[.,]\d", c) for c in column.sample)
    return key(name) in (*headings.DATE, "volume") and column.holds_whole_numbers()


def refuse_unnamed(table: Table, names: list[str], columns: list[int]) -> None:
    for j in columns:
        if not names[j] and table.columns[j].sample and not table.columns[j].holds_text():
            row = pc.index(pc.not_equal(table.columns[j].text(), ""), True).as_py()
            raise InputError(
                f"There is a number {table.place(row)} in column {table.positions[j]}, which has "
                "no heading. Add the heading or, if a comma within a number split it in two, "
                "save the file with quotes or another separator."
            )
