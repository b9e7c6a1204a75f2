"""What a script or a shell needs of the command."""

# ruff: noqa: F811
import gzip
import io
import json
import shlex
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from aae import load
from aae.runtime import progress
from aae.tasks import entropy
from tests.backends.conftest import aws, no_backoff, offline  # noqa: F401
from tests.backends.stand_ins.aws import ARN
from tests.tasks.command import EXACT, PAPER4, result, results

OUT, SWEEP = "hydra.run.dir=out", ("-m", "hydra.sweep.dir=out")
VECTOR = ("task=encode", "dataset=random", "dataset.qubits=3", "effort=0", "plots=false")
MISSES = (*VECTOR, "method=fit", "fidelity=0.999")


def test_json_is_all_that_stdout_holds_and_quiet_leaves_stderr_empty(aae):
    reply = aae(*EXACT, OUT, "output=json", "quiet=true", "strict=true").succeeded()
    assert json.loads(reply.out) == result("out") and reply.err == ""
    again = aae("resume=out").succeeded()
    assert "2008-08-29  0.907546" in again.out and "Already finished" in again.err
    assert aae("resume=out", "output=json").succeeded().out == reply.out


def test_a_sweep_prints_one_document(aae):
    reply = aae(*SWEEP, *EXACT, "window=4,5,99", "output=json", "quiet=true")
    document = json.loads(reply.out)
    assert reply.status == 2 and all(
        "Error: " in e or "Warning: " in e for e in reply.err.splitlines()
    )
    assert [each["config"]["window"] for each in document["results"]] == [4, 5]
    assert [result(run)["windows"] for run in document["runs"]] == [
        each["windows"] for each in document["results"]
    ]
    assert [job["status"] for job in document["unfinished"]] == [2]
    assert not aae("resume=out").out.startswith("{")


def test_a_dry_run_states_its_recipe_once_and_its_cost_as_json(aae):
    reply = aae(*VECTOR, "device=emulated_iqm_garnet", "dry_run=true", "output=json").succeeded()
    cost = json.loads(reply.out)
    assert 0 < cost["likely"]["shots"] <= cost["at_most"]["shots"] and cost["at_most"]["usd"] > 0
    assert reply.err.count("Recipe: encoding fitted classically") == 1


@pytest.mark.parametrize("dry", ["dry_run=true", "dry_run=false"])
@pytest.mark.parametrize("line", [EXACT, MISSES], ids=["exact", "fit"])
def test_every_run_states_its_recipe_and_what_it_leaves_unused(aae, line, dry):
    said = aae(*line, dry, "cost=stein").succeeded().err.splitlines()
    assert sum(each.startswith("Recipe: ") for each in said) == 1
    assert sum(each.startswith("Warning: This run makes no use of cost") for each in said) == 1


@pytest.mark.parametrize(
    "line, named",
    [
        ((*EXACT, "devices=[aer]", "compare.shots=9", "step=2"), "devices, compare.shots"),
        ((*MISSES, "window=9", "step=2"), "window, step"),
        (("task=compare", "devices=[native]", "method=shots", "cost=stein"), "method, cost"),
    ],
)
def test_the_keys_of_another_task_are_named(aae, line, named):
    assert f"makes no use of {named} under task=" in aae(*line, "dry_run=true").succeeded().err


def test_strict_gives_status_3_to_a_run_a_sweep_and_a_report(aae):
    reply = aae(*MISSES, "max_gates=0", "hydra.run.dir=one", "strict=true", "quiet=true")
    assert reply.status == 3 and "Warning: " in reply.err and not result("one")["converged"]
    assert (aae("resume=one").status, aae("resume=one", "strict=true").status) == (0, 3)
    assert aae(*SWEEP, *MISSES, "max_gates=9", "strict=true").status == 0
    assert aae(*SWEEP, *MISSES, "max_gates=0,9", "strict=true").status == 3
    assert aae("task=report", "out", "plots=false", "strict=true").status == 3
    one_window = ("method=fit", "step=8", "plots=false", "strict=true")
    assert (aae(*one_window).status, aae(*one_window, "max_gates=0").status) == (0, 3)


@pytest.fixture
def pipe(monkeypatch):
    return lambda data: monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))


@pytest.mark.parametrize("place", [(OUT,), SWEEP], ids=["run", "sweep"])
def test_prices_come_from_stdin_and_resume_without_it_or_with_more(aae, prices, pipe, place):
    def found():
        (only,) = results("out").values()
        return [window["exact"] for window in only["windows"]]

    lines = Path(prices()).read_bytes().splitlines(keepends=True)
    pipe(gzip.compress(b"".join(lines[:-2])))
    aae("-", *EXACT, *place).succeeded()
    next(Path("out").rglob("result.json")).unlink()
    aae("resume=out").succeeded()
    assert found() == pytest.approx(PAPER4[:-2])
    pipe(b"".join(lines))
    aae("-", "resume=out").succeeded()
    assert found() == pytest.approx(PAPER4)
    pipe(b"".join(lines[:-1]))
    assert "stdin has changed" in aae("-", "resume=out").err
    assert "Already finished" in aae("resume=out").succeeded().err


def test_an_array_comes_from_stdin_and_nothing_is_refused(aae, pipe, tmp_path):
    pipe(b"")
    aae("-").refused("stdin is empty")
    assert list(tmp_path.iterdir()) == []
    np.save(content := io.BytesIO(), [3.0, -4.0, 12.0])
    pipe(content.getvalue())
    aae("-", "task=encode", "method=fit", "plots=false", OUT).succeeded()
    assert load("out/encoding.json").recover() == pytest.approx([3, -4, 12], abs=0.01)


