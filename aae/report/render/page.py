"""One HTML file that needs no other file, no script and no network."""

from __future__ import annotations

from base64 import b64encode
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import yaml

from aae.report.render.text import printable
from aae.report.render.view import View

# A page of a long history or a large sweep must still open quickly. The CSV has every row.
MAX_ROWS = 200
MAX_COMMANDS = 200
MAX_WARNINGS = 100


def page_html(view: View, drawings: dict[str, bytes]) -> str:
    """``drawings`` holds the SVG of each of the view's plots, by name."""
    config = yaml.safe_dump(view.config, sort_keys=False, allow_unicode=True, width=200)
    return template("page.html").render(
        view=view,
        tables=[table.elided(MAX_ROWS) for table in view.tables],
        images={name: b64encode(svg).decode() for name, svg in drawings.items()},
        warnings=_first(view.warnings, MAX_WARNINGS),
        commands=_first(view.commands, MAX_COMMANDS),
        config=config.splitlines(),
    )


def template(name: str) -> jinja2.Template:
    """A file of the folder ``templates``, which shows every value as text."""
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        finalize=_as_text,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template(name)


def _as_text(value: Any) -> str:
    return printable(str(value))


def _first(lines: Sequence[str], most: int) -> list[str]:
    more = [f"… and {len(lines) - most:,} more."] if len(lines) > most else []
    return [*lines[:most], *more]
