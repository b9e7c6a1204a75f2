"""Jobs that share a machine share its cores."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hydra.core.utils import env_override
from threadpoolctl import threadpool_limits

from aae_backends.native.threads import usable_cores

# The native engine reads the first at each call. The libraries read theirs as they load.
_VARIABLES = (
    "AAE_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "TF_NUM_INTRAOP_THREADS",
    "TF_NUM_INTEROP_THREADS",
)


def threads_per_job(hydra: Any, cores: int) -> int | None:
    """A job's share of the cores; None where it has the machine to itself."""
    launcher = hydra.launcher
    kind = launcher["_target_"].rpartition(".")[2]
    if kind == "SlurmLauncher":
        return launcher["cpus_per_task"] or 1
    if kind == "JoblibLauncher":
        jobs = launcher["n_jobs"]
        at_once = jobs if jobs > 0 else max(cores + 1 + jobs, 1)  # -1 is every core
    elif kind == "LocalLauncher":
        at_once = hydra.sweeper.get("max_batch_size") or hydra.sweeper.get("n_jobs") or cores
    else:
        return None
    return max(cores // at_once, 1)


@contextmanager
def share_of_cores(hydra: Any) -> Iterator[None]:
    """Limit every thread pool to this job's share. An AAE_THREADS of the user's own stands."""
    threads = threads_per_job(hydra, usable_cores())
    if threads is None:
        yield
        return
    limits = dict.fromkeys(_VARIABLES, str(threads))
    limits["AAE_THREADS"] = os.environ.get("AAE_THREADS", str(threads))
    with env_override(limits), threadpool_limits(threads):
        yield
