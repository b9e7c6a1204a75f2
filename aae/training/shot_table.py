"""How many shots the stages of a run take, unless the user says.

Free shots are limited by the time that they take to simulate. Costly ones are limited so that a
mitigated window stays under 60,000 shots, or under 200,000 if both its circuits are refined.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

# A misread bit mostly shows itself as a shot whose registers disagree, so a rough rate is enough.
CALIBRATION_SHOTS = 1000
# Free shots give a standard error of 0.2%, and costly ones of 1%. Mitigation needs about twice as
# many for that, in a number that twirling shares evenly among its variants.
_FREE_READOUT, _COSTLY_READOUT, _MITIGATED_READOUT = 600_000, 30_000, 55_296
FIRST_SAMPLE = 2048  # enough to see the weights, and how well the registers agree, to about 2%
_LEAST_VARIANCE = 0.1  # of ln λ, which nearly every window exceeds
_SCORE_VARIANCE = 3.0  # of a shot in direct fidelity estimation, as is usual for a smooth function


@dataclass(frozen=True)
class RefinementShots:
    """The most that a refinement may spend.

    Attributes:
        check: The shots in each basis that look for a fault, and that judge the new angles.
        steps: The most steps.
        unshifted: The shots of the unshifted circuit in a step.
        shifted: Those of each shifted circuit. Gauss–Newton shares both among the bases.
        allowance: A limit on the billed shots of all steps, where a device's minimum adds to them.
        confirmation: The shots in each basis of a second check, which must show the fault too.
        given: The user's ``shifted`` and ``unshifted`` for each basis, which replace ours.
    """

    check: int
    steps: int
    unshifted: int
    shifted: int
    allowance: int | None = None
    confirmation: int = 0
    given: tuple[int | None, int | None] = (None, None)

    def overridden(
        self, steps: int | None, shifted: int | None, unshifted: int | None = None
    ) -> RefinementShots:
        """These shots with whatever the user has set, in which case no allowance applies."""
        if not (steps or shifted or unshifted):
            return self
        return replace(self, steps=steps or self.steps, allowance=None, given=(shifted, unshifted))

    def confirmed(self, is_costly: bool, is_twirled: bool) -> RefinementShots:
        """These shots with a second check, as chance passes for a fault once in about 200 windows.

        Free shots make it four times as large, and a false alarm's size falls as their inverse.
        """
        return replace(self, confirmation=self.check * (is_twirled if is_costly else 4))


def for_encoding(
    is_costly: bool, is_twirled: bool, by_jacobian: bool, by_marginals: bool, qubits: int
) -> RefinementShots:
    """The shots that refine a fitted encoding."""
    if not by_jacobian:  # many steps, since the noise of each gradient averages out over them
        costly = RefinementShots(check=3000, steps=20, unshifted=640, shifted=8, allowance=85_000)
        free = RefinementShots(check=100_000, steps=60, unshifted=6000, shifted=40)
        return costly if is_costly else free
    if is_costly:  # a twirled readout averages small faults out, so the check need see only large
        check = 512 if is_twirled else 3008
        return RefinementShots(check, steps=6, unshifted=8192, shifted=128)
    if by_marginals:  # each bit of each shot of so wide a circuit takes time to simulate
        return RefinementShots(check=10_000, steps=8, unshifted=80_000, shifted=256)
    # Every outcome needs its shots, up to a number beyond which they would take too long.
    unshifted, shifted = 20_000 * 2 ** min(qubits, 8), 12 * 2**qubits
    return RefinementShots(100_000, 15, unshifted, shifted)


def for_qsvd(is_costly: bool, by_jacobian: bool, qubits: int) -> RefinementShots:
    """The shots that refine a qSVD: fewer, since its error moves the entropy in second order."""
    if not by_jacobian:
        costly = RefinementShots(check=4000, steps=15, unshifted=120, shifted=60, allowance=22_000)
        free = RefinementShots(check=50_000, steps=60, unshifted=600, shifted=300)
        return costly if is_costly else free
    if is_costly:
        return RefinementShots(check=512, steps=4, unshifted=3072, shifted=192)
    return RefinementShots(check=20_000, steps=11, unshifted=60_000, shifted=36 * 2**qubits)


def for_readout(is_costly: bool, is_mitigated: bool, stderr: float | None) -> int:
    """The shots that read the entropy. For a ``stderr``, a first sample shows how many it takes."""
    usual = _MITIGATED_READOUT if is_mitigated else _COSTLY_READOUT if is_costly else _FREE_READOUT
    return min(usual, FIRST_SAMPLE + int(_LEAST_VARIANCE / stderr**2)) if stderr else usual


def for_direct_fidelity(stderr: float, is_noisy: bool) -> int:
    """The shots that estimate a fidelity to ``stderr``, within a limit that noise lowers."""
    return int(min(2**16 if is_noisy else 2**22, _SCORE_VARIANCE / stderr**2))


def for_tomography(qubits: int, is_complex: bool, resolved: float) -> int:
    """The shots that tell the infidelity ``resolved`` from none, by about seven standard errors.

    N shots leave each of the d amplitudes of a real state a variance of about 1.25ⁿ / 2N, and an
    infidelity the standard error √(2d) times that. A complex state has twice the unknowns.
    """
    variance = 1.25**qubits / 2 * (1 + 2 * is_complex)
    return int(8 * variance * 2 ** ((qubits + 1) / 2) / resolved)
