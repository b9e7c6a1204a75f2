"""Tables on stdout."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from aae.report.render.text import printable
from aae.report.render.view import ViewTable
from aae.runtime.messages import counted
from aae_backends.sampler import Quote
from aae_backends.wrappers.budget import amount

MAX_ROWS = 60  # about a screen; result.csv has every row
_WIDE_ENOUGH = 10_000  # a narrow terminal may wrap a row, but no digit is ever cut off


def print_tables(tables: Sequence[ViewTable]) -> None:
    console = Console(width=_WIDE_ENOUGH)
    with console.capture() as captured:
        for position, whole in enumerate(tables):
            table = whole.elided(MAX_ROWS)
            if len(tables) > 1:
                console.print(Text("\n" * bool(position) + table.title, style="bold"))
            console.print(_grid(table))
            if table.note:
                console.print(Text(printable(table.note), style="dim"))
    text, encoding = captured.get(), console.encoding
    sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()


def _grid(table: ViewTable) -> Table:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, name in enumerate(table.columns):
        left = position < table.text_columns
        grid.add_column(Text(printable(name)), justify="left" if left else "right", no_wrap=True)
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    return grid


def quote_table(quote: Quote, settings: str = "", likely: Quote | None = None) -> ViewTable:
    price = "no price" if quote.usd is None else f"${quote.usd:,.2f}"
    cells = {"settings": settings} if settings else {}
    cells |= {"jobs": f"{quote.jobs:,}", "shots": f"{quote.shots:,}"}
    note = "Dry run: nothing was submitted. These are upper bounds, without retries."
    if quote.seconds is not None:
        cells["seconds"] = f"{quote.seconds:,.0f}"
        note += " The seconds are IBM's estimate; its Open plan has 600."
    cells["price"] = price
    if likely is not None:
        note += f" The likely cost is {counted(likely.jobs, 'job')} with {amount(likely)}."
    return ViewTable("Cost", list(cells), [list(cells.values())], int(bool(settings)), note)
