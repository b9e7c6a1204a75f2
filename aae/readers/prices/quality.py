"""Gaps, impossible prices and suspicious jumps, each named by ticker and date."""

from __future__ import annotations

import logging
import re

import numpy as np
import pandas as pd

from aae.readers.prices.dates import row_labels
from aae.runtime.messages import counted, listed, option, shown
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)

JUMP = 3  # a factor between successive prices that a wrong unit or a split explains best
_FOLDS = {1: "tenfold", 2: "hundredfold", 3: "thousandfold"}
# Vendors write a code, such as -99.99, where a value is missing.
LOWEST_RETURN = -0.99  # a code lies below this, also after a division by 100
MAX_CODES = 6  # CRSP, which has the most, uses -44 to -99
APART = 10  # a code is this many times any real value, so that a crash is not taken for one
_NINES = re.compile(r"-?(0\.9{4,}|9{2,}\.9+|9{3,})")  # a code wherever it is the extreme
_DOUBLED = re.compile(r"-(\d)\1")


def checked(frame: pd.DataFrame, gaps: str, returns: bool) -> pd.DataFrame:
    """The table without gaps, after refusing or reporting everything that is wrong with it."""
    codes = _missing_codes(frame.to_numpy(), returns)
    spelt = listed([f"{code:.12g}" for code in codes])
    if codes:
        coded = frame.isin(codes).to_numpy()
        logger.warning("Took %s as the code for a missing value: %s.", spelt, _cases(frame, coded))
        frame = frame.mask(coded)
    frame = _settle_gaps(_without_empty_dates(frame), gaps, returns, spelt)
    values = frame.to_numpy()
    if np.isinf(values).any():
        raise InputError(f"A value is infinite: {_cases(frame, np.isinf(values))}. Correct it.")
    if returns:
        if values.min() > 0.5:
            logger.warning("Every return is above 0.5. If these are prices, remove returns=true.")
    else:
        _refuse_non_positive(frame)
        _report_jumps(frame)
    _report_holes(frame.index.to_numpy())
    return frame


def when(label: str) -> str:
    return f"in row {label}" if label.lstrip("-").isdecimal() else f"on {label}"


def _cases(frame: pd.DataFrame, mask: np.ndarray) -> str:
    labels = row_labels(frame.index.to_numpy())
    cases = []
    for j in np.flatnonzero(mask.any(axis=0)):
        rows = np.flatnonzero(mask[:, j])
        more = f" and {len(rows) - 1:,} more up to {labels[rows[-1]]}" if len(rows) > 1 else ""
        if len(rows) > 1 and rows[-1] - rows[0] == len(rows) - 1:
            more = f" and all others up to {labels[rows[-1]]}"
        cases.append(f"{shown(frame.columns[j])} {when(labels[rows[0]])}{more}")
    return listed(cases)


def _without_empty_dates(frame: pd.DataFrame) -> pd.DataFrame:
    empty = frame.isna().all(axis=1).to_numpy()
    if empty.all():
        raise InputError("Every value is missing. Check the file, and the column that was chosen.")
    if not empty.any():
        return frame
    dates = list(row_labels(frame.index.to_numpy())[empty])
    logger.warning(
        "Skipped %s on which no stock has a value: %s.", counted(len(dates), "date"), listed(dates)
    )
    return frame.loc[~empty]


def _settle_gaps(frame: pd.DataFrame, gaps: str, returns: bool, codes: str) -> pd.DataFrame:
    missing = frame.isna().to_numpy()
    if not missing.any():
        return frame
    cause = f"There is no {'return' if returns else 'price'} for {_cases(frame, missing)}"
    if gaps == "refuse":
        hint = ""
        if codes:
            hint = f" The data marks missing values with {codes}."
        elif missing[:2].all(axis=0).any() or missing[-2:].all(axis=0).any():
            hint = " A stock may have been listed late, or delisted."
        elif missing.any(axis=1).sum() > 2:
            hint = " The stocks may have different trading calendars."
        raise InputError(
            f"{cause}.{hint} Set {option('gaps', 'drop_dates')} to leave out those dates, "
            "dataset.gaps=drop_stocks to leave out those stocks, or dataset.gaps=fill_forward "
            "to repeat the last price."
        )
    if gaps == "fill_forward":
        _refuse_open_ends(frame, missing)
        filled = "a return of 0" if returns else "the last price"
        logger.warning("%s. Filled %s with %s.", cause, counted(missing.sum(), "gap"), filled)
        return frame.fillna(0.0) if returns else frame.ffill()
    dropped = missing.any(axis=1 if gaps == "drop_dates" else 0)
    noun = "date" if gaps == "drop_dates" else "stock"
    if dropped.all():
        raise InputError(
            f"{cause}, and leaving out every {noun} with a gap leaves nothing. "
            f"Choose another {option('gaps')}, or leave stocks out with dataset.exclude."
        )
    logger.warning("%s. Left out %s.", cause, counted(dropped.sum(), noun))
    return frame.loc[~dropped] if noun == "date" else frame.loc[:, ~dropped]


