"""From a window of returns to its entropy: encoding, qSVD, readout."""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from aae.circuits.connectivity import two_qubit_gates
from aae.encoding.methods import encode_on, shortfall
from aae.entropy import measurement, qsvd
from aae.entropy.agreement import SvdRegisters
from aae.entropy.exact import exact_rows
from aae.entropy.factors import factors_of
from aae.entropy.forecast import Forecast, forecast
from aae.entropy.readout import LEAST_SIGNAL, Readout
from aae.entropy.results import NOTHING_SPENT, WindowResult
from aae.entropy.windows import Window, Windows
from aae.execution.metered import MeteredDevice, stand_in
from aae.execution.noise import checked_for_noise
from aae.execution.run_parts import RunPart, RunParts
from aae.execution.stack import Stack
from aae.fit.vector.factors import WEIGHTS_INFIDELITY
from aae.plan import Plan
from aae.recipe import DEFAULT_FIDELITY, Recipe, resolve
from aae.runtime.checkpoint import FORMAT, Checkpoint
from aae.runtime.progress import Progress, no_progress
from aae.targets.correlations import loaded
from aae.training.shot_table import CALIBRATION_SHOTS
from aae_backends.errors import InputError
from aae_backends.sampler import Sampler
from aae_backends.wrappers.twirling import Twirl

logger = logging.getLogger(__name__)

_LEAST_AGREEING = 0.95  # with less, what is left out could move the entropy by a tenth of a nat
_FORECAST_WINDOWS = 16  # enough for a typical spectrum
_STDERR_SLACK = 1.15  # a standard error is itself an estimate


