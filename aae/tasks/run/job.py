"""One run, from a composed config to its files. This is the function that Hydra calls."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from aae import recipe
from aae.config import devices
from aae.config.identity import CONTROLS, PER_COMMAND
from aae.report.publish import publish
from aae.report.render.view import View
from aae.report.stored import result_file
from aae.report.stored.file_names import PAGE, TABLE
from aae.report.stored.schema import Result
from aae.report.tasks import task_view
from aae.runtime import progress as progress_lines
from aae.runtime.progress import Progress, shown_when_slow
from aae.tasks.command import console, settings, stdin
from aae.tasks.command.failures import Status, report_failure, shell_word
from aae.tasks.command.keys import groups, key_of
from aae.tasks.command.own_parts import import_own_parts, pin_own_files
from aae.tasks.run import duration, provenance, resuming
from aae.tasks.run import folder as run_folder
from aae.tasks.run.folder import RunSpec
from aae.tasks.run.output import Output
from aae.tasks.run.workspace import Work, Workspace
from aae.tasks.sweep import folder as sweep_folder
from aae.tasks.sweep.threads import share_of_cores
from aae_backends.errors import InputError
from aae_backends.hardware.queues import waiting
from aae_backends.sampler import Quote
from aae_backends.storage import write_atomically

logger = logging.getLogger(__name__)
_FORECAST = logging.getLogger("aae.entropy.forecast")  # by name, since the module imports Cirq
_HEARD_IN_DRY_RUN = progress_lines.logger, recipe.logger, duration.logger, _FORECAST


def run_job(composed: DictConfig) -> float:
    """Return the objective. A job of a sweep that fails returns NaN, and the sweep goes on."""
    hydra = HydraConfig.get()
    folder = Path(hydra.runtime.output_dir)
    if hydra.mode == RunMode.MULTIRUN:
        return _sweep_job(composed, hydra, folder)
    try:
        job = _Job.of(composed, hydra, folder, None)
        result = job.perform()
        status = job.output.status([result] if result else [])
    except BrokenPipeError:
        raise SystemExit(Status.FAILED) from None
    except KeyboardInterrupt:
        logger.info("Interrupted.")
        status = Status.FAILED
    except Exception as error:
        status = report_failure(error).status
    finally:
        if "hydra.run.dir" not in map(key_of, _typed(hydra.overrides.hydra)):
            run_folder.remove_if_unused(folder)
    if status in (Status.FAILED, Status.WAITING) and run_folder.holds_a_run(folder):
        logger.info("To continue: aae %s", shell_word("resume", folder))
    # Hydra passes on nothing that a single run returns, and adds its own report to an exception.
    raise SystemExit(status)


def _sweep_job(composed: DictConfig, hydra: Any, folder: Path) -> float:
    with console.messages(prefix=f"[job {hydra.job.num}] "), share_of_cores(hydra):
        try:
            sweep_folder.forget_failure(folder)
            job = _Job.of(composed, hydra, folder, Path(hydra.sweep.dir))
            logger.info("%s", folder.name)
            if job.run.config["dry_run"]:
                return float(job.price().shots)
            return task_view(job.finish()[0]).objective()
        except Exception as error:
            sweep_folder.record_failure(folder, report_failure(error))
            return math.nan
        finally:
            run_folder.remove_if_unused(folder)


def _typed(overrides: Any) -> Any:
    """The overrides as they were given, with no interpolation resolved."""
    return OmegaConf.to_container(overrides)


@dataclass(frozen=True)
class _Job:
    """A run in its folder. ``sweep`` is the folder of the sweep that launched it, if one did."""

    run: RunSpec
    folder: Path
    sweep: Path | None
    output: Output

    @classmethod
    def of(cls, composed: DictConfig, hydra: Any, folder: Path, sweep: Path | None) -> _Job:
        config = settings.plain(composed)
        output = Output.of(composed)
        console.set_quiet(output.quiet)
        unstored = ("resume", "overwrite", "sweep", *PER_COMMAND)
        run = RunSpec(
            config,
            [each for each in _typed(hydra.overrides.task) if key_of(each) not in unstored],
            {name: hydra.runtime.choices.get(name) for name in groups() if name not in CONTROLS},
        )
        if config["task"] == "compare":
            pin_own_files(run)
        if config["resume"] is not None:
            run = resuming.continued(run, folder)
        if sweep:
            run = resuming.as_its_sweep_began(run, folder, sweep)
        import_own_parts(run.config, hydra)
        return cls(run, folder, sweep, output)

    def perform(self) -> Result | None:
        """Do and show a run that stands alone. A dry run has no result."""
        if self.run.config["dry_run"]:
            self.price()
            return None
        result, view = self.finish()
        self.output.show_run(view, self.folder, self.run.config["plots"])
        return result

    def price(self) -> Quote:
        """Show what the run would cost, and return the bound."""
        with shown_when_slow(bar=not self.sweep) as progress:
            work = self._prepare()
            # The device answers at random, so the method's warnings about its results mean nothing.
            with console.only_from(*_HEARD_IN_DRY_RUN):
                outcome = work(Workspace(None, progress))
            bound, likely = outcome.quote or Quote(), outcome.likely
            if not likely and bound.shots and not devices.is_ideal(self.run.config["device"]):
                with console.only_from(progress_lines.logger):
                    likely = work(Workspace(None, progress, is_likely=True)).quote
        job = self.run.overrides if self.sweep else []
        self.output.show_cost(bound, likely, outcome, job)
        return bound

    def finish(self) -> tuple[Result, View]:
        """Bring the folder to a finished run, from whatever it holds."""
        folder, config = self.folder, self.run.config
        with console.warnings_kept() as warnings, shown_when_slow(bar=not self.sweep) as progress:
            work = self._prepare()
            _refuse_to_replace_input(config, folder)
            run = replace(self.run, data_sha256=provenance.data_digest(self._data_path()))
            with run_folder.claimed(folder, wait=bool(self.sweep)):
                continues = config["resume"] or (self.sweep and not config["overwrite"])
                if continues and run_folder.holds_a_run(folder):
                    resuming.check_same_run(run, work, folder, bool(self.sweep))
                else:
                    run_folder.make_room(
                        folder, config["overwrite"], lambda: sweep_folder.write_off(folder)
                    )
                if result := resuming.finished(run, folder):
                    logger.info("Already finished, so not run again.")
                    view = task_view(result).report(result_file.read_details(folder))
                else:
                    result, view = self._compute(work, run, progress, warnings)
                if not (folder / (PAGE if config["plots"] else TABLE)).exists():
                    progress("report", 0, 1)
                    publish(view, folder, config["plots"])
        return result, view

    def _data_path(self) -> str | None:
        """The file or folder that the data is read from."""
        path = self.run.config["dataset"].get("path")
        if path != stdin.PATH:
            return path
        copy = self.sweep / sweep_folder.STDIN if self.sweep else self.folder / run_folder.STDIN
        return str(stdin.source(copy))

    def _prepare(self) -> Work:
        config = self.run.config
        if unread := settings.unread_keys(config, map(key_of, self.run.overrides)):
            task = f"task={config['task']}" + " batch=true" * config["batch"]
            logger.warning("This run makes no use of %s under %s.", ", ".join(unread), task)
        if path := self._data_path():
            config = config | {"dataset": config["dataset"] | {"path": path}}
        return import_module(f"aae.tasks.{config['task']}").prepare(
            replace(self.run, config=config)
        )

    def _compute(
        self, work: Work, run: RunSpec, progress: Progress, warnings: list[str]
    ) -> tuple[Result, View]:
        folder = self.folder
        run_folder.write_spec(folder, run)
        if run.config["dataset"].get("path") == stdin.PATH:
            write_atomically(folder / run_folder.STDIN, Path(str(self._data_path())).read_bytes())
        ledger = sweep_folder.ledger(folder, run.config)
        try:
            with waiting(self.output.wait):
                outcome = work(Workspace(folder, progress, ledger, record=run.config["record"]))
        except InputError:
            if not run_folder.holds_work(folder):
                run_folder.clear(folder)  # so that the corrected command may use the folder
            raise
        document = {
            "task": run.config["task"],
            "spent": {"jobs": 0, "shots": 0, "usd": None},
            **outcome.numbers,
            "warnings": warnings,
            "config": run.config,
            "choices": run.choices,
            "overrides": run.overrides,
            "data_sha256": run.data_sha256,
            "versions": provenance.versions(),
        }
        run_folder.clear_report(folder)  # of a run that was finished on less budget or less data
        result, details = result_file.write(folder, document, outcome.details)
        return result, outcome.view or task_view(result).report(details)


def _refuse_to_replace_input(config: settings.Config, folder: Path) -> None:
    if config["task"] != "report" or not run_folder.holds_a_run(folder):
        return
    if run_folder.read_spec(folder).config.get("task") != "report":
        raise InputError(
            f"{folder} holds a run, which a report must not replace. Choose another hydra.run.dir."
        )
