"""The settings that cannot be met together, and what to do instead."""

from __future__ import annotations

from collections.abc import Collection

from aae_backends.errors import InputError

_SEARCHED = "It is the fit's search that finds such a circuit."
_NEEDS_SEARCH = {
    "method=shots": f"{_SEARCHED} Use method=fit.",
    "ansatz": f"{_SEARCHED} Use ansatz=auto.",
}
_NOT_RUN = {"max_width": "Such a circuit is not sent to a device, so it is not cut. Remove that."}
_REMEDIES = {
    "max_total_variation": {
        "method=shots": "Use method=fit, or a fidelity F, which keeps the distance below √(1 − F)."
    },
    "match=probabilities": {
        **_NEEDS_SEARCH,
        "ancilla": "Probabilities have no signs for an ancilla to carry. Remove ancilla.",
        "controlled": "A control makes the phases matter. Use match=amplitudes.",
    },
    "controlled": {
        **_NEEDS_SEARCH,
        **_NOT_RUN,
        "ancilla": "Post-selection would favour one value of the control. Remove ancilla.",
    },
    "minimize=t": {
        **_NEEDS_SEARCH,
        **_NOT_RUN,
        "ancilla": "A Clifford+T circuit carries the signs without one. Remove ancilla.",
    },
}


def refuse_conflicts(chosen: Collection[str]) -> None:
    """Raise an error if two settings, named as in this module's table, rule each other out."""
    for first, remedies in _REMEDIES.items():
        for second, remedy in remedies.items():
            if first in chosen and second in chosen:
                raise InputError(f"{first} does not go with {second}. {remedy}")