@pytest.mark.parametrize("place", [(OUT,), (*SWEEP, "seed=0,1")], ids=["run", "sweep"])
def test_without_waiting_all_is_submitted_and_resuming_collects_it(aae, aws, place):
    jobs, aws.faults = len(place) // 2 + 1, {0: "stuck", 1: "stuck"}
    paid = ("device=aws", f"device.arn={ARN}", "max_shots=1e5")
    for line in ((*VECTOR, *paid, *place), ("resume=out",)):
        reply = aae(*line, "wait=false")
        assert (reply.status, reply.out, len(aws.jobs)) == (4, "", jobs)
        assert "Waiting for 1 job" in reply.err and "aae resume=out" in reply.err
        assert "Error" not in reply.err and "failed:" not in reply.err
    for job in aws.jobs:
        job.fault = None
    aae("resume=out").succeeded()
    assert aws.billed == sum(run["spent"]["shots"] for run in results("out").values())
    assert len(aws.jobs) == jobs and not list(Path("out").rglob("failure.json"))


@pytest.mark.parametrize(
    "line, offered",
    [
        ("aae method=", ["method=hybrid", "method=shots", "method=fit", "method=exact"]),
        ("aae -m method=fit,e", ["method=fit,exact"]),
        ("aae 'my prices.csv' strict=", ["strict=true", "strict=false"]),
        ("aae my\\ prices.csv win", ["window="]),
        ("aae 'my prices.csv' dataset.sh", ["dataset.sheet="]),
        ("aae absent.csv seed=0,1 device=ae", ["device=aer"]),
        ("aae -m kernel=gaussian,hamming kernel.b", ["kernel.bandwidth="]),
        ("aae device=nothing my", []),
    ],
)
def test_the_shell_is_offered_keys_and_values(aae, prices, monkeypatch, line, offered):
    prices("my prices.csv")
    monkeypatch.setenv("COMP_LINE", f"{line} plots=false")
    monkeypatch.setenv("COMP_POINT", str(len(line)))
    reply = aae("-sc", "query=bash").succeeded()
    assert (reply.out.split(), reply.err) == (offered, "")


def test_bash_completes_after_a_name_with_a_space(aae, prices):
    script = f"""{aae("-sc", "install=bash").succeeded().out}
        aae() {{ {shlex.quote(sys.executable)} -m aae "$@"; }}
        COMP_LINE="aae '{prices("my prices.csv")}' method=e" COMP_CWORD=2
        hydra_bash_completion aae && echo "${{COMPREPLY[@]}}"
    """
    assert subprocess.check_output(["bash", "-c", script], text=True) == "method=exact\n"


@pytest.mark.parametrize("text", ["window: 6", "defaults:\n  - override /ansatz: brick\nstep: 2"])
def test_an_experiment_without_its_header_is_told_so(aae, tmp_path, text):
    (tmp_path / "own/experiment").mkdir(parents=True)
    (tmp_path / "own/experiment/mine.yaml").write_text(text)
    aae("--config-dir", "own", "experiment=mine").refused("'# @package _global_'")
    aae("experiment=mine").refused("--config-dir")


def test_a_part_in_the_working_folder_is_found_or_the_error_says_why(aae, monkeypatch):
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each])
    line = (*VECTOR, "method=fit", "ansatz=brick", OUT, "ansatz._target_=my_part.Mine")
    aae(*line).refused("no my_part.py in", "PYTHONPATH")
    Path("my_part.py").write_text("import not_installed\n")
    aae(*line).refused("importing my_part failed", "not_installed")
    Path("my_part.py").write_text("from aae.circuits.ansatz import Brick\nclass Mine(Brick): ...\n")
    aae(*line[:-1], "ansatz._target_=my_part.Yours").refused("my_part.py has no Yours")
    aae(*line).succeeded()
    assert result("out")["converged"] and sys.modules.pop("my_part")


def test_lines_go_on_while_a_stage_reports_nothing(aae, monkeypatch):
    repeated, exact = threading.Semaphore(0), entropy.exact_rows

    def silent(windows):
        assert repeated.acquire(timeout=60) and repeated.acquire(timeout=60)
        return exact(windows)

    for name in ("BEFORE_BAR", "BETWEEN_LINES"):
        monkeypatch.setattr(progress, f"_SECONDS_{name}", 0)
    monkeypatch.setattr(entropy, "exact_rows", silent)
    monkeypatch.setattr(progress.logger, "filters", [lambda _: repeated.release() or True])
    assert aae(*EXACT).succeeded().err.count("starting: 0 of 1 (0:") >= 2


@pytest.mark.parametrize(
    "line",
    [
        ("-m", "task=encode", "device=lab", "seed=0,1", "hydra.sweep.dir=out"),
        ("task=compare", "devices=[lab]", "compare.shots=1000", OUT),
    ],
    ids=["sweep", "comparison"],
)
def test_a_device_in_the_working_folder_serves_and_resumes(aae, monkeypatch, line):
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each])
    monkeypatch.delitem(sys.modules, "my_lab", raising=False)
    Path("own/device").mkdir(parents=True)
    Path("own/device/lab.yaml").write_text("_target_: my_lab.Lab\n")
    Path("my_lab.py").write_text(
        "from aae_backends.native.sampler import NativeSampler\nclass Lab(NativeSampler): ...\n"
    )
    Path("data.txt").write_text("3\n-4\n12\n")
    aae("data.txt", "effort=0", "plots=false", "--config-dir", "own", *line).succeeded()
    for path in Path("out").rglob("result.json"):
        path.unlink()
    del sys.modules["my_lab"], sys.path[-1]
    aae("resume=out").succeeded()
    assert all(run.get("converged") or run["rows"][0]["shots"] for run in results("out").values())
