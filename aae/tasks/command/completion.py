"""Tab completion, where Hydra's own knows neither paths nor the values of plain keys."""

from __future__ import annotations

import re
from contextlib import suppress

from aae.config import parts
from aae.tasks.command.arguments import parse
from aae.tasks.command.keys import CHOICES, key_of
from aae_backends.errors import InputError

# Words as the shell splits them, but with their quotes, and tolerating one that is still open.
_WORD = re.compile(r"""(?:\\.|"[^"]*"?|'[^']*'?|\S)+""")
# Hydra's own function filters the answers by a word that it miscounts after a name with a space.
BASH_FUNCTION = """\
hydra_bash_completion() {
    COMPREPLY=($(COMP_LINE=$COMP_LINE COMP_POINT=$COMP_POINT "$1" -sc query=bash))
}"""


def own_answers(line: str) -> list[str] | None:
    """The completions of the line's last word, or None if Hydra is to give them."""
    word = _split(line)[1]
    start, equals, values = word.partition("=")
    if not equals:
        return [] if word.startswith("-") else None
    choices = CHOICES.get((key := key_of(start)).rpartition(".")[2], ())
    if isinstance(parts.root_config().get(key), bool):
        choices = ("true", "false")
    earlier, comma, last = values.rpartition(",")
    found = [f"{start}={earlier}{comma}{each}" for each in choices if each.startswith(last)]
    return found if choices else None


def line_for_hydra(line: str) -> str:
    """The line with only what decides which keys exist. A file's name becomes ``dataset=file``."""
    before, word = _split(line)
    kept = []
    for each in before:
        with suppress(InputError):
            arguments = parse([re.sub(r"""\\(.)|["']""", r"\1", each)])
            kept += [o.partition(",")[0] for o in arguments.overrides if _picks_a_file(o)]
    return " ".join(["aae", *dict.fromkeys(kept), word])


def _picks_a_file(override: str) -> bool:
    return key_of(override) in parts.defaults() or key_of(override).startswith("hydra/")


def _split(line: str) -> tuple[list[str], str]:
    """The finished words after the command's name, and the word that is being typed."""
    _, *before, last = _WORD.findall(f"{line}?") if " " in line else ["aae", "?"]
    return before, last[:-1]
