"""What may be spent. A device has one ``Account``, and asking it changes nothing.

The account holds the device to its own ``Budget``, to the ``SharedBudget`` of a comparison's
devices, and to the ``Ledger`` of a sweep's jobs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, astuple, dataclass, replace
from pathlib import Path
from typing import Any

from aae_backends.counts import Counts
from aae_backends.errors import BudgetExhausted, InputError
from aae_backends.sampler import Quote, Request, Sampler, Wrapper, layer_of
from aae_backends.storage import damaged, locked, read_json, write_atomically, write_json

_ROUNDING = 1e-9  # so that a sum of prices that is exactly the budget fits it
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
    """A file of what each job of a sweep has spent of the sweep's budget, under its ``account``."""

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

    def check_open(self, sampler: Sampler) -> None:
        """Refuse to begin a job once this very budget has stopped another one short."""
        is_limited = self.budget.max_shots or sampler.quote([]).usd is not None
        is_reached = self._mark.exists() and self._mark.read_text() == self.budget.settings()
        if is_limited and is_reached and not self.own().shots:
            raise BudgetExhausted(
                f"The sweep has reached {self.budget.settings('sweep_')}, so this job was not "
                "begun. Resume the sweep with a larger value."
            )

    def mark_reached(self) -> None:
        """Record that the budget has stopped a job short, so that no other begins on the rest."""
        write_atomically(self._mark, self.budget.settings())

    @property
    def _mark(self) -> Path:
        # Not ``.reached``, which earlier releases wrote while there was still room.
        return self.path.with_name(f".{self.path.stem}.exhausted")

    def charge(self, spent: Quote, batch: Quote) -> None:
        """Book a batch on top of what this account has ``spent``, or refuse it."""
        with self._editing() as accounts:
            self.budget.check(self._others(accounts) + spent, batch, prefix="sweep_")
            accounts[self.account] = spent + batch

    def correct(self, spent: Quote) -> None:
        """Replace what is booked to this account."""
        with self._editing() as accounts:
            accounts[self.account] = spent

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


class Account:
    """What one device has spent, and whether it may spend more.

    A paid device gives ``journalled``, which reads its spending from its journal, retries and
    earlier runs included. Without it, the account adds up its own charges.
    """

    def __init__(
        self,
        budget: Budget,
        ledger: Ledger | None = None,
        journalled: Callable[[], Quote] | None = None,
    ) -> None:
        self.budget, self.ledger, self._journalled = budget, ledger, journalled
        self.shared: SharedBudget | None = None
        self._charged = Quote()

    @property
    def spent(self) -> Quote:
        return self._journalled() if self._journalled else self._charged

    @property
    def is_limited(self) -> bool:
        budgets = self.budget, *(each.budget for each in (self.ledger, self.shared) if each)
        return any(budget != Budget() for budget in budgets)

    def affords(self, more: Quote, spent: Quote | None = None) -> bool:
        """Whether every budget covers ``more``, on top of ``spent`` or else of all spending."""
        total = (spent or self.spent) + more
        return (
            self.budget.covers(total)
            and (self.shared is None or self.shared.covers(self, total))
            and (self.ledger is None or self.ledger.covers((spent or self._in_ledger()) + more))
        )

    def charge(self, cost: Quote) -> None:
        """Book what is about to be run, or raise ``BudgetExhausted`` and book nothing."""
        self.budget.check(self.spent, cost)
        if self.shared:
            self.shared.check(self, cost)
        if self.ledger:
            try:
                self.ledger.charge(self._in_ledger(), cost)
            except BudgetExhausted:
                self.ledger.mark_reached()
                raise
        self._charged += cost

    def reconcile(self) -> None:
        """Tell the sweep what the journal says now that a vendor has billed."""
        if self.ledger:
            self.ledger.correct(self.spent)

    def stop_short(self, needed: Quote) -> None:
        """Note that a run ends for want of ``needed``. If its sweep lacks that, the sweep ends."""
        if self.ledger and not self.ledger.covers(self._in_ledger() + needed):
            self.ledger.mark_reached()

    def _in_ledger(self) -> Quote:
        """What this job has spent. Without a journal, only the ledger remembers an earlier run."""
        return self.ledger.own() if self.ledger and not self._journalled else self.spent


class Accountable(Sampler):
    """A sampler that charges all that it runs to an ``account``."""

    account: Account

    @property
    def spent(self) -> Quote:
        return self.account.spent


class Budgeted(Wrapper, Accountable):
    """Gives an account to a sampler that has none, such as a simulator or an emulator."""

    def __init__(self, inner: Sampler, budget: Budget, ledger: Ledger | None = None) -> None:
        super().__init__(inner)
        budget.check_priced(inner)
        self.account = Account(budget, ledger)

    def run(self, requests: Sequence[Request]) -> list[Counts]:
        self.account.charge(self.inner.quote(requests))
        return self.inner.run(requests)

    def affords(self, quote: Quote) -> bool:
        return self.account.affords(quote) and self.inner.affords(quote)


def account_of(sampler: Sampler) -> Account | None:
    """The account of the sampler or of one that it wraps. None means that nothing limits it."""
    holder = layer_of(sampler, Accountable)  # type: ignore[type-abstract]
    return holder.account if holder else None


class SharedBudget:
    """One budget for several accounts in one process, for the length of a ``with`` block.

    Each counts with what it has spent or with what is reserved for it, whichever is more.
    """

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._before: dict[Account, Quote] = {}
        self._reserved: dict[Account, Quote] = {}

    def __enter__(self) -> SharedBudget:
        return self

    def __exit__(self, *_: object) -> None:
        for account in self._before:
            account.shared = None

    def add(self, account: Account, counts_earlier: bool = True) -> None:
        """Hold the account to this budget. What it has spent already ``counts_earlier``, or not."""
        account.shared = self
        self._before[account] = Quote() if counts_earlier else account.spent

    def spent(self, account: Account) -> Quote:
        """What the account has spent of this budget."""
        return account.spent - self._before[account]

    def reserve(self, account: Account, total: Quote) -> None:
        """Keep the others from spending what this account needs in all, or refuse it that."""
        self.budget.check(self._others(account), total)
        self._reserved[account] = total

    def covers(self, account: Account, total: Quote) -> bool:
        """Whether the account's ``spent`` may rise to ``total``."""
        return self.budget.covers(self._others(account) + (total - self._before[account]))

    def check(self, account: Account, cost: Quote) -> None:
        self.budget.check(self._others(account) + self.spent(account), cost)

    def _others(self, account: Account) -> Quote:
        others = (other for other in self._before if other is not account)
        taken = (_larger(self.spent(o), self._reserved.get(o, Quote())) for o in others)
        return sum(taken, Quote())


def _larger(one: Quote, other: Quote) -> Quote:
    """The larger value of each field. A figure that neither states stays None."""
    pairs = zip(astuple(one), astuple(other), strict=True)
    fields: list[Any] = [None if a is b is None else max(a or 0, b or 0) for a, b in pairs]
    return Quote(*fields)


def _amounts(quote: Quote) -> tuple[Any, ...]:
    return quote.shots, quote.usd or 0, quote.seconds or 0
