"""The routes of the workbench's API, from the description that it serves as /openapi.json."""

from typing import Any

from manual.tables import names, table
from pipeline.app.guard import API
from pipeline.app.server import make_app
from pipeline.settings import Settings

_FOR_THE_PAGES = f"{API}/pages/"  # they may change with any version


def routes() -> str:
    app = make_app(Settings.model_construct())
    app.state.bench.uploads.close()  # it has made a temporary folder, and is never served
    description = app.openapi()
    schemas = description["components"]["schemas"]
    rows = [
        (
            f"`{method.upper()} {path.removeprefix(API)}`",
            route.get("description", ""),
            _query(route) or _fields(route.get("requestBody", {}), schemas),
            _fields(route["responses"]["200"], schemas),
        )
        for path, methods in description["paths"].items()
        if not path.startswith(_FOR_THE_PAGES)
        for method, route in methods.items()
    ]
    return table(("Route", "What it does", "Takes", "Gives"), rows)


def _query(route: dict[str, Any]) -> str:
    return names(parameter["name"] for parameter in route.get("parameters", ()) if parameter["in"] == "query")


def _fields(message: dict[str, Any], schemas: dict[str, Any]) -> str:
    """Those of a JSON object. A list's rows are described with their view."""
    reference = message.get("content", {}).get("application/json", {}).get("schema", {}).get("$ref")
    return "JSON with " + names(schemas[reference.rpartition("/")[2]]["properties"]) if reference else ""
