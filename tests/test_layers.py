"""Imports go one way: a module imports only from its own layer and those before it."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = [
    "_arrays _types _wording _optional exceptions",
    "_input",
    "_design",
    "_rules",
    "_sample",
    "_inference _pickling",
    "_checks",
    "_presentation _summary _hypothesis",
    "_estimator _one_call _by_slice _compare _ranking _neighbors datasets",
    "_model_selection _display",
    "__init__",
]
LAYER = {name: i for i, names in enumerate(LAYERS) for name in names.split()}
MODULES = sorted(path.relative_to(ROOT) for path in (ROOT / "skhetquant").rglob("*.py"))
UNKNOWN = {
    "_design": ("_input.containers", "_input.options"),
    "_rules": ("_input", "_design"),
    "_sample": ("_input.options",),
    "_presentation": ("_checks",),
}


def imports_of(path):
    """The package's modules that a file imports, by their names within the package."""
    package = path.parts[1:-1]
    return {
        ".".join([*package[: len(package) + 1 - node.level], node.module or node.names[0].name])
        for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.level
    }


@pytest.mark.parametrize("path", MODULES, ids=str)
def test_imports_go_one_way(path):
    layer = path.with_suffix("").parts[1]
    for module in imports_of(path):
        assert LAYER[module.split(".")[0]] <= LAYER[layer], module
        assert not module.startswith(UNKNOWN.get(layer, ())), module


@pytest.mark.parametrize("path", MODULES, ids=str)
def test_nothing_below_the_checks_warns(path):
    if LAYER["_input"] <= LAYER[path.with_suffix("").parts[1]] < LAYER["_checks"]:
        assert "warn(" not in (ROOT / path).read_text("utf-8")
