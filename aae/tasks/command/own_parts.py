"""A user's own classes, which a config names under ``_target_``."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping, Sequence
from importlib import import_module, invalidate_caches
from importlib.machinery import PathFinder
from importlib.util import find_spec
from typing import Any

from aae.config import identity
from aae_backends.errors import InputError

_OURS = ("aae", "aae_backends")  # imported late, so that bad input is refused at once


def import_own_parts(config: Mapping[str, Any], folders: Sequence[str]) -> None:
    """Import each from the installed packages, or else from one of the folders, or say why not."""
    for key, target in identity.of_config(config).items():
        if key.endswith("._target_") and target and target.partition(".")[0] not in _OURS:
            _import(f"{key} is {target}", target, folders)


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
