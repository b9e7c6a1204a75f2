"""The one place where settings that an earlier release stored are brought up to date.

A run from before a key existed gets the value that describes what it did. So whoever adds a key
to ``conf/``, or changes a default that affects the numbers, adds a line to ``_BEFORE``.
"""

from __future__ import annotations

import ast
import copy
import json
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from aae.config import parts

Config = dict[str, Any]

FORMAT = 2  # of run.json and sweep.json
# Marks a setting that a checkpoint compares if it has it, and that is no longer stored.
ONLY_IN_FORMAT_1 = "format 1 "
NOT_APPLICABLE = object()

# What the tabulated emulators had in place of each qubit's figures, and Forte's limits.
_ERROR_KEYS = ("one_qubit_error", "two_qubit_error", "readout_error_0_to_1", "readout_error_1_to_0")
_DEVICES_BEFORE = {
    "iqm_garnet": dict(zip(_ERROR_KEYS, (0.000688, 0.00413, 0.01375, 0.02265), strict=True)),
    "ionq_forte": dict(zip(_ERROR_KEYS, (0.0001, 0.0075, 0.0045, 0.0045), strict=True))
    | {"circuits_per_task": 1, "shots_per_task": 5000},
    "rigetti": dict(zip(_ERROR_KEYS, (0.00157, 0.0116, 0.041, 0.041), strict=True)),
}


def _on_emulators(value: Any, *kinds: str) -> Callable[[Config], Any]:
    classes = tuple(f".{kind}Emulator" for kind in kinds)
    return lambda config: (
        value if config["device"]["_target_"].endswith(classes) else NOT_APPLICABLE
    )


def _of_tabulated_device(key: str) -> Callable[[Config], Any]:
    return lambda config: _DEVICES_BEFORE[config["device"]["figures"]].get(key, NOT_APPLICABLE)


def _as_adam(spec: Config) -> Config:
    """Format 1 had Adam where the choice is now automatic."""
    if spec["_target_"] != "aae.training.optimizers.Auto":
        return spec
    adam = parts.spec_of("optimizer", "adam")
    given = {key: value for key, value in spec.items() if value is not None and key != "_target_"}
    return {key: adam.get(key) for key in spec} | given


# What a run of format 1 did, by dotted key. A function gives that value from the run's config, or
# NOT_APPLICABLE where the key belongs to another choice of its group.
_BEFORE: dict[str, Any] = {
    "device.figures": _on_emulators(None, "Median"),
    "device.idle_noise": _on_emulators(False, "Median", "Capability", "Ibm"),
    "device.one_qubit_seconds": _on_emulators(None, "Median", "Capability"),
    "device.two_qubit_seconds": _on_emulators(None, "Median", "Capability"),
    **{f"device.{key}": _of_tabulated_device(key) for key in _DEVICES_BEFORE["ionq_forte"]},
    **dict.fromkeys(
        (
            "device.preparation_error",
            "device.correlated_readout_error",
            "device.crosstalk",
            "device.drift",
        ),
        _on_emulators(0.0, "Median", "Capability", "Ibm", "Google"),
    ),
    "device.usd_per_second": lambda config: (
        1.6 if config["device"]["_target_"].endswith(".IbmSampler") else NOT_APPLICABLE
    ),
    **dict.fromkeys(("max_seconds", "sweep_max_shots", "sweep_max_usd")),
    "compare.native_gates": False,
    "compare.shots": lambda config: config["compare"]["shots"] or 1_000_000,
    "compare.stderr": None,
    **{"batch": False, "circuit": None, "image": None, "pixel_order": "rows", "white": None},
    "load": "returns",
    **{"controlled": False, "match": "amplitudes", "max_total_variation": None},
    "max_depth": None,
    "max_width": None,
    "minimize": "gates",
    "mitigate": "none",
    "optimizer": lambda config: _as_adam(config["optimizer"]),
    "qsvd.optimizer": lambda config: _as_adam(config["qsvd"]["optimizer"]),
    "qsvd.source": "auto",
    "record": "none",
    "readout": lambda config: parts.spec_of("readout", "sampling"),
}
# The choice that describes such a run, for each group that is later or has another default.
_GROUPS_BEFORE = {"optimizer": "adam", "readout": "sampling"}

