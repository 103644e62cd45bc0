"""Imports go one way: a module imports only from its own layer and those before it."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "skhetquant"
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
# Modules in earlier layers that a folder must not know of all the same.
UNKNOWN = {
    "_design": ("_input.containers", "_input.options"),
    "_rules": ("_input", "_design"),
    "_sample": ("_input.options",),
    "_presentation": ("_checks",),
}
SOURCES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts): path.read_text("utf-8")
    for path in sorted(PACKAGE.rglob("*.py"))
}


def imported_names(module, source):
    """Yield the full name of everything that a module imports, relatively or absolutely."""
    package = f"skhetquant.{module}".rpartition(".")[0]
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{origin}.{alias.name}" for alias in node.names)


def faults(module, source):
    """Return the imports that a module may not make."""
    own, found = module.split(".")[0], []
    only_computes = LAYER["_input"] <= LAYER[own] < LAYER["_checks"]
    for name in imported_names(module, source):
        root, _, inner = name.partition(".")
        # A name such as skhetquant.quantiles_by comes from the package's __init__.
        layer = LAYER.get(inner.split(".")[0], LAYER["__init__"])
        backward = layer > LAYER[own] or inner.startswith(UNKNOWN.get(own, ()))
        warns = root == "warnings" or name in ("skhetquant._wording", "skhetquant._wording.warn")
        if (root == "skhetquant" and backward) or (only_computes and warns):
            found.append(name)
    return found


def test_imports_go_one_way_and_nothing_below_the_checks_warns():
    assert "_rules.choice" in SOURCES
    assert [(module, name) for module in SOURCES for name in faults(module, SOURCES[module])] == []


@pytest.mark.parametrize(
    "line",
    [
        "from .._checks.design import check_input",
        "from .. import _types, _checks",
        "from skhetquant._checks import design",
        "from skhetquant import quantiles_by",
        "import skhetquant._checks.design",
        "import skhetquant",
        "def later():\n    from .._input import rows",
        "from .._wording import warn",
        "import warnings",
    ],
)
def test_each_way_to_break_the_rules_is_found(line):
    assert len(faults("_rules.choice", line)) == 1
