"""Prices as dates x tickers."""

from __future__ import annotations

import os
from typing import Any

import pandas as pd


def read_prices(source: Any, *, returns: bool | None = None, **options: Any) -> pd.DataFrame:
    """Read a table with a row for each date and a column for each ticker."""
    if isinstance(source, str | os.PathLike):
        source = pd.read_csv(source, index_col=0, parse_dates=True)
    frame = pd.DataFrame(source).sort_index().astype(float)
    frame.attrs = {"returns": bool(returns), "summary": f"Read {frame.shape[1]} stocks."}
    return frame
