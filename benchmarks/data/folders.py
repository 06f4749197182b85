"""Where the converted data sets are kept: a folder for each."""

import shlex
from pathlib import Path

DEFAULT_FOLDER = Path("data")


class DataError(SystemExit):
    """Ends the program with its message and no traceback."""


def folder_of(data: Path, name: str) -> Path:
    if not any((data / name).glob("*")):
        where = "" if data == DEFAULT_FOLDER else f" --data {shlex.quote(str(data))}"
        raise DataError(
            f"The data set {name} is not in {data}. Fetch it with: python -m benchmarks.data {name}{where}"
        )
    return data / name
