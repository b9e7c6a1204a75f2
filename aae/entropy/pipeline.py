"""From a window of returns to its entropy: encoding, qSVD, readout."""

from __future__ import annotations

import functools
import logging
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from typing import Any

from aae.encoding.methods import encode_on, shortfall
from aae.entropy import measurement, qsvd
from aae.entropy.agreement import SvdRegisters
from aae.entropy.exact import exact_entropy
from aae.entropy.readout import LEAST_SIGNAL, Readout
from aae.entropy.results import WindowResult
from aae.entropy.windows import Window
from aae.execution.metered import MeteredDevice
from aae.execution.run_parts import RunPart, RunParts
from aae.plan import Plan
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.progress import Progress, no_progress
from aae.targets.dense import dense_vector
from aae_backends.sampler import Sampler
from aae_backends.wrappers.mitigation import uncalibrated, with_readout_mitigation
from aae_backends.wrappers.twirling import Twirl

logger = logging.getLogger(__name__)

_LEAST_AGREEING = 0.95
_STDERR_SLACK = 1.15  # a standard error is itself an estimate
_FIDELITY_BY_SHOTS = 0.999


def tolerance(qubits: int, stderr: float | None = None) -> float:
    """The loss at which a fit moves the entropy by a few thousandths of a nat, or stderr / 3.

    The error of a state averages over its amplitudes, so more qubits tolerate more.
    """
    usual = min(1e-3, 5e-6 * 2 ** (qubits - 4))
    return usual if stderr is None else min(usual, max(1e-9, (stderr / 6) ** 2 * 2**qubits))


