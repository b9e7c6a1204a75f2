"""The ``python`` and ``bash`` blocks of the manual run, and its links lead somewhere."""

import doctest
import inspect
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import yaml

import aae
import aae_backends
from aae.cli import main
from aae.config.identity import flatten
from tests.reference import fidelity, paper_prices

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDES = [page for page in PAGES if page.parent.name != "tutorials"]  # see test_tutorials.py


def page_id(page):
    return str(page.relative_to(ROOT))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(page):
    """Those of ``scripts/run`` are what ``aae`` is then given."""
    lines = "".join(blocks(page, "bash")).replace("\\\n", " ").splitlines()
    split = (shlex.split(line, comments=True) for line in lines)
    return [words[1:] for words in split if words[:1] in (["aae"], ["scripts/run"])]


@pytest.fixture
def users_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = paper_prices(4).rename_axis("Date")
    prices.to_csv("prices.csv")
    prices.to_excel("prices.xlsx")
    np.save("signal.npy", np.sin(np.arange(8)))


@pytest.mark.parametrize("page", [p for p in GUIDES if blocks(p, "python")], ids=page_id)
def test_python_examples_run_without_a_warning(page, users_files, log):
    names = {"__name__": __name__}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), names)
    assert [record.message for record in log.records if record.levelname != "INFO"] == []
    for made in names.values():
        is_dense = isinstance(made, aae.Encoding) and made.target is not None
        if is_dense and made.match == "amplitudes" and not (made.ancillas or made.controlled):
            assert fidelity(made.target, made.circuit) == pytest.approx(made.fidelity)


@pytest.mark.parametrize(
    "function",
    [aae.encode, aae.encode_batch, aae.svd_entropy, aae.compare],
    ids=lambda f: f.__name__,
)
def test_a_docstring_explains_every_keyword_and_its_example_holds(function):
    explained = re.findall(r"^ {4}(\w+): ", inspect.getdoc(function).split("Returns:")[0], re.M)
    assert explained == list(inspect.signature(function).parameters)
    (example,) = doctest.DocTestFinder().find(function, globs={function.__name__: function})
    assert example.examples and doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("page", [p for p in GUIDES if commands(p)], ids=page_id)
def test_commands_run(page, users_files, capsys):
    for words in commands(page):
        assert main(words) == 0, (words, capsys.readouterr().err)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)# ]*)#?([^) ]*)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (path, anchor)


def test_the_reference_has_all_keys_and_choices():
    page = (ROOT / "docs" / "reference.md").read_text()
    named = set(re.findall(r"\w+", " ".join(re.findall(r"`(.*?)`", page))))
    wanted = set()
    for path in (ROOT / "conf").rglob("*.yaml"):
        config = yaml.safe_load(path.read_text())
        own = {key: value for key, value in config.items() if key not in ("defaults", "hydra")}
        wanted |= {path.stem, *".".join(flatten(own)).split(".")}
    assert wanted - named <= {"", "_target_", "config", "default"}


def test_the_reference_of_the_api_has_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text()
    listed = {name.rpartition(".")[2] for name in re.findall(r"^::: (\S+)", page, re.MULTILINE)}
    assert {*aae.__all__, *aae_backends.__all__} <= listed
