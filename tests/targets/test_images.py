"""The image forms against their definitions, and undone again."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import aae
from aae.targets.images import ImageForm
from aae.targets.stored import from_document
from aae.targets.target import Target

RNG = np.random.default_rng(0)
GREY, COLOUR = RNG.random((4, 4)), RNG.random((2, 4, 3))


def test_frqi_has_the_brightness_qubit_first():
    turns = np.pi / 2 * GREY.ravel()
    expected = np.concatenate([np.cos(turns), np.sin(turns)]) / 4
    assert ImageForm("frqi").target(GREY).dense() == pytest.approx(expected)


def test_colour_gets_a_register_before_the_pixels():
    planes = np.vstack([COLOUR.reshape(8, 3).T, np.zeros(8)]).ravel()
    assert ImageForm().target(COLOUR).dense() == pytest.approx(planes / np.linalg.norm(planes))
    turns = np.pi / 2 * planes
    expected = np.concatenate([np.cos(turns), np.sin(turns)]) / 32**0.5
    assert ImageForm("mcrqi").target(COLOUR).dense() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("shape", "order"),
    [
        ((4, 4), [0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 12, 13, 10, 11, 14, 15]),
        ((2, 4), [0, 1, 4, 5, 2, 3, 6, 7]),
        ((4, 2), list(range(8))),
    ],
)
def test_the_hierarchical_order_finishes_each_square_before_the_next(shape, order):
    target = ImageForm(pixel_order="hierarchical").target(np.arange(len(order)).reshape(shape))
    assert target.dense() * target.norm == pytest.approx(order)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.sampled_from(["amplitudes", "frqi", "mcrqi"]),
    st.sampled_from(["rows", "hierarchical"]),
    st.tuples(st.integers(1, 9), st.integers(1, 9), st.integers(2, 4)),
    st.booleans(),
)
def test_every_form_is_undone_also_after_storing(image, order, shape, is_grey):
    is_grey = image == "frqi" or (is_grey and image == "amplitudes")
    pixels = np.random.default_rng(shape).integers(1, 256, shape[: 3 - is_grey], np.uint8)
    target = ImageForm(image, order).target(pixels)
    stored = from_document(json.loads(json.dumps(target.to_document())))
    assert isinstance(target, Target) and np.linalg.norm(target.dense()) == pytest.approx(1)
    assert stored.norm == pytest.approx(np.linalg.norm(pixels.astype(float)))
    assert stored.recover(target.dense()) == pytest.approx(pixels)


def test_angles_are_read_whatever_the_global_phase_and_black_is_an_image():
    for pixels in (GREY, np.zeros((4, 4)), GREY.ravel()):
        target = ImageForm("frqi").target(pixels)
        assert target.recover(-1j * target.dense()) == pytest.approx(pixels)


@pytest.mark.parametrize("image", ["amplitudes", "mcrqi"])
def test_a_colour_file_is_encoded_saved_and_recovered(image, tmp_path):
    pixels = (255 * COLOUR[:, :2]).astype(np.uint8)
    Image.fromarray(pixels).save(tmp_path / "a.png")
    keywords = {"image": image, "pixel_order": "hierarchical", "fidelity": 1 - 1e-9, "effort": 0}
    aae.encode(tmp_path / "a.png", method="fit", **keywords).save(tmp_path / "a.json")
    assert aae.load(tmp_path / "a.json").recover() == pytest.approx(pixels, abs=0.1)


@pytest.mark.parametrize(
    ("pixels", "keywords", "words"),
    [
        (255 * GREY, {"image": "frqi"}, "Set white"),
        (-GREY, {"image": "frqi"}, "outside the range"),
        (1j * GREY, {"image": "frqi"}, "is complex"),
        (COLOUR, {"image": "frqi"}, "image=mcrqi"),
        (GREY, {"image": "mcrqi"}, "image=frqi"),
        (np.ones((5, 8, 8)), {"image": "amplitudes"}, "up to 4 channels"),
        (np.ones(12), {"image": "frqi"}, "flat square"),
        (GREY, {"image": "neqr"}, "amplitudes, frqi, mcrqi"),
        (GREY, {"pixel_order": "snake"}, "rows, hierarchical"),
        (GREY, {"white": 255}, "white applies only"),
    ],
)
def test_a_wrong_image_is_refused_with_a_remedy(pixels, keywords, words):
    with pytest.raises(aae.InputError, match=words):
        aae.encode(pixels, **keywords)
