"""Whether a file is meant as prices or as a vector."""

from __future__ import annotations

from aae.readers.files import ARRAY_KINDS, File, read_file
from aae.readers.options import Dialect
from aae.readers.tables import headings
from aae.readers.tables.date_spellings import is_date
from aae.readers.tables.sources import file_table, text_table
from aae.readers.text import decode, is_bracketed
from aae.readers.vectors.indices import are_bit_strings
from aae.runtime.messages import Ambiguous, muted

_PREVIEW = 1 << 18  # characters: enough rows to judge by, and quick to parse


def looks_like_prices(path: str, dialect: Dialect, column: object = None) -> bool:
    """Whether it has several series with dates, or several named ones without negative numbers."""
    with muted("aae.readers"):  # the reader that follows gives the warnings
        return _holds_prices(read_file(path), dialect, column)


def _holds_prices(file: File, dialect: Dialect, column: object) -> bool:
    if file.kind in ARRAY_KINDS:
        return False
    if file.kind == "text":
        text = decode(file, dialect.encoding)
        if is_bracketed(text):
            return False
        preview = text[: text.find("\n", _PREVIEW + 50 * text.find("\n")) + 1 or None]
        try:
            table = text_table(text if preview.count('"') % 2 else preview, file, dialect)
        except Ambiguous:  # about lines such as 1,5, which have no dates
            return False
    else:
        table = file_table(file, dialect)
    names = table.above[-1] if table.above else [""]
    keys = [headings.key(name) for name in names]
    if sum(map(is_date, names[:10])) > 1:
        return len(table.rows) > 1
    if keys[0] in headings.DATE[:4] or any(c.holds_dates() for c in table.columns[:4]):
        labelled = set(keys) & set(headings.TICKER)
        return len(table.columns) > 2 and (column is None or bool(labelled) or len(table.above) > 1)
    if len(table.rows) == 1 or set(keys) & set(headings.LABEL[:2]):
        return False
    if are_bit_strings(table.columns[0].sample):
        return False
    series = [c for c, key in zip(table.columns, keys, strict=False) if key not in headings.INDEX]
    if len(series) == 2 and series[0].holds_text():  # values beside their names
        return False
    signed = any(text.startswith("-") for c in series[:40] for text in c.sample)
    plain = any(key.isdecimal() or key in ("x", "re", "real") for key in keys)
    return column is None and len(series) > 1 and not (signed or plain)
