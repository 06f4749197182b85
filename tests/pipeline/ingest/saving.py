"""Saves a table of typed values in the ways that exports and spreadsheets do."""

import csv
import gzip
import io
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet

DATE_FORMS = (
    "{:%Y-%m-%d}".format,
    "{:%Y-%m-%dT13:45:00}".format,
    "{:%Y-%m-%d 23:59:59.5+09:00}".format,
    "{:%d.%m.%Y 00:00}".format,
    "{0.month}/{0.day}/{0.year} 1:05 PM".format,
    "{:%d/%m/%Y}".format,
    lambda day: f"{day:%d%b%y}".upper(),
    "{:%A, %B %d, %Y}".format,
    "{:%Y%m%d}".format,
    lambda day: str((day - date(1899, 12, 30)).days),
)
AMOUNT_FORMS = (
    "{:.2f}".format,
    "${:,.2f}".format,
    lambda amount: f"{amount:,.2f} €".translate(str.maketrans(",.", ".,")),
    lambda amount: f"EUR {amount:,.2f}".translate(str.maketrans(",.", "\xa0,")),
    lambda amount: f"CHF {amount:,.2f}".replace(",", "'"),
)
ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")


def as_text(rows, date_form, amount_form):
    forms = {date: date_form, float: amount_form, type(None): lambda _: ""}
    return [[forms.get(type(value), str)(value) for value in row] for row in rows]


def save_text(path, rows, encoding="utf-8", separator=",", line_end="\n", packing=None):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end).writerows(rows)
    content = text.getvalue().encode(encoding)
    if packing == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("export/data.csv", content)
            archive.writestr("__MACOSX/export/._data.csv", b"\0\5")
    else:
        Path(path).write_bytes(gzip.compress(content) if packing else content)


def save_workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def save_parquet(path, header, rows):
    columns = [pa.array(column) for column in zip(*rows, strict=True)]
    pyarrow.parquet.write_table(pa.table(columns, names=header), path)
