"""Cabins that are given as words, or by another of their usual letters."""

import re
from collections.abc import Collection

from pipeline.ingest.names import simplified

# By the usual letter: the other letters and the words.
_CABINS = {
    "Y": "y economy eco econ coach main tourist",
    "W": "w premiumeconomy premiumeco premium economyplus economypremium",
    "J": "j c business biz bus club",
    "F": "f first",
}
_LETTERS = {name: letter for letter, names in _CABINS.items() for name in names.split()}


def usual_letter(cabin: str) -> str | None:
    return _LETTERS.get(re.sub("class|cabin", "", simplified(cabin)))


def cabin_meant(written: str, own: Collection[str], scheduled: Collection[str]) -> str:
    """One of a departure's `own` cabins if it can be, else of all those `scheduled`, else a usual letter."""
    letter = usual_letter(written)
    if (
        written in own
        or letter is None
        or not scheduled
        or (len(written) == 1 and written in scheduled and not any(len(each) > 1 for each in own))
    ):
        return written
    for cabins in (own, scheduled):
        if len(same := [each for each in cabins if usual_letter(each) == letter]) == 1:
            return same[0]
    return written if len(written) == 1 or written in scheduled else letter
