import logging

import pytest

import aae
from aae.fit.search import stages as search
from aae.runtime import progress
from tests.reference import random_vector


@pytest.fixture
def slow(monkeypatch):
    """Every fit counts as slow."""
    monkeypatch.setattr(search, "_SILENT_SECONDS", 0)
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_BAR", 0)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)


def fit():
    return aae.encode(random_vector(5, 0), method="fit", effort=0.02)


def test_a_short_fit_is_silent(capsys):
    fit()
    assert capsys.readouterr() == ("", "")


def test_a_slow_fit_reports_rising_progress_on_stderr(slow, capsys, caplog):
    caplog.set_level(logging.NOTSET, "aae")
    caplog.set_level(logging.WARNING)
    fit()
    out, err = capsys.readouterr()
    done = [int(line.split()[2]) for line in err.splitlines()]
    assert not out and done == sorted(done) and done[0] < 50 < done[-1] <= 100


@pytest.mark.parametrize(("level", "logs"), [(logging.INFO, True), (logging.WARNING, False)])
def test_the_logger_takes_the_place_of_stderr(slow, capsys, caplog, level, logs):
    caplog.set_level(level, "aae")
    fit()
    assert ("fit: " in caplog.text) == logs and "aae, fit" not in capsys.readouterr().err
