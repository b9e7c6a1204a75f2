"""Limits on shots, dollars and seconds: for one sampler, and for all the jobs of a sweep."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, astuple, dataclass, replace
from pathlib import Path
from typing import Any

from aae_backends.counts import Counts
from aae_backends.errors import BudgetExhausted, InputError
from aae_backends.sampler import Quote, Request, Sampler, Wrapper
from aae_backends.storage import damaged, locked, read_json, write_atomically, write_json

_ROUNDING = 1e-9
_LEDGER_FORMAT = 1
_CLOSED = "(overwritten)"  # the account of runs that are gone


@dataclass(frozen=True)
class Budget:
    """A limit on shots, on dollars and on seconds of the processor. None means no limit."""

    max_shots: int | None = None
    max_usd: float | None = None
    max_seconds: float | None = None

    def covers(self, total: Quote) -> bool:
        pairs = zip(astuple(self), _amounts(total), strict=True)
        return all(limit is None or used <= limit + _ROUNDING for limit, used in pairs)

    def less(self, spent: Quote) -> Budget:
        """What is left."""
        pairs = zip(astuple(self), _amounts(spent), strict=True)
        return Budget(*(None if limit is None else limit - used for limit, used in pairs))

    def within(self, other: Budget) -> Budget:
        """The lower of each limit."""
        pairs = zip(astuple(self), astuple(other), strict=True)
        return Budget(*(min((x for x in pair if x is not None), default=None) for pair in pairs))

    def settings(self, prefix: str = "") -> str:
        """The limits as they would be typed."""
        return ", ".join(f"{prefix}{key}={x}" for key, x in vars(self).items() if x is not None)

    def check(self, spent: Quote, batch: Quote, prefix: str = "") -> None:
        """Refuse a batch that does not fit in what is left."""
        if not self.covers(spent + batch):
            raise BudgetExhausted(
                f"The next batch needs {amount(batch)}, and {amount(spent)} of "
                f"{self.settings(prefix)} are spent. Raise the budget to go on."
            )

    def check_priced(self, sampler: Sampler) -> None:
        """Refuse a limit that nothing could enforce."""
        nothing = sampler.quote([])
        if self.max_usd is not None and nothing.usd is None:
            raise InputError(
                f"The device {sampler.name} has no price per shot, so max_usd cannot limit it. "
                "Use max_shots."
            )
        if self.max_seconds is not None and nothing.seconds is None:
            raise InputError(
                f"The device {sampler.name} states no seconds, so max_seconds cannot limit it. "
                "Use max_shots."
            )


def amount(quote: Quote) -> str:
    """The quote in words."""
    more = [f"{quote.seconds:,.1f} s"] if quote.seconds is not None else []
    more += [f"${quote.usd:,.2f}"] if quote.usd is not None else []
    return f"{quote.shots:,} shots" + (f" ({', '.join(more)})" if more else "")


@dataclass(frozen=True)
class Ledger:
    """What each account has spent of a sweep's budget. A sampler spends on one ``account``."""

    path: Path
    budget: Budget = Budget()
    account: str = ""

    def below(self, *names: str) -> Ledger:
        """The same ledger, for an account within this one."""
        return replace(self, account=Path(self.account, *names).as_posix())

    def own(self) -> Quote:
        return self.accounts().get(self.account, Quote())

    def covers(self, own: Quote) -> bool:
        """Whether this account may have spent so much, beside what the others have."""
        return self.budget.covers(self._others(self.accounts()) + own)

    def affords(self, own: Quote) -> bool:
        """As ``covers``, for a run that must make do with less if not. That is remembered."""
        covered = self.covers(own)
        if not covered and not self._is_reached():
            write_atomically(self._mark, self.budget.settings())
        return covered

    def check_open(self, sampler: Sampler) -> None:
        """Refuse to begin a run on the scraps that an unfinished one has left."""
        is_limited = self.budget.max_shots or sampler.quote([]).usd is not None
        if is_limited and self._is_reached() and not self.own().shots:
            raise BudgetExhausted(
                f"The sweep has reached {self.budget.settings('sweep_')}, so this job was not "
                "begun. Resume the sweep with a larger value."
            )

    def _is_reached(self) -> bool:
        """Whether this very budget has already cut some run short."""
        return self._mark.exists() and self._mark.read_text() == self.budget.settings()

    @property
    def _mark(self) -> Path:
        return self.path.with_name(f".{self.path.stem}.reached")

    def charge(self, spent: Quote, batch: Quote) -> None:
        """Book a batch on top of what this account has ``spent``, or refuse it."""
        with self._editing() as accounts:
            self.budget.check(self._others(accounts) + spent, batch, prefix="sweep_")
            accounts[self.account] = spent + batch

    def include(self, known: Mapping[str, Quote]) -> None:
        """Take in what was spent while nobody kept the ledger."""
        with self._editing() as accounts:
            for name, spent in known.items():
                accounts[name] = max(spent, accounts.get(name, spent), key=lambda q: q.shots)

    def close(self) -> None:
        """Let this account and those below it begin anew. What they spent stays counted."""
        with self._editing() as accounts:
            for name in [name for name in accounts if Path(name).is_relative_to(self.account)]:
                accounts[_CLOSED] = accounts.get(_CLOSED, Quote()) + accounts.pop(name)

    def accounts(self) -> dict[str, Quote]:
        if not self.path.exists():
            return {}
        document = read_json(self.path, "ledger", _LEDGER_FORMAT)
        try:
            return {name: Quote() + Quote(**own) for name, own in document["accounts"].items()}
        except (KeyError, TypeError, AttributeError) as error:
            raise damaged(self.path, "ledger", f"{type(error).__name__}: {error}") from None

    def _others(self, accounts: dict[str, Quote]) -> Quote:
        return sum((own for name, own in accounts.items() if name != self.account), Quote())

    @contextmanager
    def _editing(self) -> Iterator[dict[str, Quote]]:
        with locked(self.path.with_name(f".{self.path.stem}.lock")):
            accounts = self.accounts()
            yield accounts
            stored = {name: asdict(own) for name, own in accounts.items()}
            write_json(self.path, {"format": _LEDGER_FORMAT, "accounts": stored})


class Budgeted(Wrapper):
    """Holds a simulator or an emulator to a budget, and to its sweep's ``ledger``."""

    def __init__(self, inner: Sampler, budget: Budget, ledger: Ledger | None = None) -> None:
        super().__init__(inner)
        budget.check_priced(inner)
        self.budget, self.spent, self._ledger = budget, Quote(), ledger

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        batch = self.inner.quote(requests)
        self.budget.check(self.spent, batch)
        if self._ledger:
            self._ledger.charge(self._ledger.own(), batch)
        results = self.inner.run(requests)
        self.spent += batch
        return results

    def affords(self, quote: Quote) -> bool:
        shared = self._ledger is None or self._ledger.affords(self._ledger.own() + quote)
        return shared and self.budget.covers(self.spent + quote) and self.inner.affords(quote)


def _amounts(quote: Quote) -> tuple[Any, ...]:
    return quote.shots, quote.usd or 0, quote.seconds or 0
