"""The samples of a data set, out of their minibatches and without their labels."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Iterator, Mapping, Set
from itertools import chain
from typing import Any

from aae.readers.vectors.formats import choose_array
from aae.runtime.messages import option
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)


def samples(data: Any, field: str | None) -> Iterator[Any]:
    """The numbers of each item of an iterable, or of whatever has a length and items."""
    shapes = [getattr(part, "shape", ()) for part in data] if isinstance(data, tuple) else []
    if len(shapes) == 2 and len(shapes[0]) > 1 and shapes[1] == shapes[0][:1]:
        data = zip(*data, strict=True)  # all rows, and then all labels
    if not isinstance(data, Iterable) and hasattr(data, "__getitem__") and hasattr(data, "__len__"):
        data = map(data.__getitem__, range(len(data)))
    is_ordered = isinstance(data, Iterable) and not isinstance(data, Mapping | Set)
    if not is_ordered or getattr(data, "shape", None) == ():
        raise InputError(
            f"A batch needs rows in order, not a {type(data).__name__}. Give a matrix, a list of "
            "vectors or images, or the path of a file or a folder."
        )
    is_grouped = _yields_minibatches(data)
    items = _without_labels(data, field, is_grouped)
    return chain.from_iterable(items) if is_grouped else items


def report_minibatches(data: Any, row_shape: tuple[int, ...]) -> None:
    """Warn of a stream whose rows have several axes, since it may yield minibatches unannounced."""
    if isinstance(data, Iterator) or hasattr(data, "element_spec"):
        logger.warning(
            "Each item of %s numbers was read as one row. If the items are minibatches, give "
            "(row for item in items for row in item).",
            " x ".join(map(str, row_shape)),
        )


def has_fields(item: Any) -> bool:
    """Whether it is a mapping whose keys are words, and no sparse vector or stored image."""
    keys = item if isinstance(item, Mapping) and "bytes" not in item else ()
    return any(isinstance(key, str) and key[:1].isalpha() for key in keys)


def _without_labels(items: Iterable[Any], field: str | None, is_grouped: bool) -> Iterator[Any]:
    for index, item in enumerate(items):
        if has_fields(item):
            item = item[choose_array(list(map(str, item)), field, "Each sample", "field")]
        elif field is not None:
            raise InputError(f"The rows have no named parts. Remove {option('column')}.")
        elif isinstance(item, tuple | list) and _is_labelled(item, is_grouped):
            if index == 0 and len(item) > 1:
                logger.warning("Skipped the label of each sample, and read only its first part.")
            item = item[0]
        yield item


def _is_labelled(parts: Any, is_grouped: bool) -> bool:
    """Whether an array or an image is followed by things of other shapes, and so is no matrix."""
    if not parts or not len(shape := getattr(parts[0], "shape", ())):
        return len(parts) == 2 and hasattr(parts[0], "getbands") and isinstance(parts[1], int | str)
    others = [shape if isinstance(p, list | tuple) else getattr(p, "shape", ()) for p in parts[1:]]
    return is_grouped or (bool(others) and shape not in others)


def _yields_minibatches(data: Any) -> bool:
    """Whether it is a DataLoader of PyTorch, or a data set of TensorFlow, that groups its rows."""
    spec = getattr(data, "element_spec", None)
    while isinstance(spec, tuple | dict):
        spec = next(iter(spec.values() if isinstance(spec, dict) else spec))
    has_open_axis = list(getattr(spec, "shape", None) or ())[:1] == [None]
    return has_open_axis or getattr(data, "batch_sampler", None) is not None
