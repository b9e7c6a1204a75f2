"""A user's own config files, and the classes that a config names under ``_target_``."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from importlib import import_module, invalidate_caches
from importlib.machinery import PathFinder
from importlib.util import find_spec
from typing import Any

from hydra import compose
from hydra.core.global_hydra import GlobalHydra
from omegaconf import OmegaConf

from aae.comparison.entry import with_options
from aae.config import devices, identity
from aae.tasks.run.folder import RunSpec
from aae_backends.errors import InputError

_OURS = ("aae", "aae_backends")  # imported late, so that bad input is refused at once


def pin_own_files(run: RunSpec) -> None:
    """Make a comparison's config stand on its own, since a run may be resumed from any folder.

    A listed device from ``--config-dir`` gets its file's content, and a loader its whole path.
    """
    config, listed = run.config, run.config["devices"]
    if isinstance(listed, list):
        config["devices"] = [with_own_file(each, run) for each in listed]
    elif listed is not None:
        config["devices"] = with_own_file(listed, run)
    loaders = config["compare"].get("loaders") if isinstance(config["compare"], dict) else None
    if isinstance(loaders, dict):
        loaders |= {k: os.path.abspath(os.path.expanduser(str(v))) for k, v in loaders.items()}


def with_own_file(entry: Any, run: RunSpec) -> Any:
    """An entry of ``devices`` with its file's content, if the file is the user's own."""
    options = entry if isinstance(entry, dict) else {"device": entry}
    name: Any = options.get("device")
    if "_target_" in options or name in devices.names():
        return entry
    if name == run.choices.get("device"):
        spec: Any = run.config["device"]
    elif name in GlobalHydra.instance().config_loader().get_group_options("device"):
        spec = OmegaConf.to_container(compose("config", [f"device={name}"]).device, resolve=True)
    else:
        return entry
    return {"device": name} | with_options(name, spec, options)


def import_own_parts(config: Mapping[str, Any], hydra: Any) -> None:
    """Import each class from the installed packages, the working folder or a ``--config-dir``."""
    own = [each.path for each in hydra.runtime.config_sources if each.provider == "command-line"]
    if isinstance(listed := config.get("devices"), list):
        config = {**config, "devices": dict(enumerate(listed))}
    for key, target in identity.flatten(config).items():
        is_class = key.endswith("._target_") and target and isinstance(target, str)
        if is_class and target.partition(".")[0] not in _OURS:
            _import(f"{key} is {target}", target, [os.getcwd(), *own])


def _import(setting: str, target: str, folders: Sequence[str]) -> None:
    module, _, name = target.rpartition(".")
    package = module.partition(".")[0]
    if not package:
        raise InputError(f"{setting}, which is no dotted name of a class. Write module.Class.")
    invalidate_caches()
    if package not in sys.modules and not find_spec(package):
        home = next((each for each in folders if PathFinder.find_spec(package, [each])), None)
        if home is None:
            raise InputError(
                f"{setting}, but {package} is not installed and there is no {package}.py in "
                f"{' or '.join(folders)}. Run aae in its folder, or add that to PYTHONPATH."
            )
        sys.path.append(os.path.abspath(home))  # last, so that it hides no installed package
    try:
        found = import_module(module)
    except Exception as error:
        raise InputError(
            f"{setting}, but importing {module} failed ({type(error).__name__}: {error}). "
            f"To see where, run: python -c 'import {module}'"
        ) from None
    if not hasattr(found, name):
        where = getattr(found, "__file__", None) or module
        raise InputError(
            f"{setting}, but {where} has no {name}. Correct the name, or rename your file if an "
            "installed module has the same name."
        )
