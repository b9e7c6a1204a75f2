"""Whole runs, through the real algorithms and devices."""

import shutil
import signal
from pathlib import Path

import cirq
import numpy as np
import pytest
from scipy import stats

import aae as library
from aae.config import devices
from aae.execution.metered import MeteredDevice
from aae.runtime import checkpoint
from aae.tasks.command.keys import groups
from aae_backends.sampler import Sampler
from tests.platforms import HAS_TFQ, skip_if_unavailable
from tests.reference import simulate
from tests.tasks.command import ONE_WINDOW, PAPER4, in_new_process, result, results

OUT = "hydra.run.dir=out"
SMOKE = ("experiment=smoke", "plots=false")
SHRUNK = (
    *(ONE_WINDOW, "training.trials=2", "training.steps=3", "training.checkpoints=[2]"),
    *("qsvd.steps=3", "qsvd.layers=1", "plots=false"),
)
NEEDS_MORE = ("aws", "capability_file", "ibm")  # an account, or a file


def test_the_default_run_writes_everything_that_is_promised(aae):
    reply = aae(OUT).succeeded()
    header, _, *lines = (line.split() for line in reply.out.splitlines())
    assert header == [
        "window",
        "exact",
        "estimate",
        "stderr",
        "error",
        "fidelity",
        "gates",
        *("with", "qSVD"),
        "shots",
        "absorption",
    ]
    assert [float(line[2]) for line in lines] == pytest.approx(PAPER4, rel=0.01)
    stored = result("out")
    assert {"aae", "tensorflow", "cirq-core"} <= set(stored["versions"])
    for window in stored["windows"]:
        assert set(window) >= {
            "label",
            "stderr",
            "qubits",
            "encoding_shots",
            "qsvd_shots",
            "trials",
        }
        assert window["converged"] is True
        saved = library.load(Path("out", window["encoding"]))
        assert (saved.fidelity, saved.two_qubit_gates) == (
            pytest.approx(window["fidelity"]),
            window["two_qubit_gates"],
        )
    figures = {path.name for path in Path("out").glob("*.??g")}
    names = ("entropy", "factors", "amplitudes", "training", "circuit")
    assert figures == {f"{name}.{kind}" for name in names for kind in ("png", "svg")}
    assert Path("out/report.html").read_text().count("<img") == 5


def test_encode_writes_the_encoding_and_its_qasm(aae):
    Path("v.txt").write_text("3\n-4\n12\n")
    aae("v.txt", "task=encode", "method=fit", "fidelity=0.9999", OUT).succeeded()
    stored = result("out")
    saved = library.load(Path("out", stored["encoding"]))
    assert abs(np.vdot(saved.state(), [3, -4, 12, 0])) == pytest.approx(13, rel=1e-4)
    assert (stored["qubits"], stored["encoding_shots"], stored["converged"]) == (2, 0, True)
    assert Path("out/circuit.qasm").read_text() == saved.to_qasm()


@pytest.fixture
def readouts(monkeypatch):
    """The first request of each call. The last of them reads the entropy out."""
    seen, run = [], MeteredDevice.run
    monkeypatch.setattr(
        MeteredDevice, "run", lambda self, requests: seen.append(requests[0]) or run(self, requests)
    )
    return seen


def cirqs_entropy(request, stock_qubits=2):
    """Of the outcomes in which the registers agree and any ancilla reads 1, with 2 time qubits."""
    bound = cirq.resolve_parameters(
        request.circuit, dict(zip(request.symbols, request.values[0], strict=True))
    )
    chances = abs(simulate(bound, len(request.qubits))).reshape(2**stock_qubits, 4, -1) ** 2
    return stats.entropy(np.diag(chances[:: 2 ** (stock_qubits - 2), :, -1]))


def test_the_paper20_experiment_runs(aae):
    aae(
        "experiment=paper20", "dataset.qubits=5", "training.steps=3", "plots=false", OUT
    ).succeeded()
    assert result("out")["two_qubit_gates"] == 20 * 4 and result("out")["encoding_shots"] > 0


@pytest.mark.parametrize("experiment", sorted({*groups()["experiment"]} - {"paper20"}))
def test_every_experiment_runs(aae, experiment, readouts):
    aae(f"experiment={experiment}", *SHRUNK, OUT).succeeded()
    (window,) = result("out")["windows"]
    expected = cirqs_entropy(readouts[-1], 3 if experiment == "paper8" else 2)
    assert window["estimate"] == pytest.approx(expected, abs=4 * window["stderr"])
    assert window["stderr"] < 0.04 and window["encoding_shots"] > 0
    assert {tuple(trial) for trial in window["trials"]} == {("losses", "fidelity")}
    if bases := result("out")["config"]["training"]["bases"]:
        assert len(window["trials"][0]["losses"]) == len(bases)


@pytest.mark.parametrize("device", [name for name in devices.names() if name not in NEEDS_MORE])
def test_the_smoke_experiment_runs_on_every_offline_device(aae, device, readouts):
    skip_if_unavailable(device)
    aae(f"device={device}", "mitigate=none", *SMOKE, OUT).succeeded()
    (window,) = result("out")["windows"]
    noise = 0.1 * device.startswith("emulated")
    expected = cirqs_entropy(readouts[-1])
    assert window["estimate"] == pytest.approx(expected, abs=4 * window["stderr"] + noise)
    assert window["stderr"] < 0.04 and window["qsvd_shots"] > 0
    assert (window["layout"] is not None) == device.startswith("emulated")


def test_a_missed_target_warns_and_is_recorded(aae):
    reply = aae(*SMOKE, OUT).succeeded()
    stored = result("out")
    assert stored["windows"][0]["converged"] is False
    assert f"Warning: {stored['warnings'][0]}" in reply.err and "missed its target" in reply.out


