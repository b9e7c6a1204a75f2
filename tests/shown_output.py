"""Whether a program's output is the one that the manual shows.

The words must be the same. A seed fixes the numbers on one processor, but another rounds
otherwise, may find another circuit, and then draws other shots. So each number may differ by what
that explains, and no more.
"""

import itertools
import re

# The digits of a date or a name, such as paper4, count as words.
_NUMBER = re.compile(r"(?<![\w.])(?<!\w-)[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?(?![\w-]|\.\d)")
_OF_THE_DATA = re.compile(r"exact|qubits|stocks|dates|numbers|windows?\b|interval$|by integration")
_OF_A_FIT = re.compile(r"fidelity|reach")
_STDERRS = 5  # two draws differ by √2 of them, so this is passed once in 2,500 times
_SIZE = 0.2  # the share by which searches differ in gates, and trainings in shots and price
_DEPTH = 1 / 3  # that for a depth, which also turns on how many rotations happen to merge
_INFIDELITY = 1.5  # the factor by which searches differ in what they leave
_OTHER = 0.03  # the share for any other measurement


def differences(shown, printed):
    """A sentence for each line or number of ``printed`` that is not as ``shown``."""
    old, new = _lines(shown), _lines(printed)
    found, header = [], []
    for was, now in itertools.zip_longest(old, new, fillvalue=""):
        if _words(was) != _words(now):
            return [*found, f"{now!r} in place of {was!r}"]
        cells = re.split(r" {2,}", was)
        if len(cells) < 2 or not header:
            header = cells if len(cells) > 1 and not any(map(_NUMBER.fullmatch, cells)) else []
            labels = [None] * len(cells)
        else:  # pandas gives its index no heading
            labels = ([""] * len(cells) + header)[-len(cells) :]
        row = dict(zip(labels, cells, strict=True))
        numbers = [(k, m) for k, c in zip(labels, cells, strict=True) for m in _NUMBER.finditer(c)]
        for (label, match), text in zip(numbers, _NUMBER.findall(now), strict=True):
            allowed = _tolerance(match, label, row)
            if abs(_value(text) - _value(match[0])) > allowed:
                found.append(f"{text} in place of {match[0]} ± {allowed:.2g}, in {was!r}")
    return found


def _lines(text):
    return [line.strip() for line in text.splitlines() if line.strip("─ ")]


def _words(line):
    return _NUMBER.sub("#", line).split()


def _value(text):
    return float(text.replace(",", ""))


def _tolerance(match, column, row):
    """For a number in a table's ``column``, or in a sentence if that is None."""
    before, after = match.string[: match.start()], match.string[match.end() :]
    digits, _, exponent = match[0].partition("e")
    size, decimals = abs(_value(match[0])), len(digits.partition(".")[2])
    rounding = 1.01 * 10 ** (int(exponent or 0) - decimals) if decimals or exponent else 0
    if column is None:
        is_given = re.match(rf"%? (?:{_OF_THE_DATA.pattern})", after) or before.endswith("qubits=")
    else:
        is_given = re.match(r"exact|qubits|$", column)
    if is_given or match.string.startswith("Read "):
        return rounding
    if column == "stderr" or before.endswith("± "):
        return rounding + _SIZE * size
    if after.startswith(" ± "):
        return _STDERRS * _value(_NUMBER.search(after)[0])
    if column == "depth":
        return _DEPTH * size
    if column == "entropy error":  # a comparison measures it to 1.6 of its fidelity's errors
        return 100 * _STDERRS * 1.6 * _value(_NUMBER.findall(row["measured fidelity"])[1])
    if not decimals or column in ("price", "USD") or before.endswith("$"):
        return _SIZE * size
    if _OF_A_FIT.search(column or before) and size <= 1:
        return rounding + (_INFIDELITY - 1) * max(1 - size, 1e-3)
    stderr = _stderr(row)
    if after.startswith("%"):  # an error, which is itself a draw of about its size
        exact = _value(row.get("exact", "1"))
        return 100 * _STDERRS * stderr / exact if stderr else max(size, 3)
    return rounding + (_STDERRS * stderr or _OTHER * size)


def _stderr(row):
    """The standard error of the row's estimate, from its interval if it has one, or else 0."""
    ends = " ".join(row.get(key, "") for key in ("95% interval", "low", "high"))
    if len(ends := _NUMBER.findall(ends)) == 2:
        return (_value(ends[1]) - _value(ends[0])) / 4
    return max(map(_value, _NUMBER.findall(row.get("stderr", ""))), default=0)
