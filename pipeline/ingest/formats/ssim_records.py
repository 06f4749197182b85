"""The records of an SSIM file, of 200 characters each, in the ways that people save them."""

import re
from collections.abc import Iterator
from pathlib import Path

_RECORD_LENGTH = 200
_START = re.compile(
    rb'(\xef\xbb\xbf)?[\s"]*(1AIRLINE STANDARD SCHEDULE|2[UL][A-Z0-9 ]{12}(\d\d[A-Z]{3}\d\d){2})'
)


def is_ssim(path: Path, content: Path) -> bool:
    with content.open("rb") as file:
        return bool(_START.match(file.read(_RECORD_LENGTH))) or path.suffix.lower() == ".ssim"


def records_of(content: Path) -> Iterator[tuple[int, str]]:
    """Each with its number. Some systems write no line ends, and some trim the spaces before them.

    A spreadsheet puts quotes around a record and separators after it, and mail programs harden its spaces.
    """
    number = 0
    with content.open(encoding="utf-8-sig") as file:
        for line in file:
            text = line.replace("\xa0", " ").replace("\ufeff", "").rstrip(' \t\n\x1a\0,;"').removeprefix('"')
            for start in range(0, len(text) or 1, _RECORD_LENGTH):
                number += 1
                if record := text[start : start + _RECORD_LENGTH].rstrip():
                    yield number, record.ljust(_RECORD_LENGTH)
