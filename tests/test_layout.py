"""The packages are layered, no modules import each other in a circle, and privacy holds."""

import ast
import graphlib
from pathlib import Path

ROOT = Path(__file__).parent.parent
# Each package may import those on the lines above its own.
LAYERS = """
    runtime
    config
    targets
    readers
    circuits
    costs
    estimation
    execution
    fit training
    plan
    recipe
    encoding
    batch entropy
    loading
    comparison
    api
    report
    interop
    tasks
    cli
    __init__ __main__
""".strip().splitlines()
LAYER_OF = {name: rank for rank, line in enumerate(LAYERS) for name in line.split()}
SDKS = {"braket", "cirq_google", "pennylane", "qiskit", "qiskit_aer", "qiskit_ibm_runtime"}

TREES = {
    ".".join(path.relative_to(home).with_suffix("").parts): ast.parse(path.read_text())
    for home, package in ((ROOT, "aae"), (ROOT / "backends", "aae_backends"))
    for path in (home / package).rglob("*.py")
}


def imported(tree):
    """Every module that is imported anywhere in the tree, within functions too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            whole = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in TREES else node.module for name in whole)


IMPORTS = {module: set(imported(tree)) for module, tree in TREES.items()}
PAIRS = [(a.split("."), b.split(".")) for a, targets in IMPORTS.items() for b in targets]


def test_a_package_imports_only_from_those_above_it():
    ours = {(a[1], b[1]) for a, b in PAIRS if a[0] == b[0] == "aae" and b[1:] and a[1] != b[1]}
    assert ("entropy", "encoding") in ours
    assert {(a, b) for a, b in ours if LAYER_OF[b] >= LAYER_OF[a]} == set()


def test_no_modules_or_backend_packages_import_each_other_in_a_circle():
    packages = {}
    for a, b in PAIRS:
        if a[0] == b[0] == "aae_backends" and b[1:] and a[1] != b[1]:
            packages.setdefault(a[1], set()).add(b[1])
    for graph in (IMPORTS, packages):
        assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(graph) > 5


def test_the_backends_know_nothing_of_aae():
    assert [a for a, b in PAIRS if a[0] == "aae_backends" and b[0] == "aae"] == []


def test_hydra_and_the_vendors_sdks_stay_in_their_packages():
    inside = [(a[1], b[0]) for a, b in PAIRS if a[0] == "aae"]
    assert {a for a, b in inside if b in ("hydra", "omegaconf")} == {"tasks"}
    assert {a for a, b in inside if b in SDKS} <= {"interop"}


def test_no_module_reaches_into_the_private_attributes_of_another():
    def private(tree, kinds):
        names = (getattr(n, "attr", None) or getattr(n, "name", None) or n.id for n in kinds(tree))
        return {name for name in names if name.startswith("_") and not name.endswith("_")}

    def defined(tree):
        for node in ast.walk(tree):
            stored = isinstance(getattr(node, "ctx", None), ast.Store)
            if isinstance(node, ast.FunctionDef | ast.ClassDef) or (
                stored and isinstance(node, ast.Attribute | ast.Name)
            ):
                yield node

    def used(tree):
        for node in ast.walk(tree):
            is_own = getattr(getattr(node, "value", None), "id", "") == "self"
            if isinstance(node, ast.alias) or (isinstance(node, ast.Attribute) and not is_own):
                yield node

    ours = set().union(*(private(tree, defined) for tree in TREES.values()))
    reached = {m: (private(t, used) - private(t, defined)) & ours for m, t in TREES.items()}
    assert {module: names for module, names in reached.items() if names} == {}
