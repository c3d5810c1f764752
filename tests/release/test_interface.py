import ast

import pytest

from tests.release.interface import PROMISED, interface
from tests.support import PROJECT

# Each package may import those after it.
LAYERS = {
    "gitrepo_cli": "cli/gitrepo_cli",
    "gitrepo_web": "web/gitrepo_web",
    "gitrepo_packagers": "packagers/gitrepo_packagers",
    "gitrepo_store": "gitrepo_store",
    "gitrepo_schemas": "schemas/gitrepo_schemas",
}
STORE_DOORS = {"gitrepo_store", "gitrepo_store.packaging", "gitrepo_store.support"}
STORE_LAYERS = ["operations", "index", "reading", "disk", "model"]


def test_every_promise_is_kept():
    assert sorted(set(PROMISED.read_text().splitlines()) - set(interface())) == []


def test_nothing_is_public_by_accident():
    new = set(interface()) - set(PROMISED.read_text().splitlines())
    assert not new, "If these are meant to last for ever, run: python -m tests.release.interface"


def imports(package):
    """Each file of a package, as a module name, with each module that it imports."""
    root = PROJECT / LAYERS[package]
    for path in root.rglob("*.py"):
        parts = path.relative_to(root.parent).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from ((".".join(parts), alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = parts[: -node.level] if node.level else ()
                yield ".".join(parts), ".".join(filter(None, (*base, node.module)))


@pytest.mark.parametrize("package", LAYERS)
def test_imports_run_one_way(package):
    above = list(LAYERS)[: list(LAYERS).index(package)]
    wrong = []
    for module, imported in imports(package):
        top = imported.partition(".")[0]
        inside_store = top == "pygit2" or (top == "gitrepo_store" and imported not in STORE_DOORS)
        if top in above or (package != "gitrepo_store" and inside_store):
            wrong.append((module, imported))
    assert wrong == []


def test_imports_run_one_way_inside_the_store():
    pairs = [(module.split(".")[1], [*imported.split("."), ""][1]) for module, imported in imports("gitrepo_store")]
    layered = {pair for pair in pairs if set(pair) <= set(STORE_LAYERS)}
    assert len(layered) > len(STORE_LAYERS)
    assert [(a, b) for a, b in layered if STORE_LAYERS.index(a) > STORE_LAYERS.index(b)] == []


@pytest.mark.parametrize("package", ["gitrepo_store", "gitrepo_packagers"])
def test_the_libraries_print_nothing(package):
    calls = (
        node for path in (PROJECT / LAYERS[package]).rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))
    )
    assert not [node for node in calls if isinstance(node, ast.Name) and node.id == "print"]
