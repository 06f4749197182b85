"""MkDocs calls this for each page. A line `<!-- generated: NAME WORD... -->` becomes what NAME gives."""

import re
from collections.abc import Callable

from manual import commands, inputs, limits, python_api, routes, settings, views

GENERATORS: dict[str, Callable[..., str]] = {
    generate.__name__: generate
    for generate in (
        commands.commands,
        settings.general_settings,
        settings.file_settings,
        settings.source_settings,
        inputs.columns,
        inputs.header_names,
        inputs.suffixes,
        views.views,
        routes.routes,
        limits.limits,
        python_api.exports,
    )
}
_MARK = re.compile(r"^<!-- generated: (\w+)(.*) -->$", re.MULTILINE)


def on_page_markdown(markdown: str, **_: object) -> str:
    return _MARK.sub(lambda mark: GENERATORS[mark[1]](*mark[2].split()), markdown)
