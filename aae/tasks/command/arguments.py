"""From what was typed to what Hydra is given. Paths pass through as plain text."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from aae.tasks.command import stdin
from aae.tasks.command.keys import key_of, root_keys
from aae_backends.errors import InputError

_SWITCHES = ("--multirun", "-m", "--run", "-r", "--resolve", "--hydra-help")
COMPLETION = ("--shell-completion", "-sc")
_FOLDER_OPTIONS = ("--config-dir", "-cd")
_OPTIONS = ("--cfg", "-c", "--package", "-p", "--config-name", "-cn", *_FOLDER_OPTIONS)
_INFO = ("--info", "-i")
# Hydra refuses null as the choice of a group, even where that is the default.
_OPTIONAL_GROUPS = ("experiment", "sweep")
_PATH_KEYS = ("dataset.path", "runs", "circuit")


@dataclass(frozen=True)
class Arguments:
    """A command line, as Hydra's flags and overrides."""

    flags: tuple[str, ...]
    overrides: tuple[str, ...]
    resume: str | None = None

    @property
    def keys(self) -> list[str]:
        return [key_of(override) for override in self.overrides]

    @property
    def is_sweep(self) -> bool:
        return "-m" in self.flags or "--multirun" in self.flags

    @property
    def shows_only(self) -> bool:
        """Whether a flag asks Hydra for information, in place of a run."""
        return bool({"--cfg", "-c", "--hydra-help", *_INFO, *COMPLETION} & set(self.flags))

    @property
    def config_folders(self) -> list[str]:
        """The user's own folders of config files."""
        return [value for flag, value in pairwise(self.flags) if flag in _FOLDER_OPTIONS]

    def values(self, key: str) -> list[Any]:
        """What the last override of ``key`` gives it: one value, a sweep's several, or none."""
        overrides = [each for each in self.overrides if key_of(each) == key]
        return values_of(overrides[-1]) if overrides else []


def values_of(override: str) -> list[Any]:
    """The override's value as Hydra reads it, or each that it sweeps over.

    One value has many spellings, such as ``true`` and ``True``, so never compare the text.
    """
    parsed = _parsed(override)
    if parsed.is_choice_sweep() or parsed.is_range_sweep():
        return [getattr(each, "text", each) for each in parsed.sweep_iterator()]
    return [parsed.value()]


def is_swept(override: str) -> bool:
    """Whether the override gives several values."""
    return _parsed(override).is_sweep_override()


def _parsed(override: str) -> Override:
    try:
        return OverridesParser.create().parse_override(override)
    except HydraException:
        raise unreadable(override) from None


def unreadable(override: str) -> InputError:
    return InputError(
        f"Cannot read the setting {override}. Write key=value, and put a value with special "
        "characters in two pairs of quotes: 'key=\"a (b)\"'."
    )


def literal(text: str) -> str:
    """``text`` as the value of an override, safe from Hydra's grammar and from interpolation."""
    return QuotedString(without_interpolation(text), Quote.double).with_quotes()


def without_interpolation(text: str) -> str:
    return re.sub(r"(\\*)\$\{", lambda match: match[1] * 2 + r"\${", text)


def parse(words: Sequence[str]) -> Arguments:
    flags: list[str] = []
    overrides: list[str] = []
    files: list[str] = []
    resume = None
    rest = list(words)
    while rest:
        word = rest.pop(0)
        key, value = key_of(word), word.partition("=")[2]
        if word == stdin.PATH or _names_a_file(word):
            files.append(word)
        elif word.startswith("-"):
            flags += _flag(word, rest)
        elif "=" not in word and not word.startswith("~"):
            raise InputError(
                f"There is no file or folder {word}. Check the path, or write a setting as "
                "key=value (see aae --help)."
            )
        elif key == "resume":
            resume = None if value.lower() == "null" else _unquoted(value)
        elif key in _PATH_KEYS and value != stdin.PATH and os.path.exists(value):
            overrides.append(f"{key}={literal(os.path.abspath(value))}")
        elif key not in _OPTIONAL_GROUPS or values_of(word) not in ([None], ["none"]):
            overrides.append(word)

    typed = Arguments(tuple(flags), tuple(overrides))
    if "sweep" in typed.keys and not (typed.is_sweep or typed.shows_only):
        flags.append("--multirun")
    overrides = _with_files(Arguments(tuple(flags), tuple(overrides)), files)
    arguments = Arguments(tuple(flags), tuple(overrides), resume)
    for word in words if arguments.is_sweep else ():
        if re.search("[\ud800-\udfff]", word):
            raise InputError(f"A sweep cannot record {word}, which is not UTF-8. Rename the file.")
    return arguments


def _names_a_file(word: str) -> bool:
    # Sweeps elsewhere leave folders with names such as seed=0, which must not hide the setting.
    is_setting = "=" in word and key_of(word).partition(".")[0] in root_keys()
    return os.path.isfile(word) if is_setting else os.path.exists(word)


def _unquoted(value: str) -> str:
    quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
    return os.path.expanduser(value[1:-1] if quoted and not os.path.exists(value) else value)


def _flag(word: str, rest: list[str]) -> list[str]:
    """One of Hydra's flags, with its value, which is taken from ``rest`` if need be."""
    name, equals, value = word.partition("=")
    if word in _SWITCHES + COMPLETION:
        return [word]
    if name not in _OPTIONS + _INFO:
        raise InputError(
            f"There is no option {name}. Write settings as key=value, without dashes "
            "(see aae --help)."
        )
    if not equals:
        if not rest or rest[0].startswith("-") or (name in _INFO and "=" in rest[0]):
            return [name]
        value = rest.pop(0)
    return [name, os.path.abspath(value) if name in _FOLDER_OPTIONS else value]


def _with_files(typed: Arguments, files: list[str]) -> list[str]:
    """The overrides, with those that the bare paths stand for."""
    overrides = list(typed.overrides)
    paths = ",".join(literal(f if f == stdin.PATH else os.path.abspath(f)) for f in files)
    if files and typed.values("task") == ["report"] and "runs" not in typed.keys:
        return [*overrides, f"runs=[{paths}]"]
    if len(files) > 1 and not typed.is_sweep:
        raise InputError(
            f"Both {files[0]} and {files[1]} name data. Give one, or their folder if each holds "
            "a ticker, or add -m to run each in turn."
        )
    if files:
        for override, key in zip(overrides, typed.keys, strict=True):
            if key == "dataset.path" or (key == "dataset" and values_of(override) != ["file"]):
                raise InputError(f"Both {files[0]} and {override} name the data. Give only one.")
        overrides.insert(0, f"dataset.path={paths}")
    if (files or "dataset.path" in typed.keys) and "dataset" not in typed.keys:
        overrides.insert(0, "dataset=file")
    return overrides
