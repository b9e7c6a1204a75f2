"""All that a new paid service takes: this file. Its queue is a folder."""

import json
from pathlib import Path

import numpy as np

from aae_backends.chips.circuit import with_parameters
from aae_backends.chips.gatesets import GateSet
from aae_backends.chips.limits import Limits
from aae_backends.hardware.vendor import Reading, Vendor, flawless_chip
from aae_backends.native.exact import state_of


class Acme(Vendor):
    """A job ends once the queue holds no file named ``closed``."""

    identity, is_calibrated = "acme", False
    chip = flawless_chip(GateSet("rx", "cz"), range(5), [(0, 1), (1, 2), (2, 3), (3, 4)])
    limits = Limits(1, 10_000, 200, 100_000, usd_per_job=0.5, usd_per_shot=0.001)

    def __init__(self, queue):
        self.queue = Path(queue)

    def submit(self, job):
        rng, tallies = np.random.default_rng(len(list(self.queue.glob("*.json")))), []
        for program, angles in job.circuits:
            width, wires = len(program.patch.sites), list(program.measured)
            for row in angles.tolist():
                state = state_of(with_parameters(program.outline, row), width)
                bits = np.arange(2**width)[:, None] >> np.arange(width)[::-1] & 1
                counts = rng.multinomial(job.shots, abs(state) ** 2 / sum(abs(state) ** 2))
                tallies.append([bits[counts > 0][:, wires].tolist(), counts[counts > 0].tolist()])
        (self.queue / f"{job.token}.json").write_text(json.dumps(tallies))
        return job.token

    def is_done(self, job_id):
        return not (self.queue / "closed").exists()

    def collect(self, job_id):
        tallies = json.loads((self.queue / f"{job_id}.json").read_text())
        return [Reading(np.array(bits), repeats=np.array(counts)) for bits, counts in tallies]
