"""From a file in ``conf/device``, or from an SDK's own object, to a sampler, without Hydra.

A device's *spec* is the content of such a file. For an object, ``_target_`` is the object itself.
"""

from __future__ import annotations

import hashlib
import inspect
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

from aae.config import parts, ranges
from aae.runtime.quiet_tensorflow import tf
from aae_backends import extras
from aae_backends.adapters import choice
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
_NOISE_OPTIONS = {"aer": "noise_model", "cirq": "noise"}  # each SDK's own name for it
_made: dict[str, Any] = {}  # by spec, so that a run connects to a provider only once


def device(name: Any, /, seed: int = 0, **options: Any) -> Sampler:
    """A device's sampler, by name or from an SDK's own object.

    Args:
        name: A file's name in ``conf/device``, such as ``"native"`` or ``"emulated_iqm_garnet"``.
            Or a Qiskit ``BackendV2``, a ``cirq.Sampler`` or a Braket ``Device``, which needs a
            budget unless it is known to be a local simulator.
        seed: Fixes the counts of any simulator that can be seeded.
        **options: Override the keys of that file. ``"cirq"`` takes a ``noise`` and ``"aer"`` a
            ``noise_model``. Every device also takes these:

            - ``max_shots``, ``max_usd``, ``max_seconds``: a budget that it never exceeds. Paid
              devices need one.
            - ``mitigate_readout``: calibrate readout errors, and correct ``Counts.frequencies()``.
            - ``journal``: a folder for the record of paid jobs. Pass the same one again to resume.
            - ``dry_run``: submit nothing, answer at random, and add up the cost in ``.total``.
    """
    common = {key: options.pop(key) for key in _COMMON if key in options}
    return build(*described(name, options), seed=seed, **common)


def is_buildable(device: Any) -> bool:
    """Whether this is a name or an SDK's object, as opposed to a sampler that is already made."""
    return isinstance(device, str) or choice.adapts(type(device))


def described(
    device: Any, options: Mapping[str, Any], read: Callable[[str], dict[str, Any]] | None = None
) -> tuple[str, dict[str, Any]]:
    """The name and the spec of a device with its own options. ``read`` finds a name's file."""
    if not is_buildable(device):
        raise InputError(
            f"device must be a name, {choice.KINDS}, not {device!r:.80}. "
            "An aae_backends.Sampler serves as it is, without aae.device."
        )
    if not isinstance(device, str):
        return choice.name_of(device), {"_target_": device, **options}
    spec, options = (read or spec_of)(device), dict(options)
    valid = sorted({*spec, *_COMMON, _NOISE_OPTIONS.get(device, "_target_")} - {"_target_"})
    if unknown := sorted(options.keys() - set(valid)):
        raise InputError(
            f"The device {device} has no option {unknown[0]!r}. Choose from: {', '.join(valid)}."
        )
    if (noise := options.pop(_NOISE_OPTIONS.get(device, ""), None)) is not None:
        check(device, spec)
        return device, {"_target_": choice.noisy_simulator(device, noise)}
    return device, spec | options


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
    for key in spec if _sdk_object(spec) is None else spec.keys() & choice.OPTIONS:
        ranges.check(f"device.{key}", spec[key])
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
        cause = "charges for every shot"
        if _sdk_object(spec) is not None:
            cause = "is not known to be a local simulator, so it may charge for every shot"
        raise InputError(
            f"The device {name} {cause}. Set max_shots or max_usd, or see the cost first with "
            "dry_run=true."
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
    own = _sdk_object(spec)
    if own is not None and own is not spec["_target_"]:
        options = {key: value for key, value in options.items() if key in choice.OPTIONS}
    if is_paid(spec):
        options["budget"] = Budget(max_shots=0) if dry_run else tightest
        options["journal"] = None if dry_run or journal is None else Path(journal)
    if _needs(spec).extra == "tfq":
        tf.constant(0)  # loads TensorFlow quietly, before TensorFlow Quantum loads it aloud
    if own is None:
        sampler = parts.class_of(spec)(seed=seed, **options)
    else:
        sampler = choice.adapted(own, seed, **options)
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
    if (own := _sdk_object(spec)) is not None:
        return choice.identity_of(own)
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
    return _is_listed(spec) and _NEEDS[spec["_target_"]].is_ideal


def _is_listed(spec: Mapping[str, Any]) -> bool:
    return isinstance(spec["_target_"], str) and spec["_target_"] in _NEEDS


def _needs(spec: Mapping[str, Any]) -> _Needs:
    """A class that is not listed, such as a user's, is imported and asked."""
    if _is_listed(spec):
        return _NEEDS[spec["_target_"]]
    if (own := _sdk_object(spec)) is not None:
        return _Needs(is_paid=choice.may_charge(own))
    from aae_backends.hardware.runner import HardwareSampler

    return _Needs(is_paid=issubclass(parts.class_of(spec), HardwareSampler))


def _sdk_object(spec: Mapping[str, Any]) -> Any:
    """The SDK's device or the ``Vendor`` that the spec holds or makes; None if it names a sampler.

    A function is called only if it says that it returns one, since a stored config may name any.
    """
    if choice.adapts(type(spec["_target_"])):
        return spec["_target_"]
    if _is_listed(spec):
        return None
    maker = kind = parts.class_of(spec)
    if isinstance(kind, type) and issubclass(kind, Sampler):
        return None
    if inspect.isfunction(maker):
        with suppress(NameError):
            kind = get_type_hints(maker).get("return")
    if not choice.adapts(kind):
        raise InputError(
            f"{spec['_target_']} is no sampler, or cannot be imported. Name a subclass of "
            f"aae_backends.Sampler, the class of {choice.KINDS}, or a function that is annotated "
            "to return one of those three."
        )
    if (key := repr(dict(spec))) not in _made:
        given = {k: v for k, v in spec.items() if k not in ("_target_", *choice.OPTIONS)}
        try:
            inspect.signature(maker).bind(**given)
        except TypeError as error:
            raise InputError(f"{spec['_target_']}: {error}. Mend the device's file.") from None
        _made[key] = maker(**given)
    return _made[key]
