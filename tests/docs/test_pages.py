"""The examples in the README and the docs run, and their links lead somewhere."""

import doctest
import inspect
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import skhetquant

ROOT = Path(__file__).parents[2]
PAGES = {path: path.read_text("utf-8") for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


@pytest.mark.parametrize("page", [p for p in PAGES if ">>>" in PAGES[p]], ids=lambda p: p.name)
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    text = PAGES[page].replace("```", "\n")
    test = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    result = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(test)
    pyplot.close("all")
    assert result.attempted and not result.failed


def test_the_readmes_interval_without_the_routes():
    b = np.random.default_rng(0).random(3248) < 0.5
    minutes = skhetquant.datasets.load_flights().air_time + 5 * b
    result = skhetquant.compare_quantiles(minutes[b], minutes[~b])
    assert f"the interval is {result.low:g} to {result.high:g} min" in PAGES[ROOT / "README.md"]


def test_the_api_page_lists_every_public_name_and_argument():
    names = set(skhetquant.__all__)
    for item in [getattr(skhetquant, name) for name in names]:
        members = vars(item).items() if inspect.isclass(item) else []
        methods = {k: getattr(item, k) for k, _ in members if not k.startswith(("_", "set_"))}
        names |= set(methods)
        for call in filter(inspect.isroutine, [item, *methods.values()]):
            names |= set(inspect.signature(call).parameters) - {"self", "kwargs"}
    assert not names - set(re.findall(r"\w+", PAGES[ROOT / "docs" / "api.md"]))


def test_links():
    for page, text in PAGES.items():
        for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / name).resolve() if name else page
            assert target.exists(), (page.name, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", PAGES[target], re.M)
                slugs = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in slugs, (page.name, anchor)
