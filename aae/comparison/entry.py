"""The devices of a comparison: by name, as a ``Sampler``, or as an SDK's own object."""

from __future__ import annotations

import logging
import re
import zlib
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from aae.config import devices, identity, upgrade
from aae.runtime.messages import choose_from
from aae_backends.errors import InputError
from aae_backends.sampler import Sampler
from aae_backends.storage import checksum
from aae_backends.wrappers.budget import Budget, account_of

logger = logging.getLogger(__name__)

_NOISE = ("noise", "noise_model")  # options of Cirq and Aer that no config file has

SpecOf = Callable[[str], dict[str, Any]]


@dataclass(frozen=True, eq=False)
class DeviceEntry:
    """A device of a comparison, which may not have been contacted yet.

    Attributes:
        label: Its name in the rows.
        connect: Gives the sampler, from the keywords of ``config.devices.build``.
        identity: The options that shape its counts.
        is_journalled: Whether it is paid for, with its jobs in a journal of the comparison's.
        spec_digest: What the checkpoints of an earlier release hold in place of ``identity``.
    """

    label: str
    connect: Callable[..., Sampler]
    identity: identity.Identity
    is_journalled: bool = False
    spec_digest: str | None = None


def folder_name(label: str) -> str:
    """A name that is safe in a path, whatever the user called the device."""
    return f"{re.sub('[^A-Za-z0-9]', '_', label)[:40]}-{zlib.crc32(label.encode()):08x}"


def device_entries(
    listed: Any, budget: Budget, dry_run: bool, spec_of: SpecOf = devices.spec_of
) -> list[DeviceEntry]:
    """An entry for each device, or dict of a ``device`` and options. A paid one needs a budget."""
    listed = list(listed) if isinstance(listed, list | tuple) else [listed]
    if not listed:
        raise InputError("devices is empty. Name at least one, as in 'devices=[emulated_rigetti]'.")
    entries, earlier, seen = list[DeviceEntry](), list[Any](), Counter[str]()
    for each in listed:
        options = dict(each) if isinstance(each, Mapping) else {"device": each}
        device = options.pop("device", None)
        same: object
        if isinstance(device, Sampler):
            entry, same = _of_sampler(device, options, budget, dry_run), id(device)
        else:
            name, spec = _spec(device, options, spec_of)
            entry, same = _of_spec(name, spec, budget, dry_run), spec
        if same in earlier:
            raise InputError(f"devices names {entry.label} twice. Remove one.")
        earlier.append(same)
        seen[entry.label] += 1
        number = seen[entry.label]
        entries.append(replace(entry, label=f"{entry.label} #{number}") if number > 1 else entry)
    return entries


def with_options(name: str, spec: dict[str, Any], options: dict[str, Any]) -> dict[str, Any]:
    """The content of a device's config file, with options that must be among its keys."""
    valid = sorted(spec.keys() - {"_target_"})
    for key in options.keys() - {"device", *valid}:
        remedy = choose_from(key, valid) if valid else "It takes none."
        raise InputError(f"The device {name} has no option {key}. {remedy}")
    return spec | options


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


def _spec(name: Any, options: dict[str, Any], spec_of: SpecOf) -> tuple[str, dict[str, Any]]:
    """The name, and the config file with the options. With a ``_target_``, they are all of it."""
    if isinstance(name, str) and "_target_" in options:
        return name, options
    if not devices.is_buildable(name):
        raise InputError(
            f"devices cannot hold {name!r:.60}. Give a name, a dict of a device and its options, "
            "an aae_backends.Sampler, or a device of Qiskit, Cirq or Braket."
        )
    if isinstance(name, str) and name not in devices.names():
        raise InputError(
            f"There is no device {name!r} for devices. {choose_from(name, devices.names())}"
        )
    if isinstance(name, str):  # a budget or a journal is the comparison's, and no device's option
        with_options(name, spec_of(name), {k: v for k, v in options.items() if k not in _NOISE})
    return devices.described(name, options, spec_of)


def _of_spec(name: str, spec: dict[str, Any], budget: Budget, dry_run: bool) -> DeviceEntry:
    devices.check(name, spec, **vars(budget), dry_run=dry_run)
    processor = str(spec.get("arn") or spec.get("name") or "").rpartition("/")[2]
    return DeviceEntry(
        f"{name} {processor}".strip(),
        partial(devices.build, name, spec),
        identity.of_config(upgrade.plain(devices.options_shaping_counts(spec)), "device."),
        devices.is_paid(spec),
        checksum(repr(spec)),
    )


def _of_sampler(
    sampler: Sampler, options: dict[str, Any], budget: Budget, dry_run: bool
) -> DeviceEntry:
    """The entry of a sampler, which keeps the seed, journal and budget that it was made with."""
    for key in options:
        raise InputError(
            f"The sampler {sampler.name} is already made, so it takes no {key}. Give that when you "
            "make it."
        )
    account = account_of(sampler)
    if sampler.kind == "hardware" and not (dry_run or (account and account.is_limited)):
        if budget == Budget():
            raise InputError(
                f"The device {sampler.name} charges for every shot. Set max_shots or max_usd, or "
                "see the cost first with dry_run=True."
            )
        Budget(max_usd=None if budget.max_shots else budget.max_usd).check_priced(sampler)
    return DeviceEntry(sampler.name, lambda **_: sampler, identity.of_device(sampler))
