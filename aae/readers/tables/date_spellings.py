"""Every way in which one piece of text can be read as a date."""

from __future__ import annotations

import datetime
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

ANY = "any"  # the key of a reading that does not depend on the order of day, month and year
EPOCH = datetime.date(1970, 1, 1)
SECOND = 1_000_000
DAY = 86_400 * SECOND

# English, German, French, Spanish, Italian, Portuguese and Dutch. Any unique start counts.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLER = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|de|of|at"
    r"|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|lundi|mardi|mercredi|jeudi|vendredi)\b"
    r"|(?<=\d)(?:st|nd|rd|th|er)\b"
)
_CALENDARS = {
    r"^(民國)?[01]\d\d[-/.年]\d\d?[-/.月]\d": "Minguo calendar of Taiwan, add 1911 to the years",
    r"(?<!\d)25\d\d(?!\d)": "Buddhist calendar of Thailand, take 543 from the years",
    r"(?<!\d)1[34]\d\d(?!\d)": "Persian or the Islamic calendar, convert it to the Gregorian",
    r"^([RHS]|令和|平成|昭和)\d\d?\D": "calendar of Japan's eras, convert it to the Gregorian",
}
_CLOCK = re.compile(
    r"(?:t|(?<![\d:]))(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?)?"
    r" ?(?:z|utc|gmt|[ecmp][sd]?t|ces?t|bst|jst)? ?(?:([-+])(\d\d):?(\d\d)?)?"
)


@dataclass(frozen=True)
class Spelling:
    """``days`` since 1970 under each order that gives a valid date, and the time of day."""

    days: dict[str, int]
    time: int = 0  # microseconds
    offset: int = 0  # microseconds ahead of UTC


def is_date(text: str, numbers: bool = False) -> bool:
    return spelling(text, numbers) is not None


def other_calendar(text: str) -> str:
    """The remedy for a date in another calendar, as a sentence and a space; otherwise ""."""
    for pattern, remedy in _CALENDARS.items():
        if re.search(pattern, text):
            return f"If that is the {remedy}. "
    return ""


@lru_cache(maxsize=1 << 14)
def spelling(text: str, numbers: bool = False) -> Spelling | None:
    """The readings of ``text``, or None if it is no date.

    With ``numbers``, a year, an Excel serial day and a Unix time also count.
    """
    if len(text) > 60:
        return None
    plain = unicodedata.normalize("NFKD", re.sub("[年月日년월일–−‐]", "-", text.lower()))
    plain = re.sub("[\u0300-\u036f]", "", plain)  # accents
    plain = re.sub(r"^(\d{8})[t ](\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4", plain)
    plain = re.sub(r"(?<= )(\d\d?)[- ]?(?=[ap]\.?m\b)", r"\1:00", plain)  # an hour alone: 03-PM
    if numbers:
        plain = re.sub(r"^((?:19|20)\d{6})(\d\d)(\d\d)(\d\d)?$", r"\1 \2:\3:\4", plain).rstrip(":")
    time = offset = 0
    if clock := _CLOCK.search(plain):
        hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
        if hour > 23 or minute > 59 or second > 59:
            return None
        if clock[5]:
            hour = hour % 12 + 12 * (clock[5] == "p")
        time = (hour * 3600 + minute * 60 + second) * SECOND + int(f"{clock[4] or '':0<6.6}")
        if clock[6]:
            offset = int(clock[6] + "60") * (int(clock[7]) * 60 + int(clock[8] or 0)) * SECOND
        plain = f"{plain[: clock.start()]} {plain[clock.end() :]}".strip()
    days = _days(plain, numbers)
    if days:
        return Spelling(days, time, offset)
    return _counted(plain) if numbers and not clock else None


def _days(text: str, numbers: bool) -> dict[str, int]:
    if numbers and re.fullmatch(r"(19|20)([,. ]\d{3}){2}", text):  # 20080430, shown as a number
        text = re.sub(r"\D", "", text)
    if re.fullmatch(r"\d+(\.0)?", text):
        return _compact(text.removesuffix(".0"), numbers)
    if re.fullmatch(r"[-+]?[\d.,]+(e[-+]?\d+)?", text) and not re.fullmatch(
        r"\d+\.\d+\.\d+\.?" + (r"|\d\d\.\d{4}|\d{4}\.\d\d" if numbers else ""), text
    ):
        return {}
    if re.search(r"[^a-z\d\s./,'_-]|\d,\d\d?\b|^-", text):
        return {}
    if quarter := re.fullmatch(r"(?=.*(\d{4}))(?:\d{4}\W?q([1-4])|q([1-4])\W?\d{4})", text):
        return _valid({ANY: (quarter[1], 3 * int(quarter[2] or quarter[3]) - 2, 1)})
    text = _FILLER.sub(" ", re.sub(r"^(\d{4})m(?=\d)", r"\1-", text))
    words, parts = re.findall("[a-z]+", text), re.findall(r"\d+", text)
    if not words:
        return _numeric(parts)
    if len(words) > 1 or words[0] not in _MONTHS or len(parts) not in (1, 2):
        return {}
    month = _MONTHS[words[0]]
    if len(parts) == 1:
        return _valid({ANY: (parts[0], month, 1)})
    first, last = parts
    if len(first) == 4:
        return _valid({ANY: (first, month, last)})
    if len(last) == 4 or text.strip(" ,").startswith(words[0]):
        return _valid({ANY: (last, month, first)})
    return _valid({"dmy": (last, month, first), "ymd": (first, month, last)})


def _numeric(parts: list[str]) -> dict[str, int]:
    if len(parts) == 2:
        month, year = sorted(parts, key=len)
        return _valid({ANY: (year, month, 1)}) if len(year) == 4 else {}
    if len(parts) != 3:
        return {}
    a, b, c = parts
    if len(a) == 4:
        return _valid({ANY: (a, b, c)})
    return _valid({"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)})


def _compact(digits: str, numbers: bool) -> dict[str, int]:
    """20080430 and 200804; with ``numbers`` also 30042008, 080430 and 2008."""
    days: dict[str, int] = {}
    if len(digits) in (6, 8) and digits[:2] in ("18", "19", "20"):
        days = _valid({"ymd" if digits[6:] else "ym": (digits[:4], digits[4:6], digits[6:] or 1)})
    if numbers and len(digits) in (6, 8):
        days |= _numeric([digits[:2], digits[2:4], digits[4:]])
    if numbers and len(digits) == 4:
        days = _valid({ANY: (digits, 1, 1)})
    return days


def _valid(readings: dict[str, tuple[str, str | int, str | int]]) -> dict[str, int]:
    days = {}
    for order, (digits, month, day) in readings.items():
        year = int(digits)
        if len(digits) == 2:  # prices lie in the past
            year += 2000 if 2000 + year <= datetime.date.today().year + 1 else 1900
        if 1700 <= year <= 2200 and max(len(str(month)), len(str(day))) <= 2:
            try:
                days[order] = (datetime.date(year, int(month), int(day)) - EPOCH).days
            except ValueError:
                continue
    return days


def _counted(text: str) -> Spelling | None:
    """An Excel serial day, or Unix time in seconds or in a fraction of them."""
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return None
    if 10_000 <= number < 80_000:
        moment = round((number - 25_569) * 86_400) * SECOND
    elif unit := next((u for u in (1, 1e3, 1e6, 1e9) if 1e8 <= number / u < 5e9), None):
        moment = round(number * (SECOND / unit))
    else:
        return None
    return Spelling({ANY: moment // DAY}, moment % DAY)
