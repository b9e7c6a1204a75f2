"""One run, from a composed config to its files. This is the function that Hydra calls."""

from __future__ import annotations

import logging
import math
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from aae.config import devices, upgrade
from aae.report.collect.configs import setting_text
from aae.report.publish import publish
from aae.report.render.terminal import print_tables, quote_table
from aae.report.render.view import View
from aae.report.stored import result_file
from aae.report.stored.file_names import PAGE, RESULT, RUN, TABLE
from aae.report.tasks import task_view
from aae.runtime.logs import muted
from aae.runtime.progress import shown_when_slow
from aae.tasks.command import console, settings
from aae.tasks.command.failures import report_failure, shell_word, short_path
from aae.tasks.command.keys import BUDGETS, CONTROLS, groups, key_of
from aae.tasks.run import folder as run_folder
from aae.tasks.run import provenance
from aae.tasks.run.folder import RunSpec
from aae.tasks.run.resuming import check_raised, continued, differences
from aae.tasks.run.workspace import Work, Workspace
from aae.tasks.sweep import folder as sweep_folder
from aae.tasks.sweep.threads import share_of_cores
from aae_backends.errors import InputError
from aae_backends.sampler import Quote
from aae_backends.storage import damaged

log = logging.getLogger(__name__)


def run_job(composed: DictConfig) -> float:
    """Return the objective. A job of a sweep that fails returns NaN, and the sweep goes on."""
    hydra = HydraConfig.get()
    folder = Path(hydra.runtime.output_dir)
    if hydra.mode == RunMode.MULTIRUN:
        return _sweep_job(composed, hydra, folder)
    try:
        return _run(_spec(composed, hydra, folder), folder, in_sweep=False)
    except BrokenPipeError:
        raise SystemExit(1) from None
    except KeyboardInterrupt:
        log.info("Interrupted.")
        status = 1
    except Exception as error:
        status = report_failure(error).status
    finally:
        if "hydra.run.dir" not in map(key_of, _typed(hydra.overrides.hydra)):
            run_folder.remove_if_unused(folder)
    if status != 2 and run_folder.holds_a_run(folder):
        log.info("To continue: aae %s", shell_word("resume", folder))
    # Hydra would add its own report to any other exception.
    raise SystemExit(status)


def _sweep_job(composed: DictConfig, hydra: Any, folder: Path) -> float:
    with console.messages(prefix=f"[job {hydra.job.num}] "), share_of_cores(hydra):
        try:
            sweep_folder.forget_failure(folder)
            log.info("%s", folder.name)
            run = _as_its_sweep_began(_spec(composed, hydra, folder), folder, hydra)
            return _run(run, folder, in_sweep=True)
        except Exception as error:
            sweep_folder.record_failure(folder, report_failure(error))
            return math.nan
        finally:
            run_folder.remove_if_unused(folder)


def _as_its_sweep_began(run: RunSpec, folder: Path, hydra: Any) -> RunSpec:
    """The job with the defaults of the release that began it, or its sweep, if that was earlier."""
    if run.config["overwrite"]:
        return run
    if run_folder.holds_a_run(folder):
        stored = run_folder.read_spec(folder)
        if stored.first_format == upgrade.FORMAT or not sweep_folder.are_alike(stored, run):
            return run
        given = {key: run.config[key] for key in (*CONTROLS, *BUDGETS) if key in run.config}
        return replace(stored, config=stored.config | given, overrides=run.overrides)
    began = sweep_folder.first_format(Path(hydra.sweep.dir))
    if began == upgrade.FORMAT:
        return run
    config, choices = upgrade.with_earlier_defaults(
        run.config, run.choices, [*map(key_of, run.overrides), *BUDGETS]
    )
    return replace(run, config=config, choices=choices, first_format=began)


def _typed(overrides: Any) -> Any:
    """The overrides as they were given, with no interpolation resolved."""
    return OmegaConf.to_container(overrides)


def _spec(composed: DictConfig, hydra: Any, folder: Path) -> RunSpec:
    typed = _typed(hydra.overrides.task)
    run = RunSpec(
        settings.plain(composed),
        [
            override
            for override in typed
            if key_of(override) not in ("resume", "overwrite", "sweep")
        ],
        {group: hydra.runtime.choices.get(group) for group in groups() if group not in CONTROLS},
    )
    if run.config["resume"] is None:
        return run
    if run.config["resume"] != str(folder):
        raise InputError("resume works only on the command line. Run aae resume=FOLDER.")
    stored = run_folder.read_spec(folder)
    try:
        settings.check(stored.config)
    except InputError as error:
        raise damaged(folder / RUN, "run file", str(error).partition(". ")[0]) from None
    run = continued(stored, run)
    run.config.update(resume=str(folder), overwrite=False)
    return run


