"""No test runs the benchmarks, so a module or a name that moves would break them unseen."""

import ast
import importlib
import os
import sys
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import MagicMock

import pytest

ROOT = Path(__file__).parent.parent
FOLDER = ROOT / "scripts" / "benchmarks"
SCRIPTS = sorted(FOLDER.glob("*.py"))
OURS = ("aae", "aae_backends", "tests", *(script.stem for script in SCRIPTS))


def imports(script):
    """Each module that the script imports, also inside a function, with the names it takes."""
    for node in ast.walk(ast.parse(script.read_text())):
        if isinstance(node, ast.Import):
            yield from ((alias.name, []) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module, [alias.name for alias in node.names]


@pytest.fixture(scope="module")
def importable():
    """Puts the scripts on the path, and stands in for the peers that only a benchmark installs."""
    modules = {module for script in SCRIPTS for module, _ in imports(script)}
    others = {module.partition(".")[0] for module in modules} - set(OURS)
    absent = {package for package in others if find_spec(package) is None}
    absent.add("quimb")  # importing it compiles for many seconds
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(FOLDER)
        patch.setattr("os.environ", dict(os.environ))
        for module in absent | {each for each in modules if each.partition(".")[0] in absent}:
            patch.setitem(sys.modules, module, MagicMock())
        yield
    for script in SCRIPTS:
        sys.modules.pop(script.stem, None)


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.stem)
def test_a_benchmark_finds_all_that_it_imports(importable, script):
    importlib.import_module(script.stem)
    for module, names in imports(script):
        if module.partition(".")[0] in OURS:
            found = importlib.import_module(module)
            assert [n for n in names if not (hasattr(found, n) or find_spec(f"{module}.{n}"))] == []
