"""Hydra's complaints, each as one sentence with the valid choices."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from aae.runtime.locations import CONF
from aae.runtime.messages import choose_from
from aae.tasks.command.arguments import Arguments, unreadable
from aae.tasks.command.keys import groups, key_of, root_keys
from aae_backends.errors import InputError

_PLUGINS = {"joblib", "optuna", "submitit_local", "submitit_slurm"}


def explain(error: Exception, arguments: Arguments) -> InputError:
    text = str(error).strip()
    if isinstance(error, MissingConfigException) and "/" in (error.missing_cfg_file or ""):
        return _unknown_choice(str(error.missing_cfg_file), error.options)
    if isinstance(error, OverrideParseException):
        return unreadable(error.override)
    if (match := re.match(r"In '((experiment|sweep)/.+?)'", text)) and any(
        "@package" not in path.read_text(errors="replace")
        for folder in arguments.config_folders
        if (path := Path(folder, f"{match[1]}.yaml")).is_file()
    ):
        return lacks_header(match[2])
    if match := re.match(r"Could not override '(.+?)'", text):
        return unknown_key(match[1], _chosen_groups(arguments))
    if match := re.match(r"(?:Ambiguous value for argument|Sweep parameters) '(.+)'", text):
        return InputError(
            f"{match[1]} gives several values. Add -m to sweep over them, or write a list as "
            "'key=[a,b]'."
        )
    return InputError(sentence(error))


def refuse_unknown_choices(arguments: Arguments) -> None:
    for override, key in zip(arguments.overrides, arguments.keys, strict=True):
        for name in override.partition("=")[2].split(",") if key in groups() else ():
            if not isinstance(OmegaConf.from_dotlist([f"name={name}"]).name, str):
                raise _unknown_choice(f"{key}/{name}", None)


def sentence(error: Exception) -> str:
    """The first line of an error from Hydra or OmegaConf, and that of its cause."""
    lines = [str(each).strip().partition("\n")[0] for each in (error, error.__cause__) if each]
    cause = ": ".join(dict.fromkeys(line.rstrip(". ") for line in lines if line))
    where = f" at {key}" if (key := getattr(error, "full_key", None)) else ""
    return f"The config is wrong{where}: {cause}. See aae --cfg job for every key."


def unknown_key(key: str, config: dict[str, Any]) -> InputError:
    """Name the keys that exist at the level where ``key`` goes astray."""
    *parents, _ = parts = key.split(".")
    node, depth = config, 0
    while depth < len(parents) and isinstance(node.get(parts[depth]), dict):
        node, depth = node[parts[depth]], depth + 1
    prefix = "".join(f"{part}." for part in parts[:depth])
    valid = [prefix + name for name in node if not name.startswith("_")] if depth else root_keys()
    remedy = choose_from(key, valid) if valid else f"The chosen {prefix[:-1]} has no settings."
    return InputError(f"There is no setting {key}. {remedy}")


def lacks_header(group: str) -> InputError:
    """Hydra has put the content of a user's file below the key ``group``, and not at the root."""
    return InputError(
        f"The {group}'s file must begin with the line '# @package _global_', or Hydra takes its "
        f"keys for {group}.KEY. Add that line."
    )


def _unknown_choice(path: str, options: Any) -> InputError:
    group, _, name = path.rpartition("/")
    if group.startswith("hydra/") and name in _PLUGINS:
        return InputError(
            f'{name} needs the sweeps extra. Install it with: pip install ".[sweeps]" '
            "(in the project's folder)."
        )
    valid = groups().get(group) or options or []
    own = f" For a FOLDER/{path}.yaml of your own, add --config-dir FOLDER."
    remedy = choose_from(name, valid) + own * (group in groups())
    return InputError(f"There is no {group} {name}. {remedy}")


def _chosen_groups(arguments: Arguments) -> dict[str, Any]:
    """The config that the chosen groups alone give; the first choice where there are several."""
    chosen = [
        override.partition(",")[0]
        for override in arguments.overrides
        if key_of(override) in groups() or key_of(override).startswith("hydra/")
    ]
    with initialize_config_dir(str(CONF)):
        try:
            config = compose("config", chosen, return_hydra_config=True)
        except (HydraException, OmegaConfBaseException):
            config = compose("config", return_hydra_config=True)
    return OmegaConf.to_container(config)  # type: ignore[return-value]
