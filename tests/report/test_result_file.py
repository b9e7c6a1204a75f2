import json
import math

import pytest

from aae.report.stored import result_file
from aae.report.tasks import task_view
from aae_backends.errors import InputError
from tests.report import samples


def changed(document, **fields):
    return json.dumps({"format": 1, **document, **fields})


def with_window(**fields):
    document = samples.entropy()
    document["windows"][3].update(fields)
    return changed(document)


@pytest.mark.parametrize(
    "text, cause",
    [
        (changed(samples.entropy())[:-40], "not valid JSON"),
        ("", "not valid JSON"),
        ("[1]", "no format"),
        (changed(samples.entropy(), format=2), "format 2"),
        (changed(samples.entropy(), task="dance"), 'task is "dance"'),
        (changed(samples.entropy(), windows=[]), "no windows"),
        (changed(samples.entropy(), windows=[3]), "entry 0"),
        (changed(samples.entropy(), config=None), "config is null"),
        (changed(samples.entropy(shard="x")), "shard"),
        (changed(samples.encode(), fidelity="high"), 'fidelity is "high"'),
        (changed(samples.compare(), rows=[{"device": "a"}]), "no loader"),
        (with_window(exact="0,7"), 'exact is "0,7" in entry 3 of windows'),
        (with_window(estimate=math.nan), "estimate is NaN"),
        (with_window(stderr=-1), "stderr is -1"),
    ],
    ids=lambda value: value[:24],
)
def test_a_damaged_or_newer_result_is_refused_by_name(tmp_path, text, cause):
    path = tmp_path / "result.json"
    path.write_text(text)
    with pytest.raises(InputError) as refusal:
        result_file.read(path)
    assert str(path) in str(refusal.value) and cause in str(refusal.value)


def test_damaged_details_are_refused_by_name(tmp_path):
    (tmp_path / "details.json").write_text(changed(samples.details(), circuit={"qubits": 2}))
    with pytest.raises(InputError, match="details.json is damaged"):
        result_file.read_details(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_result_saved_again_by_an_editor_is_read(tmp_path, encoding):
    path = tmp_path / "result.json"
    path.write_text(changed(samples.encode(0.25), later_key=1), encoding=encoding)
    assert result_file.read(path)["fidelity"] == 0.25


def test_each_task_has_its_objective(tmp_path):
    def of(document):
        return task_view(samples.save(tmp_path, document)[0]).objective()

    assert of(samples.entropy(error=0.02)) == pytest.approx(0.02 * 0.85)
    assert of(samples.encode(0.75)) == 0.25
    assert of(samples.compare(["a"])) == pytest.approx(1 - 0.995 * 0.997**6)
    cut_short = samples.entropy()
    cut_short["windows"][-1].update(estimate=None, stderr=None)
    assert math.isnan(of(cut_short))
