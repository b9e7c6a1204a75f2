"""What an entropy run returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from aae.encoding.result import Encoding
from aae.runtime.display import display

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


NOTHING_SPENT = {"jobs": 0, "shots": 0, "usd": None}
_HOW_MEASURED = ("trained", "extrapolated", "amplified")
_LATER_COLUMNS = ("low", "high", "unmitigated", "readout_calls", *_HOW_MEASURED)


@dataclass(frozen=True, eq=False)
class WindowResult:
    """One window's entropy, and the encoding behind it.

    ``estimate`` and what belongs to it are None if the budget ran out before there was one.
    ``low`` and ``high`` are a 95% interval for the true entropy. ``trained`` says whether angles
    were trained on the device, ``extrapolated`` whether gate noise was corrected, and ``amplified``
    whether the readout was by amplitude estimation.
    """

    label: str
    exact: float
    estimate: float | None
    stderr: float | None
    low: float | None
    high: float | None
    unmitigated: float | None
    qsvd_shots: int
    readout_calls: int
    converged: bool
    trained: bool
    extrapolated: bool
    amplified: bool
    qsvd_curve: list[float]
    encoding: Encoding

    def row(self) -> dict[str, object]:
        encoding = self.encoding
        return {
            "label": self.label,
            "exact": self.exact,
            "estimate": self.estimate,
            "stderr": self.stderr,
            "fidelity": encoding.fidelity,
            "qubits": encoding.qubits,
            "two_qubit_gates": encoding.two_qubit_gates,
            "encoding_shots": encoding.shots,
            "qsvd_shots": self.qsvd_shots,
            "converged": self.converged,
            **{key: getattr(self, key) for key in _LATER_COLUMNS},
        }


@dataclass(frozen=True, eq=False, repr=False)
class EntropyResult:
    """A market's SVD entropy, window by window. It comes from ``aae.svd_entropy``.

    A notebook shows it as a summary with a picture.

    Attributes:
        table: A DataFrame with a row for each window. ``label`` names the window's last price,
            ``exact`` is NumPy's entropy in nats, and ``estimate`` the circuits'. ``stderr`` is its
            shot noise, ``low`` and ``high`` are a 95% interval for the true entropy, and
            ``unmitigated`` is the estimate before any correction. The other columns describe the
            circuits and their shots. ``method="exact"`` gives only ``label`` and ``exact``.
        encodings: Each window's ``Encoding``, in the table's order.
        spent: The run's ``jobs``, ``shots`` and ``usd``. The last is None without a price.
    """

    table: pd.DataFrame
    encodings: tuple[Encoding, ...] = ()
    spent: dict[str, Any] = field(default_factory=lambda: dict(NOTHING_SPENT))

    def __repr__(self) -> str:
        column = "estimate" if "estimate" in self.table else "exact"
        mean = self.table[column].astype(float).mean()
        return (
            f"EntropyResult(windows={len(self.table)}, mean_{column}={mean:.4f}, "
            f"shots={self.spent['shots']})"
        )

    def _repr_html_(self) -> str:
        return display().html(self)

    def plot(self, kind: str | None = None, ax: Axes | None = None) -> Figure:
        """Draw the entropy over time, without touching pyplot or Matplotlib's settings.

        Args:
            kind: ``"entropy"``, which is the default.
            ax: Matplotlib axes to draw in, in place of a new figure. They get no panel of errors.

        Returns:
            A Matplotlib figure, which a notebook shows and ``savefig`` writes.
        """
        return display().figure(self, kind, ax)
