"""The numbers in a file, from the reader for its kind, with a quick path for plain text."""

from __future__ import annotations

import io
import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from aae.readers.files import ARRAY_KINDS, File
from aae.readers.options import Dialect, VectorOptions
from aae.readers.text import decode, is_bracketed, without_comments
from aae.readers.vectors.bracketed import json_numbers, unbracket
from aae.readers.vectors.entry_checks import report_counting, report_empty_end
from aae.readers.vectors.formats import array_numbers
from aae.runtime.messages import Ambiguous
from aae.targets.arrays import check_shape
from aae_backends.errors import InputError

_START = 1000  # characters, enough to see how the numbers are spelt
# NumPy and PyTorch print three entries on either side of those that they leave out.
_ABRIDGED = re.compile(r"\[(?:\s*[-+.\de]+,?(?=\s)){3}\s+\.\.\.[,\s]")


def file_content(file: File, options: VectorOptions) -> tuple[Any, str]:
    """The file's table or its unchecked numbers, and the name that those had in it, if any."""
    dialect = options.dialect
    if file.kind in ARRAY_KINDS:
        if dialect != Dialect():
            raise InputError(f"{file.name} is not a table. Remove the options for tables.")
        return array_numbers(file, options)
    text = decode(file, dialect.encoding) if file.kind == "text" else None
    if text is not None and is_bracketed(text):
        text = without_comments(text)
        try:
            return json_numbers(text, file.name, options)
        except json.JSONDecodeError as error:
            text = unbracket(text, file.name, error)
    if text is not None and "..." in text and _ABRIDGED.search(text):
        raise InputError(
            f"{file.name} has printouts of arrays with entries left out. Save the table as "
            "Parquet, or turn each array into a list first."
        )
    is_plain = options == VectorOptions(Dialect(dialect.encoding), qubits=options.qubits)
    if text is not None and is_plain:
        text, separator = _as_column(text, file.name)
        dialect = replace(dialect, separator=separator)
        if (numbers := _plain_lines(text, file.name)) is not None:
            if separator is None:
                lines = text[:_START].split()
                report_counting(numbers[:, None], lines[:-1] or lines, file.name)
            return numbers, ""
    from aae.readers.tables.sources import file_table, text_table  # pandas is slow to import

    if text is None:
        return file_table(file, dialect), ""
    try:
        table = text_table(text, file, dialect)
    except Ambiguous:
        if not options.sparse and not options.as_rows:
            raise
        table = text_table(text, file, replace(dialect, separator=","))  # which need two columns
    if table.separator and len(table.rows) == 1 and is_plain:
        report_empty_end(text, table.separator, table.name)
    return table, ""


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
