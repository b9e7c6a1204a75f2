"""Tables, CSV files and figures."""

import csv
import io
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

from aae.report import figures
from aae.report.publish import publish
from aae.report.render.table_files import csv_text
from aae.report.render.terminal import print_tables
from aae.report.stored.details import amplitudes
from tests.report import samples

HOSTILE = "=1+[red]x[/] $\\nosuch{$ <img src=x>\x1b[2J\u202e:smile:"


@pytest.fixture
def view_of(tmp_path):
    return lambda *documents: samples.view(tmp_path, *documents)


def test_a_csv_holds_no_formula_and_keeps_numbers_as_they_are():
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", 'a,"b"\nc']
    rows = [{"=key": text, "value": -1 / 3, "setting": "-1", "gap": None} for text in texts]
    header, *cells = csv.reader(io.StringIO(csv_text(rows)))
    assert header[0] == "'=key"
    assert [row[0] for row in cells] == [
        *("'=1+1", "'+A1", "'-A1", "'@SUM(A1)", "' =1", "\\t=1", 'a,"b"\\nc')
    ]
    assert {(float(row[1]), *row[2:]) for row in cells} == {(-1 / 3, "-1", "")}


def test_the_terminal_shows_markup_and_escapes_as_text(view_of, capsys):
    print_tables(view_of(samples.compare([HOSTILE], broken=HOSTILE + "!")).tables)
    out = capsys.readouterr().out
    assert "=1+[red]x[/] $\\nosuch{$ <img src=x>\\x1b[2J\\u202e:smile:!: It is offline." in out
    assert "\x1b" not in out and "\u202e" not in out


def test_a_narrow_ascii_terminal_loses_no_digit(view_of, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setenv("COLUMNS", "30")
    monkeypatch.setattr("sys.stdout", stream)
    print_tables(view_of(samples.entropy(labels=["März"])).tables)
    cells = stream.buffer.getvalue().decode().splitlines()[2].replace("|", " ").split()
    assert cells == [
        "M\\xe4rz",
        "0.500000",
        "0.505000",
        "0.0040",
        "+1.00%",
        "0.999000",
        "7",
        "1,500",
    ]


def test_a_long_history_is_elided_everywhere_but_in_the_csv(view_of, tmp_path, capsys):
    dates = np.datetime64("1950-01-01") + np.arange(25_000)
    view = view_of(samples.exact(dates))
    print_tables(view.tables)
    publish(view, tmp_path, plots=True)
    out = capsys.readouterr().out
    assert len(out.splitlines()) < 70 and str(dates[-1]) in out and "24,940 rows" in out
    assert len((tmp_path / "result.csv").read_text().splitlines()) == 25_001
    assert (tmp_path / "report.html").stat().st_size < 500_000


def test_a_large_encoding_makes_a_small_page(view_of, tmp_path):
    view = view_of(samples.encode(), samples.details(qubits=20, blocks=500, phase=3j))
    publish(view, tmp_path, plots=True)
    assert "1,024 evenly spaced of 1,048,576" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "report.html").stat().st_size < 1_000_000
    assert Image.open(tmp_path / "circuit.png").height < 2000
    assert ElementTree.parse(tmp_path / "amplitudes.svg").getroot().tag.endswith("svg")


def test_the_entropy_figure_shows_the_results_own_numbers(view_of):
    document = samples.entropy()
    document["windows"][-1].update(estimate=None, stderr=None, converged=False)
    axes = figures.draw(view_of(document).plots[0]).axes[0]
    points, _, (bars,) = axes.containers[0]
    assert list(axes.lines[0].get_ydata()) == [window["exact"] for window in document["windows"]]
    assert list(points.get_ydata()[:7]) == [row["estimate"] for row in document["windows"][:7]]
    assert np.ptp(bars.get_segments()[0][:, 1]) == pytest.approx(2 * 1.96 * 0.004)


@pytest.mark.parametrize(
    "labels",
    [["5", "6"], ["2020-01-01T09:30:00", "2020-01-01T09:31:00"], [HOSTILE], ["2008-08-01"]],
)
def test_any_labels_can_be_plotted(view_of, labels):
    axes = figures.draw(view_of(samples.entropy(labels=labels)).plots[0]).axes[0]
    assert len(axes.lines[0].get_xdata()) == len(labels)


def test_every_axis_is_labelled_and_no_text_is_read_as_maths(view_of):
    plots = [
        *view_of(samples.compare([HOSTILE])).plots,
        *view_of(samples.entropy(), samples.details(stage=HOSTILE)).plots[:-1],
    ]
    assert len(plots) == 5
    for plot in plots:
        assert figures.render(plot)["png"].startswith(b"\x89PNG")
        drawn = figures.draw(plot).axes
        assert drawn[-1].get_xlabel()
        assert drawn[0].get_ylabel() or plot.name == "comparison"


def test_prepared_amplitudes_are_shown_up_to_a_global_phase():
    target = np.array([0.6, -0.8j])
    shown = amplitudes(target, np.exp(2j) * target)["prepared"]
    assert (shown["real"], shown["imaginary"]) == (
        pytest.approx([0.6, 0]),
        pytest.approx([0, -0.8]),
    )


@pytest.mark.parametrize(
    "method, source, encoding, qsvd",
    [
        ("hybrid", "counts", "began as a classical fit", "found from shots"),
        ("shots", "fit", "trained from shots", "fitted classically"),
    ],
)
def test_the_report_says_where_the_qsvd_came_from(view_of, method, source, encoding, qsvd):
    said = view_of(samples.entropy(method=method, qsvd={"source": source})).provenance
    first, _, second = said.partition(", and the qSVD was ")
    assert encoding in first and second.startswith(qsvd)
