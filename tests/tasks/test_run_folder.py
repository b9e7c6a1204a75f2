import errno
import itertools
import json
import os
import shutil
from pathlib import Path

import pytest
import yaml

from aae import load
from aae.tasks import entropy
from aae.tasks.run import folder as run_folder
from aae_backends.errors import InputError
from tests.tasks.command import EXACT, result, results, snapshot

OUT = "hydra.run.dir=out"


def test_runs_in_the_same_second_get_their_own_folders(aae):
    for window in (4, 5, 6, 7):
        aae(*EXACT, f"window={window}").succeeded()
    assert sorted(run["config"]["window"] for run in results("outputs").values()) == [4, 5, 6, 7]


def test_a_second_run_touches_nothing_of_the_first(aae):
    aae(*EXACT, OUT).succeeded()
    assert yaml.safe_load(Path("out/.hydra/config.yaml").read_text())["window"] == 5
    before = snapshot("out")
    aae(*EXACT, "window=9", OUT).refused("already holds another run", "overwrite=true")
    assert snapshot("out") == before


def test_overwrite_replaces_our_files_and_keeps_the_users(aae):
    aae("method=exact", OUT).succeeded()
    Path("out/notes.txt").write_text("mine")
    Path("out/checkpoint").mkdir()
    aae(*EXACT, "window=9", "overwrite=true", OUT).succeeded()
    assert len(result("out")["windows"]) == 4
    assert Path("out/notes.txt").read_text() == "mine"
    assert not any(Path("out", name).exists() for name in ("entropy.png", "checkpoint"))


def test_bad_input_with_overwrite_deletes_nothing(aae):
    aae(*EXACT, OUT).succeeded()
    before = snapshot("out")
    aae(*EXACT, "window=99", "overwrite=true", OUT).refused("window=99")
    assert snapshot("out") == before


def test_a_refusal_keeps_an_empty_folder_that_the_user_made(aae):
    Path("out").mkdir()
    aae(*EXACT, "window=99", OUT).refused("window=99")
    assert Path("out").is_dir()


def test_a_strangers_files_are_left_alone(aae):
    Path("out/journal").mkdir(parents=True)
    Path("out/journal/monday.txt").write_text("mine")
    aae(*EXACT, OUT).refused("journal")
    aae(*EXACT, "overwrite=true", OUT).refused("not made by aae")
    assert Path("out/journal/monday.txt").read_text() == "mine"


def test_a_folder_in_use_is_refused_even_with_overwrite(aae):
    aae(*EXACT, OUT).succeeded()
    with run_folder.claimed(Path("out"), wait=False):
        aae(*EXACT, "overwrite=true", OUT).refused("Another aae is running")
        aae("resume=out").refused("Another aae is running")


def test_a_late_refusal_frees_the_folder(aae, monkeypatch):
    def refuse(windows):
        raise InputError("Too large.")

    with monkeypatch.context() as patch:
        patch.setattr(entropy, "exact_rows", refuse)
        aae(*EXACT, OUT).refused("Too large.")
    aae(*EXACT, OUT).succeeded()


@pytest.fixture
def interrupted(aae, prices):
    aae(prices(), *EXACT, "window=9", "dataset.exclude=[PG]", "max_shots=1e3", OUT).succeeded()
    whole = result("out")
    Path("out/result.json").unlink()
    return whole


def test_resume_alone_restores_the_config_from_any_folder(aae, interrupted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path.parent)
    aae(f"resume={tmp_path / 'out'}").succeeded()
    again = result(tmp_path / "out")
    assert (again["windows"], again["overrides"]) == (
        interrupted["windows"],
        interrupted["overrides"],
    )


def test_resume_takes_the_whole_command_again(aae, interrupted):
    aae("prices.csv", *EXACT, "window=9", "dataset.exclude=[PG]", "resume=out").succeeded()
    assert result("out")["windows"] == interrupted["windows"]


def test_resume_keeps_a_raised_budget(aae, interrupted):
    aae("resume=out", "max_shots=5000").succeeded()
    aae("resume=out").succeeded()
    assert result("out")["config"]["max_shots"] == 5000
    assert "max_shots=5000" in result("out")["overrides"]


