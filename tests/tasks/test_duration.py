"""What a run says of its time. scripts/benchmarks/durations.py measures how right it is."""

import re

import numpy as np
import pytest

from aae.entropy.pipeline import EntropyRun
from aae.execution.stack import Stack
from aae.plan import Plan
from aae.recipe import resolve
from aae.targets.dense import dense_vector
from aae.tasks.datasets.generated import chirp, random
from aae.tasks.run import duration
from aae_backends.native.sampler import NativeSampler


def seconds(values, **settings):
    stack = Stack(NativeSampler())
    return duration.estimate(resolve(Plan(**settings), dense_vector(values), stack), stack)


def test_the_estimate_follows_the_structure_of_the_data_and_the_limits():
    noise, sparse = random(16), random(16) * (np.arange(2**16) % 997 == 0)
    assert max(seconds(chirp(16)), seconds(sparse), seconds(noise, max_gates=20)) < 20
    assert 600 < seconds(noise) <= seconds(noise + 1j * noise[::-1])
    assert seconds(random(9), method="shots", max_shots=1000) < 20
    assert seconds(random(9), method="shots") > 20


@pytest.mark.parametrize("dry", ["dry_run=false", "dry_run=true"])
def test_a_long_job_says_so_before_it_starts(aae, monkeypatch, dry):
    def stop(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(EntropyRun, "results", stop)
    long = aae("method=shots", "training.steps=4000", "optimizer=adam", "device=braket", dry).err
    assert re.search(r"Warning: This run should take about \d+ (min|h)\. .*raise step", long)
    assert "should take" not in aae(dry).err


def test_the_time_left_follows_the_windows_that_were_computed(monkeypatch):
    pace, now = duration.Pace(left=101), [0.0]
    monkeypatch.setattr(duration.time, "monotonic", lambda: now[0])
    for now[0], was_computed, said in [
        (50, False, ""),
        (53, True, " (about 5 min left)"),
        (250, True, " (about 3 h left)"),
    ]:
        pace.advance(was_computed)
        assert str(pace) == said
