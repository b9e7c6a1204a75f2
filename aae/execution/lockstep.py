"""Independent parts of a run, advanced together so that one round trip serves them all.

Each part is ordinary sequential code in a greenlet. It runs until it wants counts, and then the
next one runs. When all are waiting, their requests go to the sampler as one call.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, TypeVar

from greenlet import getcurrent, greenlet

from aae.execution.metered import MeteredDevice, send_alone
from aae_backends.counts import Counts
from aae_backends.errors import BudgetExhausted
from aae_backends.sampler import Quote, Request

T = TypeVar("T")


def in_lockstep(tasks: Mapping[MeteredDevice, Callable[[], T]]) -> list[T]:
    """The result of each task, which reaches the one sampler through its device alone."""
    runners = {device: greenlet(task) for device, task in tasks.items()}
    # What each task last gave back: the requests that it waits for, or in the end its result.
    latest: dict[MeteredDevice, Any] = {}
    for device in tasks:
        device.peers, device.send = list(tasks), _wait
    try:
        for device, runner in runners.items():
            latest[device] = runner.switch()
        while waiting := {d: latest[d] for d, runner in runners.items() if not runner.dead}:
            try:
                replies: list[Any] = _send_together(waiting)
            except BudgetExhausted as refusal:
                replies = [refusal] * len(waiting)
            for device in waiting:
                device.waiting = Quote()
            for device, reply in zip(waiting, replies, strict=True):
                latest[device] = runners[device].switch(reply)
        return list(latest.values())
    finally:
        for runner in runners.values():
            if runner:
                runner.throw()


def _wait(device: MeteredDevice, requests: Sequence[Request]) -> list[Counts]:
    scheduler: Any = getcurrent().parent
    reply = scheduler.switch(list(requests))
    if isinstance(reply, BudgetExhausted):
        raise reply
    return reply


def _send_together(waiting: dict[MeteredDevice, list[Request]]) -> list[list[Counts]]:
    """Each request keeps its part's position, so its shots are those that it would get alone."""
    merged = [
        replace(request, position=device.position) if len(waiting) > 1 else request
        for device, requests in waiting.items()
        for request in requests
    ]
    counts = iter(send_alone(next(iter(waiting)), merged))
    return [list(islice(counts, len(requests))) for requests in waiting.values()]
