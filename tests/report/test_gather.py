import pytest

from aae.report.collect.collection_view import collection_view
from aae.report.collect.gather import gather
from aae.report.collect.grouping import summarise
from aae_backends.errors import InputError
from tests.report import samples


@pytest.fixture
def collect(tmp_path):
    def save_and_gather(*documents):
        for number, document in enumerate(documents):
            samples.save(tmp_path / str(number), document)
        return gather([tmp_path])

    return save_and_gather


def test_groups_hold_the_mean_and_spread_over_seeds(collect):
    collection = collect(
        *(samples.entropy(error, window=10, seed=n) for n, error in enumerate((0.01, 0.02, 0.06))),
        samples.entropy(0.5, window=9),
    )
    nine, ten = groups = summarise(collection)
    assert (nine.settings, ten.settings) == ({"window": "9"}, {"window": "10"})
    assert ten.mean("mean_error") == pytest.approx(0.03)
    assert ten.spread("mean_error") == pytest.approx(0.0007**0.5)
    assert nine.spread("mean_error") is None
    view = collection_view(collection, groups)
    assert [row[:4] for row in view.tables[0].rows] == [
        ["9", "1", "8", "50.00 ± 0.19"],  # 0.004 √Σ exact⁻² ÷ 8
        ["10", "3", "8", "3.00 ± 1.53"],
    ]
    assert len(view.rows) == 4 * 8
    assert list(view.rows[0])[:5] == ["run", "task", "window", "seed", "label"]


def test_a_groups_name_stands_for_its_values(collect):
    def run(name, overrides=(), **kernel):
        return samples.encode(choices={"kernel": name}, kernel=kernel, overrides=overrides)

    named = [run("identity", kind=0), run("gaussian", kind=1, width=1)]
    assert collect(*named).varied == [{"kernel": "identity"}, {"kernel": "gaussian"}]
    wider = run("gaussian", ["kernel.width=2"], kind=1, width=2)
    assert collect(*named, wider).varied[2] == {"kernel": "gaussian", "kernel.width": "2"}


def test_settings_that_change_together_are_both_named(collect):
    runs = samples.encode(window=5), samples.encode(window=9, choices={"device": "aer"})
    assert collect(*runs).varied[1] == {"device": "aer", "window": "9"}


def test_runs_on_two_versions_of_one_file_are_not_averaged(collect):
    runs = [samples.encode(seed=seed, dataset={"path": "/a/p.csv"}) for seed in (0, 1)]
    runs[0]["data_sha256"], runs[1]["data_sha256"] = "a" * 64, "b" * 64
    assert [group.settings for group in summarise(collect(*runs))] == [
        {"data": "aaaaaaaa"},
        {"data": "bbbbbbbb"},
    ]


def test_the_target_fidelity_does_not_displace_the_reached_one(collect):
    runs = samples.encode(0.93), samples.encode(0.995)
    runs[0]["config"]["fidelity"], runs[1]["config"]["fidelity"] = 0.9, 0.99
    collection = collect(*runs)
    row = collection_view(collection, summarise(collection)).rows[0]
    assert (row["config.fidelity"], row["fidelity"]) == ("0.9", 0.93)


def test_shards_are_joined_in_order_and_a_missing_one_is_named(collect):
    def shard(number, seed):
        labels = samples.MONTHS[2 * number : 2 * number + 2]
        return samples.entropy(labels=labels, shards=4, shard=number, seed=seed)

    collection = collect(*(shard(number, 0) for number in (3, 0, 2, 1)), shard(2, seed=1))
    whole, part = collection.runs
    assert [window["label"] for window in whole.result["windows"]] == samples.MONTHS
    assert len(part.result["windows"]) == 2
    (warning,) = collection.warnings
    assert "1 of its 4 shards" in warning


def test_a_repeated_run_counts_once_unless_its_numbers_differ(collect):
    collection = collect(samples.encode(0.9), samples.encode(0.9), samples.encode(0.8))
    assert summarise(collection)[0].values("fidelity") == [0.9, 0.8]
    assert "repeating" in collection.warnings[0]


def test_tasks_get_a_table_each_and_comparisons_a_row_per_loader(collect):
    collection = collect(samples.encode(), samples.compare(seed=0), samples.compare(seed=1))
    compared, encoded = collection_view(collection, summarise(collection)).tables
    assert list(compared.columns[:4]) == ["device", "loader", "runs", "measured fidelity"]
    assert [row[2] for row in compared.rows] == ["2"] * 6
    assert len(encoded.rows) == 1


def test_unfinished_runs_are_named_and_no_runs_are_refused(collect, tmp_path):
    (tmp_path / "stopped").mkdir()
    (tmp_path / "stopped" / "run.json").touch()
    with pytest.raises(InputError, match="no finished run"):
        collect()
    assert "stopped" in collect(samples.encode()).warnings[0]
