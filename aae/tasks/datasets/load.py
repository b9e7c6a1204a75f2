"""The datasets of ``conf/dataset``. A ``spec`` is one of those files as a plain mapping."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from aae.config import ranges
from aae.entropy import windows as finance
from aae.readers.options import dialect, labels
from aae.readers.vectors.images import as_pixels
from aae.readers.vectors.read import as_vector, read_vector
from aae.runtime.messages import shown
from aae.targets.dense import dense_vector
from aae.targets.images import ImageForm
from aae.targets.target import Target
from aae.tasks.datasets import paper
from aae.tasks.datasets.generated import GENERATORS, distribution
from aae_backends.errors import InputError
from aae_backends.options import Range

NAMES = (*paper.STOCKS, "file", "distribution", *GENERATORS)
DIALECT_KEYS = ("encoding", "separator", "decimal", "header", "sheet")
TABLE_KEYS = ("column", "exclude", *DIALECT_KEYS)
PRICE_KEYS = (
    *("tickers", "start", "end", "returns"),
    *("gaps", "duplicates", "layout", "date_order"),
)
VECTOR_KEYS = ("sparse", "qubits")


def windows(spec: Mapping[str, Any], window: int = 5, step: int = 1) -> finance.Windows:
    """The windows of a price dataset."""
    name = _name(spec)
    if name not in (*paper.STOCKS, "file"):
        raise InputError(f"dataset={name} is a vector, not prices. Use task=encode.")
    _refuse_unused(spec, VECTOR_KEYS, "vectors, so use task=encode or remove it")
    import pandas as pd

    from aae.readers.prices.read import read_prices

    if name == "file":
        source = _path(spec)
    else:
        source = pd.DataFrame(paper.PRICES, pd.to_datetime(paper.DATES), paper.STOCKS[name])
    prices = read_prices(source, **_given(spec, TABLE_KEYS + PRICE_KEYS))
    return finance.windows(prices, window, step, **_given(spec, ("flat",)))


def vector(spec: Mapping[str, Any], window: int = 5, form: ImageForm | None = None) -> Target:
    """A generated vector, a file's numbers, or the first window of one of the paper's tables."""
    if form is not None:
        path, options = dense_file(spec, "An image")
        return form.target(as_pixels(path, **options), shown(path, 200))
    name = _name(spec)
    if name in paper.STOCKS:
        return dense_vector(windows(spec, window)[0].matrix)
    if name == "file":
        _refuse_unused(spec, (*PRICE_KEYS, "flat"), "prices, so use task=entropy or remove it")
        return as_vector(read_vector(_path(spec), **_given(spec, TABLE_KEYS + VECTOR_KEYS)))
    if name == "distribution":
        return as_vector(distribution(spec))
    given = _given(spec, ("seed",))
    options = {key: ranges.check(f"dataset.{key}", value) for key, value in given.items()}
    qubits = Range(1, ranges.MAX_QUBITS, whole=True).checked("dataset.qubits", spec.get("qubits"))
    return dense_vector(GENERATORS[name](qubits, **options))


def dense_file(spec: Mapping[str, Any], what: str) -> tuple[str, dict[str, Any]]:
    """The path from which an image or a batch is read, and the options for its table."""
    if _name(spec) != "file":
        raise InputError(f"{what} comes from your own data. Give the path of a file or a folder.")
    _refuse_unused(spec, (*PRICE_KEYS, "flat"), "prices, so remove it")
    _refuse_unused(spec, VECTOR_KEYS, "a single sparse vector, so remove it")
    return _path(spec), _given(spec, TABLE_KEYS)


def holds_prices(spec: Mapping[str, Any]) -> bool:
    """Whether the dataset is a table of prices, and not a vector.

    An option that only one of the two takes decides. Otherwise the start of the file does.
    """
    name = _name(spec)
    if name != "file":
        return name in paper.STOCKS
    if _changed(spec, VECTOR_KEYS):
        return False
    if _changed(spec, (*PRICE_KEYS, "flat")) or os.path.isdir(os.path.expanduser(_path(spec))):
        return True
    if not all(map(str.isdecimal, labels("exclude", spec.get("exclude")) or ())):  # tickers
        return True
    from aae.readers.recognition import looks_like_prices

    return looks_like_prices(
        _path(spec), dialect(*(spec.get(key) for key in DIALECT_KEYS)), spec.get("column")
    )


def _name(spec: Mapping[str, Any]) -> str:
    name = spec.get("name", "file" if "path" in spec else None)
    if name not in NAMES:
        raise InputError(f"dataset must be one of {', '.join(NAMES)}, not {shown(repr(name))}.")
    return name


def _path(spec: Mapping[str, Any]) -> str:
    if spec.get("path") in (None, "", "???"):
        raise InputError("dataset=file needs a file or a folder. Set dataset.path=PATH.")
    return str(spec["path"])


def _given(spec: Mapping[str, Any], keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: spec[key] for key in keys if spec.get(key) is not None}


def _changed(spec: Mapping[str, Any], keys: tuple[str, ...]) -> list[str]:
    return [key for key in keys if spec.get(key) not in (None, False, "refuse")]


def _refuse_unused(spec: Mapping[str, Any], keys: tuple[str, ...], use: str) -> None:
    for key in _changed(spec, keys):
        raise InputError(f"dataset.{key} applies only to {use}.")
