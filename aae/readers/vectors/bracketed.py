"""The numbers in JSON, or in an array as Python prints it."""

from __future__ import annotations

import json
import re
from contextlib import suppress
from typing import Any

from aae.config.ranges import MAX_QUBITS
from aae.readers.options import VectorOptions
from aae.readers.vectors.indices import (
    are_bit_strings,
    is_index,
    listed_pairs,
    lists_every_state,
    written_vector,
)
from aae.runtime.messages import Ambiguous, listed, option, quoted, shown
from aae.targets.arrays import check_shape
from aae_backends.errors import InputError

_QUOTED_NUMBER = re.compile(r'"(-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?)"(?=\s*[],}])')


def json_numbers(text: str, name: str, options: VectorOptions) -> tuple[Any, str]:
    """Nested lists, a sparse vector or a table, and the key that held them, if any."""
    if text.count(",") > 2 ** (MAX_QUBITS + 1):
        check_shape([text.count(",")], name)
    unquoted = _QUOTED_NUMBER.sub(r"\1", text)
    document = _parse(unquoted, name)
    if _is_table(document) and (options.as_rows or options.exclude or len(options.columns) > 1):
        from aae.readers.tables.frames import as_frame, frame_table  # pandas is slow to import

        return frame_table(as_frame(document), name), ""
    column, sparse, qubits = options.column, options.sparse, options.qubits
    written = document if unquoted == text else _parse(text, name)  # where "10" may be two bits
    if sparse and column is None and isinstance(document, list):
        document, written = {"entries": document}, {"entries": written}
    if isinstance(document, dict) and "entries" in document:
        keys, _ = listed_pairs(written["entries"], name)
        _, values = listed_pairs(document["entries"], name)
        qubits = document.get("qubits") if qubits is None else qubits
        return written_vector(keys, _complex(values), qubits, name), ""
    chosen = ""
    if isinstance(document, dict) and not all(map(is_index, document)):
        states = [key for key, v in written.items() if isinstance(v, list) and are_bit_strings(v)]
        chosen = _choose({k: v for k, v in document.items() if k not in states}, column, name)
        document = document[chosen]
        if states and isinstance(document, list) and not lists_every_state(written[states[0]]):
            return written_vector(written[states[0]], _complex(document), qubits, name), chosen
    elif column is not None:
        raise InputError(f"{name} has no named columns. Remove {option('column')}.")
    if not isinstance(document, dict):
        return document, chosen
    values = _complex(list(document.values()))  # by index, as pandas writes a Series
    if qubits is None and list(document) == [str(index) for index in range(len(document))]:
        return values, chosen
    return written_vector(list(document), values, qubits, name), chosen


def _is_table(document: Any) -> bool:
    """Whether it is several named columns of one length: lists, or numbered as pandas does."""
    columns = list(document.values()) if isinstance(document, dict) else []
    is_listed = len(columns) > 1 and all(
        isinstance(column, list) or (isinstance(column, dict) and {"0", "1"} <= column.keys())
        for column in columns
    )
    return is_listed and len(set(map(len, columns))) == 1


def _parse(text: str, name: str) -> Any:
    """The document, with a list of records, or a record on each line, as an object of lists."""
    if re.match(r"\s*\{.*\}[ \t]*\n\s*\{", text):
        text = "[" + re.sub(r"\}[ \t]*\n(?=\s*\{)", "},\n", text) + "]"

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        seen: dict[str, Any] = {}
        for key, value in pairs:
            if key in seen:
                raise InputError(f"{name} has the key {quoted(key)} twice. Keep one.")
            seen[key] = value
        return seen

    try:
        document = json.loads(text, object_pairs_hook=unique)
    except (json.JSONDecodeError, InputError):
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{name} cannot be read ({shown(error)}). Give a list of numbers."
        ) from None
    if isinstance(document, list) and document and all(isinstance(r, dict) for r in document):
        return {key: [record.get(key) for record in document] for key in document[0]}
    return document


def _choose(document: dict[str, Any], column: str | None, name: str) -> str:
    lists = [key for key, value in document.items() if isinstance(value, list | dict)]
    if column not in lists and (column is not None or len(lists) != 1):
        remedy = f"Set {option('column')} to one of {listed(lists)}." if lists else "Give a list."
        raise Ambiguous(f"It is not clear which key of {name} holds the vector. {remedy}")
    return column or lists[0]


def _complex(values: list[Any]) -> list[Any]:
    """JSON has no complex numbers, so they are written as text."""

    def number(value: Any) -> Any:
        with suppress(ValueError):
            return complex(value) if isinstance(value, str) and "j" in value else value
        return value

    return list(map(number, values))


def unbracket(text: str, name: str, error: json.JSONDecodeError) -> str:
    """An array as Python or NumPy prints it, as a table."""
    rows = re.findall(r"\[([^][]*)\]", text)
    frame = re.sub(r"[\s,]", "", re.sub(r"\[[^][]*\]", "r", text))
    if not re.fullmatch(r"r+|\[r+\]", frame) or any(re.search(r",\s*,|\{", row) for row in rows):
        raise InputError(
            f"{name} is not valid JSON ({error.msg} at line {error.lineno}, column "
            f"{error.colno}). Correct it, or save it again."
        )
    if "..." in text:
        raise InputError(f"{name} is a printout with entries left out. Save the whole array.")
    cells = (
        re.findall(r"[^,\s]+", re.sub(r" +(?=[-+][\d.]+(e[-+]\d+)?j)", "", row)) for row in rows
    )
    return "\n".join("\t".join(row) for row in cells)
