"""A table of any layout as quotes."""

from __future__ import annotations

import logging
import re
import unicodedata
from collections import Counter
from dataclasses import replace

import numpy as np

from aae.readers.options import PriceOptions
from aae.readers.prices.bars import check_bars, is_one_stock
from aae.readers.prices.blocks import side_by_side
from aae.readers.prices.columns import (
    best_field,
    by_heading,
    numeric_columns,
    refuse_unnamed,
    ticker_column,
    value_column,
    value_headings,
)
from aae.readers.prices.date_columns import DateColumn, find_dates
from aae.readers.prices.headers import column_names, is_field_row
from aae.readers.prices.quotes import (
    Quotes,
    distinct_tickers,
    long_quotes,
    wide_quotes,
    without_blank_date,
)
from aae.readers.tables import headings
from aae.readers.tables.body import without_totals
from aae.readers.tables.date_spellings import is_date
from aae.readers.tables.headings import key
from aae.readers.tables.table import Table, join_cells
from aae.runtime.messages import listed, option, quoted
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)


def arrange(table: Table, options: PriceOptions, one_of_many: bool = False) -> list[Quotes]:
    """``one_of_many`` says that the table is from a folder, whose file names are tickers."""
    table = without_totals(table, tickers=True)
    blocks = side_by_side(table, options)
    parts = [
        _find_quotes(block, options, one_of_many or bool(blocks)) for block in blocks or [table]
    ]
    return [
        replace(part, tickers=[unicodedata.normalize("NFC", t) for t in part.tickers])
        for part in map(without_blank_date, parts)
    ]


def _find_quotes(table: Table, options: PriceOptions, one_of_many: bool) -> Quotes:
    names, fields = column_names(table, options.column)
    if options.layout == "rows" or (options.layout is None and _has_dates_across(table, names)):
        return _tickers_as_rows(table, names, options)
    dates = find_dates(table, names)
    others = [j for j in range(len(names)) if j not in dates.columns]
    if any(names) and not table.in_memory:
        refuse_unnamed(table, names, [j for j in others if j > min(dates.columns, default=0)])
    if fields:
        return _by_field(table, dates, names, fields, others, options)
    ticker = None if options.layout == "wide" else ticker_column(table, dates, names, others)
    if ticker is not None:
        others.remove(ticker)
        return long_quotes(table, dates, names, ticker, value_column(table, names, others, options))
    if options.layout == "long":
        raise InputError(
            f"{table.name} has no column of tickers beside one of dates. Name them 'ticker' and "
            f"'date', or change {option('layout')}."
        )
    numeric = (names[j] for j in others if not table.columns[j].holds_text())
    if (
        options.column is not None
        or (one_of_many and (len(others) == 1 or not any(names) or is_field_row(list(numeric))))
        or (options.layout is None and is_one_stock(table, names, others, options))
    ):
        j = value_column(table, names, others, options)
        return wide_quotes(table, dates, {j: table.stem}, names[j] or None)
    kept = numeric_columns(table, names, others, dates.texts is not None, options)
    tickers = {j: names[j] or f"column {table.positions[j]}" for j in kept}
    return wide_quotes(table, dates, tickers, None)


def _tickers_as_rows(table: Table, names: list[str], options: PriceOptions) -> Quotes:
    if options.column is not None:
        raise InputError(
            f"{table.name} has a row for each ticker, so there is no column "
            f"{quoted(options.column)} to choose. To pick stocks, set {option('tickers')}."
        )
    dated = any(is_date(name, True) for name in names)
    labels = [
        j
        for j, name in enumerate(names)
        if not (re.search(r"\d", name) and key(name) not in headings.INDEX)
        and (dated or table.columns[j].holds_text())
    ]
    refuse_unnamed(table, names, [j for j in labels if j > 1 and dated])
    named = by_heading(names, labels, headings.TICKER)
    ticker = [*named, *(j for j in labels if table.columns[j].holds_text()), *labels, None][0]
    if skipped := [names[j] for j in labels if j != ticker and names[j]]:
        logger.warning(
            "Skipped the columns of %s that are no dates: %s.", table.name, listed(skipped)
        )
    if ticker is None:
        tickers, ticker_of = [f"row {row}" for row in table.rows], np.arange(len(table.rows))
    else:
        tickers, ticker_of = distinct_tickers(table, ticker)
    values = [j for j in range(len(names)) if j not in labels]
    if not values:
        raise InputError(f"{table.name} has no columns of prices. Check {option('layout')}.")
    return Quotes(
        join_cells([table.columns[j].cells for j in values]),
        np.repeat(np.arange(len(values), dtype=np.int32), len(table.rows)),
        np.tile(ticker_of, len(values)),
        [names[j] for j in values] if dated else np.arange(len(values)),
        tickers,
        lambda index: f"above column {table.positions[values[index]]} of {table.name}",
        *(None, table.name, table.separator),
    )


def _by_field(
    table: Table,
    dates: DateColumn,
    names: list[str],
    fields: list[str],
    others: list[int],
    options: PriceOptions,
) -> Quotes:
    """A column for each ticker and field, as yfinance gives it."""
    counts = Counter(fields[j] for j in others if fields[j])
    distinct = list(counts)
    if options.column is not None:
        field = distinct[replace(table, positions=[]).find(distinct, options.column)]
    elif len(distinct) == 1 and key(distinct[0]) not in headings.OTHER_FIELDS:
        field = distinct[0]
    else:  # yfinance adds an empty Adj Close for only the tickers that it could not fetch
        priced = by_heading(distinct, list(range(len(distinct))), value_headings(options))
        most = max((counts[distinct[j]] for j in priced), default=0)
        fullest = [j for j, name in enumerate(distinct) if counts[name] >= most]
        filled = {fields[j] for j in others if table.columns[j].sample}
        field = distinct[
            best_field(table, distinct, fullest, options, lambda j: distinct[j] in filled)
        ]
    tickers = {j: names[j] for j in others if fields[j] == field}
    if lacking := sorted({names[j] for j in others if names[j]} - set(tickers.values())):
        logger.warning(
            "Skipped the tickers without a column %s: %s.", quoted(field), listed(lacking)
        )
    # A header of one row may have been split in error: Precio Máximo, Precio Mínimo, ...
    split = all(table.above[-1][j] not in ("", names[j], field) for j in tickers)
    if split and options.layout is None and options.column is None:
        check_bars(table, names, list(tickers))
    return wide_quotes(table, dates, tickers, field)


def _has_dates_across(table: Table, names: list[str]) -> bool:
    first = table.columns[0]
    if first.holds_dates() or (len(names) > 1 and table.columns[1].holds_dates()):
        return False
    numbers = first.holds_text() or key(names[0]) in headings.TICKER
    sample = names[1:41]
    return sum(is_date(name, numbers) for name in sample) > max(len(sample) / 3, 1)
