"""Get a data set's source files, convert them, check the result, and only then put it in place."""

import shutil
import tempfile
from pathlib import Path

import httpx

from benchmarks.data.checksums import mismatches
from benchmarks.data.folders import DataError
from benchmarks.data.sources import DataSet

_SECONDS_OF_SILENCE = 60


def download(address: str, path: Path) -> Path:
    print(f"Downloading {address}", flush=True)
    try:
        response = httpx.get(address, follow_redirects=True, timeout=_SECONDS_OF_SILENCE)
        cause = "" if response.is_success else f"{response.status_code} {response.reason_phrase}"
    except httpx.HTTPError as error:
        cause = str(error) or type(error).__name__
    if cause:
        raise DataError(
            f"{address} cannot be downloaded: {cause}. Get it another way, and give it with --from."
        )
    path.write_bytes(response.content)
    return path


def local_files(data_set: DataSet, source: Path) -> list[Path]:
    """The file itself, or those with the source's names anywhere in a folder."""
    names = data_set.file_names
    if not source.exists():
        raise DataError(f"{source} does not exist.")
    if source.is_file():
        if len(names) > 1:
            raise DataError(f"This source has {len(names)} files, so give --from the folder that holds them.")
        return [source]
    found = {name: sorted(source.rglob(name)) for name in names}
    for name, paths in found.items():
        if len(paths) != 1:
            raise DataError(f"{source} must hold one file named {name}, and holds {len(paths)}.")
    return [path for (path,) in found.values()]


def fetch(data_set: DataSet, folder: Path, source: Path | None, accepts_mismatch: bool) -> str:
    """Downloads only if there is no local `source`. Returns what was and was not verified."""
    with tempfile.TemporaryDirectory() as scratch:
        (converted := Path(scratch, "converted")).mkdir()
        pairs = zip(data_set.addresses, data_set.file_names, strict=True)
        files = local_files(data_set, source) if source else [download(a, Path(scratch, n)) for a, n in pairs]
        data_set.convert(files, converted)
        faults = mismatches(converted, data_set.checksums)
        warning = "\n".join(
            ["MISMATCH: this is not the data of the manual's figures.", *faults, data_set.caveat]
        )
        if faults and not accepts_mismatch:
            raise DataError(f"{warning}\nNothing was kept. To use it all the same, add --accept-mismatch.")
        shutil.copytree(converted, folder, dirs_exist_ok=True)
    if faults:
        return f"{warning}\nIt is in {folder}. Tables that are measured on it will say so."
    if not data_set.checksums:
        return f"It is in {folder}, NOT VERIFIED: no checksum is known. {data_set.caveat}"
    return f"It is in {folder}, and its checksums are those of the data of the manual's figures."
