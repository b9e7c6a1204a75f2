"""Which of the rows above the prices name the tickers, and which the fields (Open, Close, ...)."""

from __future__ import annotations

import re
from collections import Counter

from aae.readers.tables import headings
from aae.readers.tables.headings import key
from aae.readers.tables.numbers import is_number
from aae.readers.tables.table import Table


def column_names(table: Table, wanted: str | None = None) -> tuple[list[str], list[str] | None]:
    """Each column's name ("" without a header), and its field if the header gives both.

    A heading stays whole if the user has ``wanted`` that very column.
    """
    width = len(table.columns)
    rows = [row for row in table.above[-4:] if not all(map(_is_blank, row[1:]))]
    if table.in_memory and len(table.above) == 1:
        rows = table.above
    elif not rows:
        return [""] * width, None
    fields = next(
        (row for row in reversed(rows) if is_field_row(row[1:]) or _repeats_fields(row, rows)), None
    )
    full = [row for row in rows if row is not fields and sum(map(bool, row[1:])) >= width / 2 - 1]
    if fields is not None:
        tickers = _ticker_row([row for row in rows if row is not fields], fields)
        if tickers is not None:
            names, fields = _spread(tickers), _spread(fields)
            corner = [row[0] for row in table.above[-3:] if key(row[0]) in headings.DATE]
            if key(fields[0]) not in headings.FIELDS or not table.in_memory:
                names[0], fields[0] = (corner or [""])[0], ""
            return names, fields
        repeated = len({key(name) for name in fields}) < width  # Price(Alpha), Price(Beta)
        return _split_names(fields, wanted) if repeated else (fields, None)
    # Beside a title or a row of units, the header is the row that says "Date" or "Ticker".
    labelled = [
        row
        for words in (headings.TICKER[:4], headings.DATE)
        for row in reversed(full)
        if key(row[0]) in words
    ]
    distinct = [row for row in reversed(full) if len(set(row[1:])) > 1 or width == 2]
    if distinct and key(distinct[0][0]) not in ("", *headings.TICKER):  # such as Sector
        labelled += [row for row in full if key(row[0]) in headings.TICKER]
    distinct.sort(key=lambda row: key(row[0]) in ("currency", "unit", "units"))
    return _split_names([*labelled, *distinct, rows[-1]][0], wanted)


def _repeats_fields(row: list[str], rows: list[list[str]]) -> bool:
    """Whether the row says Date and then the same headings for each stock, in any language."""
    dated = [other for other in rows if key(other[0]) in headings.DATE]
    return dated == [row] and len(rows) > 1 and min(Counter(row[1:]).values(), default=0) > 1


def _is_blank(cell: str) -> bool:
    return not cell.strip("-–—")


def is_field_row(names: list[str]) -> bool:
    """Whether these are headings such as Open and Close. LOW, OPEN and PX are also tickers."""
    names = [name for name in names if name and key(name) not in headings.DATE]
    known = [name for name in names if key(name) in headings.FIELDS]
    prices = [name for name in known if key(name) in headings.PRICE + headings.RETURN]
    distinct = set(map(key, known))
    if any(len(name) > 4 or not name.isupper() for name in prices):
        plain = [name for name in prices if key(name) != "value"]  # also a style of investing
        most = len(known) > len(names) / 2 or len(distinct) > 2
        return (
            most or "close" in distinct or (bool(plain) and not distinct.isdisjoint(headings.SIZE))
        )
    return len(known) == len(names) and (bool(prices) or {"high", "low"} <= distinct)


def _ticker_row(rows: list[list[str]], fields: list[str]) -> list[str] | None:
    """The row that tells apart columns of one field, as yfinance and Bloomberg write it."""
    if any(key(name) in headings.TICKER[:4] for name in fields):  # a long table's header
        return None
    for row in rows:
        if key(row[0]) in headings.TICKER[:4] and all(_spread(row)[1:]):
            return row
    spread = _spread(fields)[1:]
    if not rows or len(set(spread)) == len(spread):
        return None
    # A row that describes the fields, or gives their units, leaves some columns alike.
    return max(reversed(rows), key=lambda row: len(set(zip(_spread(row)[1:], spread, strict=True))))


def _spread(row: list[str]) -> list[str]:
    """Merged cells hold their text in the first column only."""
    spread = list(row)
    for j in range(2, len(row)):
        spread[j] = row[j] or spread[j - 1]
    return spread


def _split_names(names: list[str], wanted: str | None) -> tuple[list[str], list[str] | None]:
    """Headings such as ``XOM.Close``, ``Close(XOM)`` and ``('Close', 'XOM')`` give both."""
    if wanted and (wanted.isdecimal() or wanted.casefold() in map(str.casefold, names)):
        return names, None
    pairs = [split_name(name) for name in names]
    prices = Counter(key(f) for _, f in pairs if key(f) in headings.PRICE + headings.RETURN)
    plain = [name for name, field in pairs[1:] if not field and key(name) not in headings.DATE]
    split = [pair for pair in pairs if pair[1]]
    tickers, fields = ({pair[side] for pair in split} for side in (0, 1))
    del prices["value"]
    shared = len(split) >= len(tickers) * len(fields) or max(prices.values(), default=0) > 1
    whole = any(
        key(field) != key(name) in headings.PRICE
        for name, (_, field) in zip(names, pairs, strict=True)
    )
    ranged = {ticker for ticker, field in split if key(field) in ("high", "low", "open")}
    if len(ranged) > 1:  # beside several stocks' bars, only a long table's heading counts
        plain = [name for name in plain if key(name) in headings.TICKER + headings.PRICE]
    if plain or whole or not prices or not shared:  # in Closing Price, Closing is no ticker
        return names, None
    return [name for name, _ in pairs], [field for _, field in pairs]


def split_name(name: str) -> tuple[str, str]:
    """The ticker and the field in a heading; the field is "" if there is none."""
    text = re.sub(r"^\('(.*)', '(.*)'\)$", r"\1 \2", name)
    inner = re.fullmatch(r"([^(\[（]*\S)[(\[（](.+)[)\]）]", text)
    if inner and key(inner[1]) in headings.FIELDS and not is_number(f"1 {inner[2]}"):  # a unit
        return inner[2], inner[1]
    cuts = [(text[: cut.start()], text[cut.end() :]) for cut in re.finditer(r"[ ._:|/-]+", text)]
    pairs = [pair for a, b in cuts[:8] for pair in ((a, b), (b, a)) if a and b]
    known = [pair for pair in pairs if key(pair[1]) in headings.FIELDS]
    return max(known, key=_field_rank, default=(name, ""))


def _field_rank(pair: tuple[str, str]) -> tuple[bool, int]:
    """In ``LOW_Close`` and ``XOM Adj Close``, the field is not in capitals, and is the longer."""
    return not pair[1].isupper(), len(pair[1])
