"""One recipe and one identity for each run, and a stack that a user's classes cannot confuse."""

import contextvars
import logging
from dataclasses import dataclass

import numpy as np
import pytest

import aae
from aae.circuits.ansatz import Brick
from aae_backends.native.sampler import NativeSampler
from tests.reference import Watched, paper_prices

DATA = [3, -4, 12, 1]


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"method": "shots", "minimize": "depth", "effort": 2}, "effort, minimize"),
        ({"method": "fit", "cost": "stein"}, "cost"),
        ({"method": "fit", "training": {"steps": 3}}, "training.steps"),
        ({"method": "fit", "mitigate_readout": True}, "mitigate_readout"),
        ({"cost": "sinkhorn", "kernel": "gaussian"}, "kernel"),
        ({"start": "layerwise"}, "start"),
        ({"method": "fit", "max_gates": 3, "seed": 2}, None),
        ({"kernel": "gaussian", "training": {"steps": 3}}, None),
    ],
    ids=str,
)
def test_an_option_without_effect_is_named(settings, named, caplog):
    aae.encode(DATA, **settings)
    assert (f"no use of {named}." in caplog.text) if named else "no use" not in caplog.text


@pytest.mark.parametrize("method", ["fit", "exact"])
def test_a_readout_is_of_no_use_where_nothing_is_measured(method, caplog):
    aae.svd_entropy(paper_prices(2)[:5], method=method, readout="amplitude_estimation")
    assert "no use of readout." in caplog.text


def test_the_recipe_says_which_setting_changed_the_algorithm(caplog):
    caplog.set_level(logging.INFO, "aae")
    smooth = np.sin(np.linspace(0, 3, 64))
    aae.encode(smooth, method="shots", max_shots=10)
    assert "encoding grown from counts." in caplog.text
    aae.encode(smooth, method="shots", training={"steps": 5}, max_shots=10)
    assert "trained by Gauss–Newton. Growth is turned off by training.steps." in caplog.text
    aae.encode(DATA, gradient="spsa")
    assert "refined by Adam if the counts show a fault. Adam is chosen by gradient." in caplog.text


@pytest.mark.parametrize(
    ("other", "key"),
    [
        ({"two_qubit_error": 0.05}, "device.two_qubit_error"),
        ({"mitigate_readout": True}, "readout"),
    ],
)
def test_a_checkpoint_knows_the_devices_options(other, key, tmp_path):
    def run(**options):
        device = aae.device("emulated_iqm_garnet", **options)
        return aae.encode(DATA, device=device, checkpoint=tmp_path)

    assert run().circuit == run(usd_per_shot=1.0, max_shots=10**6).circuit
    with pytest.raises(aae.InputError, match=key):
        run(**other)


@pytest.mark.parametrize("kept", [(0,), (1, 2), ()])
def test_the_cost_of_a_resumed_run_is_the_same_whichever_checkpoints_survive(kept, tmp_path):
    def run(interrupt_at=None, **more):
        device = Watched(aae.device("native"), interrupt_at)
        device.kind = "emulator"
        return aae.svd_entropy(paper_prices(2), step=3, device=device, effort=0, **more).spent

    with pytest.raises(KeyboardInterrupt):
        run(4, checkpoint=tmp_path)
    files = sorted(tmp_path.glob("window-*.json"))
    assert len(files) == 3
    for number in set(range(3)) - set(kept):
        files[number].unlink()
    assert run(checkpoint=tmp_path)["shots"] == run()["shots"]


def test_a_users_sampler_is_not_taken_for_one_of_our_layers():
    class Own(NativeSampler):
        max_width, corrects_readout, assumes_the_worst, total = 1, True, True, 5

    assert aae.encode(DATA, device=Own()).shots == aae.encode(DATA).shots


def test_a_users_part_sees_the_callers_context():
    variable, seen = contextvars.ContextVar("variable"), []

    @dataclass(frozen=True)
    class Looking(Brick):
        def operations(self, *arguments):
            seen.append(variable.get(None))
            return super().operations(*arguments)

    variable.set("set")
    device = NativeSampler()
    device.kind = "emulator"
    aae.svd_entropy(paper_prices(2), step=4, device=device, ansatz=Looking(2))
    assert set(seen) == {"set"}
