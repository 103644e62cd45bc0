"""Draw the manual's pictures from its own examples: python -m benchmarks.common.draw_pictures"""

import doctest
from contextlib import chdir
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from .report import BENCHMARKS

# For each page, the variables that hold axes, and the names of their pictures.
PICTURES = {
    "docs/evaluating.md": {"slices": "slices", "margin": "margin"},
    "docs/comparing_models.md": {"axes": "models"},
    "docs/verdicts.md": {"verdicts": "verdicts", "shift": "shift", "trend": "trend"},
}

if __name__ == "__main__":
    for page, pictures in PICTURES.items():
        text = (BENCHMARKS.parent / page).read_text("utf-8").replace("```", "\n")
        variables: dict[str, Any] = {}
        with TemporaryDirectory() as folder, chdir(folder):  # The examples write files.
            exec(doctest.script_from_examples(text), variables)
        for variable, name in pictures.items():
            figure = np.ravel(variables[variable])[0].figure
            figure.savefig(BENCHMARKS.parent / "docs" / "images" / f"{name}.png", dpi=90)
