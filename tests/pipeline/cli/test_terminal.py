import json
from datetime import date, timedelta
from pathlib import Path

import pytest
import typer

from pipeline.cli.options import parse_date
from pipeline.cli.printing.tables import Format, print_rows
from tests.user import AS_OF, seatline, small_airline


def test_a_wide_table_is_split_into_parts_that_repeat_its_keys_and_cut_no_number(capsys):
    names = [f"revenue_of_week_{n}" for n in range(9)]
    rows = [
        {"flight": "SL1", "policy": policy} | {name: base + n for n, name in enumerate(names)}
        for policy, base in (("network", 123_456_780.25), ("emsrb", -1000.5))
    ]
    print_rows(rows, list(rows[0]), Format.table)
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80
    for row in rows:
        own = [line.split()[2:] for line in lines if line.split()[:2] == ["SL1", row["policy"]]]
        assert len(own) == 3
        assert [word for words in own for word in words] == [f"{row[name]:,.2f}" for name in names]


def test_long_text_wraps_and_loses_no_word(capsys):
    detail = "the limits of 2026-03-02 hold 1,234,567 [bold] seats " * 5
    print_rows([{"check": "limits", "detail": detail}], ["check", "detail"], Format.table)
    lines = capsys.readouterr().out.splitlines()
    assert max(map(len, lines)) <= 80
    assert " ".join(lines[2:]).split() == ["limits", *detail.split()]


@pytest.mark.parametrize(
    "text", ["2026-03-25", "20260325", "25MAR26", "25.3.2026", "3/25/2026", "March 25, 2026"]
)
def test_dates_are_taken_as_in_files(text):
    assert parse_date(text) == date(2026, 3, 25)


def test_an_ambiguous_date_needs_date_order(monkeypatch):
    with pytest.raises(typer.BadParameter, match="may be 2026-02-03 or 2026-03-02"):
        parse_date("02/03/2026")
    with pytest.raises(typer.BadParameter, match="not a date such as"):
        parse_date("2026-02-30")
    monkeypatch.setenv("SEATLINE_DATE_ORDER", "dmy")
    assert parse_date("02/03/2026") == date(2026, 3, 2)
    with pytest.raises(typer.BadParameter, match="is dmy"):
        parse_date("3/25/2026")


def test_a_change_of_policy_is_said_and_hints_keep_the_policy():
    folder, run = small_airline(), ("run", "--as-of", AS_OF)
    first = seatline(*run, "--input", folder, "--policy", "emsrb")
    assert "changes the policy" not in first.err
    assert "give every run --policy emsrb" in first.out
    assert "Next: seatline run --policy emsrb\n" in seatline("ingest", folder).out
    assert "changes the policy" not in seatline(*run, "--policy", "emsrb").err
    said = "from emsrb to partitioned. To keep emsrb, run with --policy emsrb"
    assert said in seatline(*run, "--flight", "SL1").err
    assert "Next: seatline run\n" in seatline("ingest", folder).out


def test_db_takes_a_file_and_the_commands_fit_80_columns():
    db, day = ("--db", "mine.db"), AS_OF - timedelta(days=1)
    seatline("run", "--as-of", AS_OF, "--input", small_airline(), *db)
    assert Path("mine.db").exists()
    assert len(json.loads(seatline("limits", "SL1", "2JUN25", "--format", "json", *db).out)) == 6
    for out in (
        seatline("limits", "SL1", AS_OF, *db).out,
        seatline("status", *db, expect=1).out,
        seatline("backtest", "--from", day, "--to", day, *db).out.partition("Backtest ")[0],
    ):
        assert max(map(len, out.splitlines())) <= 80
