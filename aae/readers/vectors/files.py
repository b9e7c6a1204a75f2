"""The numbers in a file, from the reader for its kind, with a quick path for plain text."""

from __future__ import annotations

import io
import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from aae.readers.files import ARRAY_KINDS, File
from aae.readers.options import Dialect
from aae.readers.text import decode, is_bracketed, without_comments
from aae.readers.vectors.bracketed import json_numbers, unbracket
from aae.readers.vectors.entry_checks import report_counting, report_empty_end
from aae.readers.vectors.formats import array_numbers
from aae.targets.arrays import check_shape
from aae_backends.errors import InputError

_START = 1000  # characters, enough to see how the numbers are spelt


def file_numbers(
    file: File,
    column: str | None,
    sparse: bool,
    qubits: int | None,
    dialect: Dialect,
    as_rows: bool = False,
) -> tuple[Any, str]:
    """The file's numbers, as yet unchecked, and the column that they came from, if any.

    ``as_rows`` is for a batch, which keeps a table's rows apart and judges each by itself.
    """
    if file.kind in ARRAY_KINDS:
        if dialect != Dialect():
            raise InputError(f"{file.name} is not a table. Remove the options for tables.")
        return array_numbers(file, column)
    text = decode(file, dialect.encoding) if file.kind == "text" else None
    if text is not None and is_bracketed(text):
        text = without_comments(text)
        try:
            return json_numbers(text, file.name, column, sparse, qubits)
        except json.JSONDecodeError as error:
            text = unbracket(text, file.name, error)
    plain = column is None and not sparse and replace(dialect, encoding=None) == Dialect()
    if text is not None and plain and not as_rows:
        text, separator = _as_column(text, file.name)
        dialect = replace(dialect, separator=separator)
        if (numbers := _plain_lines(text, file.name)) is not None:
            if separator is None:
                lines = text[:_START].split()
                report_counting(numbers[:, None], lines[:-1] or lines, file.name)
            return numbers, ""
    from aae.readers.vectors.tables import table_numbers  # pandas is slow to import

    return table_numbers(file, text, column, sparse, qubits, dialect, as_rows)


def _as_column(text: str, name: str) -> tuple[str, str | None]:
    """One long row as one column, which reads far faster, and the row's separator."""
    line = text.strip(" \n")
    if "\n" in line or '"' in line or not re.match(r"[-+.\d]", line):
        return text, None
    mark = next((mark for mark in "\t;, " if line.count(mark) > 1000), None)
    if mark is None:
        return text, None
    report_empty_end(line, mark, name)
    cells = line.split() if mark == " " else line.removesuffix(mark).split(mark)
    return "\n".join(cell.strip() or "NaN" for cell in cells), mark


def _plain_lines(text: str, name: str) -> np.ndarray | None:
    """The commonest file, one plain number on each line, without the table reader."""
    body = text.strip()
    if not body or "\n\n" in body or re.search(r"[^-+.0-9eE\n]", body):
        return None
    check_shape([body.count("\n") + 1], name)
    try:
        return np.loadtxt(io.BytesIO(body.encode()), ndmin=1)
    except ValueError:
        return None
