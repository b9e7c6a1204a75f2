"""A composed config as plain, checked values."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable
from typing import Any

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from aae.config import identity, ranges
from aae.config.identity import PER_COMMAND
from aae.runtime.messages import choose_from
from aae.tasks.command import stdin
from aae.tasks.command.config_errors import lacks_header, sentence, unknown_key
from aae.tasks.command.keys import TASKS, groups, root_keys
from aae.tasks.datasets import paper
from aae_backends.errors import InputError
from aae_backends.options import COUNT, Range

Config = dict[str, Any]

_SWITCHES = ("ancilla", "batch", "dry_run", "mitigate_readout", "overwrite", "plots")
_OF_ENCODE = {"batch": False, "circuit": None, "image": None, "pixel_order": "rows", "white": None}
_OF_ENCODE |= {"controlled": False, "match": "amplitudes", "max_total_variation": None}
_OF_TRAINING = ("cost", "gradient", "kernel", "optimizer", "start", "training")
_REQUIRED = ("method", "seed", "window", "step", "effort", "record", "shard", "shards")


def plain(composed: DictConfig) -> Config:
    """Resolve every interpolation, once, and check the keys at the root.

    The plan, the dataset and the device each check their own group, and ``Output`` its keys.
    """
    try:
        config: Any = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
    except MissingMandatoryValue as error:
        raise InputError(f"{error.full_key} has no value. Add {error.full_key}=….") from None
    except OmegaConfBaseException as error:
        raise InputError(sentence(error)) from None
    config = {key: value for key, value in config.items() if key not in PER_COMMAND}
    check(config)
    dataset = config["dataset"]
    if isinstance(dataset.get("path"), str) and dataset["path"] not in ("", stdin.PATH):
        # A resumed run, or a job on a cluster, may start in another folder.
        dataset["path"] = os.path.abspath(os.path.expanduser(dataset["path"]))
    if config["circuit"] is not None:
        config["circuit"] = os.path.abspath(os.path.expanduser(str(config["circuit"])))
    return config


def check(config: Config) -> None:
    _check_keys(config)
    _check_values(config)


def unread_keys(config: Config, typed: Iterable[str]) -> list[str]:
    """The typed keys that the task does not read. A recipe names its own."""
    task, is_batch = config["task"], config["batch"]
    is_vector = task == "encode" and config["dataset"].get("name") not in paper.STOCKS
    unread = [
        (task != "entropy", ("step",)),
        (task != "compare", ("devices", "compare")),
        (task != "report", ("runs",)),
        (is_vector, ("window",)),
        (task == "compare" or is_batch, (*_OF_TRAINING, "readout", "mitigate", "load")),
        (task == "compare", ("method", "ansatz", "ancilla")),
        (is_batch, ("qsvd", "mitigate_readout")),
    ]
    names = {name for applies, keys in unread if applies for name in keys}
    return [key for key in dict.fromkeys(typed) if key.partition(".")[0] in names]


def _check_keys(config: Config) -> None:
    for group in {"experiment", "sweep"} & set(config):
        raise lacks_header(group)
    expected = [key for key in root_keys() if key not in ("experiment", "sweep", *PER_COMMAND)]
    for key in config:
        if key not in expected:
            raise unknown_key(key, config)
    for key in expected:
        if key not in config:
            raise InputError(f"The config lacks {key}. Do not delete it; give it a value.")


def _check_values(config: Config) -> None:
    if config["task"] not in TASKS:
        raise InputError(f"There is no task {config['task']}. {choose_from(config['task'], TASKS)}")
    for key in set(groups()) & set(config):
        if not isinstance(config[key], dict):
            raise InputError(f"{key} must name a config. {choose_from(config[key], groups()[key])}")
    for key, value in identity.of_config(config).items():
        if key.endswith("._target_") and not isinstance(value, str | None):
            raise InputError(f"{key} must be the dotted name of a class, not {value!r}.")
    for key in _SWITCHES:
        ranges.check_switch(key, config[key])
    for key in _REQUIRED:
        if config[key] is None:
            raise InputError(f"{key} cannot be null. Give it a value, or leave it out.")
    for key, value in config.items():
        config[key] = ranges.check(key, value)
        try:
            json.dumps(value, allow_nan=False)
        except (TypeError, ValueError):
            raise InputError(f"{key} must hold finite numbers and text, not {value!r}.") from None

    shards = config["shards"] = COUNT.checked("shards", config["shards"])
    valid = Range(0, shards - 1, whole=True)
    config["shard"] = valid.checked(f"With shards={shards}, shard", config["shard"])
    if shards > 1 and config["task"] != "entropy" and not config["batch"]:
        raise InputError(
            "shards splits the windows of task=entropy, or the rows of batch=true. Leave it out "
            "for this task."
        )
    for key, default in _OF_ENCODE.items():
        if config[key] != default and config["task"] != "encode":
            raise InputError(f"{key} applies only to task=encode. Add that, or leave it out.")
    if config["circuit"] is not None and not config["batch"]:
        raise InputError("circuit applies only with batch=true. Add that, or leave it out.")
