"""What Amazon Braket takes in one task, and when a device runs it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time, timedelta
from functools import lru_cache
from typing import Any

from aae_backends.chips.circuit import ChipCircuit, variable_angles
from aae_backends.chips.limits import Size
from aae_backends.errors import CircuitTooLarge

# Braket's quotas state these two, and its capability documents do not.
MAX_ACTION_BYTES = 5_000_000
_MAX_IONQ_GATES = 2000
# Upper bounds on the bytes of OpenQASM in JSON.
_NUMBER, _GATE, _DECLARATION, _QUBIT, _HEADER = 26, 20, 40, 100, 400

_DAYS = {
    "Everyday": range(7),
    "Weekdays": range(5),
    "Weekend": (5, 6),
    **{
        name: (number,)
        for number, name in enumerate(
            ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
        )
    },
}


def max_gates(document: Mapping[str, Any]) -> int | None:
    """The most gates of one circuit on the device that a capability document describes."""
    return _MAX_IONQ_GATES if ".ionq." in document["braketSchemaHeader"]["name"] else None


@lru_cache(256)
def action_size(program: ChipCircuit, most_gates: int | None) -> Size:
    """An upper bound on the circuit's bytes in a task. Refuses a circuit that no task can hold."""
    gates, variables = program.outline, len(variable_angles(program.outline))
    remedy = "Lower max_gates or ansatz.layers, or choose another device."
    if most_gates is not None and len(gates) > most_gates:
        raise CircuitTooLarge(
            f"The circuit has {len(gates):,} native gates, and this device takes at most "
            f"{most_gates:,}. {remedy}"
        )
    angles = sum(len(a) if isinstance(a, tuple) else a is not None for _, _, a in gates)
    source = _HEADER + _QUBIT * program.template.width + _GATE * len(gates) + _NUMBER * angles
    # A circuit without variables is written out again for each binding.
    size = Size(source + _DECLARATION * variables, _NUMBER * variables) if variables else None
    size = size or Size(0, source)
    if sum(size) > MAX_ACTION_BYTES:
        raise CircuitTooLarge(
            f"The circuit takes up to {sum(size) / 1e6:.1f} MB, and a Braket task at most "
            f"{MAX_ACTION_BYTES / 1e6:g} MB. {remedy}"
        )
    return size


def next_window(windows: Sequence[Mapping[str, str]], now: datetime) -> datetime | None:
    """When the device next runs tasks, or None if it does now or states no windows. All in UTC."""
    spans = [span for window in windows for span in _spans(window, now) if now < span[1]]
    opens = min((start for start, _ in spans), default=now)
    return opens if opens > now else None


def _spans(window: Mapping[str, str], now: datetime) -> Iterator[tuple[datetime, datetime]]:
    for offset in range(-1, 8):
        day = now.date() + timedelta(offset)
        if day.weekday() in _DAYS.get(window["executionDay"], ()):
            start, end = (
                datetime.combine(day, time.fromisoformat(window[key]), now.tzinfo)
                for key in ("windowStartHour", "windowEndHour")
            )
            yield start, end + timedelta(days=end < start, seconds=1)
