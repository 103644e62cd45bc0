"""Results as text, HTML and Markdown."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
from markdown_it import MarkdownIt

from skhetquant import (
    compare_quantiles,
    quantiles_by,
    rank_shares,
    shares_by,
)

from ..common import B_GROUPS, B_X, fit, quiet


def test_summary_as_text():
    assert repr(fit(np.arange(1, 101), np.arange(100) // 2).summary()).splitlines() == [
        "column  tau  estimate  low  high  width_vs_iid",
        "    x0  0.5        50   47    54          0.33",
        "Confidence intervals for quantiles. The 50 groups are treated as fixed (strata), in their "
        "observed proportions, so the result does not extend to other groups. These are not "
        "prediction intervals for a new row. The intervals are at the 95% level.",
    ]


def test_with_no_groups_and_no_weights_there_is_no_comparison():
    x = np.arange(80)
    for options, shown in (
        ({}, False),
        ({"groups": x % 5}, True),
        ({"sample_weight": 9 + x % 3}, True),
    ):
        for table in quantiles_by(x, x % 2, **options), shares_by(x, x % 2, 40, **options):
            assert (
                ("width_vs_iid" in repr(table)) == ("width_vs_iid" in table._repr_html_()) == shown
            )
            assert len(table.plot().collections) == 1 + shown
            assert {"width_vs_iid", "iid_low", "iid_high"} < set(table.to_dict())


def test_results_print_plain_numbers():
    result = compare_quantiles(np.add(B_X, 0.3), B_X, B_GROUPS, [0.5])
    assert repr(result) == "QuantileComparison(difference=[0.3], low=[-4.7], high=[5.3])"
    result = fit(method="iid").quantile_test(0.5, alternative="greater")
    assert str(result) == "QuantileTestResult(statistic=0, pvalue=0.000244140625)"


def test_summary_escapes_names_and_keeps_limits_apart():
    name = "<script>&"
    summary = fit(pd.Series(np.add(B_X, 1e9), name=name)).summary()
    cells = [cell.text for cell in ElementTree.fromstring(summary._repr_html_()).iter("td")]
    assert cells[0] == name and len(set(cells[2:5])) == 3


def by_slice(labels, tau=0.5, size=40):
    return quantiles_by(np.arange(size * len(labels)), np.repeat(labels, size), tau)


def test_long_tables_print_their_head_and_tail():
    table = by_slice(np.arange(100))
    firsts = [line.split()[0] for line in repr(table).splitlines()]
    assert firsts[:22] == ["slice", *map(str, range(10)), "...", *map(str, range(90, 100))]
    assert "80 of 100 rows" in repr(table) and table._repr_html_().count("<tr>") == 22


@quiet
def test_markdown_is_the_whole_table_and_its_labels_stay_text():
    odd = [
        "a|b",
        "*x*",
        "_y_",
        "p_95",
        "<b>c</b>",
        "[d](e)",
        "`f`",
        "g\\|",
        "&amp;",
        "~~h~~",
        "$i$",
    ]
    labels = [*odd, *map(str, range(70))]
    true = pd.Series(np.arange(4 * len(labels)) % 3 > 0, name="*all* <i>fine</i>")
    table = shares_by(true, np.repeat(labels, 4))
    html = MarkdownIt().enable(["table", "strikethrough"]).render(table.to_markdown())
    page = ElementTree.fromstring(f"<div>{html}</div>")
    head, *rows = ([cell.text for cell in row] for row in page.iter("tr"))
    assert head == repr(table).split()[: len(head)] and page.find("p").text == table.about
    assert [row[0] for row in rows] == sorted(labels)
    assert rows[0][1:] == [true.name, *repr(table).splitlines()[1].split()[-4:]]
    assert "p_95" in table.to_markdown() and "\\$i\\$" in table.to_markdown()


def test_a_limit_has_the_digits_to_agree_with_its_verdict():
    rows = {"variants": list("aabb"), "counts": [50_000, 50_000, 50_450, 49_550], "baseline": "a"}
    cells = repr(rank_shares([True, False] * 2, relative=True, **rows)).splitlines()[1].split()
    assert cells[-4:] == ["0.90%", "0.02%", "1.79%", "higher"]


def test_a_heading_is_one_line():
    table = quantiles_by(range(80), {"two\nlines": [0, 1] * 40, "other": [0] * 80})
    assert table.to_markdown().splitlines()[0].startswith("| slice_two lines | slice_other |")


def test_dates_print_with_no_time_of_day():
    days = pd.date_range("2024-01-01", periods=2)
    assert repr(by_slice(days)).splitlines()[1].split()[:2] == ["2024-01-01", "40"]
    assert "00:00:00" in repr(by_slice(pd.date_range("2024-01-01", periods=2, freq="h")))


def test_escape_characters_are_shown_as_text():
    table = shares_by(
        {"\x1b[2J": [True, False] * 2}, pd.DataFrame({"a\x07": ["\x9b\u202e"] * 4, "b": 0})
    )
    for text in repr(table), table.to_markdown(), table._repr_html_():
        assert text.replace("\n", "").isprintable() and "x1b" in text and "x9b" in text
    assert table["slice_a\x07"] == ["\x9b\u202e"]
