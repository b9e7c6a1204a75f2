"""A device that takes part in a comparison, before it is contacted."""

from __future__ import annotations

import logging
import re
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from aae.config import devices
from aae.runtime.messages import choose_from
from aae_backends.errors import InputError
from aae_backends.sampler import Sampler
from aae_backends.wrappers.budget import Budget

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class DeviceEntry:
    """A device of a comparison, not yet contacted.

    ``connect`` builds the sampler. A paid one must keep to the budget that it is given, and record
    its jobs in ``journal``.
    """

    label: str
    connect: Callable[[Budget], Sampler]
    journal: Path | None = None


def folder_name(label: str) -> str:
    """Safe in a path, whatever the user called the device."""
    return f"{re.sub('[^A-Za-z0-9]', '_', label)[:40]}-{zlib.crc32(label.encode()):08x}"


class DeviceChoice(NamedTuple):
    """A device as the user named it, with the content of its config file."""

    label: str
    name: str
    spec: dict[str, Any]

    def entry(
        self,
        journal: Path | None,
        cuttings: list[Any],
        mitigate_readout: bool,
        max_width: int | None,
        **options: Any,
    ) -> DeviceEntry:
        """``options`` go to ``devices.build``. ``cuttings`` collects how circuits are cut."""
        is_paid = devices.is_paid(self.spec)
        journal = journal if is_paid else None

        def connect(allowance: Budget) -> Sampler:
            from aae.estimation.cutting.requests import Cutting
            from aae.execution.stack import Stack
            from aae_backends.wrappers.mitigation import ReadoutMitigation

            # Only a paid device can spend more than its quote, by retrying.
            budget = asdict(allowance) if is_paid else {}
            sampler = devices.build(self.name, self.spec, journal=journal, **options, **budget)
            stack = Stack(ReadoutMitigation(sampler) if mitigate_readout else sampler)
            stack.cutting = None if max_width is None else Cutting(max_width, cuttings)
            return stack

        return DeviceEntry(self.label, connect, journal)


def device_choices(
    entries: Any,
    budget: Budget,
    dry_run: bool,
    spec_of: Callable[[str], dict[str, Any]] = devices.spec_of,
) -> list[DeviceChoice]:
    """From names, or dicts of a ``device`` and its options. A paid one needs the budget."""
    entries = list(entries) if isinstance(entries, list | tuple) else [entries]
    if not entries:
        raise InputError("devices is empty. Name at least one, as in 'devices=[emulated_rigetti]'.")
    chosen, seen = list[DeviceChoice](), Counter[str]()
    for entry in entries:
        options = dict(entry) if isinstance(entry, dict) else {"device": entry}
        name = options.pop("device", None)
        if name not in devices.names():
            raise InputError(
                f"There is no device {entry!r} for devices. {choose_from(name, devices.names())}"
            )
        spec = spec_of(name)
        valid = sorted(spec.keys() - {"_target_"})
        for key in options.keys() - set(valid):
            remedy = choose_from(key, valid) if valid else "It takes none."
            raise InputError(f"The device {name} has no option {key}. {remedy}")
        spec = spec | options
        if any(other.spec == spec for other in chosen):
            raise InputError(f"devices names {name} twice. Remove one.")
        devices.check(name, spec, **vars(budget), dry_run=dry_run)
        identity = str(spec.get("arn") or spec.get("name") or "").rpartition("/")[2]
        label = f"{name} {identity}".strip()
        seen[label] += 1
        chosen.append(
            DeviceChoice(f"{label} #{seen[label]}" if seen[label] > 1 else label, name, spec)
        )
    return chosen


def installed_emulators() -> list[str]:
    """The devices of a comparison that names none."""
    emulators = [name for name in devices.names() if name.startswith("emulated_")]
    installed = list(filter(devices.installed, emulators))
    if not installed:
        raise InputError(
            "No emulated QPU is installed. In a clone of approximate-amplitude-encoding, run "
            "pip install \".[ibm,braket,google]\", or name a simulator, as in 'devices=[native]'."
        )
    if missing := [name for name in emulators if name not in installed]:
        logger.info("Left out, because their extras are not installed: %s.", ", ".join(missing))
    return installed
