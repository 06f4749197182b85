"""The routes of the workbench's API, from the description that it serves as /openapi.json."""

from typing import Any

from manual.tables import names, paragraphs
from pipeline.app.guard import API
from pipeline.app.server import make_app
from pipeline.settings import Settings

_FOR_THE_PAGES = f"{API}/pages/"  # they may change with any version


def routes() -> str:
    app = make_app(Settings.model_construct())
    app.state.bench.uploads.close()  # it has made a temporary folder, and is never served
    description = app.openapi()
    schemas = description["components"]["schemas"]
    first_in: dict[str, str] = {}
    parts = []
    for path, methods in description["paths"].items():
        for method, route in () if path.startswith(_FOR_THE_PAGES) else methods.items():
            name = f"`{method.upper()} {path.removeprefix(API)}`"
            query = [each["name"] for each in route.get("parameters", ()) if each["in"] == "query"]
            said = [f"Its query takes {names(query)}."] if query else []
            for verb, message in (
                ("takes", route.get("requestBody", {})),
                ("gives", route["responses"]["200"]),
            ):
                if fields := _fields(message, schemas):
                    place = first_in.setdefault(fields, name)
                    said.append(
                        f"It {verb} JSON with {fields}."
                        if place == name
                        else f"It {verb} the same as {place}."
                    )
            parts += [f"### {name}", route.get("description", ""), " ".join(said)]
    return paragraphs(parts)


def _fields(message: dict[str, Any], schemas: dict[str, Any]) -> str:
    """Those of a JSON object. A list's rows are described with their view."""
    reference = message.get("content", {}).get("application/json", {}).get("schema", {}).get("$ref")
    return names(schemas[reference.rpartition("/")[2]]["properties"]) if reference else ""
