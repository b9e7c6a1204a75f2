"""What an entropy run returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from aae.encoding.result import Encoding
from aae.runtime.display import display

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from aae.entropy.factors import Factors


NOTHING_SPENT = {"jobs": 0, "shots": 0, "usd": None}
_HOW_MEASURED = ("trained", "extrapolated", "amplified")
_LATER_COLUMNS = ("low", "high", "unmitigated", "readout_calls", *_HOW_MEASURED)
BY_WEIGHT = ("spectrum", "exact_spectrum", "spectrum_stderr")
BY_TICKER = ("loadings", "exact_loadings", "loadings_stderr")


@dataclass(frozen=True, eq=False)
class WindowResult:
    """One window's entropy, and the encoding behind it.

    ``exact`` is the window's entry in ``exact_rows``, which is for the reader alone.
    ``estimate`` and what belongs to it are None if the budget ran out before there was one.
    ``low`` and ``high`` are a 95% interval for the true entropy. ``trained`` says whether angles
    were trained on the device, ``extrapolated`` whether gate noise was corrected, and ``amplified``
    whether the readout was by amplitude estimation.
    """

    exact: dict[str, Any]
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
    total_two_qubit_gates: int
    factors: Factors

    @property
    def label(self) -> str:
        return self.exact["label"]

    def row(self) -> dict[str, Any]:
        encoding = self.encoding
        return {
            "label": self.label,
            "exact": self.exact["exact"],
            "estimate": self.estimate,
            "stderr": self.stderr,
            "fidelity": encoding.fidelity,
            "qubits": encoding.qubits,
            "two_qubit_gates": encoding.two_qubit_gates,
            "encoding_shots": encoding.shots,
            "qsvd_shots": self.qsvd_shots,
            "converged": self.converged,
            **{key: getattr(self, key) for key in _LATER_COLUMNS},
            "total_two_qubit_gates": self.total_two_qubit_gates,
            **vars(self.factors),
            **self.exact,
        }


def _empty() -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame()


@dataclass(frozen=True, eq=False, repr=False)
class EntropyResult:
    """A market's SVD entropy, window by window. It comes from ``aae.svd_entropy``.

    A notebook shows it as a summary with a picture.

    Attributes:
        table: A DataFrame with a row for each window. ``label`` names the window's last price,
            ``exact`` is NumPy's entropy in nats, and ``estimate`` the circuits'. ``stderr`` is its
            shot noise, ``low`` and ``high`` are a 95% interval for the true entropy, and
            ``unmitigated`` is the estimate before any correction. ``absorption_ratio`` is the sum
            of the largest ⌈stocks ÷ 5⌉ weights, with ``absorption_stderr`` and
            ``exact_absorption_ratio`` beside it. The other columns describe the circuits and their
            shots. ``method="exact"`` gives only the label and the two exact columns.
        encodings: Each window's ``Encoding``, in the table's order.
        spent: The run's ``jobs``, ``shots`` and ``usd``. The last is None without a price.
        spectrum: The Schmidt weights as a DataFrame of windows × factors, the largest first.
        exact_spectrum: The same from NumPy.
        spectrum_stderr: The standard errors of ``spectrum``; NaN where it was not measured.
        loadings: The leading factor as a DataFrame of windows × tickers. Each row is a unit
            vector whose sum is positive, unless that is about 0.
        exact_loadings: The same from NumPy.
        loadings_stderr: The standard errors of ``loadings``; NaN unless the qSVD's angles, from
            which they are read, were found from counts.
    """

    table: pd.DataFrame
    encodings: tuple[Encoding, ...] = ()
    spent: dict[str, Any] = field(default_factory=lambda: dict(NOTHING_SPENT))
    spectrum: pd.DataFrame = field(default_factory=_empty)
    exact_spectrum: pd.DataFrame = field(default_factory=_empty)
    spectrum_stderr: pd.DataFrame = field(default_factory=_empty)
    loadings: pd.DataFrame = field(default_factory=_empty)
    exact_loadings: pd.DataFrame = field(default_factory=_empty)
    loadings_stderr: pd.DataFrame = field(default_factory=_empty)

    @property
    def sources(self) -> dict[str, str]:
        """What the ``spectrum`` and the ``loadings`` are from: "counts", "fit" or "exact".

        The absorption ratio is from the spectrum. "counts" means in at least one window.
        """
        other = "fit" if "estimate" in self.table else "exact"
        errors = {"spectrum": self.spectrum_stderr, "loadings": self.loadings_stderr}
        return {key: "counts" if e.notna().any(axis=None) else other for key, e in errors.items()}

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
            kind: ``"entropy"``, which is the default, or ``"factors"``.
            ax: Matplotlib axes to draw in, in place of a new figure. They get no panel of errors.

        Returns:
            A Matplotlib figure, which a notebook shows and ``savefig`` writes.
        """
        return display().figure(self, kind, ax)


def result_of(rows: Sequence[dict[str, Any]], tickers: Sequence[str], *rest: Any) -> EntropyResult:
    """The result with these windows' rows, and then any ``encodings`` and ``spent``."""
    import pandas as pd

    table = pd.DataFrame(rows)
    labels, numbers = pd.Index(table["label"]), range(1, len(rows[0]["exact_spectrum"]) + 1)
    frames = {}
    for keys, columns in ((BY_WEIGHT, numbers), (BY_TICKER, tickers)):
        unknown = [float("nan")] * len(columns)
        for key in keys:  # where there is no circuit, the exact value is the method's own
            values = [row.get(key, row.get(f"exact_{key}")) or unknown for row in rows]
            frames[key] = pd.DataFrame(values, labels, list(columns))
    return EntropyResult(table.drop(columns=list(frames), errors="ignore"), *rest, **frames)
