"""The sampler for an SDK's own object. No SDK is imported that the user has not imported.

The module of each SDK has ``is_local(device)``, ``local_sampler(device, seed)``,
``noise_of(device)`` and ``vendor_class(device)``.
"""

from __future__ import annotations

import hashlib
import inspect
import logging
import re
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from aae_backends.errors import InputError
from aae_backends.sampler import Sampler
from aae_backends.wrappers.budget import Budget

KINDS = "a Qiskit BackendV2, a cirq.Sampler or a Braket Device"
OPTIONS = ("max_shots_per_circuit", "timeout", "usd_per_job", "usd_per_shot")
"""Those that a config file gives to the adapter, and not to what makes the device."""
_BASES = {
    "qiskit": ("qiskit.providers", "BackendV2"),
    "cirq": ("cirq", "Sampler"),
    "braket": ("braket.devices", "Device"),
}
_VENDOR = "aae_backends.hardware.vendor", "Vendor"

logger = logging.getLogger(__name__)


def adapts(kind: Any) -> bool:
    """Whether this is the class of an SDK's device, or of a ``Vendor``."""
    return any(extends(kind, *base) for base in (*_BASES.values(), _VENDOR))


def extends(kind: Any, module: str, name: str) -> bool:
    """``issubclass``, for a base whose module need not be installed."""
    is_loaded = isinstance(kind, type) and module in sys.modules
    return is_loaded and issubclass(kind, getattr(sys.modules[module], name))


def may_charge(device: Any) -> bool:
    """Whatever is not known to be a simulator on this machine may cost money."""
    adapter = _adapter(device)
    return adapter is None or not adapter.is_local(device)


def name_of(device: Any) -> str:
    own = getattr(device, "name", None) or getattr(device, "identity", None)
    own = own or getattr(getattr(device, "processor", None), "processor_id", None)
    return own if isinstance(own, str) else type(device).__name__


def identity_of(device: Any) -> dict[str, Any]:
    """What tells this device from another in a checkpoint: its name, and any noise it is given."""
    noise = None if may_charge(device) else _adapter(device).noise_of(device)
    text = re.sub(" at 0x[0-9a-f]+", "", repr(noise))
    digest = None if noise is None else hashlib.sha256(text.encode()).hexdigest()
    return {"adapted": name_of(device), "noise": digest}


def noisy_simulator(sdk: str, noise: Any) -> Any:
    """The simulator of ``"aer"`` or ``"cirq"`` with a noise model."""
    return import_module(f"{__package__}.{sdk}").with_noise(noise)


def adapted(
    device: Any,
    seed: int,
    budget: Budget | None = None,
    journal: Path | None = None,
    **options: Any,
) -> Sampler:
    """The device as a sampler. The budget and the journal are for one that ``may_charge``."""
    from aae_backends.hardware.runner import TIMEOUT, HardwareSampler

    adapter = _adapter(device)
    if not may_charge(device):
        _refuse_unknown(options, [])
        return adapter.local_sampler(device, seed)
    kind = adapter and adapter.vendor_class(device)
    own = list(inspect.signature(kind).parameters)[1:] if kind else []
    _refuse_unknown(options, ["timeout", *own])
    timeout = options.pop("timeout", TIMEOUT)
    vendor = kind(device, **options) if kind else device
    if journal is not None and not vendor.keeps_jobs:
        logger.warning(
            "%s cannot find a job again. Its jobs run one at a time, and if the run is killed, "
            "the one under way is paid for again on resuming.",
            vendor.identity,
        )
    return HardwareSampler(seed, vendor, budget or Budget(), journal, timeout)


def _adapter(device: Any) -> Any:
    names = (name for name, base in _BASES.items() if extends(type(device), *base))
    return next((import_module(f"{__package__}.{name}") for name in names), None)


def _refuse_unknown(options: dict[str, Any], valid: list[str]) -> None:
    if unknown := sorted(options.keys() - set(valid)):
        own = f"Its own are: {', '.join(valid)}." if valid else "Set it on the object itself."
        raise InputError(f"This device has no option {unknown[0]!r}. {own}")
