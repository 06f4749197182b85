"""The docs name every setting and every view column, their links lead somewhere, and their examples run."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import forecasting
import optimizer
from db.views import KEY, VIEWS
from pipeline.settings import Settings
from tests.user import sql

DOCS = Path(__file__).parents[1] / "docs"
PAGES = [*sorted(DOCS.parent.glob("*.md")), *sorted(DOCS.glob("*.md"))]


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


def test_the_python_examples_run():
    result = doctest.testfile(str(DOCS / "python.md"), module_relative=False, encoding="utf-8")
    assert (result.failed, result.attempted > 10) == (0, True)


@pytest.mark.parametrize("package", [optimizer, forecasting], ids=lambda package: package.__name__)
def test_each_export_is_listed_and_has_a_docstring_of_its_own(package):
    page = (DOCS / "python.md").read_text()
    for name in package.__all__:
        assert f"`{name}`" in page
        if inspect.isfunction(value := inspect.unwrap(getattr(package, name))) or inspect.isclass(value):
            assert len(value.__doc__) > 30, name
            assert not value.__doc__.startswith(f"{name}("), name  # what a dataclass gets by itself


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_the_example_queries_find_rows(published_airline, kind):
    db_url = published_airline(kind)
    queries = re.findall(
        r"```sql\n(.*?)```", (DOCS / "views.md").read_text() + (DOCS / "hand-over.md").read_text(), re.DOTALL
    )
    assert queries
    for query in queries:
        assert len(sql(db_url, query)), query
