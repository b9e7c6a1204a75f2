"""``task=encode batch=true`` from the command line."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from aae import encode_batch, load
from aae.batch.circuit import BatchCircuit
from tests.tasks.command import result

ROWS = np.random.default_rng(0).normal(size=(9, 16)).cumsum(axis=1)
BATCH = ("task=encode", "batch=true")
QUICK = (*BATCH, "max_gates=3", "effort=0", "plots=false")


@pytest.fixture
def rows(tmp_path):
    np.save(tmp_path / "rows.npy", ROWS)
    return "rows.npy"


@pytest.fixture
def images(tmp_path):
    """Three of colour and one grey, named so that alphabetical order would be wrong."""
    pixels = np.random.default_rng(0).integers(0, 256, (4, 2, 3, 3), np.uint8)
    pixels[1] = pixels[1, ..., :1]
    (tmp_path / "images").mkdir()
    for name, image in zip((1, 2, 10, 11), pixels, strict=True):
        Image.fromarray(image[..., 0] if name == 2 else image).save(tmp_path / f"images/{name}.png")
    return pixels


def test_a_folder_of_images_gets_a_report_with_its_best_and_worst(aae, images):
    aae(
        "images", *BATCH, "image=mcrqi", "fidelity=0.9999", "effort=0", "hydra.run.dir=r"
    ).succeeded()
    batch, table = load("r/batch.npz"), pd.read_csv("r/result.csv")
    assert list(table["file"]) == list(batch.names) == ["1.png", "2.png", "10.png", "11.png"]
    assert np.array([each.recover() for each in batch]) == pytest.approx(images, abs=15)
    worst = result("r")["batch"]["examples"][-1]
    assert worst["row"] == table["fidelity"].idxmin()
    assert np.array_equal(worst["original"], images[worst["row"]])
    assert all(Path(f"r/{name}.png").exists() for name in ("fidelities", "examples", "circuit"))


def test_frqi_blames_only_the_images_that_have_colour(aae, images):
    aae("images", *QUICK, "image=frqi").refused("Row 0 (1.png) has colour", "bad rows: 2, 3.")


def test_one_image_takes_a_form_too(aae, images):
    form = "image=frqi", "pixel_order=hierarchical", "method=fit", "fidelity=1", "plots=false"
    aae("images/2.png", "task=encode", *form, "effort=0", "hydra.run.dir=r").succeeded()
    assert load("r/encoding.json").recover() == pytest.approx(images[1, ..., 0], abs=0.01)


def test_shards_are_joined_into_the_batch_of_a_single_run(aae, rows):
    aae(rows, *QUICK, "shards=3", "shard=0,1,2", "hydra.sweep.dir=s", "-m").succeeded()
    aae("task=report", "runs=s", "hydra.run.dir=r").succeeded()
    whole = encode_batch(ROWS, max_gates=3, effort=0)
    assert np.array_equal(load("r/batch.npz").angles, whole.angles)
    assert list(pd.read_csv("r/result.csv")["row"]) == list(range(9))
    assert result("r")["groups"][0]["mean"]["fidelity"] == pytest.approx(whole.fidelity)
    assert Path("r/examples.png").exists() and len(list(Path("s").rglob("batch.json"))) == 1


def test_new_rows_go_onto_a_saved_circuit(aae, rows):
    saved = encode_batch(ROWS[:3], max_gates=3, effort=0)
    saved.save("saved.npz")
    aae(rows, *BATCH, "circuit=saved.npz", "plots=false", "hydra.run.dir=r").succeeded()
    assert np.array_equal(load("r/batch.npz").angles, saved.encode(ROWS).angles)
    aae(rows, *QUICK, "circuit=saved.npz").refused("fixes max_gates")


def test_an_interrupted_run_resumes(aae, rows, monkeypatch):
    def interrupt(*given):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(BatchCircuit, "fit", interrupt)
        assert "resume=" in aae(rows, *QUICK, "hydra.run.dir=r").err
    aae("resume=r").succeeded()
    assert np.array_equal(
        load("r/batch.npz").angles, encode_batch(ROWS, max_gates=3, effort=0).angles
    )


def test_bad_input_is_refused_by_name(aae, rows, images):
    Path("t.csv").write_text("a,b,c\n1,2,3\n4,,6\n0,0,0\n")
    aae("t.csv", *BATCH).refused("Row 1 has NaN", "Other bad rows: 2")
    Image.new("L", (5, 5), 9).save("images/3.png")
    aae("images", *BATCH).refused("Row 2 (3.png) has shape")
    aae(rows, *BATCH, "method=shots").refused("Remove method")
    aae(rows, *BATCH, "shards=10").refused("more than the 9 rows")
    aae(*BATCH).refused("your own data")
    aae(rows, "batch=true").refused("only to task=encode")
