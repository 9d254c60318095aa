import re
from pathlib import Path

import pytest
from browser import seen_in_browser
from plans.general_plans import (
    depots,
    depots_result,
    earlier_valley_result,
    plan_of,
    result_of,
    valley,
    valley_result,
)

from cnd.plans.page import format_page
from cnd.plans.stress import stress_test


def test_the_page_needs_no_network_and_works_in_a_browser(tmp_path):
    page = format_page(plan_of(valley(), valley_result(), earlier_valley_result()), "<i>a</i>")
    assert not re.search(r"\b(src|href)=|https?:|<i>a", page)
    script = Path(__file__).with_name("use_the_page.js").read_text()
    seen = seen_in_browser(page, f'<pre id="seen"></pre><script>{script}</script></body>', tmp_path)
    assert "at most 15.0% more" in seen["gap"]
    assert (seen["enlarged"], seen["full"]) == ([0x81, 0x46, 0xB8], [0xD9, 0x53, 0x0B])
    assert seen["dragged"] == [30, 10, []]
    assert seen["pinched"] == pytest.approx(2)
    assert seen["wheeled"] > 1.2
    link = seen["link"]
    assert (link["title"], link["carries"]) == ("東京 ↔ <b>Köln</b>", ["9", "3"])
    expected = {"Load": "12 of 12", "Towards 東京": "9", "Since the start": "reduced"}
    assert expected.items() | {("A unit more would save", "0")} <= link["facts"].items()
    assert seen["commodity"].startswith("東京 > <b>Köln</b> > =A1+1")
    assert seen["found"] == "<b>Köln</b>"
    assert seen["sorted"] == ["old", "middle", "west", "spur", "dear"]
    assert (seen["filtered"], seen["row"]) == (["spur", "dear"], "Exists already")
    assert not seen["overflow"]


def test_a_period_and_a_failure_can_be_chosen(tmp_path, monkeypatch):
    """Both depots are open, so the south can step in for the north."""
    old = depots_result()
    sites = [*old.site_counts, (2, 0, 1)]
    plan = plan_of(
        depots(), result_of(depots(), 250, old.counts, old.flows, old.unserved, site_counts=sites)
    )
    plan.stress = stress_test(plan)
    monkeypatch.setattr("cnd.plans.page._MOST_SHIFTED", 16)  # The first failure has only its loads.
    script = Path(__file__).with_name("choose_a_state.js").read_text()
    ending = f'<pre id="seen"></pre><script>{script}</script></body>'
    seen = seen_in_browser(format_page(plan, "depots"), ending, tmp_path)
    assert (seen["busiest"], seen["spring"]) == (
        {"North": 12, "South": 0},
        {"North": 6, "South": 0},
    )
    assert seen["marker"] == [0x00, 0x87, 0x5F]
    assert seen["customers"] == ["Ash4", "Elm2"]
    assert (seen["failed"], seen["title"]) == (
        {"North": 2, "South": 4},
        "Without North - Ash (link 3)",
    )
    assert "only the loads" in seen["coarse"]
    assert seen["more"] == ["Plant → South", "South → Ash"]
    assert seen["route"] == "Plant > South > AshTakes 64"
    assert (seen["row"], seen["overflow"]) == (["1", "0", {"North": 0, "South": 12}], False)
