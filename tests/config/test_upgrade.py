import json
import shutil
from pathlib import Path

import cirq
import numpy as np
import pytest
import sympy

import aae
from aae.config import upgrade
from aae.config.identity import flatten
from aae.tasks.run.folder import read_spec
from tests.tasks.command import aae as command  # noqa: F401

STORED = Path(__file__).parents[1] / "stored"


def test_an_upgraded_config_has_every_key_of_a_new_one(command):  # noqa: F811
    """Fails when a key is added to conf/ without its line in the upgrade."""
    old = read_spec(STORED / "run-1")
    command(*old.overrides, "method=exact", "hydra.run.dir=new").succeeded()
    new = read_spec(Path("new"))
    assert flatten(old.config).keys() == flatten(new.config).keys()
    assert old.choices.keys() == new.choices.keys()


def test_a_later_key_gets_its_earlier_value_only_where_it_is_missing(monkeypatch):
    def for_spsa(config):
        return 2 if config["gradient"]["name"] == "spsa" else upgrade.NOT_APPLICABLE

    monkeypatch.setattr(upgrade, "_BEFORE", {"polish": False, "gradient.order": for_spsa})
    old = {"gradient": {"name": "spsa"}}
    assert upgrade.run_config(old) == {"gradient": {"name": "spsa", "order": 2}, "polish": False}
    new = {"gradient": {"name": "shift"}, "polish": True}
    assert upgrade.run_config(new) == new
    assert upgrade.with_earlier_defaults(new, {}, [])[0]["polish"] is False
    assert upgrade.with_earlier_defaults(new, {}, ["polish"])[0]["polish"] is True


def test_an_old_and_a_new_run_of_the_same_settings_are_one_group(command):  # noqa: F811
    shutil.copytree(STORED / "run-1", "runs/old")
    typed = read_spec(STORED / "run-1").overrides
    command(*typed, "seed=7", "hydra.run.dir=runs/new").succeeded()
    command("task=report", "runs=runs", "plots=false", "hydra.run.dir=report").succeeded()
    (group,) = json.loads(Path("report/result.json").read_text())["groups"]
    assert sorted(group["seeds"]) == [0, 7]


@pytest.mark.parametrize(
    ("text", "value"),
    [("None", None), ("('Z', 'X')", ["Z", "X"]), ("np.float64(0.5)", 0.5), ("'fit'", "fit")],
)
def test_a_checkpoint_of_format_1_held_reprs(text, value):
    assert upgrade.checkpoint_settings({"key": text}, 1)["key"] == value


def test_a_checkpoint_names_no_class_and_knows_its_ansatz(tmp_path):
    def ansatz(gate):
        return cirq.Circuit(gate(sympy.Symbol("t"))(cirq.LineQubit(0)))

    def encode(ansatz):
        return aae.encode([3, 4], ansatz=ansatz, seed=np.int64(1), checkpoint=tmp_path)

    assert encode(ansatz(cirq.ry)).gates == encode(ansatz(cirq.ry)).gates
    settings = json.loads((tmp_path / "encoding.json").read_text())["stages"]["settings"]
    assert (settings["training.cost.kind"], settings["seed"]) == ("mmd", 1)
    assert "cirq" not in str(settings)
    for other in (ansatz(cirq.rx), "brick", None):
        with pytest.raises(aae.InputError, match="other ansatz"):
            encode(other)


def test_python_takes_whole_floats_as_the_command_line_does():
    encoding = aae.encode([3, -4, 12], max_shots=1e6, max_gates=2.0, training={"steps": 1e1})
    assert encoding.converged and 0 < encoding.shots <= 10**6
    with pytest.raises(aae.InputError, match="max_shots must be a whole number"):
        aae.encode([3, -4, 12], max_shots=1000.5)