def _run(run: RunSpec, folder: Path, in_sweep: bool) -> float:
    config = run.config
    with console.warnings_kept() as warnings:
        work = import_module(f"aae.tasks.{config['task']}").prepare(run)
        if config["dry_run"]:
            return _dry_run(work, run, in_sweep)
        _refuse_to_replace_input(config, folder)
        digest = provenance.data_digest(config["dataset"].get("path"))
        run = replace(run, data_sha256=digest)
        with run_folder.claimed(folder, wait=in_sweep):
            continues = config["resume"] or (in_sweep and not config["overwrite"])
            if continues and run_folder.holds_a_run(folder):
                _check_same_run(run_folder.read_spec(folder), run, folder, in_sweep)
            else:
                run_folder.make_room(
                    folder, config["overwrite"], lambda: sweep_folder.write_off(folder)
                )
            result = _finished(folder, config)
            if result is None:
                result, view = _compute(work, run, folder, warnings, in_sweep)
                publish(view, folder, config["plots"])
            else:
                log.info("Already finished, so not run again.")
                view = task_view(result).report(result_file.read_details(folder))
                if not (folder / (PAGE if config["plots"] else TABLE)).exists():
                    publish(view, folder, config["plots"])
    if not in_sweep:
        print_tables(view.tables)
        if view.provenance:
            log.info("%s", view.provenance)
        log.info("Results are in %s", short_path(folder / PAGE if config["plots"] else folder))
    return task_view(result).objective()


def _dry_run(work: Work, run: RunSpec, in_sweep: bool) -> float:
    # The device answers at random, so the method's warnings about its results mean nothing.
    with shown_when_slow(bar=not in_sweep) as progress, muted("aae"):
        outcome = work(Workspace(None, progress))
        likely = outcome.likely
        if (
            not likely
            and outcome.quote
            and outcome.quote.shots
            and not devices.is_ideal(run.config["device"])
        ):
            likely = work(Workspace(None, progress, is_likely=True)).quote
    quote = outcome.quote or Quote()
    total = quote_table(quote, " ".join(run.overrides) if in_sweep else "", likely)
    print_tables([*outcome.itemised, total])
    return float(quote.shots)


def _compute(
    work: Work, run: RunSpec, folder: Path, warnings: list[str], in_sweep: bool
) -> tuple[dict[str, Any], View]:
    run_folder.write_spec(folder, run)
    try:
        with shown_when_slow(bar=not in_sweep) as progress:
            outcome = work(Workspace(folder, progress, sweep_folder.ledger(folder, run.config)))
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
    run_folder.clear_report(folder)  # of a run that was finished on a smaller budget
    result, details = result_file.write(folder, document, outcome.details)
    return result, outcome.view or task_view(result).report(details)


def _finished(folder: Path, config: settings.Config) -> dict[str, Any] | None:
    """The folder's result, unless the run has none yet or has since been given more budget."""
    if config["task"] == "report" or not (folder / RESULT).exists():
        return None
    result = result_file.read(folder / RESULT)
    unfinished = any(row["error"] for row in result.get("rows", ()))
    return None if unfinished or differences(result["config"], config) else result


def _check_same_run(stored: RunSpec, given: RunSpec, folder: Path, in_sweep: bool) -> None:
    remedy = "Start a new run, or choose another hydra.sweep.dir, or add overwrite=true."
    if stored.data_sha256 != given.data_sha256:
        raise InputError(
            f"{given.config['dataset'].get('path')} has changed since the run in {folder} "
            f"began. {remedy if in_sweep else 'Restore it, or start a new run.'}"
        )
    if in_sweep:
        for key, (old, new) in differences(stored.config, given.config).items():
            if key not in BUDGETS:
                raise InputError(
                    f"{folder} holds a run with {key}={setting_text(old)}, not "
                    f"{setting_text(new)}. {remedy}"
                )
            check_raised(key, old, new)


def _refuse_to_replace_input(config: settings.Config, folder: Path) -> None:
    if config["task"] != "report" or not run_folder.holds_a_run(folder):
        return
    if run_folder.read_spec(folder).config.get("task") != "report":
        raise InputError(
            f"{folder} holds a run, which a report must not replace. Choose another hydra.run.dir."
        )
