"""Devices by name: from a file in ``conf/device`` to a sampler, without Hydra."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

from aae.config import parts, ranges
from aae.runtime.quiet_tensorflow import tf
from aae_backends import extras
from aae_backends.errors import InputError
from aae_backends.options import POSITIVE
from aae_backends.sampler import Sampler
from aae_backends.wrappers.budget import Budget, Budgeted, Ledger


class _Needs(NamedTuple):
    """What is known of a sampler class before its SDK is imported."""

    extra: str | None = None
    is_paid: bool = False
    required: tuple[str, str] | None = None  # a key that has no default, and an example
    is_ideal: bool = False


_NEEDS = {
    "aae_backends.emulators.braket.CapabilityEmulator": _Needs(
        "braket", required=("path", "capabilities.json")
    ),
    "aae_backends.emulators.braket.MedianEmulator": _Needs("braket"),
    "aae_backends.emulators.google.GoogleEmulator": _Needs("google"),
    "aae_backends.emulators.ibm.IbmEmulator": _Needs("ibm"),
    "aae_backends.hardware.aws.AwsSampler": _Needs(
        "braket", True, ("arn", "arn:aws:braket:eu-north-1::device/qpu/iqm/Garnet")
    ),
    "aae_backends.hardware.ibm.IbmSampler": _Needs("ibm", True, ("name", "ibm_boston")),
    "aae_backends.native.sampler.NativeSampler": _Needs(is_ideal=True),
    "aae_backends.simulators.aer.AerSampler": _Needs("qiskit", is_ideal=True),
    "aae_backends.simulators.braket.BraketSampler": _Needs("braket", is_ideal=True),
    "aae_backends.simulators.cirq.CirqSampler": _Needs(is_ideal=True),
    "aae_backends.simulators.tfq.TfqSampler": _Needs("tfq", is_ideal=True),
}
_COMMON = ("dry_run", "journal", "max_seconds", "max_shots", "max_usd", "mitigate_readout")


def device(name: str, /, seed: int = 0, **options: Any) -> Sampler:
    """A device's sampler, by name.

    Args:
        name: A file's name in ``conf/device``, such as ``"native"`` or ``"emulated_iqm_garnet"``.
        seed: Fixes the counts of any simulator that can be seeded.
        **options: Override the keys of that file. Every device also takes these:

            - ``max_shots``, ``max_usd``, ``max_seconds``: a budget that it never exceeds. Paid
              devices need one.
            - ``mitigate_readout``: calibrate readout errors, and correct ``Counts.frequencies()``.
            - ``journal``: a folder for the record of paid jobs. Pass the same one again to resume.
            - ``dry_run``: submit nothing, answer at random, and add up the cost in ``.total``.
    """
    spec = spec_of(name)
    valid = sorted({*spec, *_COMMON} - {"_target_"})
    if unknown := sorted(options.keys() - set(valid)):
        raise InputError(
            f"The device {name} has no option {unknown[0]!r}. Choose from: {', '.join(valid)}."
        )
    common = {key: options.pop(key) for key in _COMMON if key in options}
    return build(name, spec | options, seed=seed, **common)


def names() -> list[str]:
    """Every device's name, whether or not its SDK is installed."""
    return parts.names("device")


def installed(name: str) -> bool:
    """Whether the device's SDK is installed. Imports nothing."""
    extra = _needs(spec_of(name)).extra
    return extra is None or extras.has(extra)


def check(
    name: str,
    spec: Mapping[str, Any],
    *,
    max_shots: int | None = None,
    max_usd: float | None = None,
    max_seconds: float | None = None,
    dry_run: bool = False,
) -> None:
    """Refuse what ``build`` would refuse, as far as that shows without importing an SDK."""
    ranges.check("max_shots", max_shots)
    ranges.check("max_usd", max_usd)
    if max_seconds is not None:
        POSITIVE.checked("max_seconds", max_seconds)
    for key, value in spec.items():
        ranges.check(f"device.{key}", value)
    if extra := _needs(spec).extra:
        extras.require(extra, f"The device {name}")
    if required := _needs(spec).required:
        key, example = required
        value = spec.get(key)
        if not value or not isinstance(value, str | os.PathLike):
            raise InputError(f"The device {name} needs its {key}, as in device.{key}={example}.")
        if key == "path" and not os.path.isfile(value):
            raise InputError(f"There is no capability file {value}. Check device.path.")
    if is_paid(spec) and not (dry_run or max_shots or max_usd or max_seconds):
        raise InputError(
            f"The device {name} charges for every shot. Set max_shots or max_usd, "
            "or see the cost first with dry_run=true."
        )


