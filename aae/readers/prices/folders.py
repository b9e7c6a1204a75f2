"""The quotes in a folder, which has a file for each ticker or for each period."""

from __future__ import annotations

import logging
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import pyarrow.compute as pc

from aae.readers.files import check_size, read_file, stem
from aae.readers.options import PriceOptions
from aae.readers.prices.layouts import arrange
from aae.readers.prices.quotes import Quotes
from aae.readers.tables.sources import file_table
from aae.readers.tables.table import Column
from aae.runtime.messages import Ambiguous, listed, option, shown
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

_TABLE_NAME = re.compile(r"\.(csv|tsv|tab|txt|dat|xls[xm]?|parquet|pq)(\.(gz|bz2|xz|zip))?$", re.I)


def read_folder(folder: Path, options: PriceOptions) -> tuple[list[Quotes], PriceOptions]:
    """The quotes, and the options without the tickers whose files were left out."""
    paths = _table_files(folder, options.tickers or ())
    unwanted = {ticker.casefold() for ticker in options.exclude}
    stems = {stem(path).casefold() for path in paths}
    parts = [
        part
        for path in paths
        if stem(path).casefold() not in unwanted  # so that a damaged file can be left out
        for part in arrange(file_table(read_file(path), options.dialect), options, one_of_many=True)
    ]
    if not parts:
        raise InputError(f"No ticker is left. Check {option('exclude')}.")
    _refuse_fields_as_tickers(parts, options)
    rest = tuple(ticker for ticker in options.exclude if ticker.casefold() not in stems)
    wanted = options.tickers and tuple(t for t in options.tickers if t.casefold() not in unwanted)
    return parts, replace(options, tickers=wanted, exclude=rest)


def _refuse_fields_as_tickers(parts: list[Quotes], options: PriceOptions) -> None:
    """Files with the same headings and dates, and other values, are likely a stock each."""
    if options.layout or options.duplicates != "refuse":
        return
    for first, second in pairwise(parts):
        alike = not first.field and len(first.tickers) > 1 and first.tickers == second.tickers
        if not alike or len(set(first.dates) & set(second.dates)) <= len(first.dates) / 2:
            continue
        ours, theirs = (Column(part.cells).text() for part in (first, second))
        if pc.mean(pc.is_in(ours, theirs)).as_py() < 0.5:
            raise Ambiguous(
                f"{first.source} and {second.source} have the same headings and dates, and other "
                f"values. If each file is one stock, set {option('column')} to one of "
                f"{listed(first.tickers, 12)}. If each column is a stock, set dataset.layout=wide."
            )


def _table_files(folder: Path, tickers: tuple[str, ...]) -> list[Path]:
    """The tables in a folder, without the files of tickers that are not wanted."""
    name = shown(folder, 200)
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
        tables = [
            path
            for path in paths
            if _TABLE_NAME.search(path.name) and stem(path).lower() not in ("readme", "license")
        ]
        if not tables:
            raise InputError(
                f"The folder {name} has no CSV, text, xlsx or Parquet file. "
                "Give a folder with a file for each ticker."
            )
        if others := sorted({path.name for path in paths} - {path.name for path in tables}):
            logger.warning("Skipped what is no table in %s: %s.", name, listed(others))
        wanted = {ticker.casefold() for ticker in tickers}
        if wanted and wanted <= {stem(path).casefold() for path in tables}:
            tables = [path for path in tables if stem(path).casefold() in wanted]
        check_size(sum(path.stat().st_size for path in tables), f"The folder {name}")
    except OSError as error:
        raise InputError(
            f"Cannot read {shown(error.filename, 200)}: {error.strerror}. Check the path."
        ) from None
    return tables
