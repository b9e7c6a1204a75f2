"""Hand the arguments to Hydra, and turn whatever comes back into an exit status."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext, suppress

import hydra
from hydra.core.utils import env_override
from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from aae.runtime.locations import CONF
from aae.tasks import sweeps
from aae.tasks.command import completion, console, stdin
from aae.tasks.command.arguments import COMPLETION, Arguments, parse
from aae.tasks.command.config_errors import explain, refuse_unknown_choices
from aae.tasks.command.failures import report_failure
from aae.tasks.run.job import run_job
from aae.tasks.run.resuming import restored
from aae.tasks.sweep import folder as sweep_folder

_TRUSTED_TARGETS = [
    "aae.tasks.sweeps.*",
    "hydra_plugins.*",
    "optuna.samplers.*",
]

application = hydra.main(str(CONF), "config", execution_whitelist=_TRUSTED_TARGETS)(run_job)


def launch(words: Sequence[str]) -> int:
    with console.messages():
        try:
            typed = parse(words)
            if set(COMPLETION) & set(typed.flags):
                return _complete(typed)
            arguments = restored(typed)
            is_piped = stdin.PATH in typed.values("dataset.path") and not typed.shows_only
            with stdin.kept() if is_piped else nullcontext(), sweeps.tracked(arguments) as sweep:
                _run_hydra(arguments)
            return int(sweep.status)
        except SystemExit as stop:
            return int(stop.code) if isinstance(stop.code, int) else 1
        except BrokenPipeError:
            raise
        except Exception as error:
            return int(report_failure(error).status)


def _complete(query: Arguments) -> int:
    """Install the completion, or answer the shell, which puts the line so far in COMP_LINE."""
    if "query" not in query.keys:
        _run_hydra(query)
        if query.values("install") in (["bash"], ["zsh"]):
            print(completion.BASH_FUNCTION)
        return 0
    line = os.environ.get("COMP_LINE", "")
    if (point := os.environ.get("COMP_POINT", "")).isdigit():
        line = line[: int(point)]
    if (answers := completion.own_answers(line)) is not None:
        print(*answers, sep="\n")
        return 0
    with env_override({"COMP_LINE": completion.line_for_hydra(line)}), suppress(Exception):
        _run_hydra(query)  # an error would land in the middle of the user's line
    return 0


def _run_hydra(arguments: Arguments) -> None:
    sweep_folder.register_resolvers()
    # Hydra reads sys.argv, and passes exceptions on only under HYDRA_FULL_ERROR.
    typed, sys.argv = sys.argv, ["aae", *arguments.overrides, *arguments.flags]
    try:
        with env_override({"HYDRA_FULL_ERROR": "1"}):
            application()
    except (HydraException, OmegaConfBaseException) as error:
        raise explain(error, arguments) from None
    except ValueError:
        refuse_unknown_choices(arguments)  # Hydra has no error of its own for device=3
        raise
    finally:
        sys.argv = typed
