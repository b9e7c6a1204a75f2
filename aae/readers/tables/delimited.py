"""Text to rows of cells, split at the separator that leaves the most numbers and dates whole."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import pyarrow as pa
import pyarrow.compute as pc

from aae.readers.files import check_cells
from aae.readers.options import Dialect
from aae.readers.tables.date_spellings import is_date
from aae.readers.tables.grid import PADDING, CellGrid, batched, make_grid
from aae.readers.tables.numbers import is_number
from aae.runtime.messages import Ambiguous, option, quoted, shown
from aae_backends.errors import InputError

ALIGNED = "  "  # two spaces or more, which lets a cell hold one
UNSPLIT = "\x1f"  # a separator that no line has: the file is one column
_CANDIDATES = ("\t", ";", "|", ",", ALIGNED, " ")
_COMMENT = re.compile(r"\s*(#(?![,;\t|]|[A-Z/0]+[!?]|N/?[AV])|//|```|%(?![,;\t|]))")
ENTRY = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"  # of a list in one cell
_LIST = re.compile(rf"\[\s*{ENTRY}(?:[,\s]+{ENTRY})+\s*\]|{ENTRY}(?: {ENTRY}){{7,}}")
_LIST_IN_CELL = re.compile(rf'(?:^"|([,;\t|])"?)(?:{_LIST.pattern})"?(?:([,;\t|])|$)')
_LINES_TO_DATA = 5  # titles and headings seldom take more
_RULE = re.compile(r"[-=+|: ]*[-=]{3}[-=+|: ]*$")


def split_text(text: str, name: str, dialect: Dialect) -> tuple[CellGrid, str]:
    """The rows, and the separator that was used."""
    separator = dialect.separator
    if declared := re.match(r'"?sep=(.)"?[,;\t ]*(?=\n)', text, re.I):  # Excel's hint
        separator, text = separator or declared[1], text[declared.end() :]
    try:
        separator = separator or _detect(text, name, dialect)
        check_cells(text.count("\n") + text.count(separator) * (separator.strip() != ""), name)
        batches = _batches(_uncomment_header(text, separator), separator, name)
        return make_grid(batches, name), separator
    except csv.Error as error:
        raise InputError(
            f"{name} cannot be split into cells ({shown(error)}). Look for a quotation mark that "
            f"is never closed, or set {option('separator')}."
        ) from None


def _blocks(text: str, start: int, end: int) -> Iterator[list[str]]:
    """The lines, many at a time. Comments and rules become empty, so that numbering holds."""
    while start < end:
        stop = text.find("\n", start + (1 << 18), end) + 1 or end
        block, start = text[start:stop], stop
        lines = block.removesuffix("\n").split("\n")
        if any(mark in block for mark in ("#", "//", "%", "---", "===", "```")):
            lines = ["" if _COMMENT.match(line) or _RULE.match(line) else line for line in lines]
        if '"' in block:  # Excel's ="0123", and the "" that pandas writes for a lone NaN
            lines = [re.sub(r'=("[^"]*")', r"\1", line) if '="' in line else line for line in lines]
            lines = ["NaN" if line == '""' else line for line in lines]
        yield lines


def _batches(text: str, separator: str, name: str) -> Iterator[pa.ListArray]:
    """Below the last quotation mark, a plain split is enough, and is several times faster."""
    plain = text.find("\n", max(text.rfind('"'), 0)) + 1
    if not plain or not separator.strip(" "):
        plain = len(text)
    yield from batched(_rows(chain.from_iterable(_blocks(text, 0, plain)), separator, name))
    for lines in _blocks(text, plain, len(text)):
        yield pc.split_pattern(pa.array(lines, pa.string()), separator)


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == ALIGNED:
        lines, separator = (re.sub(r"\s{2,}|\t", "\t", line.strip()) for line in lines), "\t"
    elif separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)


def _rows(lines: Iterable[str], separator: str, name: str) -> Iterator[list[str]]:
    rows = _split(chain(lines, [""]), separator)
    count, last = 1, next(rows)
    for row in rows:
        yield last
        count, last = count + 1, row
    if last:  # an open quotation swallowed the empty line that was added
        raise InputError(
            f"A quotation mark in row {count} of {name} is never closed. Close or remove it."
        )


def _uncomment_header(text: str, separator: str) -> str:
    """NumPy's ``savetxt`` writes the header as the last comment before the numbers."""
    found = re.match(r"(?:#.*\n)*(#)(.*)\n([^#\n].*)", text)
    if found:
        header, first = (next(_split([line], separator), []) for line in found.group(2, 3))
        numbers = [any(is_number(cell.strip()) for cell in row) for row in (header, first)]
        if len(header) == len(first) > 1 and header[0].strip() and numbers == [False, True]:
            return text[: found.start(1)] + text[found.end(1) :]
    return text


