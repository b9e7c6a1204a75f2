"""How messages quote a user's text and name an option, and how they are held back."""

from __future__ import annotations

import difflib
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from aae_backends.errors import InputError

_OWNER = ContextVar("owner", default="")  # of the options that messages name, if not the caller


class Ambiguous(InputError):
    """The input has two readings, and an option must choose."""


def shown(text: object, limit: int = 60) -> str:
    """Text that is safe for a terminal: shortened, and with control characters escaped."""
    whole = str(text)
    short = whole if len(whole) <= limit else f"{whole[: limit // 2]}...{whole[-limit // 2 :]}"
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in short)


def quoted(text: object) -> str:
    return f"'{shown(text)}'"


def listed(items: Sequence[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(shown(item, 120) for item in items[:most]) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def option(name: str, value: str | bool = "...") -> str:
    """An option as it is typed on the command line and in Python."""
    typed = str(value).lower() if isinstance(value, bool) else value
    python = value if isinstance(value, bool) or value == "..." else f'"{value}"'
    setting = f"dataset.{name}={typed}"
    if not re.fullmatch(r"[\w.-]+", typed, re.ASCII):  # quoted for Hydra, and again for the shell
        setting = f"\"dataset.{name}='{typed}'\""
    return f"{setting} (Python: {name}={python}{_OWNER.get()})"


@contextmanager
def options_of(reader: str) -> Iterator[None]:
    """Have messages say that ``reader`` takes the options, in a function that lacks them."""
    token = _OWNER.set(f" in aae.{reader}, whose result you then pass")
    try:
        yield
    finally:
        _OWNER.reset(token)


def choose_from(wrong: object, valid: Iterable[str]) -> str:
    """The remedy for a misspelt name."""
    names = list(valid)
    close = difflib.get_close_matches(str(wrong), names, n=1)
    return (f"Did you mean {close[0]}? " if close else "") + f"Choose from: {', '.join(names)}."


@contextmanager
def muted(package: str) -> Iterator[None]:
    """Log only the package's errors, so that a second pass does not repeat its messages."""
    logger = logging.getLogger(package)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
