"""Which encoding a text file has, and its text in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from pipeline.errors import InputError

CHUNK_BYTES = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_SCRIPTS = [f"cp{n}" for n in (1251, 1253, 1255, 1256, 874, 932, 936, 949, 950)]
_WORD_IN_OTHER_SCRIPT = re.compile(rb"[\xa1-\xfe]{4}|(?:[\x81-\x9f][\x40-\xfc]){2}")
_SAMPLE_LINES = 500


def chunks(content: Path) -> Iterator[bytes]:
    with content.open("rb") as file:
        yield from iter(lambda: file.read(CHUNK_BYTES), b"")


def tell_encoding(path: Path, content: Path, setting: str | None) -> tuple[str, list[str]]:
    """The encoding, and a warning if it had to be inferred. A byte-order mark beats the setting."""
    with content.open("rb") as file:
        start = file.read(1000)
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name, []
    if setting:
        return codecs.lookup(setting).name, []
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4 > start.count(0) - high_bytes.count(0):
            return name, []
    foreign, has_utf8 = _lines_beyond_ascii(content)
    if not foreign or has_utf8:  # a mixture then fails as UTF-8, with its row
        return "utf-8", []
    name = _code_page(path, b"\n".join(foreign))
    example = foreign[0].decode(name, "replace")[:80]
    return name, [f"not UTF-8, so read as {name}: {example!r}. If that looks wrong, set `encoding`"]


def _lines_beyond_ascii(content: Path) -> tuple[list[bytes], bool]:
    """Some lines that are not UTF-8, and whether at least as many others are."""
    foreign, valid, rest = list[bytes](), 0, b""
    for chunk in chunks(content):
        if chunk.isascii() and rest.isascii():
            rest = b""
            continue
        *lines, rest = (rest[-CHUNK_BYTES:] + chunk + b"|").splitlines()
        rest = rest[:-1]
        for line in lines:
            if not _is_utf8(line):
                foreign.append(line)
            valid += not line.isascii()
        if len(foreign) >= _SAMPLE_LINES:
            return foreign[:_SAMPLE_LINES], valid >= 2 * len(foreign)
    foreign += [] if _is_utf8(rest) else [rest]
    return foreign, valid + (not rest.isascii()) >= 2 * len(foreign)


def _is_utf8(line: bytes) -> bool:
    return line.isascii() or line.decode("utf-8", "ignore").encode() == line


def _code_page(path: Path, sample: bytes) -> str:
    """A few accents cannot tell the Latin code pages apart, so they are taken for the commonest."""
    if not _WORD_IN_OTHER_SCRIPT.search(sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    match = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS, threshold=1, enable_fallback=False).best()
    if match is None:
        raise InputError(f"{path}: neither UTF-8, UTF-16 nor a Windows code page: set `encoding`")
    return match.encoding


def decoded(path: Path, content: Path, encoding: str, is_whole: bool) -> Iterator[str]:
    """The text, piece by piece. Names the row of a byte that is not in the encoding."""
    decoder, sound = codecs.getincrementaldecoder(encoding)(), 0
    try:
        for chunk in chunks(content):
            yield decoder.decode(chunk)
            sound += 1
        yield decoder.decode(b"", final=is_whole)
    except UnicodeError as error:
        before = codecs.iterdecode(islice(chunks(content), sound), encoding, errors="ignore")
        line = 1 + sum(text.count("\n") for text in before)
        if isinstance(error, UnicodeDecodeError):
            line += error.object[: error.start].count(b"\n")
        raise InputError(
            f"{path}, row {line}: not {encoding.upper()} text, as the rest is. "
            "Save the whole file in one encoding, or set `encoding`"
        ) from None
