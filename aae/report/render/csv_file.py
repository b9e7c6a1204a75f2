"""Tidy rows as a CSV, with numbers at full precision."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from typing import Any

from aae.report.render.text import without_formula

_NUMBER = re.compile(r"-?\d+(\.\d*)?(e[-+]?\d+)?", re.ASCII)


def csv_text(rows: Sequence[dict[str, Any]]) -> str:
    """A column for each key of any row. What a row lacks is left empty."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, str) and not _NUMBER.fullmatch(value):
        return without_formula(value)
    return value
