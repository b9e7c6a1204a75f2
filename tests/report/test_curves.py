"""A sweep's curves and errors, and what a paper takes from a report."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aae.report import figures
from aae.report.collect.collection_view import collection_view
from aae.report.collect.gather import gather
from aae.report.collect.grouping import Group, summarise
from aae.report.publish import publish
from aae.report.render.table_files import latex_text
from aae.report.render.text import printable
from aae.report.render.view import Plot, ViewTable
from aae.report.tasks.base import Sample
from tests.report import samples

DEVICES = ("emulated_ibm_boston", "emulated_iqm_garnet")


@pytest.fixture
def report(tmp_path):
    def on(documents):
        for number, document in enumerate(documents):
            samples.save(tmp_path / "runs" / str(number), document)
        collection = gather([tmp_path / "runs"])
        return collection_view(collection, summarise(collection))

    return on


def compared(qubits, seed=0, **config):
    document = samples.compare(DEVICES, seed=seed, **(config or {"dataset": {"qubits": qubits}}))
    for row in document["rows"][:-1]:
        row["qubits"] = qubits + (row["loader"] == "paper")
        row["measured_fidelity"] = row["measured_fidelity"] ** qubits + seed / 1000
        row["stderr"] = 0.02
    return document


def curves(axes):
    """Each line's places, values and half-lengths of its bars, by name."""
    return {
        each.get_label(): (
            *(list(values) for values in each[0].get_data()),
            [np.ptp(bar[:, 1]) / 2 for bars in each[2] for bar in bars.get_segments()],
        )
        for each in axes.containers
    }


def test_sizes_on_two_devices_give_a_curve_for_each_device_and_loader(report, tmp_path):
    view = report([compared(qubits, seed) for qubits in (10, 3, 4) for seed in (0, 1)])
    (plot,) = view.plots
    axes = figures.draw(plot).axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("qubits", "measured fidelity")
    assert len(curves(axes)) == 6
    places, values, bars = curves(axes)["IQM Garnet (emulated), exact synthesis"]
    assert places == [3, 4, 10]
    assert values == pytest.approx([0.993 ** (15 * qubits) + 0.0005 for qubits in places])
    assert bars == pytest.approx([0.02 / 2**0.5] * 3)
    assert len({(e[0].get_color(), e[0].get_linestyle()) for e in axes.containers}) == 6
    assert view.tables[0].rows[0][4].endswith("± 0.0141")

    publish(view, tmp_path, plots=True)
    pdf = (tmp_path / "summary.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and b"/Type3" not in pdf and b"CreationDate" not in pdf
    assert "3 & IBM Boston (emulated) & AAE & 2 & " in (tmp_path / "result.tex").read_text()
    assert [view.rows[0][key] for key in ("qubits", "stderr")] == [10, 0.02]


def test_files_of_different_sizes_are_drawn_against_their_qubits(report):
    runs = [compared(n, dataset={"path": f"/d/{name}"}) for name, n in (("a", 5), ("b", 3))]
    axes = figures.draw(report(runs).plots[0]).axes[0]
    assert [places for places, *_ in curves(axes).values()] == [[3, 5]] * 6


def test_each_number_gets_a_figure_and_a_word_among_them_is_left_out(report):
    grid = [(gates, rate) for gates in (None, 4, 8) for rate in (1e-4, 1e-3, 1e-2, 0.1)]
    runs = [
        samples.encode(1 - rate, max_gates=gates, device={"two_qubit_error": rate})
        for gates, rate in grid
    ]
    by_rate, by_gates = report(runs).plots
    axes = figures.draw(by_rate).axes[0]
    assert (axes.get_xlabel(), axes.get_xscale()) == ("two-qubit gate error", "log")
    assert len(curves(axes)) == 3 and "left out" not in by_rate.caption
    assert [places for places, *_ in curves(figures.draw(by_gates).axes[0]).values()] == [
        [4, 8]
    ] * 4
    assert "no number for max_gates" in by_gates.caption


def test_the_trials_of_a_search_are_not_joined(report):
    plot = report([samples.encode(effort=k / 7, max_gates=9 - k) for k in range(5)]).plots[0]
    (points,) = figures.draw(plot).axes[0].containers
    assert points[0].get_linestyle() == "None" and len(points[0].get_xdata()) == 5


def test_without_a_number_each_device_has_a_row_and_each_loader_a_colour(report):
    axes = figures.draw(report([compared(3, seed) for seed in (0, 1)]).plots[0]).axes[0]
    names = [text.get_text() for text in axes.get_yticklabels()]
    assert names == ["IBM Boston (emulated)", "IQM Garnet (emulated)"]
    assert len({each[0].get_color() for each in axes.containers}) == 3


@pytest.mark.parametrize("runs", [1, 2, 5])
def test_two_standard_errors_hold_the_truth_however_few_the_runs(runs):
    def covers(values):
        drawn = [Sample({"f": value}, {"f": 0.02}) for value in values]
        group = Group("compare", {}, samples=drawn)
        return abs(group.mean("f") - 0.9) < 1.96 * group.stderr("f")

    trials = np.random.default_rng(0).normal(0.9, 0.02, (1000, runs)).tolist()
    assert 0.935 < np.mean([*map(covers, trials)]) < 0.985


def test_a_scatter_beyond_the_runs_own_errors_sets_the_error():
    drawn = [Sample({"f": value}, {"f": 0.001}) for value in (0.8, 0.9)]
    assert Group("compare", {}, samples=drawn).stderr("f") == pytest.approx(0.05)


SPELT = {"textbackslash": "\\", "textasciitilde": "~", "textasciicircum": "^"}
SPELT |= {"textless": "<", "textgreater": ">", "textbar": "|"}
TOKEN = r"\\(text[a-z]+)\{\}|\\([#$%&_{}])|\{([][*]?)\}|([^\\#$%&_{}~^<>|[\]*])"


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.text("\\#$%&_{}~^<>|[]*-`',!?a é\n\x00", min_size=1))
def test_latex_prints_a_users_text_and_runs_none_of_it(text):
    latex = latex_text([ViewTable("t", ["file", "n", "m"], [[text, "-1 ± 2", "–"]])])
    cell = latex.splitlines()[7].removesuffix(r" & $-$1 $\pm$ 2 & -- \\")
    assert re.fullmatch(f"(?:{TOKEN})*", cell) and "--" not in cell
    read = "".join(SPELT.get(name, "".join(rest)) for name, *rest in re.findall(TOKEN, cell))
    assert read == printable(text)


DAYS = [f"2020-03-0{day}" for day in range(2, 7)]


@pytest.mark.parametrize(
    "groups", [[DAYS], [DAYS[-1:], DAYS], [[f"{day}T16:00:00" for day in DAYS]]]
)
def test_five_dates_have_five_ticks(groups):
    data = {f"{k}": [{"label": day, "exact": 1} for day in days] for k, days in enumerate(groups)}
    axes = figures.draw(Plot("entropy", "", "", data)).axes[0]
    assert [text.get_text()[:6] for text in axes.get_xticklabels()] == [
        f"0{day} Mar" for day in range(2, 7)
    ]
