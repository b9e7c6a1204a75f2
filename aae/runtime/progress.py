"""How long work reports on itself: a bar where one can be drawn, and otherwise lines."""

from __future__ import annotations

import html
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta

from aae.runtime.messages import shown

Progress = Callable[[str, int, int], None]  # the stage's name, what is done, and its total

logger = logging.getLogger(__name__)

_SECONDS_BEFORE_BAR = 2.0  # a quicker call would only make it flicker
_SECONDS_BETWEEN_LINES = 10.0  # often enough to show life, and a night's log stays readable
_SECONDS_BETWEEN_UPDATES = 0.25  # a notebook's server drops messages that come much faster
_LEAST_SLEEP = 0.05  # keeps the clock's thread from spinning
_LONGEST_NAME = 200  # a stage's name may quote a user's text


def no_progress(stage: str, done: int, total: int) -> None:
    """The ``Progress`` of a caller that shows none."""


@contextmanager
def shown_when_slow(progress: Progress = no_progress, bar: bool = False) -> Iterator[Progress]:
    """``progress``, or in place of ``no_progress`` one that speaks up once the work is slow.

    It is silent if the ``aae`` logger's own level is above INFO. It logs its lines if INFO is
    enabled, and otherwise prints them to stderr. In a terminal or a notebook, a bar replaces the
    printed lines, and with ``bar`` also the logged ones.
    """
    if progress is not no_progress or logging.getLogger("aae").level > logging.INFO:
        yield progress
        return
    with ExitStack() as stack:
        display = _Display(stack, bar or not logger.isEnabledFor(logging.INFO))
        # Imports, compilation, a long search or a vendor's queue may report nothing for minutes.
        finished = threading.Event()
        clock = threading.Thread(target=display.keep_alive, args=(finished,), daemon=True)
        clock.start()
        try:
            yield display
        finally:
            finished.set()
            clock.join()


class _Display:
    """A ``Progress`` that any thread may call. Its bar, if it gets one, ends with ``stack``."""

    def __init__(self, stack: ExitStack, wants_bar: bool) -> None:
        self._stack, self._wants_bar, self._lock = stack, wants_bar, threading.Lock()
        self._began = self._last_line = time.monotonic()
        self._show: Progress = self._line
        self._latest = ("starting", 0, 1)

    def __call__(self, stage: str, done: int, total: int) -> None:
        with self._lock:
            self._latest = shown(stage, _LONGEST_NAME), done, total
            self._show(*self._latest)

    def keep_alive(self, finished: threading.Event) -> None:
        """Open the bar, or else repeat the latest report whenever a line is due."""
        if finished.wait(_SECONDS_BEFORE_BAR):
            return
        if self._wants_bar and (bar := self._bar()):
            with self._lock:
                self._show = bar
                bar(*self._latest)
            return
        while not finished.wait(max(self._seconds_to_line(), _LEAST_SLEEP)):
            with self._lock:
                self._line(*self._latest)

    def _seconds_to_line(self) -> float:
        return self._last_line + _SECONDS_BETWEEN_LINES - time.monotonic()

    def _line(self, stage: str, done: int, total: int) -> None:
        if self._seconds_to_line() > 0:
            return
        self._last_line = time.monotonic()
        elapsed = timedelta(seconds=round(self._last_line - self._began))
        line = f"{stage}: {done} of {total} ({elapsed})"
        if logger.isEnabledFor(logging.INFO):
            logger.info("%s", line)
        else:
            print(f"aae, {line}", file=sys.stderr)

    def _bar(self) -> Progress | None:
        from rich import progress as rich
        from rich.console import Console

        console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        if console.is_jupyter:
            return self._notebook_bar()
        if not sys.stderr.isatty():
            return None
        columns = (
            rich.TextColumn("{task.description}", markup=False),
            rich.BarColumn(),
            rich.MofNCompleteColumn(),
            rich.TimeElapsedColumn(),
        )
        bar = rich.Progress(
            *columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=4
        )
        task = self._stack.enter_context(bar).add_task("")
        return lambda stage, done, total: bar.update(
            task, description=stage, completed=done, total=total
        )

    def _notebook_bar(self) -> Progress:
        """Plain HTML, since Rich's bar shows nothing in a notebook without ipywidgets."""
        from IPython.display import display

        output = display({"text/plain": ""}, raw=True, display_id=True)
        self._stack.callback(output.update, {"text/plain": "", "text/html": ""}, raw=True)
        latest, since = "", 0.0

        def show(stage: str, done: int, total: int) -> None:
            nonlocal latest, since
            if stage != latest or time.monotonic() - since >= _SECONDS_BETWEEN_UPDATES:
                latest, since = stage, time.monotonic()
                bar = f'<progress value="{done}" max="{total}"></progress> {html.escape(stage)}'
                text = f"{stage}: {done} of {total}"
                output.update({"text/html": bar, "text/plain": text}, raw=True)

        return show
