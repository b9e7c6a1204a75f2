"""What a run does while its jobs are in a vendor's queue: wait, let others work, or leave."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from greenlet import getcurrent, greenlet

T = TypeVar("T")
# Seconds between two looks at a job. They start short, since a cloud simulator answers at once.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.01, 2.0

_waits = ContextVar("waits", default=True)
_scheduler: ContextVar[Any] = ContextVar("scheduler", default=None)


@contextmanager
def waiting(wait: bool) -> Iterator[None]:
    """Unless ``wait``, a paid device in this block submits its jobs and raises ``JobsWaiting``."""
    token = _waits.set(wait)
    try:
        yield
    finally:
        _waits.reset(token)


def waits() -> bool:
    return _waits.get()


def pause(seconds: float) -> None:
    """Sleep, or let the other tasks of ``side_by_side`` work meanwhile."""
    if (scheduler := _scheduler.get()) is None:
        time.sleep(seconds)
    else:
        scheduler.switch((getcurrent(), time.monotonic() + seconds))


def wait_until(holds: Callable[[], bool], seconds: float) -> bool:
    """Whether the condition came to hold within so many seconds. It is tried at least once."""
    deadline, step = time.monotonic() + seconds, _FIRST_PAUSE
    while not holds():
        if time.monotonic() >= deadline:
            return False
        pause(step)
        step = min(2 * step, _LONGEST_PAUSE)
    return True


def side_by_side(tasks: Sequence[Callable[[], T]]) -> list[T | Exception]:
    """Each task's result, or the exception that ended it.

    The tasks begin in order, in this thread. One runs until it ends or has to wait for a queue.
    """
    results: dict[int, T | Exception] = {}
    scheduler = getcurrent()

    def run(index: int) -> None:
        _scheduler.set(scheduler)
        try:
            results[index] = tasks[index]()
        except Exception as error:
            results[index] = error

    due: dict[Any, float] = {}
    try:
        for index in range(len(tasks)):
            runner = greenlet(run)
            runner.gr_context = copy_context()
            due.update(filter(None, [runner.switch(index)]))
        while due:
            runner = min(due, key=due.__getitem__)
            time.sleep(max(0, due[runner] - time.monotonic()))
            del due[runner]
            due.update(filter(None, [runner.switch()]))
    finally:
        for runner in due:  # after Ctrl-C, so that each releases its journal and checkpoints
            runner.throw()
    return [results[index] for index in range(len(tasks))]
