"""The names that the config offers, read without Hydra, and the page that lists them."""

from __future__ import annotations

import functools
import textwrap

from aae.config import parts, ranges

TASKS = ("entropy", "encode", "compare", "report")
# The values of the keys that name a choice and are no config group, by the key's last word.
CHOICES = ranges.CHOICES | {
    "task": TASKS,
    "connectivity": ("line", "ring", "all"),
    "image": ("amplitudes", "frqi", "mcrqi"),
    "pixel_order": ("rows", "hierarchical"),
    "output": ("table", "json"),
}

_EXAMPLES = """\
aae loads data into shallow quantum circuits, and measures the SVD entropy of stock prices.

Usage: aae [FILE | -] [KEY=VALUE ...] [-m]

Examples
  aae                                           the entropy of the paper's four stocks
  aae prices.csv window=21 method=exact         your own prices, with no circuit
  aae signal.npy task=encode fidelity=0.99      a circuit for any vector
  aae signal.npy task=encode batch=true         one circuit for all rows of a matrix
  aae experiment=paper4                         the paper's protocol
  aae task=compare                              three loaders on each emulated QPU
  aae device=emulated_ionq_forte dry_run=true   jobs, shots and price only
  aae sweep=joblib method=fit,shots seed=0,1    a sweep on every core
  aae task=report runs=multirun                 one table, CSV and page for many runs
  aae resume=FOLDER                             continue a run or sweep, also on newer prices
"""

_KEYS = """\
Settings
  window, step         prices per window (5), and the distance between windows (1)
  load                 returns, or correlations, whose circuit does not grow with the window
  fidelity, max_gates  the encoding's target, and its budget of two-qubit gates
  minimize             what the fit keeps low: gates, depth, the device's error, or t gates
  max_shots, max_usd   the run's budget, or max_seconds on IBM; a paid device needs one
  sweep_max_usd        one budget for all jobs of a sweep, or sweep_max_shots
  seed                 fixes a run on any simulator that can be seeded (0)
  record               the circuits and counts to keep: results, all or none
  hydra.run.dir        where the results go (outputs/DATE/TIME)
  output, quiet        for scripts: output=json quiet=true strict=true wait=false

`aae --cfg job` prints every key with its value. `-m` sweeps over comma-separated values."""


@functools.cache
def groups() -> dict[str, list[str]]:
    """The choices of each config group, with the default first."""
    return {
        group: sorted(parts.names(group), key=lambda name: name != default)
        for group, default in parts.defaults().items()
    }


def root_keys() -> list[str]:
    return [*(key for key in parts.root_config() if key not in ("defaults", "hydra")), *groups()]


def key_of(override: str) -> str:
    """``+optimizer.rate=1`` sets ``optimizer.rate``."""
    return override.partition("=")[0].lstrip("+~").strip()


def help_page() -> str:
    choices = {key: CHOICES[key] for key in ("task", "method")} | groups()
    lines = [
        textwrap.fill(
            ", ".join(names), 96, initial_indent=f"  {group:<12}", subsequent_indent=" " * 14
        )
        for group, names in choices.items()
    ]
    heading = "Choices (default first; experiment and sweep have none)"
    return "\n".join([_EXAMPLES, heading, *lines, "", _KEYS])
