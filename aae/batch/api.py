"""``aae.encode_batch`` and its result: one symbolic circuit, and angles for each vector."""

from __future__ import annotations

import operator
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from aae.batch import file as batch_file
from aae.batch.fitting import BatchMethod, FittedRows, fitted_rows, warn_of_shortfall
from aae.config import devices
from aae.encoding.result import Encoding
from aae.plan import Plan
from aae.readers.options import Names
from aae.readers.vectors.rows import as_rows
from aae.runtime.checkpoint import Checkpoint
from aae.runtime.deferred import cirq, sympy
from aae.runtime.display import display
from aae.runtime.keywords import naming_its_keywords
from aae.runtime.progress import no_progress, shown_when_slow
from aae.runtime.spool import Spool
from aae.targets.images import ImageForm
from aae_backends.sampler import Sampler

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from aae_backends.translation.gates import Gate


class Batch:
    """One circuit for many vectors. It comes from ``aae.encode_batch`` or ``aae.load``.

    ``batch[i]`` is the ``Encoding`` of row i, and ``batch[:5]`` is a batch of some rows. Qubit 0 is
    the most significant bit of a row's index. A notebook shows a summary with a picture.

    Attributes:
        circuit: The symbolic Cirq circuit that all rows share.
        symbols: Its symbols.
        angles: A row of values of the symbols for each row of the data.
        fidelities: How well each row is prepared.
    """

    def __init__(self, fitted: FittedRows) -> None:
        self._fitted = fitted

    def __repr__(self) -> str:
        return (
            f"Batch(rows={len(self)}, qubits={self.qubits}, two_qubit_gates="
            f"{self.two_qubit_gates}, fidelity={round(self.fidelity, 6)}, "
            f"converged={self.converged})"
        )

    def _repr_html_(self) -> str:
        return display().html(self)

    def __len__(self) -> int:
        return len(self._fitted.rows)

    @overload
    def __getitem__(self, index: int) -> Encoding: ...

    @overload
    def __getitem__(self, index: slice | Sequence[int] | np.ndarray) -> Batch: ...

    def __getitem__(self, index: Any) -> Encoding | Batch:
        if isinstance(index, slice) or np.ndim(index) == 1:
            return self._part(np.arange(len(self))[index].tolist())
        if not -len(self) <= operator.index(index) < len(self):
            raise IndexError(f"The batch has {len(self)} rows, and so no row {index}.")
        fitted = self._fitted
        gates = fitted.circuit.gates(fitted.angles[index].tolist())
        return Encoding(gates, fitted.rows[index], converged=fitted.meets(fitted.fidelities[index]))

    def __iter__(self) -> Iterator[Encoding]:
        return map(self.__getitem__, range(len(self)))

    @property
    def circuit(self) -> cirq.Circuit:
        """The Cirq circuit on ``LineQubit.range(qubits)``, with ``symbols`` and no measurements."""
        return self._frozen.unfreeze()

    @cached_property
    def symbols(self) -> tuple[sympy.Symbol, ...]:
        """The symbol of each column of ``angles``. Their alphabetical order is the same."""
        return tuple(map(sympy.Symbol, self._fitted.circuit.names))

    @property
    def gates(self) -> tuple[Gate, ...]:
        """The circuit as a list of (name, qubits, angle), where an angle may be a symbol."""
        return self._fitted.circuit.gates(self.symbols)

    @cached_property
    def angles(self) -> np.ndarray:
        """Each row's angles in radians, as an array of shape (rows, symbols)."""
        return self._fitted.angles.array()

    @property
    def fidelities(self) -> np.ndarray:
        """Each row's |⟨data|state⟩|² without noise."""
        return self._fitted.fidelities.copy()

    @property
    def fidelity(self) -> float:
        """The mean of ``fidelities``."""
        return self._fitted.fidelity

    @property
    def converged(self) -> bool:
        """Whether the mean fidelity reaches the target, if there was one."""
        return self._fitted.meets(self.fidelity)

    @property
    def names(self) -> tuple[str, ...]:
        """Each row's file within its folder. Empty unless the rows came from a folder."""
        return self._fitted.rows.names

    @property
    def qubits(self) -> int:
        """The circuit's width."""
        return self._fitted.circuit.qubits

    @property
    def two_qubit_gates(self) -> int:
        """The number of gates on two qubits, which are CNOTs."""
        return len(self._fitted.circuit.fitter.shape)

    @property
    def two_qubit_depth(self) -> int:
        """The layers of two-qubit gates, if each runs as early as it can."""
        return self._fitted.circuit.fitter.shape.depth

    def encode(
        self,
        rows: Iterable[Any] | str | os.PathLike[str],
        *,
        checkpoint: str | os.PathLike[str] | None = None,
        column: Names | None = None,
        exclude: Names | None = None,
        encoding: str | None = None,
        separator: str | None = None,
        decimal: str | None = None,
        header: bool | None = None,
        sheet: str | int | None = None,
    ) -> Batch:
        """Fit new rows, such as a test set, on the same circuit and in the same image form.

        Args:
            rows: As for ``aae.encode_batch``, and of the same shape as this batch's.
            checkpoint: A folder for the progress. The same call with the same folder resumes.
            column: As for ``aae.encode_batch``.
            exclude: As for ``aae.encode_batch``.
            encoding: As for ``aae.encode_batch``.
            separator: As for ``aae.encode_batch``.
            decimal: As for ``aae.encode_batch``.
            header: As for ``aae.encode_batch``.
            sheet: As for ``aae.encode_batch``.

        Returns:
            A batch of the new rows alone.
        """
        fitted = self._fitted
        new = as_rows(
            rows,
            fitted.rows.form,
            column=column,
            exclude=exclude,
            encoding=encoding,
            separator=separator,
            decimal=decimal,
            header=header,
            sheet=sheet,
        )
        with shown_when_slow(no_progress) as progress:
            folder = Checkpoint(checkpoint)
            return Batch(fitted_rows(new, fitted.circuit, fitted.target, folder, progress))

    def to_qiskit(self) -> Any:
        """The circuit for Qiskit. It needs the ``qiskit`` extra.

        Returns:
            A ``QuantumCircuit`` for which ``assign_parameters(batch.angles[i])`` prepares row i.
        """
        from aae_backends.translation.qiskit import to_qiskit

        return to_qiskit(self._frozen, cirq.LineQubit.range(self.qubits))

    def to_braket(self) -> Any:
        """The circuit for Amazon Braket. It needs the ``braket`` extra.

        Returns:
            A ``Circuit`` whose free parameters have the names of ``symbols``.
        """
        from aae_backends.translation.braket import to_braket

        return to_braket(self._frozen, cirq.LineQubit.range(self.qubits))

    def to_pennylane(self) -> Callable[..., None]:
        """The circuit for PennyLane, with its global phase. It needs the ``pennylane`` extra.

        Returns:
            A quantum function ``prepare(angles, wires)``, to be called within a QNode. It takes one
            row of ``angles``, or many, which PennyLane broadcasts. The first wire is the most
            significant bit, and the wires default to 0, 1, ….
        """
        from aae_backends.translation.pennylane import to_pennylane_with_angles

        return to_pennylane_with_angles(self.gates, self.qubits, self.symbols)

    def plot(self, kind: str | None = None, ax: Axes | None = None) -> Figure:
        """Draw the batch, without touching pyplot or Matplotlib's settings.

        Args:
            kind: ``"examples"``, the default, for the best and the worst rows, ``"fidelities"``
                for a histogram, or ``"circuit"``.
            ax: Matplotlib axes to draw in, in place of a new figure. Several panels share them.

        Returns:
            A Matplotlib figure, which a notebook shows and ``savefig`` writes.
        """
        return display().figure(self, kind, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file that ``aae.load`` reads, which is also a NumPy archive.

        Args:
            path: The file's name, such as ``batch.npz``.
        """
        batch_file.write(path, self._fitted)

    def _part(self, indices: list[int]) -> Batch:
        if not indices:
            raise IndexError(f"That chooses none of the {len(self)} rows, and a batch needs one.")
        fitted = self._fitted
        rows, angles = fitted.rows.part(indices), Spool(fitted.angles[i] for i in indices)
        return Batch(
            replace(fitted, rows=rows, angles=angles, fidelities=fitted.fidelities[indices])
        )

    @cached_property
    def _frozen(self) -> cirq.FrozenCircuit:
        from aae.circuits.gates import circuit_of

        return circuit_of(self.gates).freeze()


@naming_its_keywords
def encode_batch(
    rows: Iterable[Any] | str | os.PathLike[str],
    *,
    fidelity: float | None = None,
    max_gates: int | None = None,
    max_depth: int | None = None,
    connectivity: str | Sequence[tuple[int, int]] | None = None,
    device: Any = "native",
    effort: float = 1.0,
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    image: str | None = None,
    pixel_order: str = "rows",
    white: float | None = None,
    column: Names | None = None,
    exclude: Names | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    sheet: str | int | None = None,
) -> Batch:
    """Find one symbolic circuit for many vectors, and a row of angles for each.

    Args:
        rows: Vectors or images of one shape, real or complex: an array whose first axis counts
            them, a table, a data set, any iterable of them, or the path of a file or of a folder
            of images. A table's columns of labels are skipped, with a warning.
        fidelity: The mean of |⟨row|state⟩|² to reach. The default is 0.99, or with ``max_gates``
            or ``max_depth`` as much as they allow.
        max_gates: The most two-qubit gates that the circuit may have.
        max_depth: The most layers of two-qubit gates that it may have.
        connectivity: ``"line"``, ``"ring"``, ``"all"``, or the pairs of qubits that may share a
            gate. The default is the device's coupling map, or else a line.
        device: As for ``encode``. Only its coupling map is used, and nothing is run.
        effort: Scales the work on the circuit's shape and on each row. 0 is a quick fit.
        seed: Fixes the result, on any number of cores.
        checkpoint: A folder for the progress. The same call with the same folder resumes.
        image: Takes each row as an image, in the form ``"amplitudes"``, where colour gets a
            register of its own, ``"frqi"`` for grey, or ``"mcrqi"`` for colour.
        pixel_order: ``"rows"``, or ``"hierarchical"`` to address pixels from coarse to fine.
        white: The level of full brightness in FRQI and MCRQI. The default is 255 for ``uint8``,
            65535 for ``uint16``, and 1 for any other type.
        column: The columns, the named array or the field of each sample that holds the rows.
        exclude: The columns to leave out, by heading or by number from 1.
        encoding: As for ``read_prices``.
        separator: As for ``read_prices``.
        decimal: As for ``read_prices``.
        header: As for ``read_prices``.
        sheet: As for ``read_prices``.

    Returns:
        The ``circuit`` and its ``symbols``, with each row's ``angles`` and ``fidelities``.

    Raises:
        InputError: If a setting or a row is wrong. A row is named by its index, before any work.

    Example:
        >>> batch = encode_batch([[3, -4, 12], [1, 2, 2], [0, 5, 0]])
        >>> batch.two_qubit_gates, batch.angles.shape, batch[0].recover().round(1)
        (1, (3, 4), array([ 3., -4., 12.]))
    """
    chosen: dict[str, Any] = {"connectivity": connectivity, "effort": effort, "seed": seed}
    plan = Plan("fit", fidelity, max_gates, max_depth=max_depth, **chosen)
    form = ImageForm.chosen(image, pixel_order, white)
    is_made = isinstance(device, Sampler)
    sampler = device if is_made else devices.device(device, plan.seed, dry_run=True)
    checked = as_rows(
        rows,
        form,
        column=column,
        exclude=exclude,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        header=header,
        sheet=sheet,
    )
    edges = plan.edges(sampler, checked[0].qubits)
    with shown_when_slow(no_progress) as progress:
        fitted = BatchMethod(plan, edges, progress).fitted(checked, Checkpoint(checkpoint))
    warn_of_shortfall(fitted)
    return Batch(fitted)
