"""The table in a file of any format."""

from __future__ import annotations

from dataclasses import replace

from aae.readers.files import ARRAY_KINDS, File
from aae.readers.options import Dialect
from aae.readers.tables.delimited import split_text
from aae.readers.tables.frames import parquet_table
from aae.readers.tables.table import Table
from aae.readers.tables.tabulate import tabulate
from aae.readers.tables.workbook import read_sheet
from aae.readers.text import decode, is_bracketed
from aae.runtime.messages import option, quoted
from aae_backends.errors import InputError


def file_table(file: File, dialect: Dialect) -> Table:
    if file.kind == "workbook":
        grid, sheet = read_sheet(file, dialect.sheet)
        name = f"{file.name} (sheet {quoted(sheet)})"
        return tabulate(grid, name, file.stem, None, replace(dialect, sheet=None))
    if file.kind == "parquet":
        if dialect.sheet is not None:
            raise InputError(f"{file.name} is no workbook. Remove {option('sheet')}.")
        return parquet_table(file)
    if file.kind == "text":
        text = decode(file, dialect.encoding)
        if not is_bracketed(text):
            return text_table(text, file, dialect)
    kind = ARRAY_KINDS.get(file.kind, "JSON")
    raise InputError(
        f"{file.name} is {kind}, not a table of prices. To encode it as a vector, use task=encode "
        "(Python: aae.read_vector). Otherwise save the prices as CSV, xlsx or Parquet."
    )


def text_table(text: str, file: File, dialect: Dialect) -> Table:
    grid, separator = split_text(text, file.name, dialect)
    return tabulate(grid, file.name, file.stem, separator, dialect)
