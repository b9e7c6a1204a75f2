"""Prices from a file, a folder or a DataFrame, as one checked table of dates x tickers."""

from __future__ import annotations

import logging
import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aae.readers.files import check_cells, read_file
from aae.readers.options import (
    Day,
    Dialect,
    Names,
    PriceOptions,
    choice,
    dialect,
    flag,
    label,
    labels,
)
from aae.readers.prices.dates import row_labels
from aae.readers.prices.folders import read_folder
from aae.readers.prices.layouts import arrange
from aae.readers.prices.pivot import pivot
from aae.readers.prices.quality import checked
from aae.readers.prices.quotes import Quotes
from aae.readers.tables.frames import as_frame, frame_table
from aae.readers.tables.headings import key
from aae.readers.tables.sources import file_table
from aae.runtime.messages import counted, listed, option, shown

logger = logging.getLogger(__name__)


def read_prices(
    source: Any,
    *,
    tickers: Names | None = None,
    exclude: Names | None = None,
    start: Day | None = None,
    end: Day | None = None,
    column: str | int | None = None,
    returns: bool | None = None,
    gaps: str = "refuse",
    duplicates: str = "refuse",
    layout: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read prices as a DataFrame with ascending dates as rows and tickers as columns.

    Options left at None are detected. Whatever is ambiguous or wrong raises ``InputError``, and
    whatever is skipped or filled is logged as a warning. ``attrs["summary"]`` says what was read,
    and ``attrs["returns"]`` whether the values are returns.

    Args:
        source: A CSV, text, xlsx or Parquet file, a folder with a file for each ticker, a
            DataFrame, or an array of dates x stocks. Without dates, the rows are numbered from 0.
        tickers: Keep only these, in this order.
        exclude: Leave these out.
        start: The first date, such as "2008-06-30", "2008-06" or 2008.
        end: The last date, which is included.
        column: The values' column, by name or number. By default Adj Close, or else Close.
            In a table without tickers, it is read as one stock.
        returns: Whether the values are already returns. By default they are prices, unless
            ``source`` is a result of this function that says otherwise.
        gaps: "refuse", "drop_dates", "drop_stocks" or "fill_forward".
        duplicates: For different values on one date: "refuse", "first" or "last" in the file.
        layout: "wide" (a column per ticker), "long" (a row per price) or "rows" (one per ticker).
        date_order: "dmy", "mdy" or "ymd".
        encoding: Such as "cp1252".
        separator: "comma", "semicolon", "tab", "pipe", "space" or any one character.
        decimal: "point" or "comma".
        header: Whether a row names the columns.
        sheet: A workbook's sheet, by name or by number from 1, or one of a text file's tables.
    """
    attributes = source.attrs if isinstance(source, pd.DataFrame) else {}
    options = PriceOptions(
        dialect(encoding, separator, decimal, header, sheet),
        labels("tickers", tickers),
        labels("exclude", exclude) or (),
        start,
        end,
        label("column", column),
        bool(attributes.get("returns") if returns is None else flag("returns", returns)),
        choice("gaps", gaps) or "refuse",
        choice("duplicates", duplicates) or "refuse",
        choice("layout", layout),
        choice("date_order", date_order),
    )
    if options == _defaults(options.returns) and _is_as_read(source, options.returns):
        return source.copy()
    if isinstance(source, str | os.PathLike):
        name = shown(os.fspath(source), 200)
        if os.fspath(source) and os.path.isdir(folder := Path(os.path.expanduser(source))):
            parts, options = read_folder(folder, options)
        else:
            parts = arrange(file_table(read_file(source), options.dialect), options)
    else:
        given = as_frame(source)
        check_cells(given.size, "the table")
        name, parts = None, arrange(frame_table(given), options)
    fields = _fields(parts)
    frame = checked(pivot(parts, options), options.gaps, options.returns)
    if name and frame.index.dtype.kind != "M":
        logger.warning("%s has no dates, so its first prices are taken as the oldest.", name)
    frame.attrs = {
        "returns": options.returns,
        "summary": _summary(frame, name, fields, options.returns),
        "checksum": _checksum(frame, options.returns),
    }
    logger.info("%s", frame.attrs["summary"])
    return frame


def _fields(parts: list[Quotes]) -> list[str]:
    """The headings of the columns that were read, with a warning if the files differ in them."""
    named = [part for part in parts if part.field and part.field not in part.tickers]
    first = {key(part.field or ""): part for part in reversed(named)}
    if len(first) > 1:
        logger.warning(
            "The files' prices come from different columns: %s. To use one, set %s.",
            listed([f"{part.field} for {part.tickers[0]}" for part in first.values()]),
            option("column"),
        )
    return [part.field for part in first.values() if part.field]


def _summary(frame: pd.DataFrame, name: str | None, fields: list[str], returns: bool) -> str:
    span = counted(len(frame), "row")
    if frame.index.dtype.kind == "M":
        dates = row_labels(frame.index.to_numpy())
        span = f"{counted(len(frame), 'date')} from {dates[0]} to {dates[-1]}"
    return (
        f"Read {'returns' if returns else 'prices'}{f' from {name}' if name else ''}: "
        f"{counted(frame.shape[1], 'stock')} ({listed(list(frame.columns))}), {span}"
        f"{f', column {listed(fields)}' if fields else ''}."
    )


def _defaults(returns: bool) -> PriceOptions:
    return PriceOptions(
        Dialect(), None, (), None, None, None, returns, "refuse", "refuse", None, None
    )


def _is_as_read(source: Any, returns: bool) -> bool:
    """Whether this is our own result, unchanged, whose warnings need not be given again."""
    if not isinstance(source, pd.DataFrame) or "checksum" not in source.attrs:
        return False
    plain = (source.dtypes == np.float64).all() and source.index.dtype.kind in "iM"
    same = source.attrs.get("returns") is returns
    return bool(plain and same and source.attrs["checksum"] == _checksum(source, returns))


def _checksum(frame: pd.DataFrame, returns: bool) -> int:
    checksum = zlib.crc32(ascii((list(frame.columns), frame.index.dtype, returns)).encode())
    checksum = zlib.crc32(frame.index.astype(np.int64).to_numpy().tobytes(), checksum)
    return zlib.crc32(np.ascontiguousarray(frame.to_numpy().T).data, checksum)
