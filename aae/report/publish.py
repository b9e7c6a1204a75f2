"""Write a view into a folder: the CSV, the LaTeX, the figures and the page."""

from __future__ import annotations

from pathlib import Path

from aae.report.render.table_files import csv_text, latex_text
from aae.report.render.view import View
from aae.report.stored.file_names import LATEX, PAGE, TABLE
from aae_backends.storage import write_atomically


def publish(view: View, folder: Path, plots: bool) -> None:
    """Write the tables, and with ``plots`` also the figures and then the page."""
    write_atomically(folder / LATEX, latex_text(view.tables))
    write_atomically(folder / TABLE, csv_text(view.rows))
    if not plots:
        return
    from aae.report.figures import render  # Matplotlib is slow to import
    from aae.report.render.page import page_html

    drawings = {}
    for plot in view.plots:
        images = render(plot)
        for kind, image in images.items():
            write_atomically(folder / f"{plot.name}.{kind}", image)
        drawings[plot.name] = images["svg"]
    write_atomically(folder / PAGE, page_html(view, drawings))
