"""One sheet of an xlsx workbook as rows of cells."""

from __future__ import annotations

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import Any

from aae.readers.files import File, parsing
from aae.readers.tables.frames import cell_text
from aae.readers.tables.grid import CellGrid, batched, make_grid
from aae.readers.tables.numbers import is_number
from aae.runtime.messages import Ambiguous, listed, option, quoted
from aae_backends.errors import InputError

_MERGED_DOWN = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):\1(\d+)"')


def read_sheet(file: File, wanted: str | None) -> tuple[CellGrid, str]:
    """The rows, with the values that formulas had when saved, and the sheet's name."""
    from openpyxl.reader.excel import ExcelReader

    with parsing(file.name, "xlsx workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
        reader = ExcelReader(io.BytesIO(file.content), read_only=True, data_only=True)
        reader.read()
        for sheet in reader.wb.worksheets:
            sheet.reset_dimensions()  # some programs record a wrong size
        sheet = _pick(reader.wb.worksheets, wanted, file.name)
        rows: Iterator[list[str]] = (
            list(map(cell_text, row)) for row in sheet.iter_rows(values_only=True)
        )
        parts = {about.name: link.target for about, link in reader.parser.find_sheets()}
        rows = _unmerged(rows, reader.archive.read(parts[sheet.title]))
        return make_grid(batched(rows), file.name), sheet.title


def _unmerged(rows: Iterator[list[str]], xml: bytes) -> Iterator[list[str]]:
    """Repeat a cell that is merged downwards, such as a date, in each row of data that it spans.

    openpyxl lists merged cells only if it loads the whole sheet, at fifty times its size.
    """
    from openpyxl.utils import column_index_from_string

    spans = defaultdict(list)  # by their first row: the column, and the last row
    for letters, first, last in _MERGED_DOWN.findall(xml):
        spans[int(first)].append((column_index_from_string(letters.decode()) - 1, int(last)))
    merged: dict[int, tuple[str, int]] = {}  # by column: the text, and the last row
    for number, row in enumerate(rows, 1):
        for j, (text, last) in merged.items():
            if number <= last and j < len(row) and any(map(is_number, row)):
                row[j] = text
        merged |= {j: (row[j], last) for j, last in spans.get(number, ()) if j < len(row)}
        yield row


def _pick(sheets: list[Any], wanted: str | None, name: str) -> Any:
    if wanted is not None:
        by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
        by_name |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
        if wanted.casefold() not in by_name:
            raise InputError(
                f"{name} has no sheet {quoted(wanted)}. Set {option('sheet')} to one of "
                f"{listed([sheet.title for sheet in sheets])}."
            )
        return by_name[wanted.casefold()]
    filled = [sheet for sheet in sheets if _has_numbers(sheet)]
    filled = [sheet for sheet in filled if sheet.sheet_state == "visible"] or filled
    if len(filled) > 1:
        raise Ambiguous(
            f"{name} has numbers on several sheets: {listed([sheet.title for sheet in filled])}. "
            f"Choose one with {option('sheet')}."
        )
    return (filled or sheets)[0]


def _has_numbers(sheet: Any) -> bool:
    cells = (cell for row in islice(sheet.iter_rows(values_only=True), 1000) for cell in row)
    return len(list(islice(filter(is_number, map(cell_text, cells)), 2))) == 2
