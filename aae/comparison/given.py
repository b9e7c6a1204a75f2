"""The user's own loaders: encodings, their files, and Cirq, Qiskit or Braket circuits."""

from __future__ import annotations

import logging
import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from aae.comparison import rivals
from aae.comparison.loader import GivenLoader
from aae.comparison.setup import OURS, TABLES_UP_TO, ComparisonSetup
from aae.encoding.result import Encoding
from aae.loading import load
from aae.targets.target import Target
from aae_backends.errors import InputError
from aae_backends.translation.reading import is_circuit, read_circuit

logger = logging.getLogger(__name__)

_SUSPECT_BELOW = 0.5  # a loader that misses most of the data is more likely a mistake than meant


def with_loaders(setup: ComparisonSetup, loaders: Any) -> ComparisonSetup:
    """The setup with a mapping's loaders, each checked against the data before any shot."""
    if not isinstance(loaders, Mapping | None):
        raise InputError(
            f"loaders must give each loader a name, and is a {type(loaders).__name__}. Write "
            'loaders={"mine": encoding_or_circuit}.'
        )
    checked, taken = {}, [OURS, *rivals.names()]
    for name, given in (loaders or {}).items():
        if not isinstance(name, str) or not name.strip() or name in taken:
            raise InputError(
                f"A loader cannot be called {name!r}. Choose any text but {', '.join(taken)}."
            )
        try:
            encoding = _encoding(given, setup.data)
        except InputError as error:
            raise InputError(f"The loader {name} cannot be compared. {error}") from None
        if encoding.fidelity is not None and encoding.fidelity < _SUSPECT_BELOW:
            logger.warning(
                "The loader %s has a fidelity of only %.3f without noise. Check that it is for "
                "this data, and that its state vector in its own SDK is in the data's order.",
                *(name, encoding.fidelity),
            )
        checked[name] = GivenLoader(encoding)
    return replace(setup, given=checked)


def _encoding(given: Any, data: Target) -> Encoding:
    """The loader's gates as an encoding of the comparison's data, whatever they were made for."""
    given = load(given) if isinstance(given, str | os.PathLike) else given
    if isinstance(given, Encoding):
        if given.ancillas > (data.qubits <= TABLES_UP_TO) or given.controlled:
            raise InputError(
                f"Only a sign ancilla can be measured, on up to {TABLES_UP_TO} qubits of data. "
                "Give an encoding that is neither amplified nor controlled."
            )
        if given.match == "probabilities":
            raise InputError("A fidelity depends on the phases. Give one with match=amplitudes.")
        gates, qubits, ancillas = given.gates, given.data.qubits, given.ancillas
    elif is_circuit(given):
        (gates, qubits, _), ancillas = read_circuit(given), 0
    else:
        raise InputError(
            f"It is a {type(given).__name__}. Give an Encoding, the path of a saved one, or a "
            "Cirq, Qiskit or Braket circuit."
        )
    if qubits != data.qubits:
        raise InputError(
            f"It prepares {qubits} qubits, and the data has {data.qubits}. Give one of that width. "
            "In Cirq and Braket, an idle qubit counts only if it has an identity gate."
        )
    return Encoding(gates, data, ancillas)