def _detect(text: str, name: str, dialect: Dialect) -> str:
    lines = list(islice(filter(str.strip, chain.from_iterable(_blocks(text, 0, len(text)))), 60))
    sample = [line[:600] for line in lines]
    for line in lines[1:_LINES_TO_DATA]:  # a list's own commas and spaces would outscore any mark
        has_list = "[" in line or re.search("[A-Za-z]{2}", lines[0])
        if has_list and (found := _LIST_IN_CELL.search(line)):
            return found[1] or found[2] or ","
    present = [mark for mark in _CANDIDATES if any(mark in line.strip() for line in sample)]
    if dialect.decimal == "," and '"' not in text:
        present = [mark for mark in present if mark != ","]
    scores = {mark: _score(sample, mark) for mark in (*present, UNSPLIT)}
    best = max(scores, key=scores.__getitem__)
    if best.isspace():  # spaces gain a little from the digits within names
        best = next((m for m in "\t;|" if scores.get(m, -1) > 0.7 * scores[best] > 0), best)
    if best == "," and scores[best] == scores[UNSPLIT]:
        return _comma_or_one_column(lines, name, dialect)
    if best == " " and scores[best] == scores[UNSPLIT]:  # 1 234: two numbers, or one
        grouped = not _rectangular(sample, " ") or any(re.search(r"\d 0\d\d", s) for s in sample)
        return UNSPLIT if grouped else best
    return best


def _score(lines: list[str], separator: str) -> int:
    """How many digits lie in cells that are numbers or dates."""
    rows = [[cell.strip(PADDING) for cell in next(_split([line], separator), [])] for line in lines]
    numeric = [row for row in rows if any(map(_is_value, row))]
    if separator != UNSPLIT and sum(len(row) > 1 for row in numeric) <= len(numeric) / 2:
        return -1
    return sum(sum(map(str.isdigit, cell)) for row in numeric for cell in row if _is_value(cell))


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_complex(cell) or is_date(cell)


def is_list(cell: str) -> bool:
    """Whether it is numbers in brackets, or more numbers than a date and a time have."""
    return bool(_LIST.fullmatch(cell))


def is_complex(cell: str) -> bool:
    return bool(re.fullmatch(r"\(?[-+]?\.?\d[-+\d.eE ]*[ijIJ]\)?", cell))


def _rectangular(lines: list[str], separator: str) -> bool:
    rows = [line.strip() for line in lines if is_number(line.strip(PADDING))]
    return len({row.count(separator) for row in rows}) <= 1


def _comma_or_one_column(lines: list[str], name: str, dialect: Dialect) -> str:
    """Lines such as ``1,5`` are two whole numbers, or one with a decimal or thousands mark."""
    rows = [line.strip() for line in lines if is_number(line.strip(PADDING))]
    if all(row.endswith(",") for row in rows[:-1]):
        return ","
    if not _rectangular(lines, ",") or any(re.search(r",0\d|^-0,", row) for row in rows):
        return UNSPLIT
    if header := lines[: [line.strip() for line in lines].index(rows[0])]:
        return "," if "," in header[-1] else UNSPLIT
    if dialect.decimal:
        return ","
    raise Ambiguous(
        f"Lines such as {quoted(rows[0])} in {name} could be one number or several. For one "
        f"number with a decimal comma set {option('decimal', 'comma')}; for columns set "
        "dataset.separator=comma; for thousands marks set dataset.separator=tab and "
        "dataset.decimal=point."
    )
