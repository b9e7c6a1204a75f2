"""The options of the Qiskit plugin, as keywords for ``aae.encode``."""

from __future__ import annotations

import difflib
import inspect
import logging
from collections.abc import Mapping
from typing import Any

from aae.api import encode
from aae.circuits import connectivity
from aae.config.ranges import check
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

_OURS = ("fidelity", "max_gates", "max_depth", "minimize", "connectivity", "effort", "seed")


def settings_of(options: Mapping[str, Any]) -> dict[str, Any]:
    """The user's options, checked and hashable."""
    for key in sorted(options.keys() - set(_OURS)):
        message = f"The Qiskit plugin aae has no option {key!r}. Choose from {', '.join(_OURS)}."
        if key in inspect.signature(encode).parameters or difflib.get_close_matches(key, _OURS):
            raise InputError(message)
        logger.warning("%s It is ignored.", message)  # it may come from a later Qiskit
    settings = {key: check(key, options[key]) for key in _OURS if options.get(key) is not None}
    if settings.get("minimize") == "error":
        raise InputError(
            "The Qiskit plugin aae reads no calibration, so minimize must be gates or depth. For "
            'the least error, use aae.encode(data, minimize="error", device=...).to_qiskit().'
        )
    if settings.get("minimize") == "t":
        raise InputError(
            "The Qiskit plugin aae gives rotations, so minimize must be gates or depth. For a "
            'Clifford+T circuit, use aae.encode(data, minimize="t").to_qiskit().'
        )
    if "connectivity" in settings:
        settings["connectivity"] = connectivity.parse(settings["connectivity"])
    return settings


def of_inverse(own: dict[str, Any], forward: Mapping[str, Any], methods: int) -> dict[str, Any]:
    """The settings of an inverse, which are those of the preparation's only method."""
    settings = settings_of(forward)
    if methods > 1:
        raise InputError(
            "The circuit has an inverse state preparation, which must undo one known circuit, but "
            f"state_preparation lists {methods} methods. List only one."
        )
    if own and own != settings:
        raise InputError(
            f"state_preparation_dg has the options {own}, and state_preparation {settings}, so "
            "the one would not undo the other. Leave state_preparation_dg out of the HLSConfig."
        )
    return settings
