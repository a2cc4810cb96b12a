"""The manual's links resolve, and it leaves out no page, setting, route, family or policy."""

import re
from pathlib import Path

import pytest

from overhaul.core.policies.registry import POLICIES
from overhaul.core.registry import FAMILIES
from overhaul.settings import Settings

ROOT = Path(__file__).parents[2]
README, DOCS = ROOT / "README.md", ROOT / "docs"
PAGES = [README, *sorted(DOCS.glob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    """Each relative link, as a path and an anchor."""
    targets = (target.partition("#") for target in re.findall(r"\]\(([^):]+)\)", prose(page)))
    return [((page.parent / path).resolve() if path else page, anchor) for path, _, anchor in targets]


def anchors(page):
    """As GitHub makes them from the headings."""
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in re.findall(r"(?m)^#+ (.*)", prose(page))}


def quoted(*names):
    return {word for name in names for word in re.findall(r"`([^`]+)`", prose(DOCS / name))}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_and_anchor_resolves(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_the_readme_links_to_every_page():
    assert set(PAGES[1:]) <= {path for path, _ in links(README)}


def test_the_table_of_settings_is_complete():
    listed = re.findall(r"(?m)^\| `OVERHAUL_(\w+)` \|", prose(DOCS / "reference.md"))
    assert sorted(listed) == sorted(name.upper() for name in Settings.model_fields)


def test_every_route_is_listed(calculator):
    routes = {re.sub(r"/webhooks/.*", "/webhooks", path) for path in calculator.get("/openapi.json").json()["paths"]}
    assert routes == {word for word in quoted("reference.md") if word.startswith("/")} - {"/docs"}


def test_every_family_and_policy_is_described():
    assert FAMILIES.keys() <= quoted("failure-models.md", "wear.md")
    assert POLICIES.keys() <= quoted("policies.md", "wear.md")
