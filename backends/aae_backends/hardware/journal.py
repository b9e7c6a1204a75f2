"""The record of every paid job, written before the job is submitted."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from aae_backends.sampler import Edges, Quote
from aae_backends.storage import damaged, locked, read_json, require, write_json

FORMAT = 3  # as a checkpoint's, since either tells which release began a run
Tally = dict[int, int]
Position = tuple[int, int]


@dataclass(frozen=True)
class Part:
    """The executions of one request in a job: one for each of ``rows``, which may repeat.

    ``batch`` is a hash of the call at ``position``, and ``request`` a number within that call.
    Wire i was the physical qubit ``sites[i]``, the circuit was routed over the wires' ``edges``,
    and ``measured`` are the physical qubits of an outcome's bits. Format 1 lacks the last two.
    """

    position: Position
    batch: str
    request: int
    rows: tuple[int, ...]
    sites: tuple[int, ...]
    edges: Edges | None = None
    measured: tuple[int, ...] | None = None

    @property
    def name(self) -> tuple[Position, str, int]:
        """What identifies the request."""
        return self.position, self.batch, self.request


@dataclass(frozen=True)
class Hashes:
    """All that format 1 says of a job's content: hashes of its call, and of its share of that."""

    position: Position
    batch: str
    job: str


@dataclass(frozen=True)
class Entry:
    """One job. ``id`` is set once the vendor has it, and ``counts`` once it has ended.

    ``counts`` has a tally for each execution, which is empty if that one failed. A job that the
    vendor turned out not to have is ``withdrawn``, and costs nothing. ``usd`` and ``seconds`` are
    estimates, or the bill where that is more. Until the bill is final, the job counts with the
    ``time_limit`` at which the vendor would stop it.
    """

    number: int
    token: str
    shots: int
    usd: float | None
    seconds: float | None
    layouts: dict[int, tuple[int, ...]]
    couplings: dict[int, Edges]
    parts: tuple[Part, ...]
    id: str | None = None
    counts: list[Tally] | None = None
    failure: str | None = None
    withdrawn: bool = False
    hashes: Hashes | None = None
    time_limit: int | None = None
    format: int = FORMAT

    @property
    def cost(self) -> Quote:
        booked = self.billed(self.time_limit) if self.time_limit else self
        return Quote() if self.withdrawn else Quote(1, self.shots, booked.usd, booked.seconds)

    def billed(self, seconds: float) -> Entry:
        """The entry once the vendor has charged so many seconds."""
        if not self.seconds or seconds <= self.seconds:
            return replace(self, time_limit=None)
        usd = self.usd and self.usd * seconds / self.seconds
        return replace(self, usd=usd, seconds=seconds, time_limit=None)

    @property
    def executions(self) -> int:
        return sum(len(part.rows) for part in self.parts)

    @property
    def positions(self) -> set[Position]:
        """The positions of the calls that have shots in this job."""
        return {each.position for each in (self.hashes, *self.parts) if each}

    @property
    def is_open(self) -> bool:
        return self.counts is None and not self.withdrawn

    @property
    def may_be_queued(self) -> bool:
        """Whether the vendor may hold a result that we have paid for and not collected."""
        return self.is_open and not (self.id is None and self.failure)


