"""The public functions that run an algorithm."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from aae.config import devices
from aae.config.ranges import check_size
from aae.entropy.results import EntropyResult, WindowResult, result_of
from aae.execution.record import checkpoint_of
from aae.plan import Plan
from aae.readers.vectors.images import as_pixels
from aae.readers.vectors.read import as_vector
from aae.recipe import warn_of_exact
from aae.runtime.keywords import naming_its_keywords
from aae.runtime.progress import no_progress, shown_when_slow
from aae.targets.correlations import loaded
from aae.targets.images import ImageForm
from aae_backends.errors import InputError
from aae_backends.sampler import Sampler

if TYPE_CHECKING:
    import cirq

    from aae.circuits.ansatz import Ansatz
    from aae.costs.objective import Cost
    from aae.encoding.result import Encoding

# A choice from a config group: its name, or a dict such as {"name": "brick", "layers": 3}.
Choice = str | Mapping[str, Any] | None


@naming_its_keywords
def encode(
    data: Any,
    *,
    qubits: int | None = None,
    fidelity: float | None = None,
    method: str = "hybrid",
    device: Any = "native",
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    record: str = "results",
    max_gates: int | None = None,
    max_depth: int | None = None,
    max_width: int | None = None,
    minimize: str = "gates",
    connectivity: str | Sequence[tuple[int, int]] | None = None,
    ancilla: bool = False,
    effort: float = 1.0,
    max_shots: float | None = None,
    max_usd: float | None = None,
    mitigate_readout: bool = False,
    ansatz: Choice | Ansatz | cirq.AbstractCircuit = None,
    kernel: Choice = None,
    cost: Choice | Cost = None,
    gradient: Choice = None,
    optimizer: Choice = None,
    start: Choice = None,
    training: Choice = None,
    image: str | None = None,
    pixel_order: str = "rows",
    white: float | None = None,
    controlled: bool = False,
    match: str = "amplitudes",
    max_total_variation: float | None = None,
) -> Encoding:
    """Find a short circuit whose amplitudes are the data.

    Args:
        data: An array-like of any shape, real or complex; a file's path; ``{index: value}``; a
            ``Function``, ``Distribution`` or ``MatrixProductState``; or a Cirq, Qiskit or Braket
            circuit, whose state is to be prepared in fewer gates.
        qubits: The width of a sparse vector. By default, what its keys need.
        fidelity: The |⟨data|state⟩|² to reach. The default is 0.99, or with ``max_gates`` or
            ``max_depth`` as much as they allow.
        method: ``"fit"`` searches for the circuit classically, ``"shots"`` trains it from the
            device's counts alone, and ``"hybrid"`` fits and then adapts the angles to the device.
        device: A device's name, a sampler such as ``aae.device`` returns, a Qiskit
            ``BackendV2``, a ``cirq.Sampler`` or a Braket ``Device``.
        seed: Fixes the result on any simulator that can be seeded.
        checkpoint: A folder for the progress. The same call with the same folder resumes.
        record: Which circuits and counts that folder keeps for ``read_counts``: ``"results"``,
            on which a reported number rests, ``"all"`` or ``"none"``.
        max_gates: The most two-qubit gates that the circuit may have.
        max_depth: The most layers of two-qubit gates that it may have.
        max_width: The most qubits that a circuit sent to the device may have. A wider one is cut,
            which multiplies the shots, and the fit prefers circuits that are cheap to cut.
        minimize: What the fit keeps low: two-qubit ``"gates"``, their ``"depth"``, the
            ``"error"`` that the device's calibration predicts, or the ``"t"`` gates of a
            Clifford+T circuit.
        connectivity: ``"line"``, ``"ring"``, ``"all"``, or the pairs of qubits that may share a
            gate. The default is the device's coupling map, or else a line.
        ancilla: Whether to carry the signs on an extra qubit, as the paper does.
        effort: Scales the work that the fit spends on shortening the circuit. 0 is a quick fit.
        max_shots: The budget in shots. A paid device needs this or ``max_usd``.
        max_usd: The budget in dollars.
        mitigate_readout: Whether to calibrate readout errors and correct all counts for them.
        ansatz: The shape of the circuit, or a ``cirq.Circuit`` with symbols. By default it is
            searched for. This and the following take a name from their config group, or a dict
            such as ``{"name": "brick", "layers": 3}``.
        kernel: The kernel of the MMD and Stein costs.
        cost: What training by shots minimises.
        gradient: The rule that turns shifted circuits into slopes.
        optimizer: The rule that turns slopes into steps.
        start: The angles from which training by shots begins.
        training: Its bases, trials, steps and shots, such as ``{"steps": 100}``.
        image: Takes the data as an image, in the form ``"amplitudes"``, where colour gets a
            register of its own, ``"frqi"`` for grey, or ``"mcrqi"`` for colour.
        pixel_order: ``"rows"``, or ``"hierarchical"`` to address pixels from coarse to fine.
        white: The level of full brightness in FRQI and MCRQI. The default is 255 for ``uint8``,
            65535 for ``uint16``, and 1 for any other type.
        controlled: Whether to add a control as qubit 0. The circuit then keeps |0⟩|0…0⟩, and takes
            |1⟩|0…0⟩ to |1⟩|data⟩, in phase. It promises nothing for other inputs.
        match: ``"amplitudes"``, or ``"probabilities"`` to leave the phases free, which saves gates.
            The data is amplitudes either way.
        max_total_variation: The most by which the probability of any event may be off, without
            noise. It holds in addition to ``fidelity``.

    Returns:
        The circuit, with its fidelity and its exports to each SDK.

    Raises:
        InputError: If the data or a setting is wrong. The message names a remedy.

    Example:
        >>> encoding = encode([3, -4, 12], method="fit")
        >>> encoding.two_qubit_gates, encoding.recover().round(3)
        (1, array([ 3., -4., 12.]))
    """
    if form := ImageForm.chosen(image, pixel_order, white):
        data = form.target(as_pixels(data))
    plan = Plan.from_choices(
        *(ansatz, kernel, cost, gradient, optimizer, start, training),
        method=method,
        fidelity=fidelity,
        seed=seed,
        max_gates=max_gates,
        max_depth=max_depth,
        max_width=max_width,
        minimize=minimize,
        connectivity=connectivity,
        ancilla=ancilla,
        effort=effort,
        max_shots=max_shots,
        controlled=controlled,
        match=match,
        max_total_variation=max_total_variation,
    )
    target = as_vector(data, qubits)
    store = checkpoint_of(checkpoint, record)
    sampler = _sampler(plan, device, checkpoint, max_usd, mitigate_readout)
    from aae.encoding.methods import encode_vector

    with shown_when_slow(no_progress) as progress:
        return encode_vector(target, plan, sampler, store, progress)


@naming_its_keywords
def svd_entropy(
    prices: Any,
    window: int = 5,
    *,
    step: int = 1,
    flat: str = "refuse",
    load: str = "returns",
    fidelity: float | None = None,
    method: str = "hybrid",
    device: Any = "native",
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    record: str = "results",
    max_gates: int | None = None,
    max_depth: int | None = None,
    max_width: int | None = None,
    minimize: str = "gates",
    connectivity: str | Sequence[tuple[int, int]] | None = None,
    ancilla: bool = False,
    effort: float = 1.0,
    max_shots: float | None = None,
    max_usd: float | None = None,
    mitigate: str = "auto",
    mitigate_readout: bool = False,
    ansatz: Choice | Ansatz | cirq.AbstractCircuit = None,
    kernel: Choice = None,
    cost: Choice | Cost = None,
    gradient: Choice = None,
    optimizer: Choice = None,
    start: Choice = None,
    training: Choice = None,
    qsvd: Choice = None,
    readout: Choice = None,
) -> EntropyResult:
    """Estimate the SVD entropy of a market, window by window.

    Args:
        prices: A table of dates × stocks, or anything else that ``read_prices`` takes.
        window: The prices of each stock in a window.
        step: The distance between windows, in prices.
        flat: What becomes of a stock that does not move within a window: ``"refuse"``,
            ``"drop_stocks"``, or ``"zero"`` to leave it out of that window only.
        load: What the circuit holds: the ``"returns"``, as in the paper, or their
            ``"correlations"``, which are computed classically and take far fewer gates.
        fidelity: The target of each window's encoding. The default suits the entropy.
        method: As for ``encode``, or ``"exact"`` for NumPy's entropy and no circuit.
        device: A device's name, a sampler such as ``aae.device`` returns, a Qiskit
            ``BackendV2``, a ``cirq.Sampler`` or a Braket ``Device``.
        seed: Fixes the result on any simulator that can be seeded.
        checkpoint: A folder for the progress. The same call with the same folder resumes.
        record: Which circuits and counts that folder keeps for ``read_counts``: ``"results"``,
            on which a reported number rests, ``"all"`` or ``"none"``.
        max_gates: The most two-qubit gates that each encoding may have.
        max_depth: The most layers of two-qubit gates that each may have.
        max_width: The most qubits of a circuit that is sent to the device, as for ``encode``.
        minimize: What the fit keeps low, as for ``encode``.
        connectivity: The pairs of qubits that may share a gate, as for ``encode``.
        ancilla: Whether to carry the signs on an extra qubit, as the paper does.
        effort: Scales the work that the fit spends on shortening each circuit.
        max_shots: The budget in shots for all windows. A paid device needs this or ``max_usd``.
        max_usd: The budget in dollars for all windows.
        mitigate: ``"auto"`` corrects the entropy for the errors of a noisy device, ``"always"``
            does so on any device, and ``"none"`` on none.
        mitigate_readout: Whether to calibrate readout errors and correct all counts for them.
        ansatz: The shape of each encoding. This and the following five are as for ``encode``.
        kernel: The kernel of the MMD and Stein costs.
        cost: What the encoding's training minimises.
        gradient: The rule that turns shifted circuits into slopes.
        optimizer: The rule that turns the encoding's slopes into steps.
        start: The angles from which the encoding's training begins.
        training: The bases, trials, steps and shots of the encoding's training.
        qsvd: The same for the qSVD and its readout, such as ``{"readout_shots": 50_000}``, or
            ``{"source": "counts"}`` to find its angles from the device's counts.
        readout: ``"sampling"`` or ``"amplitude_estimation"``, or either with the standard error to
            reach, such as ``{"name": "amplitude_estimation", "stderr": 0.0004}``.

    Returns:
        A ``table`` with a row for each window, the windows' ``encodings``, and the ``spectrum`` and
        ``loadings`` behind each entropy.

    Raises:
        InputError: If the prices or a setting are wrong. The message names a remedy.

    Example:
        >>> prices = [[10, 20], [11, 21], [10, 23], [12, 22], [13, 24]]
        >>> svd_entropy(prices, method="fit").table[["exact", "estimate"]].round(2)
           exact  estimate
        0   0.35      0.35
    """
    from aae.entropy.exact import exact_rows
    from aae.entropy.windows import windows

    plan = Plan.from_choices(
        *(ansatz, kernel, cost, gradient, optimizer, start, training, qsvd, readout),
        method=method,
        fidelity=fidelity,
        seed=seed,
        max_gates=max_gates,
        max_depth=max_depth,
        max_width=max_width,
        minimize=minimize,
        connectivity=connectivity,
        ancilla=ancilla,
        effort=effort,
        max_shots=max_shots,
        mitigate=mitigate,
        load=load,
    )
    series = windows(prices, window, step, flat=flat)
    if not plan.builds_circuits:
        warn_of_exact(plan)
        return result_of(exact_rows(series), series.tickers)
    check_size(loaded(series[0].matrix, plan.load).qubits)
    store = checkpoint_of(checkpoint, record)
    sampler = _sampler(plan, device, checkpoint, max_usd, mitigate_readout)
    from aae.entropy.pipeline import EntropyRun

    results: list[WindowResult] = []
    with shown_when_slow(no_progress) as show:

        def progress(stage: str, done: int, total: int) -> None:
            show(f"{len(results)}/{len(series)} windows done, {stage}", done, total)

        run = EntropyRun(plan, sampler, store, progress)
        for result in run.results(series):
            results.append(result)
    rows, encodings = [each.row() for each in results], tuple(each.encoding for each in results)
    return result_of(rows, series.tickers, encodings, run.spent)


def _sampler(
    plan: Plan,
    device: Any,
    checkpoint: str | os.PathLike[str] | None,
    max_usd: float | None,
    mitigate_readout: bool,
) -> Sampler:
    given = {"max_usd": max_usd, "mitigate_readout": mitigate_readout}
    options: dict[str, Any] = {k: v for k, v in given.items() if v is not None and v is not False}
    if not isinstance(device, Sampler):
        options["dry_run"] = not plan.measures  # a fit needs only the device's connectivity
        if checkpoint is not None:
            options["journal"] = os.path.join(checkpoint, "jobs")
        return devices.device(device, plan.seed, max_shots=plan.max_shots, **options)
    if options:
        raise InputError(f"With a sampler object, pass {', '.join(options)} to aae.device instead.")
    return device
