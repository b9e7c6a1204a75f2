"""The ``aae`` command: a Hydra application whose errors are single sentences."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Sequence

# New objects between two garbage collections. At Python's 700, the collector goes through the SDKs'
# million objects so often that it takes a sixth of a short run.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0 if done, 2 for bad input, and so on."""
    words = list(sys.argv[1:] if argv is None else argv)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        status = _answer(words)
        sys.stdout.flush()
    except OSError:
        # The reader has gone, as with `aae | head`, or stdout is on a full disk. Keep Python from
        # complaining as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 1
    return status


def _answer(words: list[str]) -> int:
    # Each branch imports only what it needs, so that help is instant.
    if {"-h", "--help"} & set(words):
        from aae.tasks.command.keys import help_page

        print(help_page())
        return 0
    if "--version" in words:
        from aae.tasks.run.provenance import own_version

        print(f"aae {own_version()}")
        return 0
    from aae.tasks.command.launch import launch

    return launch(words)
