"""Numbers as people spell them: decimal and thousands marks, currencies, percentages."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from aae.runtime.messages import Ambiguous, option, quoted
from aae_backends.errors import InputError

MISSING = frozenset({
    "", "-", "--", "---", "–", "—", ".", "..", "?", "na", "n/a", "n.a.", "n/d", "nd", "nan", "-nan",
    "nat", "<na>", "null", "none", "missing", "\\n", "#n/a", "#n/a n/a", "#na", "#nv", "#null!",
    "#value!", "#div/0!", "#ref!", "#num!", "#name?",
})  # fmt: skip

_CURRENCY = (
    r"[a-z]{0,2}[$¢£¤¥\u20a0-\u20c0฿円元원]|usd|eur|gbp|gbx|jpy|chf|cad|aud|nzd|cny|rmb|hkd|sgd|inr"
    r"|krw|twd|sek|nok|dkk|pln|czk|huf|rub|try|brl|mxn|zar|ils|kr\.?|s?fr\.?|rs\.?|zł|kč|ft|руб\.?"
)
_DECORATED = re.compile(
    rf"(?P<sign>[-+]?) ?(?:(?:{_CURRENCY}) ?)?(?P<inner>[-+]?) ?"
    r"(?P<whole>[0-9]{1,3}(?:[ '_][0-9]{3})+|[0-9]*)(?P<rest>[0-9.,]*)"
    r"(?:[ed](?P<power>[-+]?[0-9]{1,4}))?"
    rf"(?P<after>-?) ?(?:(?P<percent>%)|{_CURRENCY}|p)?"
)
_POWER = r"(?:[eE][-+]?[0-9]+)?"
_BARE = rf"^(?:-?[0-9.,]*[0-9]{_POWER})?$"


def _spelling(decimal: str, group: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+"
    indian = rf"[1-9][0-9]?(?:[{group}][0-9]{{2}})+[{group}][0-9]{{3}}"
    whole = f"{grouped}|{indian}" if group == "," else grouped
    digits = rf"(?:[0-9]+|{whole})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return rf"^(?:-?(?:(?:{digits}){_POWER}|inf))?$"


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_EITHER = re.compile("|".join(_SPELLINGS.values()))


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


@lru_cache(maxsize=1 << 14)
def is_number(text: str) -> bool:
    bare = _bare(text)
    return bool(bare and _EITHER.match(bare))


def without_marks(number: float) -> str:
    """``848e-1`` for 84.8: exact text that reads the same under either decimal mark."""
    text = repr(float(number))
    if "." not in text:
        return text
    mantissa, _, power = text.partition("e")
    whole, _, fraction = mantissa.rstrip("0").partition(".")
    exponent = int(power or 0) - len(fraction)
    return whole + fraction + (f"e{exponent}" if exponent else "")


def parse_numbers(
    cells: pa.Array, decimal: str | None, separator: str | None, where: Callable[[int], str]
) -> np.ndarray:
    """The cells' values, NaN where missing. All cells together settle the decimal mark.

    ``where`` describes the place of a cell, for messages.
    """
    if not pa.types.is_string(cells.type):
        return cells.to_numpy(zero_copy_only=False)
    bare = pc.utf8_trim(cells, "$€£¥ \xa0")  # the commonest cases need no Python loop
    decorated = pc.invert(pc.match_substring_regex(bare, _BARE))
    if pc.any(decorated).as_py():
        distinct = cells.filter(decorated).dictionary_encode()
        stripped = pa.array(map(_bare, distinct.dictionary.to_pylist()), pa.string())
        bare = pc.replace_with_mask(bare, decorated, stripped.take(distinct.indices))

    def example(mask: np.ndarray) -> str:
        index = int(mask.argmax())
        return f"{quoted(cells[index].as_py())} {where(index)}"

    point = _matches(bare, _SPELLINGS["."])
    if decimal != "," and separator == "," and point.all() and not _matches(bare, ",").any():
        return _floats(bare)
    comma = _matches(bare, _SPELLINGS[","])
    if not (point | comma).all():
        raise InputError(f"The text {example(~(point | comma))} is not a number. Correct it.")
    if decimal is None:
        decimal = _decimal_mark(bare, point, comma, separator, example)
    elif not (fits := point if decimal == "." else comma).all():
        raise InputError(
            f"{example(~fits)} is no number with the decimal mark '{decimal}'. "
            f"Correct it, or change {option('decimal')}."
        )
    plain = pc.replace_substring(bare, "," if decimal == "." else ".", "")
    return _floats(pc.replace_substring(plain, ",", ".") if decimal == "," else plain)


def _floats(plain: pa.Array) -> np.ndarray:
    plain = pc.if_else(pc.equal(plain, ""), "nan", plain)
    return plain.cast(pa.float64()).to_numpy(zero_copy_only=False)


def _matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def _decimal_mark(
    bare: pa.Array,
    point: np.ndarray,
    comma: np.ndarray,
    separator: str | None,
    example: Callable[[np.ndarray], str],
) -> str:
    if point.all() != comma.all():
        return "." if point.all() else ","
    if not point.all():
        raise InputError(
            f"The decimal marks are mixed: {example(~comma)} has a point, and {example(~point)} "
            "has a comma. Save the numbers with one of them."
        )
    # Every mark is followed by three digits. A comma could be either mark. So could a point, in
    # a file with semicolons, or with tabs and a mix such as 980 and 1.020.
    ambiguous = _matches(bare, "[.,]" if separator == ";" else ",")
    if separator == "\t" and not ambiguous.any() and _matches(bare, "^-?[0-9]{1,3}$").any():
        ambiguous = _matches(bare, r"\...0$")
    if ambiguous.any():
        raise Ambiguous(
            f"In {example(ambiguous)}, the mark could be a decimal mark or a thousands mark, and "
            f"no other number settles it. Set {option('decimal', 'point')} or "
            "dataset.decimal=comma."
        )
    return "."


def _bare(text: str) -> str:
    """Only a sign, digits, marks and an exponent; "" if missing; as it was if no number."""
    if is_missing(text):
        return ""
    if re.search("[²³¹⁰-₉]", text):  # a footnote's mark, which NFKC would turn into a digit
        return text
    plain = unicodedata.normalize("NFKC", text).lower()
    plain = re.sub("[−–‐‒]", "-", plain).replace("’", "'")
    if plain.lstrip("+-") in ("inf", "infinity", "∞"):
        return "-inf" if plain[0] == "-" else "inf"
    if accounting := re.fullmatch(r"([^(\d]*)\((.+)\)([^)\d]*)", plain):
        plain = "-" + "".join(accounting.groups())
    match = _DECORATED.fullmatch(plain) if len(plain) < 400 else None
    if not match or not re.search("[0-9]", match["whole"] + match["rest"]):
        return text
    sign = match["sign"] + match["inner"] + match["after"]
    if len(sign) > 1 or (not match["whole"].isdigit() and match["rest"][:1].isdigit()):
        return text
    power = int(match["power"] or 0) - (2 if match["percent"] else 0)
    digits = re.sub("[ '_]", "", match["whole"]) + match["rest"]
    return sign.strip("+") + digits + (f"e{power}" if power else "")
