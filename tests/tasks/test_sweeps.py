import csv
import os
from pathlib import Path

import pytest
from omegaconf import OmegaConf
from threadpoolctl import threadpool_info

from aae.tasks import entropy
from aae.tasks.sweep.folder import folder_name
from aae.tasks.sweep.threads import share_of_cores, threads_per_job
from aae_backends.errors import DeviceError
from tests.tasks.command import EXACT, PAPER4, result, results, snapshot

OUT = "hydra.sweep.dir=out"


def test_a_rerun_skips_finished_jobs_even_if_the_grid_has_grown(aae):
    aae("-m", *EXACT, "window=5,6", OUT).succeeded()
    before = {path: each for path, each in snapshot("out").items() if path.parent.name != "out"}
    reply = aae("-m", "window=4,5,6", *EXACT, OUT).succeeded()
    assert reply.err.count("Already finished") == 2
    assert before.items() <= snapshot("out").items()
    assert [line.split()[0] for line in reply.out.splitlines()][2:] == ["4", "5", "6"]


def test_a_rerun_on_changed_data_is_refused_unless_it_may_overwrite(aae, prices):
    sweep = ("-m", prices(), *EXACT, OUT)
    aae(*sweep).succeeded()
    before = results("out")
    Path("prices.csv").write_text(Path("prices.csv").read_text().replace("84.8", "70"))
    reply = aae(*sweep)
    assert reply.status == 2 and "has changed" in reply.err
    assert results("out") == before
    aae(*sweep, "overwrite=true").succeeded()
    ((name, after),) = results("out").items()
    assert after["windows"] != before[name]["windows"]


def test_a_failed_job_loses_no_other_and_resume_runs_it(aae, monkeypatch):
    working = entropy.exact_rows

    def flaky(windows):
        windows = list(windows)
        if len(windows) == 7:
            raise DeviceError("The device is offline.")
        return working(windows)

    with monkeypatch.context() as patch:
        patch.setattr(entropy, "exact_rows", flaky)
        reply = aae("-m", *EXACT, "window=5,6,7", OUT)
    assert reply.status == 1 and "Traceback" not in reply.err
    assert "failed: The device is offline." in reply.err and "aae resume=out" in reply.err
    assert sorted(run["config"]["window"] for run in results("out").values()) == [5, 7]

    aae("-m", "windwo=5,6", OUT).refused("no setting windwo")
    aae("resume=out", "window=8").refused("cannot change window")
    assert aae("resume=out").succeeded().err.count("Already finished") == 2
    assert len(results("out")) == 3 and not list(Path("out").rglob("failure.json"))


def test_a_bad_value_fails_only_its_own_job_and_its_own_sweep(aae):
    reply = aae("-m", *EXACT, "window=2,5", OUT)
    assert reply.status == 2 and "window must be" in reply.err
    assert len(results("out")) == 1
    aae("-m", *EXACT, "window=3,5", OUT).succeeded()


def test_a_history_split_into_shards_is_reported_whole(aae):
    aae("-m", *EXACT, "shards=3", "shard=range(3)", OUT).succeeded()
    assert sorted(len(run["windows"]) for run in results("out").values()) == [2, 3, 3]
    reply = aae("task=report", "out", "plots=false", "hydra.run.dir=report").succeeded()
    with open("report/result.csv") as file:
        assert [float(row["exact"]) for row in csv.DictReader(file)] == pytest.approx(PAPER4)
    assert len(reply.out.splitlines()) == 2 + 8
    assert result("report")["groups"][0]["mean"]["windows"] == 8


def test_a_dry_sweep_names_each_quote_and_writes_nothing(aae, tmp_path):
    reply = aae("-m", *EXACT, "dry_run=true", "window=5,6").succeeded()
    assert "window=5" in reply.out and "window=6" in reply.out
    assert list(tmp_path.iterdir()) == []


def test_several_files_are_swept_over(aae, prices):
    reply = aae("-m", prices("a, 1.csv"), prices("b.csv"), *EXACT, OUT).succeeded()
    assert [line[:8].strip() for line in reply.out.splitlines()[2:]] == ["a, 1.csv", "b.csv"]


def test_job_folders_are_safe_and_distinct():
    values = ["../../x", "../x", "x", "X", "a b", "ab", "x" * 999, "x" * 998]
    names = [folder_name([f'dataset.path="{value}"']) for value in values]
    assert len({name.lower() for name in names}) == len(values)
    assert all(Path(name).name == name and len(name) < 120 for name in names)
    assert folder_name(["b=1", "a=2", "overwrite=true"]) == folder_name(["a=2", "b=1"])


def launcher(kind, sweeper=None, **settings):
    return OmegaConf.create({"launcher": {"_target_": kind, **settings}, "sweeper": sweeper or {}})


@pytest.mark.parametrize(
    "hydra, threads",
    [
        (launcher("BasicLauncher"), None),
        (launcher("JoblibLauncher", n_jobs=-1), 1),
        (launcher("JoblibLauncher", n_jobs=3), 5),
        (launcher("JoblibLauncher", n_jobs=64), 1),
        (launcher("LocalLauncher", {"max_batch_size": 4}), 4),
        (launcher("LocalLauncher"), 1),
        (launcher("SlurmLauncher", cpus_per_task=6), 6),
    ],
)
def test_jobs_share_sixteen_cores(hydra, threads):
    assert threads_per_job(hydra, 16) == threads


def test_the_share_reaches_the_engine_blas_and_tensorflow(monkeypatch):
    monkeypatch.delenv("AAE_THREADS", raising=False)
    with share_of_cores(launcher("JoblibLauncher", n_jobs=-1)):
        assert os.environ["AAE_THREADS"] == os.environ["TF_NUM_INTRAOP_THREADS"] == "1"
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
    assert "AAE_THREADS" not in os.environ


@pytest.fixture
def experiments(tmp_path):
    """Writes an experiment of the user's own, and returns the arguments that choose it."""

    def write(text):
        (tmp_path / "own/experiment").mkdir(parents=True)
        (tmp_path / "own/experiment/mine.yaml").write_text(f"# @package _global_\n{text}\n")
        return "--config-dir", "own", "experiment=mine"

    return write


@pytest.mark.parametrize(
    "dry", ["dry_run=True", "++dry_run=TRUE", "dry_run=true,True", "dry_run=yes", "dry_run: true"]
)
def test_a_dry_sweep_leaves_a_real_one_as_it_was(aae, experiments, dry):
    aae("-m", *EXACT, "window=4,5", OUT).succeeded()
    before = {path: content for path, (_, content) in snapshot("out").items()}
    reply = aae("-m", *EXACT, "window=6,99", OUT, *(experiments(dry) if ":" in dry else [dry]))
    assert reply.status == 2 and ("Dry run" in reply.out) == (dry != "dry_run=yes")
    assert {path: content for path, (_, content) in snapshot("out").items()} == before


def test_resuming_keeps_the_jobs_of_an_experiment_that_overwrites(aae, experiments):
    aae("-m", *EXACT, OUT, *experiments("overwrite: true")).succeeded()
    assert "Already finished" in aae("resume=out").succeeded().err


def test_a_sweep_resumes_under_another_spelling_of_its_settings(aae):
    aae("-m", *EXACT, "window=4,5", OUT).succeeded()
    reply = aae("resume=out", "window=range(4,6)", "method='exact'").succeeded()
    assert reply.err.count("Already finished") == len(results("out")) == 2
    assert aae("++task='report'", "out", "plots=false", "experiment=NULL").succeeded().out
