"""Results in a notebook: their summaries, their plots, and the progress towards them."""

import base64
import io
import logging
import re
import sys
import threading
from dataclasses import replace
from types import SimpleNamespace

import matplotlib
import numpy as np
import pytest
import rich.console
from matplotlib import pyplot
from PIL import Image
from scipy import stats

import aae
from aae.circuits.simulation import Simulation
from aae.runtime import progress
from tests.reference import paper_prices

QUICK = {"method": "fit", "effort": 0}
PIXELS = np.random.default_rng(0).integers(0, 256, (8, 8), np.uint8)
SIGNAL = np.sin(np.arange(8) - 2)
ENCODINGS = {
    "dense": (SIGNAL, {}),
    "sparse": ({5: 0.6, 2: -0.8j}, {}),
    "wide": (aae.Distribution(stats.norm(), (-4, 4), 30), {"max_gates": 2}),
    "image": (PIXELS[:4, :4], {"image": "frqi", "max_gates": 4}),
    "ancilla": (SIGNAL, {"ancilla": True}),
}


@pytest.fixture(scope="module")
def encoding():
    return aae.encode(SIGNAL, **QUICK)


def shown(result):
    """The text of a result's HTML, after a check of its picture and of the short repr."""
    html = result._repr_html_()
    (picture,) = re.findall(r'src="data:image/png;base64,([^"]+)"', html)
    assert np.std(Image.open(io.BytesIO(base64.b64decode(picture))).convert("L")) > 5
    assert len(repr(result)) < 100
    return " ".join(re.sub("<[^>]*>", " ", html).split())


@pytest.mark.parametrize("kind", ENCODINGS)
def test_every_kind_of_encoding_shows_its_numbers_and_a_picture(kind):
    data, settings = ENCODINGS[kind]
    encoding = aae.encode(data, **settings, **QUICK)
    text = shown(encoding)
    assert f"qubits {encoding.qubits} two-qubit gates {encoding.two_qubit_gates} " in text
    assert f"{encoding.fidelity:.6f}" in text
    assert ("success probability" in text) == (kind == "ancilla")
    assert ("recovered image" in text) == (kind == "image")


def test_an_encoding_that_cannot_be_simulated_shows_its_circuit(encoding, monkeypatch):
    monkeypatch.setattr(Simulation, "fidelity", None)
    text = shown(replace(encoding, method="<b>"))
    assert "noise – method &lt;b&gt;" in text and "most significant" in text


def test_the_plots_hold_the_data(encoding):
    (axes,) = encoding.plot().axes
    assert [bar.get_height() for bar in axes.patches] == pytest.approx(encoding.target)
    assert axes.lines[0].get_ydata() == pytest.approx(encoding.state())
    assert [text.get_text() for text in encoding.plot("circuit").axes[0].texts] == [
        "q0",
        "q1",
        "q2",
    ]
    assert encoding.plot("training").axes[0].get_title() == "fit infidelity"
    with pytest.raises(aae.InputError, match="no plot 'image'. Choose from state, circuit"):
        encoding.plot("image")
    image = aae.encode(PIXELS, max_gates=1, **QUICK).plot().axes[0].images[0].get_array()
    assert np.array(image) == pytest.approx(PIXELS * (255 / PIXELS.max()), abs=0.51)


def test_a_batch_shows_its_rows():
    batch = aae.encode_batch(PIXELS[:2], max_gates=1, effort=0)
    assert f"mean fidelity {batch.fidelity:.6f}" in shown(batch)
    assert sum(bar.get_height() for bar in batch.plot("fidelities").axes[0].patches) == 2
    assert len(batch.plot("circuit").axes[0].texts) == 3


@pytest.mark.parametrize(
    ("method", "said"), [("exact", "classically"), ("fit", "nothing was measured")]
)
def test_an_entropy_result_shows_its_windows(method, said):
    result = aae.svd_entropy(paper_prices(2)[:6], method=method, effort=0)
    text = shown(result)
    assert "windows 2 " in text and said in text
    assert result.plot().axes[0].lines[0].get_ydata() == pytest.approx(result.table["exact"])
    if method == "fit":  # as when the budget ran out before any readout
        table = result.table.assign(estimate=None, stderr=None, low=None, high=None)
        cut_short = replace(result, table=table, spent={"jobs": 2, "shots": 1500, "usd": 3.5})
        assert re.search(r"mean error – .* shots 1,500 jobs 2 list price \$3.50", shown(cut_short))


def test_every_result_draws_into_the_users_axes_and_no_others(encoding):
    figure = matplotlib.figure.Figure()
    axes = figure.subfigures(2)[0].subplots(1, 5)
    entropy = aae.svd_entropy(paper_prices(2)[:6], **QUICK)
    batch = aae.encode_batch(PIXELS[:2], max_gates=1, effort=0)
    assert encoding.plot(ax=axes[0]) is figure and entropy.plot(axes[1]) is figure
    encoding.plot("circuit", ax=axes[2])
    batch.plot(ax=axes[3])
    assert [bar.get_height() for bar in axes[0].patches] == pytest.approx(encoding.target)
    assert axes[1].lines[0].get_ydata() == pytest.approx(entropy.table["exact"])
    assert len(axes[2].texts) == 3 and len(axes[3].child_axes) == 2
    assert not axes[4].has_data() and len(figure.axes) == 5 and not figure.legends
    figure.savefig(io.BytesIO())
    with pytest.raises(aae.InputError, match="one Matplotlib Axes, not a ndarray"):
        encoding.plot(ax=axes)


def test_the_users_settings_neither_change_nor_leak_in(encoding):
    plain, figures = encoding.plot()._repr_png_(), pyplot.get_fignums()
    with matplotlib.rc_context({"font.size": 30, "xtick.color": "red", "savefig.dpi": 20}):
        before = dict(matplotlib.rcParams.copy())
        assert encoding.plot()._repr_png_() == plain
        assert dict(matplotlib.rcParams.copy()) == before and pyplot.get_fignums() == figures


@pytest.fixture
def slow(monkeypatch, caplog):
    """Every call counts as slow."""
    caplog.set_level(logging.NOTSET, "aae")
    caplog.set_level(logging.WARNING)
    for name in ("BEFORE_BAR", "BETWEEN_LINES", "BETWEEN_UPDATES"):
        monkeypatch.setattr(progress, f"_SECONDS_{name}", 0)


def test_training_batches_and_the_entropy_report_their_progress(slow, capsys):
    aae.encode([1, 2, 3, 4], method="shots", training={"steps": 2, "trials": 1})
    aae.encode_batch(PIXELS[:2], max_gates=1, effort=0)
    aae.svd_entropy(paper_prices(2)[:6], **QUICK)
    said = capsys.readouterr().err
    for line in ("aae, encoding: 1 of 2", "aae, rows: 2 of 2", "aae, 1/2 windows done, fit: 0"):
        assert line in said


def test_a_notebook_gets_a_bar_before_any_report_and_loses_it_at_the_end(slow, monkeypatch):
    updates, opened = [], threading.Event()

    def update(content, raw):
        updates.append(content["text/html"])
        opened.set()

    ipython = SimpleNamespace(display=lambda *_, **__: SimpleNamespace(update=update))
    monkeypatch.setitem(sys.modules, "IPython.display", ipython)
    monkeypatch.setattr(rich.console, "_is_jupyter", lambda: True)
    with progress.shown_when_slow(progress.no_progress) as show:
        assert opened.wait(60)
        show("a < b", 3, 4)
    assert updates[0].endswith("starting")
    assert updates[1:] == ['<progress value="3" max="4"></progress> a &lt; b', ""]
