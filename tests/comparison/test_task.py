"""``aae task=compare`` as it is typed."""

import math

import pytest

from aae.report.tasks import task_view
from tests.backends.stand_ins.aws import ARN
from tests.backends.stand_ins.cloud import Killed
from tests.tasks.command import PAPER4, in_new_process, result

QUICK = ("task=compare", "plots=false", "effort=0.1", "hydra.run.dir=out")
SMALL = (*QUICK, "dataset=random", "dataset.qubits=2", "compare.shots=1000")
PAID = f'{{device:aws,arn:"{ARN}",timeout:0}}'
OTHER = PAID.replace("Standin", "Other")
LOADERS = ("aae", "paper", "exact")
PER_DEVICE = 4000  # three loaders and the one depth that two qubits need


def by_loader(rows, device):
    return {row["loader"]: row for row in rows if row["device"] == device}


def failed(folder="out"):
    return [(row["device"], row["loader"]) for row in result(folder)["rows"] if row["error"]]


def test_prices_on_an_ideal_and_an_emulated_device(aae, prices):
    reply = aae(prices(), *QUICK, "devices=[native,emulated_iqm_garnet]").succeeded()
    found = result("out")
    assert found["window"]["exact"] == pytest.approx(PAPER4[0])
    assert len({row["shots"] for row in found["rows"]}) == 1
    for row in by_loader(found["rows"], "native").values():
        assert abs(row["measured_fidelity"] - row["fidelity"]) < 3.5 * row["stderr"] < 0.012
        assert row["entropy"] == pytest.approx(PAPER4[0], rel=0.03)
        assert row["usd"] is None

    ours, paper, exact = map(by_loader(found["rows"], "emulated_iqm_garnet").get, LOADERS)
    for rival in (paper, exact):
        margin = ours["measured_fidelity"] - rival["measured_fidelity"]
        assert margin > 5 * math.hypot(ours["stderr"], rival["stderr"])
        assert ours["entropy_error"] < rival["entropy_error"]
    assert paper["native_two_qubit_gates"] == 32
    assert ours["usd"] == pytest.approx(0.00145 * ours["shots"], abs=3)

    depths = [row for row in found["depths"] if row["device"] == "emulated_iqm_garnet"]
    (best,) = [row for row in depths if row["best"]]
    assert best["measured_fidelity"] == max(row["measured_fidelity"] for row in depths)
    assert best["two_qubit_gates"] == ours["two_qubit_gates"]
    assert ours["choosing_shots"] == sum(row["shots"] for row in depths)
    assert found["spent"][1]["shots"] == 3 * ours["shots"] + ours["choosing_shots"]
    assert f"{ours['choosing_shots']:,}" in reply.out and 0 < task_view(found).objective() < 0.2


def test_the_chosen_depth_is_measured_on_fresh_shots_and_a_seed_fixes_them(aae):
    def measured(*words):
        aae(*SMALL, "overwrite=true", *words).succeeded()
        found = result("out")
        return found["depths"][-1]["measured_fidelity"], found["rows"][-3]["measured_fidelity"]

    chosen, fresh = measured("devices=[native]")
    assert chosen != fresh
    assert measured("devices=[emulated_iqm_garnet,native]") == (chosen, fresh)
    assert measured("devices=[native]", "seed=1") != (chosen, fresh)


def test_by_default_every_installed_emulator_is_priced(aae, monkeypatch):
    monkeypatch.setattr("aae_backends.extras.has", lambda extra: extra == "braket")
    reply = aae(*SMALL, "dry_run=true").succeeded()
    assert f"{3 * PER_DEVICE:,}" in reply.out
    assert "Left out" in reply.err
    assert ["emulated_ionq_forte", "4", "4,000", "321.20"] in map(str.split, reply.out.splitlines())


def test_a_dry_run_names_a_device_that_it_could_not_price(aae):
    reply = aae(*SMALL, "devices=[native,{device:aws,arn:misspelt}]", "dry_run=true").succeeded()
    assert "aws misspelt is not counted" in reply.out


def test_a_failing_device_costs_only_its_own_rows(aae, aws):
    aws.faults = {2: "denied"}
    aae(*SMALL, f"devices=[{PAID},native]", "max_shots=100000").succeeded()
    assert failed() == [("aws Standin", "paper"), ("aws Standin", "exact")]
    aae("resume=out").succeeded()
    assert failed() == [] and aws.billed == PER_DEVICE


