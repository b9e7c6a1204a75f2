import csv
import html
import os
import re
import shlex
from pathlib import Path

import pytest
from omegaconf import OmegaConf

from aae.runtime.locations import CONF
from aae.tasks import entropy
from aae.tasks.command.arguments import parse
from aae.tasks.command.keys import key_of, root_keys
from aae_backends.errors import DeviceError
from tests.tasks import command
from tests.tasks.command import EXACT, PAPER4, in_new_process, result

aae, prices = command.aae, command.prices  # fixtures

BAD_INPUT = {
    "fidelty=0.9": ["no setting fidelty", "Did you mean fidelity?", "max_shots"],
    "+fidelty=0.9": ["no setting fidelty", "Did you mean fidelity?"],
    "dataset.tikers=[PG]": ["dataset.tikers", "Did you mean dataset.tickers?"],
    "dataset=chirp dataset.qbits=3": ["Did you mean dataset.qubits?"],
    "hydra.run.dri=x": ["Did you mean hydra.run.dir?"],
    "device=aeer": ["no device aeer", "Did you mean aer?", "emulated_rigetti"],
    "-m device=native,aeer": ["no device aeer"],
    "device=null": ["no device null", "native"],
    "kernel._target_=3": ["kernel._target_", "name of a class"],
    "kernel=3": ["no kernel 3", "gaussian"],
    "optimizer.learning_rate=-1": ["optimizer.learning_rate", "above 0"],
    "experiment=paper5": ["no experiment paper5", "paper4"],
    "task=entorpy": ["Did you mean entropy?", "report"],
    "task=[a]": ["no task"],
    "method=exatc": ["hybrid, shots, fit, exact"],
    "method=null": ["method cannot be null"],
    "~seed": ["lacks seed"],
    "fidelity=1.5": ["fidelity", "above 0 and at most 1"],
    "fidelity=nan": ["fidelity"],
    "window=2": ["window", "at least 3"],
    "window=five": ["window", "whole number", "five"],
    "window=99": ["window=99", "12"],
    "seed=-1": ["seed", "at least 0"],
    "seed=0,1": ["seed=0,1", "Add -m"],
    "seed=???": ["seed has no value"],
    "seed=${nothing}": ["nothing"],
    "seed=(": ["Cannot read the setting seed=("],
    "overwrite=yes": ["true or false"],
    "shards=2 shard=2": ["shard", "at most 1"],
    "shards=9": ["more than the 8 windows"],
    "task=encode shards=2": ["task=entropy"],
    "task=encode method=exact": ["method=fit"],
    "task=report": ["runs=FOLDER"],
    "task=report runs=nowhere": ["no folder", "nowhere"],
    "resume=nowhere": ["no run to resume", "nowhere"],
    "missing.csv": ["no file or folder missing.csv"],
    "dataset=file": ["dataset.path"],
    "dataset=chirp": ["task=encode"],
    "--seed=1": ["no option --seed", "key=value"],
    "device=ibm device.name=ibm_boston": ["max_shots or max_usd"],
}

AWKWARD_NAMES = [
    "prices (1) [final], v2.csv",
    "a=b.csv",
    "window=9.csv",
    "${oc.env:HOME}.csv",
    '\\${ \\\\${x} it\'s "q".csv',
    "-Kurse für 株.csv",
    "[red]\x1b[2J<img src=x>$a^$.csv",
    "???",
    "1e3",
]


@pytest.mark.parametrize("line", BAD_INPUT)
def test_bad_input_gets_one_line_and_leaves_nothing(aae, tmp_path, line):
    aae(*line.split()).refused(*BAD_INPUT[line])
    assert list(tmp_path.iterdir()) == []


def test_help_refusals_and_exact_entropy_import_neither_tensorflow_nor_cirq(tmp_path):
    lines = ["--help", *BAD_INPUT, "method=exact"]
    script = (
        "import sys; from aae.cli import main\n"
        "print(*[main(line.split()) for line in sys.argv[1:]])\n"
        "print(sorted({'cirq', 'tensorflow', 'numba'} & set(sys.modules)))"
    )
    reply = in_new_process(*lines, cwd=tmp_path, program=("-c", script))
    assert reply.out.splitlines()[-2:] == [f"0 {'2 ' * len(BAD_INPUT)}0", "[]"]


def test_help_is_short_and_lists_every_choice(aae):
    page = aae("--help").succeeded().out
    assert len(page.splitlines()) <= 50
    for path in CONF.glob("*/*.yaml"):
        entry = re.search(rf"^  {path.parent.name} +(.*(\n {{14}}.*)*)", page, re.M)[1]
        assert path.stem in re.split(r",?\s+", entry)


def test_the_examples_in_the_help_use_real_settings(aae, tmp_path):
    examples = re.findall(r"^  aae (\S.*?)  ", aae("--help").out, re.M)
    assert len(examples) >= 6
    (tmp_path / "prices.csv").touch()
    (tmp_path / "signal.npy").touch()
    for example in examples:
        for override in parse(shlex.split(example)).overrides:
            key, values = key_of(override), override.partition("=")[2].split(",")
            assert key.partition(".")[0] in root_keys()
            if (CONF / key).is_dir():
                assert all((CONF / key / f"{value}.yaml").exists() for value in values)


