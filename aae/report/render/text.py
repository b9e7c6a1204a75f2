"""Text from a user's file stays text, wherever it is shown."""

from __future__ import annotations

import re
import unicodedata

# Control codes, invisible formatting such as a right-to-left override, undecodable bytes,
# unassigned code points and line separators.
_UNPRINTABLE = {"Cc", "Cf", "Cs", "Cn", "Zl", "Zp"}
_TEX = str.maketrans(
    {letter: f"\\{letter}" for letter in "#$%&_{}"}
    | {letter: f"{{{letter}}}" for letter in "[]*"}  # after a row's end they would be its options
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
    | {"±": r"$\pm$", "–": "--", "…": r"\dots{}"}
)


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


def without_commands(text: str) -> str:
    """``text`` as LaTeX that prints it, and runs none of it."""
    apart = re.sub(r"([-'`,!?])(?=[-'`,])", "\\1\0", printable(text))  # no -- becomes a dash
    return apart.translate(_TEX).replace("\0", "{}")


def shortened(text: str, length: int) -> str:
    """``text`` in at most ``length`` letters, with an ellipsis where it was cut."""
    return text if len(text) <= length else f"{text[: length - 1]}…"
