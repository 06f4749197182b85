"""Checksums of converted files, which do not depend on the rows' order, made-up ids or compression."""

import gzip
import hashlib
from collections.abc import Mapping
from pathlib import Path


def canonical_lines(path: Path) -> list[bytes]:
    content = path.read_bytes()
    lines = (gzip.decompress(content) if path.suffix == ".gz" else content).splitlines()
    if ".csv" not in path.suffixes:
        return lines
    if lines[0].startswith(b"booking_id,"):
        lines = [line.partition(b",")[2] for line in lines]
    return [lines[0], *sorted(lines[1:])]


def checksum(folder: Path, pattern: str) -> str:
    """SHA-256 of the files that match, in the order of their names."""
    lines = [line for path in sorted(folder.glob(pattern)) for line in canonical_lines(path)]
    return hashlib.sha256(b"\n".join(lines)).hexdigest()


def mismatches(folder: Path, expected: Mapping[str, str]) -> list[str]:
    found = {pattern: checksum(folder, pattern) for pattern in expected}
    return [
        f"{pattern} has the checksum {found[pattern]}, and not {own}"
        for pattern, own in expected.items()
        if found[pattern] != own
    ]
