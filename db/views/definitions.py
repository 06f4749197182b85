"""Today's SQL of each view, from the file of its name.

In a file, `{name}` stands for a word of `_DIALECTS`, or for the part in `_name.sql`. Migrations keep frozen
copies, and a test holds the newest equal to these. `python -m db.views.definitions VIEW` prints one to copy.
"""

import re
import sys
from importlib.resources import files

_UNBOUNDED = "1000000000"  # more seats than any limit, and sums with it still fit an integer
_RULED = ("odf_id", "available", "held", "authorized")  # the columns of _selling_rule.sql
_DIALECTS = {
    "sqlite": {
        "least": "min",
        "greatest": "max",
        "join": "CROSS JOIN",  # which keeps the tables in the order written
        "bytewise": "",
        # SQLite has no LATERAL join, so the rule's rows for a departure pass through a JSON list.
        "for_each_row_of": f"json_each((SELECT json_group_array(json_array({', '.join(_RULED)})) FROM (",
        "end_of_rows": "))) ruled",
        **{f"each_{name}": f"json_extract(ruled.value, '$[{n}]')" for n, name in enumerate(_RULED)},
        "each_seat": "json_each(b.cents) seat",
        "seat_number": "seat.key + 1",
        "seat_price": "seat.value / 100.0",
    },
    "postgresql": {
        "least": "least",
        "greatest": "greatest",
        "join": "JOIN",
        "bytewise": 'COLLATE "C"',
        "for_each_row_of": "LATERAL (",
        "end_of_rows": ") ruled",
        **{f"each_{name}": f"ruled.{name}" for name in _RULED},
        "each_seat": "json_array_elements_text(b.cents::json) WITH ORDINALITY seat(cents, seats_left)",
        "seat_number": "seat.seats_left::integer",
        "seat_price": "seat.cents::double precision / 100",
    },
}


def template(name: str) -> str:
    """With its parts filled in and its comments left out. The words of a dialect are still to fill in."""
    text = re.sub(
        r"^ *--.*\n", "", (files(__package__) / f"{name}.sql").read_text("utf-8"), flags=re.MULTILINE
    )

    def fill(word: re.Match[str]) -> str:
        if word[1] in _DIALECTS["sqlite"]:
            return word[0]
        return _UNBOUNDED if word[1] == "unbounded" else template(f"_{word[1]}")

    return re.sub(r"\{(\w+)\}", fill, text).strip()


def definition(name: str, dialect: str) -> str:
    return template(name).format(**_DIALECTS[dialect])


if __name__ == "__main__":
    print(template(sys.argv[1]))
