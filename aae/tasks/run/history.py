"""A run's windows, when its prices may have gained rows or been adjusted since it began."""

from __future__ import annotations

import io
import logging
import zipfile
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from aae.config.identity import BUDGETS, of_config
from aae.entropy.exact import exact_rows
from aae.entropy.windows import Windows
from aae.report.stored import result_file
from aae.report.stored.file_names import RESULT
from aae.runtime.messages import counted, listed, shown
from aae.tasks.run.folder import JOURNAL, RETURNS, RunSpec, saved_in
from aae.tasks.run.workspace import Outcome, Workspace
from aae.tasks.sweep import folder as sweep_folder
from aae_backends.errors import InputError
from aae_backends.storage import checksum, damaged, require, write_atomically

logger = logging.getLogger(__name__)

_FORMAT = 1
# Adjusted closes are rounded anew after each dividend, commonly to six decimals, which moves the
# return of a price of 0.4 by up to this much. A cent moves that of any price below 2,000 by more.
_SAME_RETURN = 5e-6
_SAME_ENTROPY = 1e-9  # checkpoints know a window's data to nine decimals


class DataChanged(InputError):
    """How the data differs from that of the run, as a clause."""


@dataclass(frozen=True)
class OnWindows:
    """The ``Work`` that applies ``estimate`` to a run's share of the windows of ``history``."""

    history: Windows
    run: RunSpec
    estimate: Callable[[Windows, Workspace], Outcome]

    def __post_init__(self) -> None:
        if (shards := self.run.config["shards"]) > len(self.history):
            raise InputError(
                f"shards={shards} is more than the {len(self.history)} windows. Use at most that "
                "many."
            )

    def __call__(self, workspace: Workspace) -> Outcome:
        history, folder = self.history, workspace.folder
        if folder is None:
            return self.estimate(self._shard(history, len(history)), workspace)
        if seen := _SeenReturns.read(folder / RETURNS):
            history = seen.continued_by(history)
        split = seen.split if seen else self._first_split(folder)
        windows = self._shard(history, split)
        if seen is None or len(windows) > seen.windows:
            _SeenReturns.of(windows, split).write(folder / RETURNS)
        return self.estimate(windows, workspace)

    def check_new_data(self, folder: Path) -> None:
        """Raise ``DataChanged`` unless every window of the run in the folder is as it was."""
        if seen := _SeenReturns.read(folder / RETURNS):
            kept, windows = seen.windows, self._shard(seen.continued_by(self.history), seen.split)
        elif self.run.config["shards"] > 1:
            raise DataChanged("an earlier release did not record where it cut the shards")
        else:
            kept, windows = _windows_in_result(self.history, folder), self.history
        logger.info(
            "The data has changed: %s kept, %d new.", counted(kept, "window"), len(windows) - kept
        )
        config = self.run.config
        is_corrected = config["mitigate"] != "none" or config["mitigate_readout"]
        if len(windows) > kept and is_corrected and saved_in(folder, JOURNAL):
            logger.warning(
                "The new windows are corrected by the readout calibration that this run measured "
                "first, and their intervals leave out the device's drift since. For a fresh one, "
                "run the new dates in a folder of their own, with dataset.start."
            )

    def _shard(self, history: Windows, split: int) -> Windows:
        """The first ``split`` windows are shared out evenly, and the last shard takes the rest."""
        shard, shards = self.run.config["shard"], self.run.config["shards"]
        stop = split * (shard + 1) // shards if shard < shards - 1 else len(history)
        return history[split * shard // shards : stop]

    def _first_split(self, folder: Path) -> int:
        """How many windows there were when the first shard of this run's sweep began."""
        config, now = self.run.config, len(self.history)
        common = {k: v for k, v in of_config(config).items() if k not in ("shard", *BUDGETS)}
        shared = sweep_folder.shared_checkpoint(folder, checksum(common))
        if config["shards"] == 1 or shared is None:
            return now
        file = shared.file("shards")
        if config["overwrite"]:
            file.put("windows", now, urgent=True)
        return min(now, file.once("windows", lambda: now))


@dataclass(frozen=True)
class _SeenReturns:
    """The returns of a run's windows, which begin at the history's return number ``first``."""

    tickers: np.ndarray
    dates: np.ndarray
    returns: np.ndarray  # stocks x dates
    first: int
    windows: int
    split: int  # how many windows the history had when its shards were cut

    @classmethod
    def of(cls, windows: Windows, split: int) -> _SeenReturns:
        first, last = (windows.indices[end] * windows.step for end in (0, -1))
        span = slice(first, last + windows.length)
        dates, returns = windows.labels[span].astype(str), windows.returns[:, span]
        return cls(np.array(windows.tickers), dates, returns, first, len(windows), split)

    def write(self, path: Path) -> None:
        np.savez(content := io.BytesIO(), format=_FORMAT, **asdict(self))
        write_atomically(path, content.getvalue())

    @classmethod
    def read(cls, path: Path) -> _SeenReturns | None:
        if not path.exists():
            return None
        try:
            with path.open("rb") as file, np.load(file) as archive:
                stored = {key: archive[key][()] for key in archive}
            require(stored.pop("format") == _FORMAT, "it has the format of a later release")
            seen = cls(**stored)
            require(seen.returns.shape == (len(seen.tickers), len(seen.dates)), "wrong shapes")
        except (EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile) as error:
            raise damaged(path, "record of returns", str(error)) from None
        return replace(
            seen, first=int(seen.first), windows=int(seen.windows), split=int(seen.split)
        )

    def continued_by(self, history: Windows) -> Windows:
        """The history with these very returns in their place, since checkpoints know them."""
        if history.tickers != tuple(self.tickers):
            raise DataChanged(
                f"its stocks were {listed(list(self.tickers))}, and are {listed(history.tickers)}"
            )
        span = slice(self.first, self.first + len(self.dates))
        dates, returns = history.labels[span].astype(str), history.returns.copy()
        if (moved := np.flatnonzero(dates != self.dates[: len(dates)])).size:
            was, now = shown(self.dates[moved[0]]), shown(dates[moved[0]])
            raise DataChanged(f"it has {now} where it had {was}")
        if len(dates) < len(self.dates):
            raise DataChanged(f"it lacks {shown(self.dates[len(dates)])}")
        returns *= _change_of_units(self.returns, returns[:, span])
        is_used = np.arange(len(dates)) % history.step < history.length
        gaps = np.abs(returns[:, span] - self.returns) * is_used
        if (revised := np.argwhere(gaps.T > _SAME_RETURN)).size:
            date, stock = revised[0]
            raise DataChanged(
                f"the first return that differs is that of {shown(self.tickers[stock])} on "
                f"{shown(dates[date])}, by {gaps[stock, date]:.2g}"
            )
        returns[:, span] = self.returns
        return replace(history, returns=returns)


def _change_of_units(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """For each stock, the factor that takes its new returns to the old ones, if they differ.

    Returns that a file gives are scaled by each stock's largest, which a new row can raise.
    """
    ratios = np.ma.masked_invalid(np.ma.divide(old, new))
    factors = np.ma.median(ratios, axis=1).filled(1)
    differs = np.abs(old - new).max(axis=1) > _SAME_RETURN
    return np.where(differs & (factors > 0), factors, 1)[:, None]


def _windows_in_result(history: Windows, folder: Path) -> int:
    """Check a run of a release that kept no returns by its result, and count its windows.

    Without a result, each window's checkpoint refuses other data.
    """
    rows = result_file.read(folder / RESULT)["windows"] if (folder / RESULT).exists() else []
    windows = history[: len(rows)]
    for row, now in zip(rows, exact_rows(windows), strict=False):
        if row["label"] != now["label"] or abs(row["exact"] - now["exact"]) > _SAME_ENTROPY:
            raise DataChanged(f"the first window that differs ends on {shown(row['label'])}")
    if len(windows) < len(rows):
        raise DataChanged(f"it lacks {shown(rows[len(windows)]['label'])}")
    return len(rows)
