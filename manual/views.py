"""The SQL views. A column is described where it first appears."""

from db.views import MEANINGS
from db.views.declaring import SHARED
from manual.tables import names, paragraphs, table

_HEADER = ("Column", "Meaning")


def views() -> str:
    parts = ["Many views share these columns.", table(_HEADER, [(f"`{c}`", m) for c, m in SHARED.items()])]
    first_in = dict.fromkeys(SHARED.items(), "")
    for name in MEANINGS:
        own, known = [], dict[str, list[str]]()
        for column, meaning in MEANINGS[name].columns.items():
            if (place := first_in.setdefault((column, meaning), name)) == name:
                own.append((f"`{column}`", meaning))
            else:
                known.setdefault(place, []).append(column)
        also = [
            f"As in [`{place}`](#{place}), it has {names(columns)}."
            if place
            else f"Of the shared columns, it has {names(columns)}."
            for place, columns in known.items()
        ]
        parts += [f"## `{name}`", " ".join([MEANINGS[name].rows, *also]), table(_HEADER, own) if own else ""]
    return paragraphs(parts)
