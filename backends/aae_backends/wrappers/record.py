"""The record of a run: the circuits that its device was sent, and the counts that came back.

The file has a line of JSON for each call, after a first that states the format. Lines are only
ever added, and before any checkpoint that rests on them, so a kill loses none. A resumed run
repeats the calls since its last checkpoint, and a reader takes the repetitions alone.
"""

from __future__ import annotations

import base64
import io
import json
import os
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from aae_backends.counts import Counts
from aae_backends.sampler import Layout, Request, Sampler, Wrapper
from aae_backends.storage import damaged, parsed_json, write_json
from aae_backends.translation.gates import Gate
from aae_backends.translation.qasm import measured_program
from aae_backends.translation.template import Slot, template_of

FORMAT = 1
_WHAT = "record of counts"
_ARRAYS = 6  # that ``_packed`` writes for each request


@dataclass(frozen=True)
class Origin:
    """What a call is for. A request holds it as its note ``origin``.

    Attributes:
        part: The part of the run, as a reader knows it, such as a window's label.
        stage: The step of that part's work.
        is_reported: Whether a number that the run reports is read from these counts.
        series: Names the part's calls uniquely, and ``call`` counts them. A call replaces any
            recorded before it in its series, from its own number on. Without a series, it
            replaces only its exact copy.
    """

    part: str
    stage: str
    is_reported: bool = True
    series: str = ""
    call: int = 0


class Recorder(Wrapper):
    """Adds to the record at ``path`` the calls whose origin is reported, or with ``keeps_all`` all.

    Any other note of a request becomes a column. It is one value, or a list with one for each
    binding that the request had when it was noted.
    """

    def __init__(self, inner: Sampler, path: Path, keeps_all: bool, device: str = "") -> None:
        super().__init__(inner)
        self._path, self._keeps_all, self._device = path, keeps_all, device or inner.name
        self._is_resumed, self._begun = path.exists(), set[str]()

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        if self._is_resumed and not self._begun:
            _repair(self._path)
        placed = self.placed(requests)
        results, lines = self.inner.run(requests), list[dict[str, Any]]()
        pairs = zip(requests, results, self.inner.read_on(placed), strict=True)
        for (series, call), own in groupby(pairs, lambda pair: _call_of(pair[0])):
            kept = [pair for pair in own if self._keeps_all or pair[0].notes["origin"].is_reported]
            # A resumed part's first call must replace what followed it, even if it is not kept.
            if kept or (self._is_resumed and series not in self._begun):
                lines.append({"device": self._device, "series": series, "call": call})
                lines[-1]["requests"] = [self._entry(*pair) for pair in kept]
            self._begun.add(series)
        if lines:
            if not self._path.exists():
                write_json(self._path, {"format": FORMAT})
            with self._path.open("a", encoding="ascii", newline="") as file:
                file.writelines(json.dumps(line, separators=(",", ":")) + "\n" for line in lines)
                if any(request.notes["origin"].is_reported for request in requests):
                    file.flush()
                    os.fsync(file.fileno())
        return results

    def _entry(self, request: Request, counts: Counts, shots: Counter[Layout]) -> dict[str, Any]:
        notes = dict(request.notes)
        origin = notes.pop("origin")
        return {
            "part": origin.part,
            "stage": origin.stage,
            "qubits": max(shots, key=shots.__getitem__),  # if the run moved meanwhile, most shots'
            "measured": template_of(request).measured,
            "notes": {key: np.asarray(value).tolist() for key, value in notes.items()},
            "data": _packed(request, counts),
        }


def _call_of(request: Request) -> tuple[str, int]:
    return request.notes["origin"].series, request.notes["origin"].call


