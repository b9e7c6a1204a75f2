"""Whether two runs are the same.

A run's *identity* is a flat dict of all that fixes its numbers: its data, its device with that
device's options, and its settings. Checkpoints, run folders, sweeps and reports all compare these.
"""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from aae.config import upgrade
from aae.runtime.checkpoint import CheckpointFile
from aae_backends.errors import InputError
from aae_backends.sampler import Sampler

Identity = dict[str, Any]

# These say how a run is started and shown, and cannot change its numbers.
PER_COMMAND = ("output", "quiet", "strict", "wait")  # which are not even stored
CONTROLS = ("resume", "overwrite", "plots", "record", "sweep", *PER_COMMAND)
# These say how far a run may go. A run that has more goes on to the same numbers.
JOB_BUDGETS = ("max_shots", "max_usd", "max_seconds")
SWEEP_BUDGETS = ("sweep_max_shots", "sweep_max_usd")
BUDGETS = JOB_BUDGETS + SWEEP_BUDGETS


def flatten(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A config's values by dotted key."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        name = f"{prefix}{key}"
        flat |= flatten(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat


def of_config(config: Mapping[str, Any], prefix: str = "") -> Identity:
    """A config's values by dotted key, without its controls."""
    return {key: value for key, value in flatten(config, prefix).items() if key not in CONTROLS}


def of_data(values: np.ndarray) -> str:
    """A digest of unit values that rounding in their last digits does not change."""
    return hashlib.sha256((np.round(values, 9) + 0.0).tobytes()).hexdigest()


def of_device(sampler: Sampler) -> Identity:
    """The device's name, and the options that shape its counts."""
    return {"device": sampler.name} | of_config(upgrade.plain(dict(sampler.built_with)), "device.")


def differences(old: Identity, new: Identity) -> dict[str, tuple[Any, Any]]:
    """Both values of each key in which two whole identities differ."""
    return {k: (old.get(k), new.get(k)) for k in old | new if old.get(k) != new.get(k)}


def stored_settings(file: CheckpointFile) -> Identity:
    """The identity of the run that wrote the file, upgraded. A new file has none."""
    stored = file.get("settings")
    return upgrade.checkpoint_settings(stored, file.format) if stored else {}


def changed(file: CheckpointFile, identity: Identity) -> list[str]:
    """The keys in which the file's run differs. One that its release did not store passes."""
    stored = stored_settings(file)
    keys = (key for key in differences(stored, identity) if key in stored and key in identity)
    # Without a part, as under ansatz=auto, the group is a plain setting and has no kind.
    swapped = (k for k in identity if f"{k}.kind" in stored or k.removesuffix(".kind") in stored)
    return [*keys, *(key for key in swapped if key not in stored)]


def claim(file: CheckpointFile, identity: Identity) -> None:
    """Mark a new file as this run's, and refuse one that another run wrote."""
    if keys := changed(file, identity):
        raise InputError(
            f"The checkpoint {file.path} is of a run with other {', '.join(keys)}. "
            "Repeat that run as it was, or use a new folder."
        )
    file.identify({k: v for k, v in identity.items() if not k.startswith(upgrade.ONLY_IN_FORMAT_1)})