def test_a_circuit_too_wide_for_the_device_costs_only_its_own_row(aae, monkeypatch):
    monkeypatch.setattr("aae_backends.simulators.exact.ExactSampler.max_qubits", 2)
    aae(*SMALL, "device=cirq").succeeded()
    assert failed() == [("cirq", "paper")]


def test_one_budget_covers_all_paid_devices_and_their_retries(aae, aws):
    aws.faults = {0: "failed"}
    aae(*SMALL, f"devices=[{PAID},{OTHER}]", f"max_shots={2 * PER_DEVICE}").succeeded()
    assert failed() == [("aws Other", loader) for loader in LOADERS]
    assert aws.billed == PER_DEVICE + 1000
    aae("resume=out", f"max_shots={2 * PER_DEVICE + 1000}").succeeded()
    assert failed() == []
    assert aws.billed == 2 * PER_DEVICE + 1000 == sum(x["shots"] for x in result("out")["spent"])


def test_a_resumed_device_leaves_room_for_what_later_ones_spent(aae, aws):
    aws.faults = {0: "cancelled"}
    aae(*SMALL, f"devices=[{PAID},{OTHER}]", f"max_shots={2 * PER_DEVICE}").succeeded()
    aae("resume=out").succeeded()
    assert failed() == [("aws Standin", "exact")] and aws.billed == 2 * PER_DEVICE


def test_a_killed_run_pays_for_no_job_twice_and_the_dry_run_was_its_price(aae, aws):
    words = (*SMALL, f"devices=[{PAID}]", "mitigate_readout=true")
    quoted = aae(*words, "dry_run=true").succeeded().out
    assert aws.jobs == []
    aws.misread, aws.faults = 0.1, {2: "killed_waiting"}
    with pytest.raises(Killed):
        aae(*words, "max_usd=1000")
    aae("resume=out").succeeded()
    found = result("out")
    assert f"{aws.billed:,}" in quoted and f"${found['spent'][0]['usd']:,.2f}" in quoted
    for row in found["rows"]:  # unmitigated, they would be about 0.75
        assert abs(row["measured_fidelity"] - 1) < 3 * row["stderr"] < 0.2


def test_a_budget_too_small_for_any_device_spends_nothing(aae, aws):
    reply = aae(*SMALL, f"devices=[{PAID}]", "max_usd=1")
    assert reply.status == 1 and "needs 4,000 shots" in reply.err and aws.jobs == []


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["devices=[emulated_rigeti]"], "Did you mean emulated_rigetti"),
        (["devices=[]"], "empty"),
        (["devices=[native,native]"], "twice"),
        (["devices=[{device:aws,arm:x}]"], "Did you mean arn"),
        ([f"devices=[{PAID}]"], "max_shots or max_usd"),
        (["compare.shots=10"], "at least 256"),
        (["+compare.shot=10"], "Did you mean shots"),
    ],
)
def test_bad_settings_are_refused(aae, words, expected):
    aae(*QUICK, *words).refused(expected)


def test_a_refusal_imports_no_heavy_library(tmp_path):
    code = (
        "import sys; from aae.cli import main; status = main(sys.argv[1:]); "
        "print(status, {'cirq', 'tensorflow', 'qiskit'} & sys.modules.keys())"
    )
    reply = in_new_process("task=compare", "compare.shots=1", cwd=tmp_path, program=("-c", code))
    assert reply.out.strip() == "2 set()"


@pytest.mark.parametrize("device", ["emulated_ionq_forte", "emulated_google_weber"])
def test_a_precision_is_reached_with_few_shots_and_none_for_the_depth(aae, device):
    words = (*QUICK, f"device={device}", "compare.stderr=0.01")
    quoted = aae(*words, "dry_run=true").succeeded().out
    aae(*words).succeeded()
    found = result("out")
    assert all(0.006 < row["stderr"] < 0.0105 for row in found["rows"])
    assert found["rows"][0]["choosing_shots"] == 0 and found["depths"] == []
    assert found["rows"][0]["measured_fidelity"] > found["rows"][1]["measured_fidelity"] + 0.1
    assert found["spent"][0]["shots"] <= 70_000
    assert f"with {found['spent'][0]['shots']:,} shots" in quoted


def test_a_paid_device_gets_a_precision_unless_it_is_given_shots(aae, aws):
    aae(*SMALL[:-1], f"devices=[{PAID}]", "max_shots=70000").succeeded()
    assert all(0.005 < row["stderr"] <= 0.01 for row in result("out")["rows"])
    aae(*SMALL, "compare.stderr=0.01").refused("compare.stderr chooses the shots")