class EntropyRun:
    """The windows of one run. Each one's numbers depend on the seed and its index alone."""

    def __init__(
        self,
        plan: Plan,
        sampler: Sampler,
        checkpoint: Checkpoint | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self._plan, self._stack = plan, Stack.around(sampler, plan.max_width)
        if plan.mitigate == "always":
            self._stack = self._stack.declared(is_noisy=True)
        self._checkpoint, self._progress = checkpoint or Checkpoint(), progress
        self._began_in, self._has_advised = self._checkpoint.first_format(), False
        self._parts: RunParts | None = None
        self.expected: Forecast | None = None  # what ``results`` announced

    @property
    def spent(self) -> dict[str, Any]:
        """The ``jobs``, ``shots`` and ``usd`` so far."""
        return self._parts.spent if self._parts else dict(NOTHING_SPENT)

    def recipe(self, window: Window) -> Recipe:
        """What is run for this window."""
        data = loaded(window.matrix, self._plan.load)
        return resolve(self._plan, data, self._stack, True, self._began_in)

    def forecast(self, windows: Sequence[Window] | Windows) -> Forecast | None:
        """What to expect of the first window's circuit, with the mean spectrum of a few windows."""
        some = exact_rows(windows[:: math.ceil(len(windows) / _FORECAST_WINDOWS)])
        spectrum = np.mean([row["exact_spectrum"] for row in some], axis=0)
        recipe = self.recipe(windows[0])
        return forecast(recipe, _registers(windows[0], recipe), self._stack, spectrum)

    def _shorter_runs(
        self, windows: Sequence[Window] | Windows
    ) -> Iterator[tuple[str, Forecast | None]]:
        """Settings that shorten the circuit, each with its forecast."""
        for keys, plan in (
            ("load=correlations", replace(self._plan, load="correlations")),
            ("load=correlations and no other setting of the circuits", Plan(load="correlations")),
        ):
            with suppress(InputError):  # as when a user's ansatz has another width
                yield keys, EntropyRun(plan, self._stack).forecast(windows)

    def results(self, windows: Sequence[Window] | Windows) -> Iterator[WindowResult]:
        """Each window's result, until the budget runs out."""
        plan, recipe = self._plan, self.recipe(windows[0])
        if plan.measures and plan.mitigate == "auto" and self._began_in == FORMAT:
            qubits = recipe.target.qubits
            self._stack = checked_for_noise(self._stack, qubits, plan.max_shots, self._checkpoint)
        recipe, stack = self.recipe(windows[0]), self._stack
        recipe.announce()
        self.expected = self.forecast(windows)
        if self.expected:
            self.expected.announce(self._shorter_runs(windows))
        if recipe.of_entropy.is_mitigated:
            stack = stack.mitigated(CALIBRATION_SHOTS)
        self._parts = RunParts(
            stack, recipe.settings, self._plan.max_shots, self._checkpoint, self._progress
        )
        parts = (
            RunPart(
                f"window-{w.index}",
                w.index,
                w.matrix,
                functools.partial(self._estimate, w),
                label=w.label,
            )
            for w in windows
        )
        return self._parts.each(parts, measurement.likely_cost(stack, recipe))

    def _estimate(self, window: Window, device: MeteredDevice) -> WindowResult:
        recipe, stages = self.recipe(window), device.stages
        plan, is_mitigated = recipe.plan, recipe.of_entropy.is_mitigated
        device = replace(device, twirl=Twirl() if is_mitigated else None)
        shots = stages.once("readout shots", lambda: measurement.readout_shots(device, recipe))
        registers = _registers(window, recipe)
        then = qsvd.likely_pairs(registers)
        with device.holding_back([stand_in(shots)] if plan.measures else []):
            encoding, fitted, infidelity, _ = encoded = encode_on(device, recipe, then)
            found = qsvd.decompose(device, encoded, registers, recipe)
        if plan.max_width is not None and plan.measures:
            afford = functools.partial(measurement.affordable, device, found, registers, shots)
            shots = stages.once("cut readout shots", afford)
        is_trained = recipe.encoder != "fit" or encoding.gates != fitted.gates or bool(found.curve)
        # Unless an angle has been adapted to the device's faults, those are averaged out too.
        if is_mitigated and not (is_trained or recipe.of_entropy.source == "counts"):
            device = replace(device, twirl=Twirl(rotations=True))

        read = self._read_out(window.label, device, found, registers, recipe, shots)
        warning = self._warning_of(read, registers, device)
        if device.meter.exhausted or not encoding.converged:
            warning = shortfall(encoding, recipe, device.meter.exhausted)
        elif plan.fidelity is None and infidelity > 1 - DEFAULT_FIDELITY:
            warning = (
                f"the encoding's fidelity is only {1 - infidelity:.3f}, so the interval is wide. "
                "Raise max_gates or max_depth, or ask for a fidelity."
            )
        if warning:
            logger.warning("%s: %s", window.label, warning)
        if found.undoes_turn:  # the factors' error moves no weight
            infidelity = max(0.0, infidelity - (1 - (fitted.fidelity or 0))) + WEIGHTS_INFIDELITY
        low, high = (None, None) if read.estimate is None else read.interval(registers, infidelity)
        return WindowResult(
            exact=exact_rows([window])[0],
            estimate=read.estimate,
            stderr=read.stderr,
            low=low,
            high=high,
            unmitigated=read.estimate if read.unmitigated is None else read.unmitigated,
            qsvd_shots=device.meter.shots - encoding.shots,
            readout_calls=shots * plan.measures if read.calls is None else read.calls,
            converged=not warning,
            trained=is_trained,
            extrapolated=read.extrapolated,
            amplified=read.amplified,
            qsvd_curve=found.curve,
            encoding=encoding,
            total_two_qubit_gates=two_qubit_gates(found.model.gates),
            factors=factors_of(
                read, found, encoding, registers, plan.qsvd, window.matrix.shape, infidelity
            ),
        )

    def _read_out(
        self,
        label: str,
        device: MeteredDevice,
        found: qsvd.Decomposition,
        registers: SvdRegisters,
        recipe: Recipe,
        shots: int,
    ) -> Readout:
        """A mitigated readout that a budget has cut short is completed under a larger one."""
        plan = recipe.plan

        def stage(name: str, shots: int) -> Readout:
            read = functools.partial(measurement.measure, device, found, registers, recipe, shots)
            return Readout(**device.stages.once(name, lambda: asdict(read()), "readout"))

        read, missing = stage("readout", shots), recipe.of_entropy.readout_shots - shots
        if read.advice and not self._has_advised:
            self._has_advised = True
            logger.warning("Sampling is the better readout here, and is used: %s.", read.advice)
        is_usual = not (plan.readout.stderr or plan.max_width or device.meter.exhausted)
        if not (missing and read.extrapolated and is_usual):
            return read
        if device.stages.file.get("rest of readout") or device.affords([stand_in(missing)]):
            return read.pooled(stage("rest of readout", missing))
        logger.warning(
            "%s: The budget allowed only %s readout shots, so the interval is wider. Raise it "
            "and resume to add the other %s.",
            *(label, f"{shots:,}", f"{missing:,}"),
        )
        return read

    def _warning_of(self, read: Readout, registers: SvdRegisters, device: MeteredDevice) -> str:
        """Why the readout is not to be trusted, if it is not."""
        seen = f"the qSVD's registers agree in only {read.agreeing:.0%} of the shots"
        if read.signal(registers) < LEAST_SIGNAL and device.stack.traits.is_noisy:
            smaller = "load=correlations, a shorter window, " * (self._plan.load == "returns")
            return (
                f"{seen}. That noise is too strong to correct, so the interval spans every "
                f"possible entropy. Use {smaller}fewer stocks or a better device."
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
        stack, remedy = device.stack, "Raise qsvd.steps, qsvd.layers or qsvd.trials."
        if stack.traits.is_noisy:
            remedy = (
                "Use fewer stocks or a better device." if device.twirl else "Use mitigate=auto."
            )
        elif stack.is_noisy is None:
            remedy += " If the device is noisy, use mitigate=always."
        return f"{seen}, so the interval is widened. {remedy}"


def _registers(window: Window, recipe: Recipe) -> SvdRegisters:
    """Those of the window's circuit. The rank is that of its returns, whatever is loaded."""
    registers = SvdRegisters.of(recipe.data.shape, recipe.target.qubits - recipe.data.qubits)
    return replace(registers, rank=SvdRegisters.of(window.matrix.shape).rank)