@pytest.mark.parametrize(
    "change, words",
    [
        ("window=5", ["window=9", "cannot change it to 5"]),
        ("device=cirq", ["device", "cannot change"]),
        ("dataset.exclude=null", ["dataset.exclude"]),
        ("max_shots=10", ["max_shots=1000", "only raise"]),
        ("max_usd=5", ["max_usd=null", "only raise"]),
        ("overwrite=true", ["only one"]),
        ("-m", ["single run"]),
    ],
)
def test_resume_refuses_other_changes(aae, interrupted, change, words):
    before = snapshot("out")
    aae("resume=out", change).refused(*words)
    assert snapshot("out") == before


def test_resume_refuses_changed_data(aae, interrupted):
    path = Path("prices.csv")
    path.write_text(path.read_text().replace("84.8", "84.9"))
    aae("resume=out").refused("prices.csv has changed")


def test_resume_of_a_finished_run_shows_it_and_can_add_its_page(aae):
    first = aae(*EXACT, OUT).succeeded()
    stored = snapshot("out")[Path("out/result.json")]
    assert aae("resume=out", "plots=true").succeeded().out == first.out
    assert snapshot("out")[Path("out/result.json")] == stored
    assert Path("out/report.html").exists()


@pytest.mark.parametrize(
    "damage, word",
    [
        (lambda stored: {**stored, "format": 99}, "Upgrade"),
        (lambda stored: {**stored, "overrides": 3}, "damaged"),
        (lambda stored: {**stored, "config": {}}, "damaged"),
        (lambda stored: [], "damaged"),
    ],
)
def test_resume_refuses_a_damaged_run_file_by_name(aae, interrupted, damage, word):
    path = Path("out/run.json")
    path.write_text(json.dumps(damage(json.loads(path.read_text()))))
    aae("resume=out").refused("run.json", word)


def test_a_report_never_replaces_a_run(aae):
    aae(*EXACT, OUT).succeeded()
    aae("task=report", "runs=out", "overwrite=true", OUT).refused("must not replace")


@pytest.mark.parametrize("spelling", ["overwrite=True", "++overwrite=TRUE", "overwrite=${plots}"])
@pytest.mark.parametrize("sweep", [(), ("-m", "hydra.sweep.dir=out")], ids=["run", "sweep"])
def test_no_spelling_of_overwrite_deletes_what_is_resumed(aae, spelling, sweep):
    aae(*EXACT, OUT, *sweep).succeeded()
    before = snapshot("out")
    aae("resume=out", spelling).refused("only one")
    assert snapshot("out") == before


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EDQUOT])
@pytest.mark.parametrize("sweep", [(), ("-m", "hydra.sweep.dir=out")], ids=["run", "sweep"])
def test_a_disk_that_fills_at_any_write_gets_a_sentence(aae, monkeypatch, tmp_path, code, sweep):
    for room in itertools.count():
        writes = itertools.count()

        def fsync(descriptor, room=room, writes=writes):
            if next(writes) >= room:
                raise OSError(code, os.strerror(code))

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fsync)
            reply = aae(*EXACT, OUT, *sweep, "overwrite=true")
        if reply.status == 0:
            break
        assert reply.status == 1 and "Make room" in reply.err and "Traceback" not in reply.err
    assert room > 4


@pytest.mark.parametrize(
    "batch, name",
    [(True, "batch.npz"), *((False, n) for n in ("encoding.json", "circuit.qasm", "details.json"))],
)
def test_resume_makes_a_truncated_file_again_or_names_it(aae, batch, name):
    Path("rows.csv").write_text("1,2,3,4\n4,1,-2,0\n")
    aae("rows.csv", "task=encode", f"batch={batch}", "method=fit", "plots=false", OUT).succeeded()
    path = Path("out", name)
    whole = path.read_bytes()
    path.write_bytes(whole[:-9])
    assert name in aae("resume=out").succeeded().err
    if batch:
        assert len(load(path)) == 2
    else:
        assert path.read_bytes() == whole
    path.write_bytes(whole[:-9])
    shutil.rmtree("out/checkpoint")
    aae("resume=out").refused(name, "damaged")