def test_stderr_carries_only_our_own_lines(tmp_path):
    device = "tfq" if HAS_TFQ else "native"
    reply = in_new_process(f"device={device}", *SMOKE, cwd=tmp_path).succeeded()
    ours = ("Read prices", "Recipe: ", "Warning: 2008", "Both circuits", "Results are in")
    ours += ("starting: ", "window 1/1", "Compiling kernels")  # on a slow machine
    assert [line for line in reply.err.splitlines() if not line.startswith(ours)] == []


def test_a_dry_run_bounds_the_shots_and_writes_nothing(aae, tmp_path):
    reply = aae("device=emulated_ionq_forte", "dry_run=true", *SMOKE).succeeded()
    assert list(tmp_path.iterdir()) == []
    assert "Warning" not in reply.err
    _, shots, price = reply.out.replace(",", "").splitlines()[2].split()
    aae("device=emulated_ionq_forte", *SMOKE, OUT).succeeded()
    (window,) = result("out")["windows"]
    billed = window["encoding_shots"] + window["qsvd_shots"]
    assert billed <= int(shots) <= 1.1 * billed
    assert float(price.lstrip("$")) >= 0.08 * int(shots)


def test_a_spent_budget_keeps_every_window_and_a_larger_one_finishes_them(aae):
    def spent():
        return sum(row["encoding_shots"] + row["qsvd_shots"] for row in result("out")["windows"])

    reply = aae("experiment=smoke", "step=2", "max_shots=150000", OUT).succeeded()
    assert "not begun" in reply.err and spent() <= 150_000
    windows = result("out")["windows"]
    assert [window["exact"] for window in windows] == pytest.approx(PAPER4[::2])
    assert windows[0]["estimate"] is not None and windows[-1]["estimate"] is None
    aae("resume=out", "max_shots=1000000", "plots=false").succeeded()
    assert all(window["estimate"] is not None for window in result("out")["windows"])
    assert result("out")["windows"][0] == windows[0]
    assert not Path("out/report.html").exists(), "a page of the earlier numbers was left behind"


def test_shards_give_the_numbers_of_the_whole(aae):
    aae(*SMOKE, "step=3", OUT).succeeded()
    aae("-m", *SMOKE, "step=3", "shards=2", "shard=0,1", "hydra.sweep.dir=split").succeeded()
    first, second = sorted(results("split").values(), key=lambda run: run["config"]["shard"])
    assert first["windows"] + second["windows"] == result("out")["windows"]


DIES = """
import os, signal, sys
import aae.runtime.checkpoint
from aae.cli import main
from aae_backends.sampler import Sampler

calls, draw = iter(range(int(sys.argv[1]))), Sampler.next_seed

def next_seed(sampler):
    if next(calls, None) is None:
        os.kill(os.getpid(), signal.SIGKILL)
    return draw(sampler)

Sampler.next_seed = next_seed
aae.runtime.checkpoint._SECONDS_BETWEEN_WRITES = 0
main(sys.argv[2:])
"""


def test_resume_after_kill_9_ends_with_the_same_numbers(aae, tmp_path, monkeypatch):
    calls, draw = [], Sampler.next_seed
    monkeypatch.setattr(Sampler, "next_seed", lambda self: calls.append(1) or draw(self))
    run = (*SMOKE, "step=4", "training.steps=20")
    aae(*run, "hydra.run.dir=unbroken").succeeded()
    whole = len(calls)

    # In the middle of the second window's training.
    killed = in_new_process(3 * whole // 4, *run, OUT, cwd=tmp_path, program=("-c", DIES))
    assert killed.status == -signal.SIGKILL and not Path("out/result.json").exists()
    calls.clear()
    aae("resume=out").succeeded()
    assert result("out")["windows"] == result("unbroken")["windows"]
    assert 0 < len(calls) < whole / 2


def test_a_quick_noisy_run_saves_as_it_goes_and_counts_no_shot_twice(aae, monkeypatch):
    """A copy of the folder is what a kill at that moment would leave."""
    copies, write = [], checkpoint.write_json

    def write_and_copy(*arguments):
        write(*arguments)
        copies.append(shutil.copytree("out", f"killed-{len(copies)}"))

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "write_json", write_and_copy)
        aae("device=emulated_iqm_garnet", "effort=0", "step=3", "plots=false", OUT).succeeded()
    whole = result("out")
    assert not list(Path(copies[len(whole["windows"])]).glob("encodings/*"))
    for copy in (copies[0], copies[len(copies) // 2]):
        aae(f"resume={copy}").succeeded()
        assert result(copy)["spent"]["shots"] == whole["spent"]["shots"]
        assert result(copy)["windows"] == whole["windows"]


def test_a_dry_run_gives_the_likely_cost_beside_the_bound_and_the_run_says_what_it_did(aae):
    words = ("device=emulated_iqm_garnet", ONE_WINDOW, "plots=false")
    quoted = aae(*words, "dry_run=true").succeeded().out
    reply = aae(*words, OUT).succeeded()
    spent = result("out")["spent"]
    assert f"with {spent['shots']:,} shots" in quoted
    assert spent["shots"] <= 60_000 + 18_432  # for wrong starts, which more windows would share
    assert int(quoted.splitlines()[2].replace(",", "").split()[1]) > 2 * spent["shots"]
    assert spent["usd"] == pytest.approx(0.3 * spent["jobs"] + 0.00145 * spent["shots"])
    assert "fitted classically, and nothing was trained" in reply.err and "unmitigated" in reply.out
