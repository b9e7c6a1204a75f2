"""The objective that a user's settings name.

``minimize=NAME`` is the module ``minimize_NAME`` of this package, whose function ``objective``
takes a ``FitContext``. Adding such a file is all that a new objective needs.
"""

from __future__ import annotations

from importlib import import_module

from aae.fit.objectives.cheapest_cuts import CheapestCuts
from aae.fit.request import FitContext, FitObjective


def objective_named(minimize: str, context: FitContext) -> FitObjective:
    """The named objective. Of a circuit that is to be cut, the cost of cutting comes first."""
    named = import_module(f"{__package__}.minimize_{minimize}").objective(context)
    if context.max_width is None or not context.is_cut:
        return named
    return CheapestCuts(named, context.qubits, context.max_width, context.then)
