"""Imports follow the table in docs/contributing.md."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
ROWS = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/contributing.md").read_text("utf-8"), re.M)
LAYER = {name: i for i, row in enumerate([*ROWS, "`__init__`"]) for name in row.split("`")[1::2]}
MODULES = sorted(path.relative_to(ROOT) for path in (ROOT / "skhetquant").rglob("*.py"))


@pytest.mark.parametrize("path", MODULES, ids=str)
def test_imports_go_one_way(path):
    inside = path.with_suffix("").parts[1:]
    imported = {
        (node.module or node.names[0].name).split(".")[0]
        for node in ast.walk(ast.parse((ROOT / path).read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.level == len(inside)
    }
    assert max(LAYER[name] for name in imported | {inside[0]}) == LAYER[inside[0]]
    if inside[0] == "_rules":
        assert imported <= {"_types"}