def build(
    name: str,
    spec: Mapping[str, Any],
    *,
    seed: int,
    mitigate_readout: bool = False,
    max_shots: int | None = None,
    max_usd: float | None = None,
    max_seconds: float | None = None,
    ledger: Ledger | None = None,
    journal: str | os.PathLike[str] | None = None,
    dry_run: bool = False,
) -> Sampler:
    """The sampler that ``spec``, the content of a device's config file, describes.

    ``ledger`` holds it to a budget that it shares with other runs, beside its own.
    """
    from aae_backends.wrappers.dry_run import DryRun
    from aae_backends.wrappers.mitigation import ReadoutMitigation

    ranges.check_switch("mitigate_readout", mitigate_readout)
    ranges.check_switch("dry_run", dry_run)
    budget = Budget(ranges.check("max_shots", max_shots), max_usd, max_seconds)
    tightest = budget.within(ledger.budget) if ledger else budget
    check(name, spec, **vars(tightest), dry_run=dry_run)
    options = {key: value for key, value in spec.items() if key != "_target_"}
    if is_paid(spec):
        options["budget"] = Budget(max_shots=0) if dry_run else tightest
        options["journal"] = None if dry_run or journal is None else Path(journal)
    if _needs(spec).extra == "tfq":
        tf.constant(0)  # loads TensorFlow quietly, before TensorFlow Quantum loads it aloud
    sampler = _sampler_class(spec)(seed=seed, **options)
    sampler.name = name
    sampler.built_with = options_shaping_counts(spec)
    if ledger and not dry_run:
        ledger.check_open(sampler)
    if dry_run:
        sampler = DryRun(sampler)
    elif is_paid(spec):
        sampler.ledger = ledger  # type: ignore[attr-defined]
    elif ledger or budget != Budget():
        sampler = Budgeted(sampler, budget, ledger)
    return ReadoutMitigation(sampler) if mitigate_readout else sampler


def options_shaping_counts(spec: Mapping[str, Any]) -> dict[str, Any]:
    """The options that make a device the one it is. A price or a place to store does not."""
    if is_paid(spec):
        return {key: spec[key] for key in ("name", "arn") if key in spec}
    options = {
        key: value
        for key, value in spec.items()
        if key != "_target_" and not key.startswith("usd_") and _is_plain(value)
    }
    if os.path.isfile(path := spec.get("path") or ""):  # the file may move, or be edited
        options["path"] = hashlib.sha256(Path(path).read_bytes()).hexdigest()
    return options


def _is_plain(value: Any) -> bool:
    return value is None or isinstance(value, str | Real | list)


def spec_of(name: str) -> dict[str, Any]:
    """The content of the device's config file."""
    return parts.spec_of("device", str(name))


def is_paid(spec: Mapping[str, Any]) -> bool:
    """Whether the device charges for shots, and so needs a budget and keeps a journal."""
    return _needs(spec).is_paid


def is_ideal(spec: Mapping[str, Any]) -> bool:
    """Whether the device is one of our simulators without noise. Imports nothing."""
    return spec["_target_"] in _NEEDS and _NEEDS[spec["_target_"]].is_ideal


def _needs(spec: Mapping[str, Any]) -> _Needs:
    """A class that is not listed, such as a user's, is imported and asked."""
    if spec["_target_"] in _NEEDS:
        return _NEEDS[spec["_target_"]]
    from aae_backends.hardware.runner import HardwareSampler

    return _Needs(is_paid=issubclass(_sampler_class(spec), HardwareSampler))


def _sampler_class(spec: Mapping[str, Any]) -> type[Sampler]:
    found = parts.class_of(spec)
    if not (isinstance(found, type) and issubclass(found, Sampler)):
        raise InputError(
            f"{spec['_target_']} is no sampler, or cannot be imported. Name a subclass of "
            "aae_backends.Sampler."
        )
    return found
