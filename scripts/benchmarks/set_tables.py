"""The command line of the benchmarks whose parts each give a table over sets of prices."""

from __future__ import annotations

import argparse
import logging
from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd


def print_parts(description: str | None, *every: Callable[[int], Iterable[dict[str, Any]]]) -> None:
    """Print the table of each part that the arguments name, or of all."""
    parts = {part.__name__: part for part in every}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--sets", type=int, default=6)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    for name in arguments.parts or parts:
        table = pd.DataFrame(parts[name](arguments.sets))
        print(f"{name}\n{table.to_string(index=False, float_format='%.2f')}\n", flush=True)
