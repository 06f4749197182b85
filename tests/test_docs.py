"""The docs name every setting and every view column, their links lead somewhere, and their examples run."""

import re
from pathlib import Path

import pytest

from db.views import KEY, VIEWS
from pipeline.settings import Settings
from tests.user import sql

DOCS = Path(__file__).parents[1] / "docs"
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]


@pytest.mark.parametrize("name", Settings.model_fields)
def test_each_setting_is_documented_as_declared(name):
    (row,) = re.findall(rf"^\| `{name}` \|.*", (DOCS / "settings.md").read_text(), re.MULTILINE)
    assert Settings.model_fields[name].description in row


@pytest.mark.parametrize("name", VIEWS)
def test_each_view_column_is_documented(name):
    section = (DOCS / "views.md").read_text().split(f"## `{name}`")[1].split("\n## ")[0]
    shared = {*KEY.split(), "run_id", "as_of_date", "run_kind"}
    assert set(VIEWS[name].c.keys()) - shared <= set(re.findall(r"`(\w+)`", section))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text()):
        target = page.parent / (name or page.name)
        assert target.is_file(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings], name


def test_the_bid_price_example_runs():
    (example,) = re.findall(r"```python\n(.*?)```", (DOCS / "policies.md").read_text(), re.DOTALL)
    exec(example, names := {})
    assert [table.shape for table in names["tables"]] == [(10, 2)] * 2


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_the_example_queries_find_rows(published_airline, kind):
    db_url = published_airline(kind)
    queries = re.findall(r"```sql\n(.*?)```", (DOCS / "views.md").read_text(), re.DOTALL)
    assert queries
    for query in queries:
        assert len(sql(db_url, query)), query
