"""``task=compare``: the same data on each device, by our loader and its rivals."""

from __future__ import annotations

import logging
from dataclasses import asdict
from functools import partial
from typing import Any

from aae.comparison.entry import DeviceEntry, device_entries, installed_emulators
from aae.comparison.setup import ComparisonSetup
from aae.config import devices, upgrade
from aae.entropy.exact import exact_entropy
from aae.plan import Plan
from aae.report.render.view import ViewTable, number
from aae.runtime.messages import choose_from
from aae.tasks.command.own_parts import with_own_file
from aae.tasks.command.settings import Config
from aae.tasks.datasets import load as datasets
from aae.tasks.run import duration
from aae.tasks.run.device import cutting_tables
from aae.tasks.run.folder import RunSpec
from aae.tasks.run.spending import job_budget, tightest_budget
from aae.tasks.run.workspace import Outcome, Work, Workspace
from aae_backends.errors import InputError
from aae_backends.sampler import Quote

logger = logging.getLogger(__name__)

_KEYS = ("stderr", "shots", "depth_shots", "native_gates", "loaders")


def prepare(run: RunSpec) -> Work:
    config = run.config
    plan, options = Plan.from_config(config), _options(config["compare"])
    entries, loaders = _entries(run), options.pop("loaders", None)
    logger.info("Recipe: each loader's circuit made classically, and measured on each device.")
    setup, window = _setup(
        config, plan=plan, mitigate_readout=config["mitigate_readout"], **options
    )
    if loaders is not None:
        from aae.comparison.given import with_loaders

        setup = with_loaders(setup, loaders)
    seconds = setup.seconds_per_emulator() * sum(not each.is_journalled for each in entries)
    if seconds >= duration.LONG:  # a shorter time is not known well enough to state it
        duration.announce(seconds, "Name fewer devices, or ask for a larger compare.stderr.")
    return partial(_compare, setup, window, entries, config)


def _options(section: Any) -> dict[str, Any]:
    if not isinstance(section, dict):
        raise InputError("compare takes no value. Set compare.stderr or compare.shots.")
    for key in section.keys() - set(_KEYS):
        raise InputError(f"There is no setting compare.{key}. {choose_from(key, _KEYS)}")
    return dict(section)


def _setup(config: Config, **settings: Any) -> tuple[ComparisonSetup, dict[str, Any]]:
    """The setup, and for prices the label and exact entropy of the window that is the data."""
    if not datasets.holds_prices(config["dataset"]):
        return ComparisonSetup(datasets.vector(config["dataset"], config["window"]), **settings), {}
    first = datasets.windows(config["dataset"], config["window"])[0]
    window = {"label": first.label, "exact": exact_entropy(first.matrix)}
    return ComparisonSetup.of_returns(first.matrix, **settings), window


def _listed_spec(name: str, run: RunSpec) -> dict[str, Any]:
    """A run stores the devices of its list by name alone, so an old one gets their old noise."""
    config = {"device": devices.spec_of(name)}
    if run.first_format < upgrade.FORMAT:
        config, _ = upgrade.with_earlier_defaults(config, {}, ())
    return config["device"]


def _entries(run: RunSpec) -> list[DeviceEntry]:
    config, own = run.config, run.choices.get("device")
    entries = config["devices"]
    if entries is None:
        entries = installed_emulators() if own in (None, "native") else [own]
        entries = [with_own_file(each, run) for each in entries]

    def spec_of(name: str) -> dict[str, Any]:
        return config["device"] if name == own else _listed_spec(name, run)

    return device_entries(entries, tightest_budget(config), config["dry_run"], spec_of)


def _compare(
    setup: ComparisonSetup,
    window: dict[str, Any],
    entries: list[DeviceEntry],
    config: Config,
    workspace: Workspace,
) -> Outcome:
    from aae.comparison.run import Comparison

    checkpoint, journals = workspace.checkpoint(), workspace.journal()
    comparison = Comparison(setup, entries, checkpoint, journals, workspace.progress)
    if workspace.folder is None:
        quotes, errors = comparison.prices()
        total = sum(quotes.values(), Quote())
        tables = *cutting_tables(comparison.cuts), _itemised(quotes, errors)
        return Outcome(quote=total, likely=total, itemised=tables)
    result = comparison.run(job_budget(config), workspace.ledger())
    return Outcome({**asdict(result), "window": window or None})


def _itemised(quotes: dict[str, Quote], errors: dict[str, str]) -> ViewTable:
    rows = [
        (label, f"{quote.jobs:,}", f"{quote.shots:,}", number(quote.usd, ",.2f"))
        for label, quote in quotes.items()
    ]
    note = " ".join(f"{label} is not counted: {error}" for label, error in errors.items())
    return ViewTable("Cost by device", ("device", "jobs", "shots", "USD"), rows, note=note)
