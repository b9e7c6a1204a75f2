"""The readers' options, checked once for the command line and for Python."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from aae.runtime.messages import shown
from aae_backends.errors import InputError

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
DECIMAL_MARKS = {"point": ".", "comma": ","}
CHOICES: dict[str, tuple[str, ...]] = {
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": tuple(DECIMAL_MARKS),
    "duplicates": ("refuse", "first", "last"),
    "flat": ("refuse", "drop_stocks", "zero"),
    "gaps": ("refuse", "drop_dates", "drop_stocks", "fill_forward"),
    "layout": ("wide", "long", "rows"),
}

Names = str | int | Iterable[str | int]
Day = str | int | datetime.date


def choice(name: str, value: Any) -> Any:
    """``value``, if it is None or one of the choices of the option ``name``."""
    if value is not None and value not in CHOICES[name]:
        raise _invalid(name, f"one of {', '.join(CHOICES[name])}", value)
    return value


def flag(name: str, value: Any) -> bool | None:
    if value not in (None, True, False):
        raise _invalid(name, "true or false", value)
    return None if value is None else bool(value)


def label(name: str, value: Any) -> str | None:
    """A name as text. The command line turns one such as 7203 into a number."""
    if value is not None and (isinstance(value, bool) or not isinstance(value, str | Integral)):
        raise _invalid(name, "a name (quote one that looks like a number or a keyword)", value)
    return None if value is None else str(value).strip()


def labels(name: str, value: Names | None) -> tuple[str, ...] | None:
    """A list of names, from a list or from text with commas."""
    if value is None:
        return None
    if isinstance(value, str):
        value = value.split(",")
    items = list(value) if isinstance(value, Iterable) else [value]
    if isinstance(value, Mapping) or any(item is None for item in items):
        raise _invalid(name, "a list of names", value)
    return tuple(dict.fromkeys(filter(None, (label(name, item) for item in items))))


def _invalid(name: str, expected: str, value: Any) -> InputError:
    return InputError(
        f"dataset.{name} (Python: {name}) must be {expected}, not {shown(repr(value))}."
    )


@dataclass(frozen=True)
class Dialect:
    """How a table is spelt. None leaves a matter to detection."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: bool | None = None
    sheet: str | None = None


def dialect(
    encoding: Any = None,
    separator: Any = None,
    decimal: Any = None,
    header: Any = None,
    sheet: Any = None,
) -> Dialect:
    """Check the options as a user gave them. Marks may be given by name or as themselves."""
    encoding = label("encoding", encoding)
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, ValueError):
        raise _invalid("encoding", "an encoding such as utf-8 or cp1252", encoding) from None
    if separator is not None:
        mark = SEPARATORS.get(str(separator), str(separator))
        if len(mark) != 1 or mark.isalnum() or mark in '"\r\n':
            raise _invalid("separator", f"{', '.join(SEPARATORS)} or one character", separator)
        separator = mark
    if decimal not in (None, *DECIMAL_MARKS.values()):
        decimal = DECIMAL_MARKS[choice("decimal", decimal)]
    return Dialect(encoding, separator, decimal, flag("header", header), label("sheet", sheet))


@dataclass(frozen=True)
class PriceOptions:
    """The checked arguments of ``read_prices``."""

    dialect: Dialect
    tickers: tuple[str, ...] | None
    exclude: tuple[str, ...]
    start: Day | None
    end: Day | None
    column: str | None
    returns: bool
    gaps: str
    duplicates: str
    layout: str | None
    date_order: str | None


@dataclass(frozen=True)
class VectorOptions:
    """The checked arguments of ``read_vector``, or with ``as_rows`` those of ``encode_batch``."""

    dialect: Dialect = Dialect()
    columns: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    sparse: bool = False
    qubits: int | None = None
    as_rows: bool = False

    @classmethod
    def checked(
        cls,
        column: Names | None = None,
        exclude: Names | None = None,
        sparse: bool = False,
        qubits: int | None = None,
        as_rows: bool = False,
        **spelling: Any,
    ) -> VectorOptions:
        if isinstance(column, str):  # one heading, which may hold a comma
            column = [column]
        return cls(
            dialect(**spelling),
            labels("column", column) or (),
            labels("exclude", exclude) or (),
            bool(flag("sparse", sparse)),
            qubits,
            as_rows,
        )

    @property
    def column(self) -> str | None:
        """The one array, key or channel that is chosen, in data that is no table."""
        if len(self.columns) > 1:
            raise _invalid("column", "one name, unless the data is a table", list(self.columns))
        return self.columns[0] if self.columns else None