def test_the_table_goes_to_stdout_and_messages_to_stderr(aae):
    reply = aae(*EXACT, "hydra.run.dir=out").succeeded()
    printed = [float(line.split()[1]) for line in reply.out.splitlines()[2:]]
    assert printed == pytest.approx(PAPER4, abs=1e-6)
    assert "4 stocks" in reply.err and "Results are in out" in reply.err
    stored = result("out")
    keys = {"label", "exact", "exact_absorption_ratio", "exact_loadings", "exact_spectrum"}
    assert [set(window) for window in stored["windows"]] == [keys] * 8
    assert (stored["format"], stored["task"], stored["config"]["window"]) == (1, "entropy", 5)
    with open("out/result.csv") as file:
        written = [float(row["exact"]) for row in csv.DictReader(file)]
    assert written == [window["exact"] for window in stored["windows"]]


@pytest.mark.parametrize("sweep", [(), ("-m",)], ids=["run", "sweep"])
@pytest.mark.parametrize("name", AWKWARD_NAMES, ids=ascii)
def test_a_file_name_is_taken_as_it_stands(aae, prices, tmp_path, name, sweep):
    reply = aae(prices(name), *EXACT, *sweep, "hydra.run.dir=out", "hydra.sweep.dir=out")
    assert "\x1b" not in reply.succeeded().out + reply.err
    (path,) = Path("out").rglob("result.json")
    stored = result(path.parent)
    assert stored["config"]["dataset"]["path"] == str(tmp_path / name)
    assert [window["exact"] for window in stored["windows"]] == pytest.approx(PAPER4, abs=1e-9)
    assert OmegaConf.load(path.parent / ".hydra/config.yaml").dataset.path == str(tmp_path / name)
    aae(f"resume={path.parent}", "window=5").succeeded()


def test_a_name_that_is_not_utf8_runs_but_is_refused_in_a_sweep(aae, prices):
    name = prices(os.fsdecode(b"caf\xe9.csv"))
    aae(name, "method=exact").succeeded()
    aae(name, "-m").refused("not UTF-8", "Rename")


def test_the_page_gives_a_command_that_reproduces_the_run(aae, prices):
    aae(prices("a ${b} (c).csv"), "method=exact", "window=7", "hydra.run.dir=first").succeeded()
    shown = re.search("<pre>(.*)\n", Path("first/report.html").read_text())[1]
    aae(*shlex.split(html.unescape(shown))[1:], "plots=false", "hydra.run.dir=again").succeeded()
    assert result("again")["windows"] == result("first")["windows"]
    assert len(result("again")["windows"]) == 6


def test_a_path_needs_no_quoting_after_its_key(aae, prices):
    aae(f"dataset.path={prices('a (1).csv')}", *EXACT).succeeded()


def test_a_folder_named_like_a_setting_does_not_hide_it(aae, tmp_path):
    (tmp_path / "window=9").mkdir()
    aae(*EXACT, "window=9", "experiment=null", "hydra.run.dir=out").succeeded()
    assert len(result("out")["windows"]) == 4


def test_two_sources_of_data_are_refused(aae, prices):
    aae(prices("a.csv"), prices("b.csv")).refused("a.csv", "b.csv", "-m")
    aae("a.csv", "dataset=paper8").refused("a.csv", "dataset=paper8")


def test_the_config_can_be_shown_without_running(aae, tmp_path):
    assert "window: 21" in aae("window=21", "--cfg", "job").succeeded().out
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "error, said",
    [
        (DeviceError("The device is offline."), "Error: The device is offline."),
        (KeyboardInterrupt(), "Interrupted"),
    ],
)
def test_a_run_that_stops_says_how_to_continue(aae, monkeypatch, error, said):
    def fail(windows):
        raise error

    with monkeypatch.context() as patch:
        patch.setattr(entropy, "exact_rows", fail)
        reply = aae(*EXACT, "hydra.run.dir=my run")
    assert (reply.status, reply.out) == (1, "")
    assert said in reply.err and "Traceback" not in reply.err
    aae(*shlex.split(reply.err.rpartition("To continue: aae")[2])).succeeded()
    assert len(result("my run")["windows"]) == 8


def test_a_bug_keeps_its_traceback(aae, monkeypatch):
    monkeypatch.setattr(entropy, "exact_rows", lambda windows: 1 / 0)
    reply = aae(*EXACT)
    assert reply.status == 1
    assert "Traceback" in reply.err and "ZeroDivisionError" in reply.err


def test_an_output_folder_that_cannot_be_made_is_named(aae, prices):
    reply = aae(*EXACT, f"hydra.run.dir={prices()}/out")
    assert reply.status == 1
    assert "prices.csv/out" in reply.err and "Traceback" not in reply.err
