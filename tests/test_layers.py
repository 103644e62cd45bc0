"""Imports follow the table in docs/contributing.md."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ROWS = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/contributing.md").read_text("utf-8"), re.M)
LAYER = {name: i for i, row in enumerate([*ROWS, "`__init__`"]) for name in row.split("`")[1::2]}
MODULES = sorted(path.relative_to(ROOT) for path in (ROOT / "skhetquant").rglob("*.py"))
UNKNOWN = {
    "_design": ("_input.containers", "_input.options"),
    "_rules": ("_input", "_design", "_warnings"),
    "_sample": ("_input.options", "_warnings.give"),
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


def test_only_one_file_warns():
    warners = [
        path.name for path in MODULES if "warnings.warn(" in (ROOT / path).read_text("utf-8")
    ]
    assert warners == ["give.py"]