# Checkpoints of format 1 named each part by its class.
_NAME_OF_CLASS = {
    **{"HardwareEfficient": "hardware_efficient", "Given": "circuit"},
    **{"SingleOutcome": "single_outcome", "ParameterShift": "parameter_shift"},
    **{"IdentityBlocks": "identity_blocks", "Training": "default", "Qsvd": "default"},
    **{name: name.lower() for name in ("Brick", "Alternating", "Adam", "Sgd", "Spsa")},
    **{name: name.lower() for name in ("Mmd", "Shadow", "Sinkhorn", "Stein", "Adversarial")},
    **{name: name.lower() for name in ("Identity", "Gaussian", "Laplacian", "Hamming")},
    **{name: name.lower() for name in ("Random", "Layerwise")},
}
_NEVER_A_REPR = ("data", "shape, scale or indices", "device")


def run_config(config: Config) -> Config:
    """The config of a ``run.json`` or a ``result.json``, with every key that it predates."""
    return _with_earlier_values(config, lambda key, is_present: not is_present)


def run_choices(choices: dict[str, Any]) -> dict[str, Any]:
    """The choice that a stored run made in each group, with every group that it predates."""
    return choices | {group: choices.get(group, name) for group, name in _GROUPS_BEFORE.items()}


def with_earlier_defaults(
    config: Config,
    choices: dict[str, Any],
    typed: Collection[str],
    only: Collection[str] | None = None,
) -> tuple[Config, dict[str, Any]]:
    """A new job's config and choices as format 1 had them, for a sweep that began then.

    The ``typed`` keys are the user's own, and stay, as do all that are not in ``only``.
    """
    keys = set(_BEFORE if only is None else only) - set(typed)
    earlier = _with_earlier_values(config, lambda key, is_present: is_present and key in keys)
    groups = {g: name for g, name in _GROUPS_BEFORE.items() if earlier.get(g) != config.get(g)}
    return earlier, choices | groups


def _with_earlier_values(config: Config, applies: Callable[[str, bool], bool]) -> Config:
    upgraded = copy.deepcopy(config)
    for key, earlier in _BEFORE.items():
        *groups, leaf = key.split(".")
        # A damaged config is left as it is, for its reader to refuse by name.
        with suppress(AttributeError, KeyError, TypeError):
            section = upgraded
            for group in groups:
                section = section[group]
            value = earlier(config) if callable(earlier) else earlier
            if value is not NOT_APPLICABLE and applies(key, leaf in section):
                section[leaf] = copy.deepcopy(value)
    return upgraded


def checkpoint_settings(stored: dict[str, Any], version: int) -> dict[str, Any]:
    """The settings by which a checkpoint knows its run, as ``Plan.settings`` now gives them."""
    settings = {
        key: value
        for key, value in _BEFORE.items()
        if not (callable(value) or key.startswith("device."))
    }
    if version > 1:
        return settings | stored
    settings |= {"readout.kind": "sampling", "readout.stderr": None}
    for key, text in stored.items():
        if key.endswith(".kind"):
            settings[key] = _NAME_OF_CLASS.get(text, text)
        elif key == "ansatz.template":
            settings[ONLY_IN_FORMAT_1 + key] = text
        elif key != "kind":
            settings[key] = text if key in _NEVER_A_REPR else _from_repr(text)
    return settings


def plain(value: Any) -> Any:
    """A setting as JSON gives it back. Only a user's own part can hold what needs a repr."""
    return json.loads(json.dumps(value, default=lambda v: getattr(v, "tolist", v.__repr__)()))


def _from_repr(text: str) -> Any:
    literal = re.sub(r"np\.\w+\(([^()]*)\)|np\.(True|False)_", r"\1\2", text)  # NumPy's scalars
    literal = re.sub(r"^array\((.*)\)$", r"\1", literal, flags=re.DOTALL)
    try:
        return plain(ast.literal_eval(literal))
    except (ValueError, SyntaxError):
        return text
