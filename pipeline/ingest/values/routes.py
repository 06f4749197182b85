"""A route in one column, such as RIX-SIN, as its origin and its destination."""

import re

import pyarrow as pa

from pipeline.ingest.names import simplified

ROUTE = "route"  # what `column_names` and `column_constants` call it
ENDS = ("origin", "destination")
EXPECTED = 'two places, such as RIX-SIN, RIX/SIN or RIXSIN. If it is no route, map it to "" in `column_names`'

_USUAL_NAMES = (
    "route route_code routing od ond o_and_d od_pair od_code origin_destination origin_and_destination "
    "origin_dest orig_dest org_dst from_to city_pair airport_pair market sector board_off"
)
NAMES = frozenset(map(simplified, _USUAL_NAMES.split()))

# From the surest to the least sure, so that "NEW YORK - RIGA" and "SAINT-MALO > RIGA" part where they should.
_SEPARATORS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"[-=]*>+|→|\sto\s",
        r"\s[-\u2010-\u2015/]\s",
        r"[-\u2010-\u2015\u2212/\\_:;,.|~]+",
        r"\s+",
    )
]
_TWO_IATA_CODES = re.compile("([A-Za-z]{3})([A-Za-z]{3})")
_BOTH_WAYS = re.compile(r"[<↔⇄]|\bv\.?v\b", re.IGNORECASE)
_NO_CODE = "\0"  # not printable, so the row is refused


def split_route(text: str) -> tuple[str, str] | None:
    """None unless it names exactly two places, in one direction."""
    if _BOTH_WAYS.search(text):
        return None
    for separator in _SEPARATORS:
        if len(places := [place.strip() for place in separator.split(text)]) > 1:
            return (places[0], places[1]) if len(places) == 2 and all(places) else None
    joined = _TWO_IATA_CODES.fullmatch(text)
    return (joined[1], joined[2]) if joined else None


def end_of_routes(texts: pa.Array, end: str, nulls: tuple[str, ...]) -> pa.Array:
    """The origins or the destinations of trimmed texts."""
    at = ENDS.index(end)
    ends = [
        "" if not text or text in nulls else (split_route(text) or (_NO_CODE, _NO_CODE))[at]
        for text in texts.to_pylist()
    ]
    return pa.array(ends, pa.string())
