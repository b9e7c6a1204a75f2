"""``max_total_variation``: fits of ever higher fidelity, until no event is too far off.

At the fidelity F the distance is at most √(1 − F). It is usually well below, so aiming at that
fidelity at once would waste gates.
"""

from __future__ import annotations

from collections.abc import Callable

from aae.circuits.probabilities import has_listed_entries
from aae.encoding.result import Encoding
from aae.targets.target import Target

_USUAL_RATIO = 0.62  # of the distance to √(1 − F); for independent normal errors it is 2/π
_MARGIN = 0.85  # on the infidelity that proportion suggests, since a miss costs a whole fit
_GUESSES = 3  # after which the fit aims at a fidelity that is certain to suffice
_ROUNDING = 2e-11  # of an infidelity, by which an exact fit may miss


def within_bound(
    reaching: Callable[[float], Encoding], data: Target, bound: float, fidelity: float
) -> Encoding:
    """The first encoding whose total variation is within ``bound``, or else the nearest.

    ``reaching`` gives an encoding for a fidelity, and is asked for no less than ``fidelity``.
    """
    certain = 0.99 * bound**2  # a function's two errors add up to a little more than their angles
    allowed = (bound / _USUAL_RATIO) ** 2 if has_listed_entries(data) else certain
    allowed, found = min(allowed, 1 - fidelity, 0.5), []
    for guess in range(1, _GUESSES + 2):
        found.append(encoding := reaching(1 - allowed))
        if encoding.fidelity is None or encoding.total_variation is None:
            break
        loss, distance = 1 - encoding.fidelity, encoding.total_variation
        if distance <= bound or loss > allowed + _ROUNDING:  # the limits keep it from more
            break
        allowed = _MARGIN * loss * (bound / distance) ** 2
        allowed = min(allowed, certain) if guess == _GUESSES else allowed
    return min(found, key=lambda each: 1 if each.total_variation is None else each.total_variation)