class Journal:
    """A file for each job in ``folder``, or only in memory if that is None.

    ``layouts`` has the latest qubits for each circuit width, and ``couplings`` the first couplers.
    ``in_format_1`` is the part of ``spent`` whose seconds were not recorded.
    """

    def __init__(self, folder: Path | None) -> None:
        self.folder = folder
        self.entries: list[Entry] = []
        self.spent = self.in_format_1 = Quote()
        self.layouts: dict[int, tuple[int, ...]] = {}
        self.couplings: dict[int, Edges] = {}
        self._numbers: dict[Position, list[int]] = {}
        self._refresh()

    @property
    def first_format(self) -> int:
        """The format of the release that sent the first job."""
        return self.entries[0].format if self.entries else FORMAT

    def at(self, position: Position) -> list[Entry]:
        """The jobs that hold shots of a call at this position."""
        entries = (self.entries[number] for number in self._numbers.get(position, []))
        return [entry for entry in entries if not entry.withdrawn]

    def write(self, entry: Entry) -> Entry:
        """Add the next entry, or replace the one with its number."""
        if self.folder is not None:
            write_json(_path(self.folder, entry.number), _document(entry))
        return self.hold(entry)

    def hold(self, entry: Entry) -> Entry:
        """As ``write``, in memory only."""
        if entry.number == len(self.entries):
            self._add(entry)
        before, self.entries[entry.number] = self.entries[entry.number], entry
        if before.cost != entry.cost:
            self.spent = total_cost(self.entries)
            self.in_format_1 = total_cost(each for each in self.entries if each.hashes)
        return entry

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Keep other runs from spending the same budget, and take in what they have spent."""
        if self.folder is None:
            yield
            return
        refusal = f"Another run is using the journal {self.folder}. Wait for it, or stop it."
        with locked(self.folder / "lock", refusal):
            self._refresh()
            yield

    def _add(self, entry: Entry) -> None:
        self.entries.append(entry)
        self.spent += entry.cost
        self.in_format_1 += entry.cost if entry.hashes else Quote()
        self.layouts |= entry.layouts
        self.couplings = entry.couplings | self.couplings
        for position in entry.positions:
            self._numbers.setdefault(position, []).append(entry.number)

    def _refresh(self) -> None:
        if self.folder is None:
            return
        # A missing file in between is refused, or the ledger would forget what that job cost.
        new = range(len(self.entries), len(list(self.folder.glob("job-*.json"))))
        for number in [*(entry.number for entry in self.entries if entry.is_open), *new]:
            self.hold(_read(_path(self.folder, number), number))


def total_cost(entries: Iterable[Entry]) -> Quote:
    return sum((entry.cost for entry in entries), Quote())


def journals_in(folder: Path) -> dict[Path, Journal]:
    """Every journal at or below a folder."""
    firsts = sorted(folder.rglob(_path(folder, 0).name))
    return {path.parent: Journal(path.parent) for path in firsts}


def _path(folder: Path, number: int) -> Path:
    return folder / f"job-{number:06}.json"


def _document(entry: Entry) -> dict[str, Any]:
    """An entry keeps the format in which it began, since its call's other entries have that."""
    own = {key: value for key, value in vars(entry).items() if key not in ("parts", "hashes")}
    parts = vars(entry.hashes) if entry.hashes else {"parts": list(map(vars, entry.parts))}
    return {"format": entry.format, **own, **parts}


def _read(path: Path, number: int) -> Entry:
    stored: Any = read_json(path, "journal entry", FORMAT)
    try:
        is_first, counts = stored["format"] == 1, stored["counts"]
        usd, seconds = (x and float(x) for x in (stored["usd"], stored.get("seconds")))
        entry = Entry(
            number,
            stored["token"],
            int(stored["shots"]),
            usd,
            seconds,
            layouts={int(n): _integers(own) for n, own in stored["layouts"].items()},
            couplings={int(n): _integers(own) for n, own in stored.get("couplings", {}).items()},
            parts=() if is_first else tuple(map(_part, stored["parts"])),
            id=stored["id"],
            counts=counts and [{int(key): int(n) for key, n in row.items()} for row in counts],
            failure=stored.get("failure"),
            withdrawn=stored.get("withdrawn") is True,
            hashes=_hashes(stored) if is_first else None,
            time_limit=int(stored.get("time_limit") or 0) or None,
            format=stored["format"],
        )
        require(entry.shots > 0 and (usd or 0) >= 0 and (seconds or 0) >= 0, "a negative cost")
        require(is_first or entry.executions, "no circuits")
        require(is_first or counts is None or len(counts) == entry.executions, "other counts")
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise damaged(path, "journal entry", f"{type(error).__name__}: {error}") from None
    return entry


def _hashes(stored: dict[str, Any]) -> Hashes:
    return Hashes(_integers(stored["position"]), stored["batch"], stored["job"])


def _part(stored: dict[str, Any]) -> Part:
    lists = ("position", "rows", "sites", "edges", "measured")
    numbers = {key: _integers(stored[key]) for key in lists}
    return Part(batch=stored["batch"], request=int(stored["request"]), **numbers)


def _integers(values: list[Any]) -> Any:
    return tuple(_integers(each) if isinstance(each, list) else int(each) for each in values)
