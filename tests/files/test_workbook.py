import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pytest

import robustnb as rn
from robustnb.files import sources

TABLE = [
    ["Rig 4"],
    [],
    [None, "t [mm]", "y"],
    [None, 1.5, 10],
    [None, "2,5", "#DIV/0!"],
    [None, 3, 30],
]


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def archive(members):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as file:
        for name, text in members.items():
            file.writestr(name, text)
    return content.getvalue()


def ods(rows, manifest=""):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f"<manifest>{manifest}</manifest>",
            "content.xml": f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="runs">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        }
    )


def ods_number(value, repeated=1):
    return (
        f'<table:table-cell table:number-columns-repeated="{repeated}" office:value-type="float" '
        f'office:value="{value}"></table:table-cell>'
    )


def test_the_table_is_found_behind_a_cover_sheet_and_under_a_title(read):
    runs = read(xlsx(cover=[["Report", 2024]], runs=TABLE))
    assert runs["t"].values.tolist() == [1.5, 2.5, 3]
    assert runs["run_message"].values.tolist() == ["", "No value for 'y' in row 5.", ""]


def test_of_two_tables_the_first_is_read_with_a_warning_and_sheet_chooses(read):
    content = xlsx(first=TABLE, second=[["x", "y"], [7, 8], [9, 10]])
    with pytest.warns(rn.RobustnbWarning, match="only 'first' was read. Pass sheet="):
        assert "t" in read(content)
    assert read(content, sheet="second")["x"].values.tolist() == [7, 9]
    assert read(content, sheet=2)["x"].values.tolist() == [7, 9]
    with pytest.raises(rn.InputError, match="Did you mean 'second'"):
        read(content, sheet="secnod")


def test_dates_are_labels_and_a_date_among_numbers_is_named(read):
    day = datetime.datetime(2024, 5, 1)
    runs = read(xlsx(a=[["day", "y"], [day, 1.5], [day, 2.5]]))
    assert (runs["day"].values == np.datetime64("2024-05-01")).all()
    with pytest.raises(rn.InputError, match="'y' holds the text '2024-05-01.*' in row 3"):
        read(xlsx(a=[["x", "y"], [1, 1.4], [2, day], [3, 1.6]]))


def test_an_opendocument_sheet_is_read(read):
    runs = read(ods([ods_number(1.5) + ods_number(3), ods_number(2.5, repeated=2)]))
    assert runs.to_dataarray().values.tolist() == [[1.5, 2.5], [3, 2.5]]


def test_a_workbook_cut_short_anywhere_is_called_damaged(read):
    content = xlsx(runs=TABLE)
    for end in range(10, len(content) - 30, 400):
        with pytest.raises(rn.InputError, match="damaged, cut short"):
            read(content[:end])


def test_workbooks_that_cannot_be_used_say_why(read):
    encrypted = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + "EncryptedPackage".encode("utf-16-le")
    for content, message in (
        (encrypted, "password"),
        (ods([], manifest="<manifest:encryption-data/>"), "password"),
        (encrypted[:8] + bytes(600), "damaged"),
        (archive({"runs.csv": "x,y"}), "zip archive but no workbook"),
        (xlsx(empty=[]), "sheet 'empty' is empty"),
    ):
        with pytest.raises(rn.InputError, match=message):
            read(content)


def test_limits_hold_after_unpacking(read, monkeypatch):
    with pytest.raises(rn.InputError, match="10,001 columns"):
        read(xlsx(a=[{1: 1.0, 10_001: 2.0}]))
    with pytest.raises(rn.InputError, match="16,000 columns"):
        read(ods([ods_number(1, repeated=16_000)]))
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ALL1000000"] = 1
    book.save(far_apart := io.BytesIO())
    with pytest.raises(rn.InputError, match="1,000,000 rows and 1,000 columns"):
        read(far_apart.getvalue())
    content = xlsx(a=[[1.0] * 10] * 300)
    monkeypatch.setattr(sources, "MOST_BYTES", 2 * len(content))
    with pytest.raises(rn.InputError, match="once unpacked"):
        read(content)
