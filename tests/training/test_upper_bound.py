"""A dry run's upper bound skips the work of training, and none of its requests."""

import pytest

import aae
from aae.execution.stopping import WorstCase
from aae.training.optimizers import GaussNewton


@pytest.mark.parametrize("method", ["hybrid", "shots"])
def test_the_bound_takes_no_step_and_is_that_of_a_run_that_takes_them_all(method, monkeypatch):
    def bound():
        device = aae.device("emulated_iqm_garnet", dry_run=True)
        aae.encode([3, -1, 4, 1], method=method, device=device, training={"steps": 8})
        return device.total

    steps, step = [], GaussNewton.step
    monkeypatch.setattr(GaussNewton, "step", lambda *given: steps.append(1) or step(*given))
    quick = bound()
    assert not steps
    monkeypatch.setattr(WorstCase, "heeds_counts", True)
    assert bound() == quick
    assert steps