class EntropyRun:
    """The windows of one run. Each one's numbers depend on the seed and its index alone."""

    def __init__(
        self,
        plan: Plan,
        sampler: Sampler,
        checkpoint: Checkpoint | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self._plan = plan = plan.continuing(checkpoint or Checkpoint())
        is_noisy = sampler.kind != "simulator" and plan.method != "fit"
        self._mitigates = is_noisy and plan.mitigate == "auto"
        self._likely, self._has_advised = None, False
        if (
            self._mitigates
            and plan.method == "hybrid"
            and plan.max_width is None
            and plan.readout.stderr is None
            and plan.training.optimizer.chosen(True).uses_jacobian
        ):
            shots = plan.qsvd.readout_shots or measurement.MITIGATED_SHOTS
            self._likely = uncalibrated(sampler).quote(
                [measurement.stand_in(shots + measurement.CHECK_SHOTS)]
            )
        if self._mitigates:
            sampler = with_readout_mitigation(sampler, measurement.CALIBRATION_SHOTS)
        self._parts = RunParts(sampler, plan.settings(), plan.max_shots, checkpoint, progress)

    @property
    def spent(self) -> dict[str, Any]:
        """The ``jobs``, ``shots`` and ``usd`` so far."""
        return self._parts.spent

    def results(self, windows: Iterable[Window]) -> Iterator[WindowResult]:
        """Each window's result, until the budget runs out."""
        parts = (
            RunPart(f"window-{w.index}", w.index, w.matrix, functools.partial(self._estimate, w))
            for w in windows
        )
        return self._parts.each(parts, self._likely)

    def _estimate(self, window: Window, device: MeteredDevice) -> WindowResult:
        data, plan = dense_vector(window.matrix), self._plan
        allowed = tolerance(data.qubits, None if self._mitigates else plan.readout.stderr)
        if plan.fidelity is None and plan.minimize != "error":
            plan = replace(
                plan, fidelity=_FIDELITY_BY_SHOTS if plan.method == "shots" else 1 - allowed
            )
        seconds = min(0.5, 0.02 * 2 ** (data.qubits - 4))
        device.twirl = Twirl() if self._mitigates else None
        shots = device.once("readout shots", lambda: measurement.readout_shots(device, plan))
        then = qsvd.likely_pairs(SvdRegisters.of(data.shape))
        with device.holding_back([measurement.stand_in(shots)] if plan.method != "fit" else []):
            encoding, fitted, infidelity = encode_on(device, data, plan, seconds, then)
            registers = SvdRegisters.of(data.shape, encoding.ancillas)
            edges = plan.edges(device.sampler, encoding.qubits)
            is_trained = plan.method == "shots" or encoding.gates != fitted.gates
            if plan.method == "shots":
                found = qsvd.by_shots(device, encoding, registers, edges, plan)
            else:
                both = encoding, fitted
                if self._mitigates and not (is_trained or encoding.ancillas):
                    both = (qsvd.without_local_ending(fitted, registers),) * 2
                work = seconds * plan.effort / 2
                found = qsvd.by_fit(device, *both, registers, edges, plan, allowed, work)
        if plan.max_width is not None and plan.method != "fit":
            afford = functools.partial(measurement.affordable, device, found, registers, shots)
            shots = device.once("cut readout shots", afford)
        is_trained = is_trained or bool(found.curve)
        if self._mitigates and not is_trained:  # no angle has been adapted to the device's faults
            device.twirl = Twirl(rotations=True)

        read = self._read_out(window.label, device, found, registers, shots)
        doubt = self._doubt(read, registers, device)
        if device.exhausted or not encoding.converged:
            doubt = shortfall(encoding, plan, device.exhausted)
        if doubt:
            logger.warning("%s: %s", window.label, doubt)
        low, high = (None, None) if read.estimate is None else read.interval(registers, infidelity)
        return WindowResult(
            label=window.label,
            exact=exact_entropy(window.matrix),  # for the reader alone
            estimate=read.estimate,
            stderr=read.stderr,
            low=low,
            high=high,
            unmitigated=read.estimate if read.unmitigated is None else read.unmitigated,
            qsvd_shots=device.shots - encoding.shots,
            readout_calls=shots * (plan.method != "fit") if read.calls is None else read.calls,
            converged=not doubt,
            trained=is_trained,
            extrapolated=read.extrapolated,
            amplified=read.amplified,
            qsvd_curve=found.curve,
            encoding=encoding,
        )

    def _read_out(
        self,
        label: str,
        device: MeteredDevice,
        found: qsvd.Decomposition,
        registers: SvdRegisters,
        shots: int,
    ) -> Readout:
        """A mitigated readout that a budget has cut short is completed under a larger one."""
        plan = self._plan

        def stage(name: str, shots: int) -> Readout:
            read = functools.partial(measurement.measure, device, found, registers, plan, shots)
            return Readout(**device.once(name, lambda: asdict(read())))

        read, missing = stage("readout", shots), measurement.wanted_shots(device, plan) - shots
        if read.advice and not self._has_advised:
            self._has_advised = True
            logger.warning("Sampling is the better readout here, and is used: %s.", read.advice)
        is_usual = not (plan.readout.stderr or plan.max_width or device.exhausted)
        if not (missing and read.extrapolated and is_usual):
            return read
        if device.file.get("rest of readout") or device.affords([measurement.stand_in(missing)]):
            return read.pooled(stage("rest of readout", missing))
        logger.warning(
            "%s: The budget allowed only %s readout shots, so the interval is wider. Raise it "
            "and resume to add the other %s.",
            *(label, f"{shots:,}", f"{missing:,}"),
        )
        return read

    def _doubt(self, read: Readout, registers: SvdRegisters, device: MeteredDevice) -> str:
        """Why the readout is not to be trusted, if it is not."""
        seen = f"the qSVD's registers agree in only {read.agreeing:.0%} of the shots"
        if read.signal(registers) < LEAST_SIGNAL and device.pays_for_shots:
            return (
                f"{seen}. That noise is too strong to correct, so the interval spans every "
                "possible entropy. Use fewer stocks, a shorter window or a better device."
            )
        if (wanted := self._plan.readout.stderr) and (read.stderr or 0) > _STDERR_SLACK * wanted:
            return (
                f"the standard error is {read.stderr:.2g}, and more shots of the circuit would "
                "hardly lower it on this device. Raise readout.stderr."
            )
        if read.extrapolated:
            if (read.unexplained or 0) <= 1 - _LEAST_AGREEING:
                return ""
            return (
                f"{read.unexplained:.0%} of the shots still disagree after mitigation, so the "
                "interval is widened. The device has errors that repeating its gates hides."
            )
        if read.agreeing >= _LEAST_AGREEING:
            return ""
        remedy = (
            "Use mitigate=auto."
            if device.pays_for_shots
            else "Raise qsvd.steps, qsvd.layers or qsvd.trials."
        )
        return f"{seen}, so the interval is widened. {remedy}"
