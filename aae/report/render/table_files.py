"""Tables as files: a CSV with numbers at full precision, and LaTeX for a paper."""

from __future__ import annotations

import csv
import io
import re
import textwrap
from collections.abc import Sequence
from typing import Any

from aae.report.render.names import setting_name, value_name
from aae.report.render.text import without_commands, without_formula
from aae.report.render.view import ViewTable

_NUMBER = re.compile(r"-?\d+(\.\d*)?(e[-+]?\d+)?", re.ASCII)
_HEADING_LETTERS = 11  # in a line; no wider than a mean with its error
_MAX_LATEX_ROWS = 200  # a table cannot break across pages, and TeX fails on one of thousands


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


def latex_text(tables: Sequence[ViewTable]) -> str:
    """A float for each table, which a document can ``\\input`` without loading any package."""
    return "\n".join(_latex_table(table.elided(_MAX_LATEX_ROWS)) for table in tables)


def _latex_table(table: ViewTable) -> str:
    keys, numbers = table.columns[: table.text_columns], table.columns[table.text_columns :]
    # In a run's own table, a window is a date and not the setting of that name.
    headings = [key if key == "window" else setting_name(key) for key in keys]

    def line(row: Sequence[str]) -> str:
        words = [without_commands(name) for name in map(value_name, keys, row)]
        figures = [re.sub(r"^-(?=\d)", "$-$", without_commands(x)) for x in row[len(keys) :]]
        return " & ".join(words + figures) + r" \\"

    lines = [
        r"\begin{table}",
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}",
        r"\makebox[\linewidth]{%",  # so that a wide table reaches into both margins alike
        rf"\begin{{tabular}}{{{'l' * len(keys)}{'r' * len(numbers)}}}",
        r"\hline",
        " & ".join([*map(without_commands, headings), *map(_stacked, numbers)]) + r" \\",
        r"\hline",
        *map(line, table.rows),
        r"\hline",
        r"\end{tabular}}",
        rf"\caption{{{without_commands(f'{table.title}. {table.note}'.strip())}}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _stacked(heading: str) -> str:
    """A heading broken into lines, so that the table fits a page."""
    lines = [*map(without_commands, textwrap.wrap(heading, _HEADING_LETTERS))]
    return "".join(lines) if len(lines) < 2 else r"\shortstack[r]{\strut " + r"\\".join(lines) + "}"
