"""The command line that the benchmarks share."""

import argparse
from pathlib import Path

from benchmarks.data.folders import DEFAULT_FOLDER


def parser_for(doc: str | None, has_data: bool = False) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=doc, formatter_class=argparse.RawDescriptionHelpFormatter)
    if has_data:
        parser.add_argument(
            "--data", type=Path, default=DEFAULT_FOLDER, metavar="FOLDER", help="of the real data (data/)"
        )
    return parser
