"""Text from a user's file stays text, wherever it is shown."""

from __future__ import annotations

import unicodedata

# Control codes, invisible formatting such as a right-to-left override, undecodable bytes,
# unassigned code points and line separators.
_UNPRINTABLE = {"Cc", "Cf", "Cs", "Cn", "Zl", "Zp"}


def printable(text: str) -> str:
    """``text`` with whatever a terminal or a browser would act on spelt out, as in ``\\x1b``."""
    if text.isprintable():
        return text
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in _UNPRINTABLE else letter
        for letter in text
    )


def without_formula(text: str) -> str:
    """``text`` as a cell that a spreadsheet will not evaluate."""
    shown = printable(text)
    return f"'{shown}" if shown.lstrip().startswith(("=", "+", "-", "@")) else shown


def shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"
