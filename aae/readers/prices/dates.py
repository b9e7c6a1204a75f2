"""A column of dates, read in the one order of day, month and year that fits all of it."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from aae.readers.tables.date_spellings import ANY, DAY, Spelling, other_calendar, spelling
from aae.runtime.messages import Ambiguous, option, quoted
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)


def parse_dates(
    texts: Sequence[str], order: str | None, where: Callable[[int], str]
) -> tuple[np.ndarray, np.ndarray]:
    """The local times of distinct ``texts``, and their offsets from UTC."""
    spellings: list[Spelling] = []
    for index, text in enumerate(texts):
        found = spelling(text, True)
        if found is None:
            cause = f"{quoted(text)} {where(index)} is not a valid date"
            raise InputError(
                f"{cause if text else 'The date is missing ' + where(index)}. "
                f"{other_calendar(text)}Write a date such as 2008-04-30 there, or remove the row."
            )
        spellings.append(found)
    _refuse_yearless(texts, spellings)
    readings = {
        name: np.array([found.days.get(name, found.days.get(ANY)) for found in spellings])
        for name in _orders(texts, spellings, order, where)
    }
    days = _choose(readings, texts, where)
    local = days * DAY + np.array([found.time for found in spellings])
    return local.astype("M8[us]"), np.array([found.offset for found in spellings], "m8[us]")


def parse_bound(name: str, value: Any, order: str | None) -> np.datetime64:
    """The first moment of ``start``, or the last of ``end``: end=2008-06 includes June."""
    text = str(value).strip().removesuffix(" 00:00:00")
    found = spelling(text, True)
    readings = found.days if found else {}
    days = {readings[order]} if order in readings else set(readings.values())
    if found is None or len(days) != 1:
        raise InputError(
            f"dataset.{name} (Python: {name}) must be a date such as 2008-06-30, 2008-06 or 2008, "
            f"not {quoted(value)}."
        )
    moment = np.datetime64(days.pop() * DAY + found.time, "us")
    if name == "start" or ":" in text:
        return moment
    parts = len(re.findall(r"\d+|[^\W\d]+", text))
    unit = "Y" if len(text) == 4 else "M" if parts == 2 else "D"
    period = moment.astype(f"M8[{unit}]") + np.timedelta64(3 if "q" in text.lower() else 1, unit)
    return period.astype("M8[us]") - np.timedelta64(1, "us")


def _orders(
    texts: Sequence[str], spellings: list[Spelling], order: str | None, where: Callable[[int], str]
) -> list[str]:
    """The orders under which every date is valid."""
    orders = [order] if order else ["ym", "dmy", "mdy", "ymd"]
    witness = 0
    for index, found in enumerate(spellings):
        fitting = [name for name in orders if name in found.days or ANY in found.days]
        if not fitting and order:
            raise InputError(
                f"{quoted(texts[index])} {where(index)} is no date in the order {order}. "
                f"Correct it, or change {option('date_order')}."
            )
        if not fitting:
            raise InputError(
                f"The dates are in two orders: {quoted(texts[witness])} {where(witness)} and "
                f"{quoted(texts[index])} {where(index)}. Write them all in one."
            )
        if fitting != orders:
            orders, witness = fitting, index
    return ["ym"] if "ym" in orders else orders


def _choose(
    readings: dict[str, np.ndarray], texts: Sequence[str], where: Callable[[int], str]
) -> np.ndarray:
    if "ymd" in readings and len(readings) > 1:
        readings = _place_year(readings)
    first = next(iter(readings.values()))
    differ = np.any([days != first for days in readings.values()], axis=0)
    if not differ.any():
        return first
    index = int(differ.argmax())
    if set(readings) == {"dmy", "mdy"} and re.match(r"\d+\.\d+\.", texts[index]):
        logger.warning(
            "Dates such as %s were read day first, as is usual with dots. Otherwise set %s.",
            *(quoted(texts[index]), option("date_order", "mdy")),
        )
        return readings["dmy"]
    meanings = [f"{np.datetime64(int(d[index]), 'D')} ({name})" for name, d in readings.items()]
    names = list(readings)
    raise Ambiguous(
        f"Day and {'year' if 'ymd' in names else 'month'} cannot be told apart: "
        f"{quoted(texts[index])} {where(index)} could be {' or '.join(meanings)}. "
        f"Set {option('date_order', names[0])} or dataset.date_order={names[-1]}."
    )


def _place_year(readings: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A two-digit year could be first or last. Taken for the day, it scatters the dates."""
    ordered = {name for name, days in readings.items() if is_ordered(days)}
    last = {name: days for name, days in readings.items() if name != "ymd"}
    if ordered == {"ymd"}:
        return {"ymd": readings["ymd"]}
    scattered = np.ptp(readings["ymd"]) >= min(np.ptp(days) for days in last.values())
    return last if scattered or (ordered and "ymd" not in ordered) else readings


def is_ordered(values: np.ndarray) -> bool:
    """Whether the values only rise or only fall."""
    return bool((values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all())


def _refuse_yearless(texts: Sequence[str], spellings: list[Spelling]) -> None:
    """'Apr 08, May 08' are months. 'Apr 08, Apr 09, Apr 10' may be days with no year."""
    short = r"[^\W\d]+\W*\d\d|\d\d\W*[^\W\d]+\.?"
    if len(texts) > 2 and all(re.fullmatch(short, text) for text in texts):
        steps = np.abs(np.diff(sorted(found.days[ANY] for found in spellings)))
        if np.median(steps) > 200:
            raise Ambiguous(
                f"Dates such as {quoted(texts[0])} and {quoted(texts[1])} could be days without "
                "a year, or months of different years. Write the years in four digits."
            )


def row_labels(index: np.ndarray) -> np.ndarray:
    """ISO dates, with the time if any row has one; row numbers where there are no dates."""
    if index.dtype.kind != "M":
        return index.astype(str)
    unit = next((u for u in ("D", "s", "ms") if (index.astype(f"M8[{u}]") == index).all()), "us")
    return index.astype(f"M8[{unit}]").astype(str)