def _packed(request: Request, counts: Counts) -> str:
    """The gates, their angles under each binding, and the counts, as compressed NumPy arrays."""
    template = template_of(request)
    gates = "\n".join(
        f"{name}{'' if angle is None else '()'} {' '.join(map(str, wires))}"
        for name, wires, angle in template.gates
    )
    angles = [gate.angle for gate in template.gates if gate.angle is not None]
    table = np.tile([0.0 if isinstance(x, Slot) else x for x in angles], (len(request.values), 1))
    slots = {place: x.column for place, x in enumerate(angles) if isinstance(x, Slot)}
    table[:, list(slots)] = template.angles(request)[:, list(slots.values())]
    # Twirled and shifted circuits have many angles, and few distinct ones.
    distinct = np.unique(table)
    rows, bits, tallies = counts.bits()
    arrays = (
        *(np.frombuffer(gates.encode(), np.uint8), distinct),
        *map(_narrowed, (np.searchsorted(distinct, table), rows, tallies)),
        np.packbits(bits, axis=1),
    )
    stream = io.BytesIO()
    for array in arrays:
        np.save(stream, array)
    # Higher levels take several times as long on twirled angles, and save little.
    return base64.b64encode(zlib.compress(stream.getvalue(), 3)).decode()


def _narrowed(numbers: np.ndarray) -> np.ndarray:
    is_whole = numbers.dtype.kind in "iu"
    return numbers.astype(np.min_scalar_type(numbers.max(initial=0))) if is_whole else numbers


def _repair(path: Path) -> None:
    """Refuse another format, and remove a last line that a kill or a full disk has cut short."""
    with path.open("rb+") as file:
        parsed_json(file.readline(), path, _WHAT, FORMAT)
        file.seek(0)
        file.truncate(sum(len(line) for line in file if line.endswith(b"\n")))


def recorded_rows(path: Path) -> list[dict[str, Any]]:
    """A row for each circuit in the record, by device and part, and then in the order they ran."""
    calls: dict[tuple[str, str], dict[Any, Any]] = {}
    with path.open("rb") as file:
        parsed_json(file.readline(), path, _WHAT, FORMAT)
        try:
            for text in (line for line in file if line.endswith(b"\n")):
                line = json.loads(text)
                own = calls.setdefault((line["device"], line["series"]), {})
                while line["series"] and own and next(reversed(own)) >= line["call"]:
                    own.popitem()
                own[line["call"] if line["series"] else text] = line["requests"]
            rows, settings = list[dict[str, Any]](), 0
            for device, series in sorted(calls, key=_in_natural_order):
                for entry in (each for call in calls[device, series].values() for each in call):
                    rows += ({"device": device} | row for row in _rows(entry, settings))
                    settings = rows[-1]["setting"] + 1
        except (ValueError, KeyError, TypeError, IndexError, EOFError, zlib.error) as error:
            raise damaged(path, _WHAT, f"{type(error).__name__}: {error}") from None
    return rows


def _in_natural_order(key: tuple[str, str]) -> tuple[str, list[str]]:
    return key[0], [piece.zfill(20) for piece in re.split(r"(\d+)", key[1])]


def _rows(entry: dict[str, Any], first_setting: int) -> Iterator[dict[str, Any]]:
    stream = io.BytesIO(zlib.decompress(base64.b64decode(entry["data"])))
    text, distinct, places, rows, tallies, packed = (np.load(stream) for _ in range(_ARRAYS))
    gates = [
        Gate(name.removesuffix("()"), tuple(map(int, wires)), "%s" if "(" in name else None)
        for name, *wires in map(str.split, text.tobytes().decode().splitlines())
    ]
    program = measured_program(gates, len(entry["qubits"]), entry["measured"])
    width, spelt = len(entry["measured"]), np.array(list(map(repr, distinct.tolist())), object)
    keys = (np.unpackbits(packed, axis=1, count=width) + ord("0")).view(f"S{width}").ravel()
    counts: list[dict[str, int]] = [{} for _ in places]
    for row, key, tally in zip(rows.tolist(), keys.tolist(), tallies.tolist(), strict=True):
        counts[row][key.decode()] = tally
    notes = {"noise_factor": 1, "flips": 0, "flipped_start": None} | entry["notes"]
    variants = notes.pop("variants", 1)
    for row, own in enumerate(counts):
        noted = {
            key: value[row * len(value) // len(counts)] if isinstance(value, list) else value
            for key, value in notes.items()
        }
        yield {
            "part": entry["part"],
            "stage": entry["stage"],
            "qasm": program % tuple(spelt[places[row]]),
            "qubits": tuple(entry["qubits"][::-1]),
            "shots": sum(own.values()),
            "counts": dict(sorted(own.items())),
            "setting": first_setting + row // variants,
            **noted,
            "flips": f"{noted['flips']:0{width}b}",
        }
