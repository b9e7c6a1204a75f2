"""Going on with paid jobs when a sampler is used again after Ctrl-C, as in a notebook."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from aae_backends.errors import BudgetExhausted, InputError
from aae_backends.hardware.delivery import Call
from aae_backends.hardware.journal import Journal, Position


class Interruptions:
    """The calls of streams that were cut short, on offer to a run that repeats them.

    A repeated run asks in new streams. Where one of its calls equals a call on offer, the two
    positions trade places in the journal. So neither is paid twice, and they never share shots.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._asked: dict[Position, str] = {}
        self._offered: dict[Position, str] = {}
        self._places: dict[Position, Position] = {}

    def placed(self, calls: Sequence[Call]) -> list[Call]:
        """The calls at the positions under which the journal has them."""
        places = self._trades(calls)
        return [c._replace(position=places.get(c.position, self._place(c.position))) for c in calls]

    def offers(self, position: Position) -> list[Position]:
        """Where the journal may have the call at this position, whatever that will hold."""
        others = (at for at in self._offered if at[1] == position[1] and at[0] != position[0])
        return list(map(self._place, (position, *others)))

    def asked_at(self, place: Position) -> Position:
        """The position of the call that the journal has at this place."""
        return next((asked for asked, at in self._places.items() if at == place), place)

    @contextmanager
    def running(self, calls: Sequence[Call]) -> Iterator[None]:
        """Make the trades of ``placed`` last, and offer the calls' streams if this is cut short."""
        trades = self._trades(calls)
        self._places |= trades
        self._asked |= {call.position: call.batch for call in calls}
        for position in trades:
            self._offered.pop(position, None)
        streams = {call.position[0] for call in calls}
        try:
            yield
        except (BudgetExhausted, InputError):
            raise
        except BaseException:
            self._offered |= {at: batch for at, batch in self._asked.items() if at[0] in streams}
            raise
        # A stream that goes on needs its own shots.
        self._offered = {at: batch for at, batch in self._offered.items() if at[0] not in streams}

    def _place(self, position: Position) -> Position:
        return self._places.get(position, position)

    def _trades(self, calls: Sequence[Call]) -> dict[Position, Position]:
        streams, trades = {call.position[0] for call in calls}, dict[Position, Position]()
        for new, batch, _ in calls:
            if self._journal.at(self._place(new)):
                continue
            for old, offered in self._offered.items():
                if (old[1], offered) == (new[1], batch) and not (
                    old[0] in streams or old in trades
                ):
                    trades |= {new: self._place(old), old: self._place(new)}
                    break
        return trades
