"""Download a real data set from its source, or take a local copy, and convert it for the benchmarks."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.data.fetching import fetch
from benchmarks.data.sources import DATA_SETS
from benchmarks.options import parser_for


def main(arguments: Sequence[str] | None = None) -> None:
    parser = parser_for(__doc__, has_data=True)
    parser.prog = "python -m benchmarks.data"
    parser.add_argument("name", nargs="?", choices=DATA_SETS)
    parser.add_argument("--list", action="store_true", help="show addresses, licences and checksums")
    parser.add_argument(
        "--from", dest="source", type=Path, metavar="FILE", help="or a folder. Nothing is then downloaded"
    )
    parser.add_argument("--accept-mismatch", action="store_true", help="keep data that fails its checksum")
    options = parser.parse_args(arguments)
    if options.list:
        for name in [options.name] if options.name else DATA_SETS:
            own = DATA_SETS[name]
            sums = [f"SHA-256 of the converted {file}: {value}" for file, value in own.checksums.items()]
            print(
                name,
                f"Licence: {own.licence}",
                *own.addresses,
                *sums or ["No checksum"],
                own.caveat,
                sep="\n  ",
            )
    elif options.name:
        own = DATA_SETS[options.name]
        print(f"Licence: {own.licence}")
        print(fetch(own, options.data / options.name, options.source, options.accept_mismatch))
    else:
        parser.error("name a data set, or give --list")


if __name__ == "__main__":
    main()
