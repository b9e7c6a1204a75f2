"""A paid service that the package knows nothing of gets a budget, a journal and mitigation."""

# ruff: noqa: F811
import json

import pytest

from aae import device
from aae_backends import conformance
from tests.backends.hardware.new_service import Acme
from tests.tasks.command import ONE_WINDOW, PAPER4, aae, result  # noqa: F401


def test_it_conforms(tmp_path):
    conformance.check(lambda seed: device(Acme(tmp_path), seed, max_usd=1000))


def test_the_command_runs_it_through_its_queue_and_pays_once(aae, tmp_path):
    queue, devices = tmp_path / "queue", tmp_path / "mine" / "device"
    for folder in (queue, devices):
        folder.mkdir(parents=True)
    (devices / "acme.yaml").write_text(f"_target_: {Acme.__module__}.Acme\nqueue: {queue}")
    run = ("--config-dir", "mine", "device=acme", ONE_WINDOW, "plots=false", "hydra.run.dir=run")
    aae(*run).refused("max_shots")
    (queue / "closed").touch()
    waiting = aae(*run, "max_usd=100", "wait=false")
    assert waiting.status == 4 and "Waiting for 2 jobs on acme" in waiting.err
    (queue / "closed").unlink()
    aae("resume=run").succeeded()
    jobs = [json.loads(path.read_text()) for path in queue.iterdir()]
    shots, found = sum(sum(counts) for job in jobs for _, counts in job), result("run")
    [window] = found["windows"]
    assert window["extrapolated"] and window["estimate"] == pytest.approx(PAPER4[0], abs=0.03)
    assert shots == found["spent"]["shots"]
    assert len(jobs) == found["spent"]["jobs"]
    assert found["spent"]["usd"] == pytest.approx(0.5 * len(jobs) + 0.001 * shots)
