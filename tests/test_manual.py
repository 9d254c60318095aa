"""The manual against the shipped tables and the code."""

import inspect
import re
import tomllib

import manual
import pytest
import yaml
from support import ROOT

import cnd

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), ROOT / "instances/README.md"]


def test_the_figures_are_those_of_the_shipped_tables():
    for path, text in manual.filled_pages(manual.shipped_records()).items():
        assert path.read_text() == text, "run `make figures`"


@pytest.mark.parametrize("page", manual.PAGES)
def test_no_figure_is_typed_in(page):
    text, blocks = manual.BLOCK.subn("", (ROOT / page).read_text())
    assert blocks
    assert re.findall(r"\d%|\d,\d{3}|\d MB", text) == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([^:)#]*)#?([^:)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            assert not anchor or anchor in anchors(target), (page, name, anchor)


def plain_signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [one.replace(annotation=one.empty) for one in parameters]
    return str(inspect.Signature(bare)).replace("'", '"')


def test_the_reference_has_every_public_name_and_signature():
    page = (ROOT / "docs/python.md").read_text()
    for name in cnd.__all__:
        member = getattr(cnd, name)
        is_called = inspect.isfunction(member) or member is cnd.Instance
        assert f"`cnd.{name}{plain_signature(member) if is_called else ''}`" in page


def test_the_version_is_the_same_everywhere():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == version
    released = re.findall(r"^## ([\d.]+)$", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)
    assert released[0] == version
