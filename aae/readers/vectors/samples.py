"""The samples of a data set, out of their minibatches and without their labels."""

from __future__ import annotations

import io
import logging
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any

import numpy as np

from aae.readers.options import VectorOptions
from aae.readers.vectors.formats import choose_array
from aae.readers.vectors.read import has_fields, is_table
from aae.targets.arrays import outline
from aae_backends.errors import InputError

logger = logging.getLogger(__name__)


def samples(data: Any, options: VectorOptions, are_images: bool) -> tuple[Any, VectorOptions]:
    """The items of a data set, or a table if they are records, and the options left to apply."""
    is_indexed = not isinstance(data, Iterable) and hasattr(data, "__getitem__")
    is_indexed = is_indexed and hasattr(data, "__len__")  # as PyTorch's data sets are
    items: Any = map(data.__getitem__, range(len(data))) if is_indexed else data
    is_ordered = isinstance(items, Iterable) and not isinstance(items, Mapping | Set | io.IOBase)
    if not is_ordered or getattr(data, "shape", None) == ():
        raise InputError(
            f"A batch needs rows in order, not a {type(data).__name__}. Give a matrix, a list of "
            "vectors or images, or the path of a file or a folder."
        )
    stream = iter(items)
    head = list(islice(stream, 1))
    if not head:
        return [], options
    first = head[0]
    items = chain(head, stream)
    if _is_record(first):
        return _table_of(list(items)), options
    is_grouped = _yields_minibatches(data)
    has_parts = is_grouped or is_indexed or hasattr(data, "element_spec")
    is_stream = isinstance(data, Iterator) or hasattr(data, "element_spec")
    place = None if is_grouped and _is_transposed(first) else _place_of_numbers(first, has_parts)
    if has_fields(first):
        items = map(partial(_field, name=options.column), items)
        options = replace(options, columns=())
    elif place is not None:
        if len(first) > 1:
            is_suspect = not has_parts and is_labelled_set(first)
            logger.warning(
                "Skipped the label of each sample.%s",
                " If each is a minibatch, give (row for one in items for row in one[0])."
                * is_suspect,
            )
        items = (item[place] if _is_like(item, first) else item for item in items)
        if _is_record(first[place]):  # as from iterrows
            return _table_of(list(items)), options
    elif is_stream and not (is_grouped or are_images) and len(outline(first)) > 1:
        logger.warning(
            "Each item of %s numbers was read as one row. If each is a minibatch, give %s.",
            " x ".join(map(str, outline(first))),
            "pandas.concat(items)" if is_table(first) else "(row for one in items for row in one)",
        )
    if is_grouped:
        items = chain.from_iterable(zip(*i, strict=True) if _is_transposed(i) else i for i in items)
    return items, options


def is_labelled_set(data: Any) -> bool:
    """Whether it is a pair of all rows and all their labels, as scikit-learn and Keras give."""
    if not isinstance(data, tuple | list) or len(data) != 2:
        return False
    rows, labels = map(outline, data)
    return len(rows) > 1 and len(labels) in (1, 2) and rows != labels and rows[0] == labels[0]


def _is_like(item: Any, first: Any) -> bool:
    return isinstance(item, tuple | list) and len(item) == len(first)


def _field(item: Any, name: str | None) -> Any:
    if not has_fields(item):
        return item
    return item[choose_array(list(map(str, item)), name, "Each sample", "field")]


def _is_record(item: Any) -> bool:
    """Whether it is a dict, a named tuple or a Series, with words for several single values."""
    if hasattr(item, "_asdict"):
        item = item._asdict()
    elif hasattr(item, "iloc") and item.ndim == 1 and has_fields(dict.fromkeys(item.index[:1])):
        item = item.to_dict()
    return has_fields(item) and len(item) > 1 and all(map(_is_single, item.values()))


def _is_single(value: Any) -> bool:
    return not (outline(value) or isinstance(value, Mapping) or hasattr(value, "getbands"))


def _table_of(records: list[Any]) -> Any:
    """One table. Records of several types, and Series whose labels differ, stay rows."""
    from aae.readers.tables.frames import as_frame  # pandas is slow to import

    first = records[0]
    if len({*map(type, records)}) > 1 or (
        hasattr(first, "iloc") and not all(first.index.equals(each.index) for each in records)
    ):
        return records
    named = [each._asdict() for each in records] if hasattr(first, "_asdict") else records
    return as_frame(named).reset_index(drop=True)


def _place_of_numbers(item: Any, has_parts: bool) -> int | None:
    """Where a sample's vector or image stands among its labels, or None if it has no labels.

    Parts of one shape are the lines of a matrix, unless the data set ``has_parts`` by its kind.
    """
    if not isinstance(item, tuple | list) or not item or all(map(np.isscalar, item)):
        return None
    filled = [place for place, part in enumerate(item) if not _is_single(part)]
    if len(filled) == 1 < len(item) and not type(item) is type(item[filled[0]]) is list:
        return filled[0]
    shape = outline(item[0]) if has_parts else getattr(item[0], "shape", ())
    return 0 if len(shape) and (has_parts or shape not in map(outline, item[1:] or item)) else None


def _is_transposed(minibatch: Any) -> bool:
    """Whether it has a tensor for each entry, as PyTorch collates rows that are lists."""
    return isinstance(minibatch, list) and all(len(outline(part)) == 1 for part in minibatch)


def _yields_minibatches(data: Any) -> bool:
    """Whether it is a DataLoader of PyTorch, or a data set of TensorFlow, that groups its rows."""
    spec = getattr(data, "element_spec", None)
    while isinstance(spec, tuple | dict):
        spec = next(iter(spec.values() if isinstance(spec, dict) else spec))
    has_open_axis = list(getattr(spec, "shape", None) or ())[:1] == [None]
    return has_open_axis or getattr(data, "batch_sampler", None) is not None