def _refuse_open_ends(frame: pd.DataFrame, missing: np.ndarray) -> None:
    before = np.logical_and.accumulate(missing, axis=0)
    if before.any():
        raise InputError(
            f"There is no earlier value to fill forward for {_cases(frame, before)}. Begin later "
            f"with {option('start')}, or leave such stocks out with dataset.exclude."
        )


def _refuse_non_positive(frame: pd.DataFrame) -> None:
    bad = frame.to_numpy() <= 0
    if bad.any():
        remedy = f"Correct it, empty the cell to make it a gap, or set {option('exclude')}."
        if bad.mean() > 0.15:
            remedy = f"If these are returns, set {option('returns', True)}."
        if frame.index.dtype.kind != "M":
            remedy += " If this is a vector, use task=encode (Python: aae.encode)."
        raise InputError(
            f"A price is zero or negative, and so has no log return: {_cases(frame, bad)}. {remedy}"
        )


def _report_jumps(frame: pd.DataFrame) -> None:
    decades = np.diff(np.log10(frame.to_numpy()), axis=0)
    rows, columns = np.nonzero(np.abs(decades) >= np.log10(JUMP))
    if not rows.size:
        return
    labels, cases = row_labels(frame.index.to_numpy()), []
    for i, j in zip(rows[:6], columns[:6], strict=True):
        size = abs(decades[i, j])
        fold = _FOLDS.get(round(size)) if abs(size - round(size)) < 0.12 else None
        cases.append(
            f"{shown(frame.columns[j])} {'rises' if decades[i, j] > 0 else 'falls'} "
            f"{'about ' + fold + ' ' if fold else ''}{when(labels[i + 1])} "
            f"({frame.iat[i, j]:g} to {frame.iat[i + 1, j]:g})"
        )
    logger.warning(
        "Prices jump: %s%s. Check for a change of unit or an unadjusted split; the values were "
        "used as they are.",
        *(", ".join(cases), f" and {rows.size - 6:,} more" if rows.size > 6 else ""),
    )


def _report_holes(index: np.ndarray) -> None:
    """A stretch without rows makes one return span far longer than the others."""
    if index.dtype.kind != "M" or len(index) < 4:
        return
    days = np.diff(index) / np.timedelta64(1, "D")
    holes = np.flatnonzero(days > max(1.7 * np.median(days), 12))
    if holes.size:
        labels = row_labels(index)
        logger.warning(
            "The dates are unevenly spaced: there are none from %s. One return spans each stretch.",
            listed([f"{labels[i]} to {labels[i + 1]}" for i in holes], 4),
        )


def _missing_codes(values: np.ndarray, returns: bool) -> list[float]:
    """The codes for a missing value: extremes that are all nines, or repeated and impossible."""
    return _lowest_codes(values, returns) + (_highest_code(values) if returns else [])


def _lowest_codes(values: np.ndarray, returns: bool) -> list[float]:
    lowest, counts = np.unique(values[values < LOWEST_RETURN], return_counts=True)
    codes: list[float] = []
    for index, (value, count) in enumerate(zip(lowest[:MAX_CODES], counts, strict=False)):
        text = f"{value:.12g}"
        nines = _NINES.fullmatch(text)
        if np.isinf(value) or not (nines or count > 1 or _DOUBLED.fullmatch(text)):
            break
        rest = values[values > value]
        if returns:
            impossible = nines or value < -APART * max(-rest.min(initial=0), _typical(rest))
        else:
            impossible = rest.min(initial=0) >= 0
        if impossible:
            codes = lowest[: index + 1].tolist()
    return codes


def _highest_code(values: np.ndarray) -> list[float]:
    highest = float(np.fmax.reduce(values, axis=None))
    if highest < 99 or not _NINES.fullmatch(f"{highest:.12g}"):
        return []
    return [highest] if highest > APART * values[values < highest].max(initial=0) else []


def _typical(values: np.ndarray) -> float:
    return float(np.median(np.abs(values))) if values.size else np.inf
