"""What the command hands back: tables or JSON on stdout, and its exit status."""

from __future__ import annotations

import json
import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from aae.config import ranges
from aae.config.identity import PER_COMMAND
from aae.report.render.terminal import print_tables, quote_table
from aae.report.render.view import View, ViewTable
from aae.report.stored import result_file
from aae.report.stored.file_names import PAGE, RESULT
from aae.runtime.messages import choose_from
from aae.tasks.command.failures import Status, short_path
from aae.tasks.command.keys import CHOICES
from aae.tasks.run.workspace import Outcome
from aae_backends.errors import InputError
from aae_backends.sampler import Quote

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Output:
    """The keys that hold for one command. They are not stored, so resuming forgets them."""

    output: str = "table"
    quiet: bool = False
    strict: bool = False
    wait: bool = True

    @classmethod
    def of(cls, config: Mapping[Any, Any]) -> Output:
        chosen = cls(**{key: config[key] for key in PER_COMMAND if key in config})
        if chosen.output not in CHOICES["output"]:
            remedy = choose_from(chosen.output, CHOICES["output"])
            raise InputError(
                f"There is no output {chosen.output}. {remedy} The folder is hydra.run.dir."
            )
        for key in ("quiet", "strict", "wait"):
            ranges.check_switch(key, getattr(chosen, key))
        return chosen

    def show(self, tables: list[ViewTable], document: Mapping[str, Any]) -> None:
        """Print the tables, or the document as one line of JSON."""
        if self.output == "json":
            print(json.dumps(document, allow_nan=False), flush=True)
        elif tables:
            print_tables(tables)

    def show_run(self, view: View, folder: Path, has_page: bool) -> None:
        self.show(list(view.tables), json.loads((folder / RESULT).read_bytes()))
        if view.provenance:
            logger.info("%s", view.provenance)
        logger.info("Results are in %s", short_path(folder / PAGE if has_page else folder))

    def show_cost(
        self, bound: Quote, likely: Quote | None, outcome: Outcome, job: list[str]
    ) -> None:
        """A dry run's quote. In a sweep, ``job`` has the settings that it is for."""
        document = {
            "format": result_file.FORMAT,
            "dry_run": True,
            **({"overrides": job} if job else {}),
            "at_most": asdict(bound),
            "likely": likely and asdict(likely),
            **outcome.numbers,
        }
        quote = quote_table(bound, " ".join(job), likely)
        quote = replace(quote, note=f"{quote.note} {outcome.remark}".strip())
        self.show([*outcome.itemised, quote], document)

    def status(self, results: list[dict[str, Any]]) -> Status:
        """The exit status of a command that finished with these results."""
        if self.strict and not all(map(_has_converged, results)):
            logger.error("Not everything has converged, and strict=true makes that exit status 3.")
            return Status.NOT_CONVERGED
        return Status.DONE


def _has_converged(result: dict[str, Any]) -> bool:
    """Whether every window, row of a comparison or run of a report did what was asked of it."""
    runs = [result_file.read(Path(folder) / RESULT) for folder in result.get("runs", ())]
    parts = [*result.get("windows", ()), *result.get("rows", ()), *runs]
    has_failed = result.get("error") and not result.get("skipped")
    return (
        result.get("converged") is not False and not has_failed and all(map(_has_converged, parts))
    )
