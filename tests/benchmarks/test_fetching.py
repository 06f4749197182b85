"""`python -m benchmarks.data`, with a server on 127.0.0.1 in the place of every source."""

import gzip
import hashlib
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from pathlib import Path

import numpy as np
import pytest

from benchmarks.data.__main__ import main
from benchmarks.data.checksums import checksum
from benchmarks.data.folders import DataError
from benchmarks.data.samples import hotels, problems
from benchmarks.data.sources import DATA_SETS
from tests.servers import free_port

HEADER, ROW = (
    "departure_Date,Origin_Destination,Target,0_SeatsSold_sum",
    "2022-09-01T00:00:00.000Z,AAA-BBB,7,7",
)
KEPT = Path("data/booking-curves/curves.csv")


@pytest.fixture(autouse=True)
def asked(tmp_path, monkeypatch):
    """The paths that the server was asked for."""
    paths = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            paths.append(self.path)

    monkeypatch.setenv("no_proxy", "*")
    Path("served").mkdir()
    Path("served/dataset.csv").write_text(f"{HEADER}\n{ROW}\n")
    with HTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path / "served")) as server:
        for name, own in DATA_SETS.items():
            own = replace(
                own, addresses=[f"http://127.0.0.1:{server.server_port}/{n}" for n in own.file_names]
            )
            if name == "booking-curves":
                own = replace(
                    own, checksums={KEPT.name: hashlib.sha256(f"{HEADER}\n{ROW}".encode()).hexdigest()}
                )
            monkeypatch.setitem(DATA_SETS, name, own)
        (thread := threading.Thread(target=server.serve_forever, args=[0.01])).start()
        yield paths
        server.shutdown()
        thread.join()


def test_a_source_is_downloaded_converted_and_verified(asked, capsys):
    main(["booking-curves"])
    assert asked == ["/dataset.csv"]
    assert ROW in KEPT.read_text()
    assert "its checksums are those of the data" in capsys.readouterr().out


@pytest.mark.parametrize("source", ["served", "served/dataset.csv"])
def test_a_local_file_or_folder_needs_no_download(asked, source):
    main(["booking-curves", "--from", source, "--data", "elsewhere"])
    assert ROW in Path("elsewhere/booking-curves/curves.csv").read_text()
    assert not asked


def test_the_list_downloads_nothing(asked, capsys):
    main(["--list"])
    shown = capsys.readouterr().out
    for own in DATA_SETS.values():
        assert all(text in shown for text in (own.licence, *own.addresses, *own.checksums.values()))
    assert not asked


def test_a_mismatch_keeps_the_old_data_and_says_how_to_go_on(capsys):
    main(["booking-curves"])
    Path("served/dataset.csv").write_text(f"{HEADER}\n{ROW}0\n")
    with pytest.raises(DataError, match=r"(?s)MISMATCH.*curves\.csv has the checksum.*--accept-mismatch"):
        main(["booking-curves"])
    assert KEPT.read_text().endswith(",7\n")
    main(["booking-curves", "--accept-mismatch"])
    assert KEPT.read_text().endswith(",70\n")
    assert "MISMATCH" in capsys.readouterr().out


def test_data_with_no_checksum_is_not_called_verified(capsys):
    hotels(Path("served"), np.random.default_rng(0))
    main(["city"])
    assert "NOT VERIFIED" in capsys.readouterr().out
    assert Path("data/city/bookings.csv").exists()


def test_a_failed_download_names_the_address_and_the_other_way(monkeypatch):
    with pytest.raises(DataError, match=r"/data\.parquet cannot be downloaded: 404.*--from"):
        main(["rail"])
    closed = replace(DATA_SETS["rail"], addresses=[f"http://127.0.0.1:{free_port()}/data.parquet"])
    monkeypatch.setitem(DATA_SETS, "rail", closed)
    with pytest.raises(DataError, match=r"/data\.parquet cannot be downloaded: .*--from"):
        main(["rail"])
    assert not Path("data").exists()


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("nowhere", "nowhere does not exist"),
        ("served/bounds.json", "has 26 files, so give --from the folder"),
        ("served", "must hold one file named rm_200_4_1.0_4.0.txt, and holds 0"),
    ],
)
def test_a_source_of_several_files_needs_them_all(source, message):
    problems(Path("served"), np.random.default_rng(0))
    with pytest.raises(DataError, match=message):
        main(["hub-and-spoke", "--from", source])


def test_a_checksum_ignores_order_ids_and_compression_and_nothing_else(tmp_path):
    def of(name, text):
        Path(name).write_bytes(gzip.compress(text) if name.endswith(".gz") else text)
        return checksum(tmp_path, name)

    first = of("a.csv", b"booking_id,seats\nR1,1\nR2,2\n")
    assert of("a.csv.gz", b"booking_id,seats\r\nX9,2\r\nX8,1") == first
    assert of("a.csv", b"booking_id,seats\nR1,1\nR2,3\n") != first
    assert of("a.csv", b"booking_id,seats\nR1,1\nR2,2\nR3,2\n") != first
    assert of("a.txt", b"1\n2\n3") != of("a.txt", b"1\n3\n2")
