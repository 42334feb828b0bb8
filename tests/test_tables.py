"""The reader of CSV files and DataFrames."""

import tracemalloc
from datetime import date
from io import BytesIO, StringIO

import pandas as pd
import pytest

from pricing_core import PricingError
from pricing_core.tables import Column, ColumnKind, open_table
from tests.sheets import workbook

COLUMNS = [
    Column("id", ColumnKind.TEXT),
    Column("size", ColumnKind.NUMBER, ("qty",)),
    Column("day", ColumnKind.DATE),
]
PLAIN = "id,size,day\nZoë,1234.5,2027-06-18\n007,0.25,2027-04-03\n"
ROWS = [
    {"id": "Zoë", "size": 1234.5, "day": "2027-06-18"},
    {"id": "007", "size": 0.25, "day": "2027-04-03"},
]


def read(source, wanted=COLUMNS, **options):
    source = StringIO(source) if isinstance(source, str) else source
    with open_table(source, wanted, **options) as table:
        return list(table)


def loose(names):
    return [Column(name, ColumnKind.ANY) for name in names]


def values(source, **options):
    return [row.values for row in read(source, **options)]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, newline):
    assert values(BytesIO(PLAIN.replace("\n", newline).encode(encoding))) == ROWS


def test_a_guessed_code_page_is_noted_and_another_can_be_named():
    data = "id,size\nЖук,1".encode("cp1251")
    with open_table(BytesIO(data), COLUMNS) as table:
        assert "Windows-1252" in table.notes[0]
    assert values(BytesIO(data), encoding="cp1251")[0]["id"] == "Жук"


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nID;Qty;Day\nZoë;1.234,5;18.06.2027\n007;25%;3.4.27",
        "id\t SIZE ($) \tday\nZoë\t1 234,5\t18/06/2027\n007\t0,25\t03/04/2027",
        'Trades, June\n,,\nid, size, day\nZoë, "$1,234.50", 6/18/2027\n,,\n#\n007, .25, 4/3/2027',
        "|id|size|day|\n0|Zoë|1'234.5|Fri Jun 18 2027|\n|id|size|day|\n1|007|2.5E-1|3-Apr-27|",
        "id,size,day\nZoë,1234.5,46556\n007,0.25,2027-04-03 00:00:00",
    ],
)
def test_dialects_and_spellings(text):
    assert values(text) == ROWS


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("id,size\na,1.234", 1.234),
        ("id;size\na;1.234\nb;0,5", 1234),
        ("id;size\na;1,234\nb;0,5", 1.234),
        ('id,size\na,"1,234"\nb,0.5', 1234),
        ("id,size\na,(3)", -3),
        ("id,size\na,−３", -3),
    ],
)
def test_other_rows_settle_a_number(text, size):
    assert values(text)[0]["size"] == size


def test_a_time_of_day_is_kept():
    assert values("id,day\na,6/18/2027 4:00 PM\nb,2027-06-18T12:15:00-05:00") == [
        {"id": "a", "day": "2027-06-18T16:00:00"},
        {"id": "b", "day": "2027-06-18T12:15:00-05:00"},
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "id,day\na,05/05/2027\nb,03/04/2027",
            "line 3.*2027-04-03 with the day first or 2027-03-04",
        ),
        ("id,day\na,18/06/2027\nb,06/18/2027\nc,03/04/2027", "line 4.*ambiguous"),
        ("id;size\na;1.234", "line 2.*ambiguous"),
        ('id,size\na,"1,234"', "line 2.*ambiguous"),
        ("id,size,Size\na,1,2", "columns 2 and 3 both hold size"),
        ('id,size\n"a,1\nb,2\nc,3', "line 2.*quotation mark"),
        ("a,1\nb,2", "has no header"),
        ("", "has no header"),
    ],
)
def test_what_cannot_be_settled_is_refused_with_its_cause(text, message):
    with pytest.raises(PricingError, match=message):
        read(text)


def test_a_workbook_is_recognised():
    with pytest.raises(PricingError, match="save the sheet as CSV"):
        read(BytesIO(b"PK\x03\x04...."))


def test_a_bad_cell_costs_only_its_row_and_lines_count_those_inside_quotes():
    first, second, third = read('id,size,day\n"a\nb",1,\nc,one,2027-02-30\nNA,N/A,')
    assert (first.line, first.values, first.faults) == (2, {"id": "a\nb", "size": 1}, ())
    assert (second.line, [fault.field for fault in second.faults]) == (4, [("size",), ("day",)])
    assert (third.values, third.faults) == ({"id": "NA"}, ())


@pytest.mark.parametrize("through_a_file", [True, False])
def test_documents_flattened_by_pandas_come_back(through_a_file):
    documents = [
        {"id": "=1+1", "strike": [90, 100.5], "live": True, "barrier": {"fixings": {"count": 126}}},
        {"id": "0042", "occupation": [{"type": "step", "below": 90}], "expiry": "2027-06-18"},
        {"id": "x", "live": False, "barrier": {"fixings": {"at": ["2027-06-18", "2027-07-16"]}}},
    ]
    frame = pd.json_normalize(documents)
    rows = read(frame.to_csv() if through_a_file else frame, [*COLUMNS, *loose(frame.columns[1:])])
    assert [row.nested() for row in rows] == documents


def test_a_column_cannot_be_both_a_value_and_an_object():
    [row] = read("id,Barrier,Barrier.Lower\na,1,2", loose(["barrier", "barrier.lower"]))
    with pytest.raises(PricingError, match=r"barrier\.lower: cannot be combined"):
        row.nested()


def test_a_large_file_is_never_held(tmp_path):
    path = tmp_path / "large.csv"
    path.write_text("id,size\n" + f"{'x' * 20_000},1\n" * 1000)
    tracemalloc.start()
    with open_table(path, COLUMNS) as table:
        total = sum(row.values["size"] for row in table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (total, len(table)) == (1000, 1000)
    assert peak < path.stat().st_size / 4


@pytest.mark.parametrize("source", ["id,size\na,1e999\nb,2", "id,size\na,-1e999%\nb,2", None])
def test_a_number_beyond_the_floats_is_a_fault_of_its_row(source):
    bad, good = read(source or pd.DataFrame({"id": ["a", "b"], "size": [float("inf"), 2]}))
    assert [fault.field for fault in bad.faults] == [("size",)]
    assert (bad.values, good.values) == ({"id": "a"}, {"id": "b", "size": 2})


def test_a_failed_formula_is_a_fault():
    (row,) = read("id,size\na,#N/A")
    assert (row.values, [fault.field for fault in row.faults]) == ({"id": "a"}, [("size",)])


HEADER = ["id", "size", "day"]


def test_a_workbook_is_read_like_a_file():
    def edit(sheet):
        sheet["B4"].number_format = "0%"

    rows = [["Title"], HEADER, ["Zoë", 1234.5, date(2027, 6, 18)], ["007", 0.25, "3 Apr 2027"]]
    assert values(workbook(edit, Sheet=rows)) == ROWS


def test_a_merged_cell_counts_in_each_of_its_rows():
    rows = [HEADER, ["a", 5], ["b"]]
    file = workbook(lambda sheet: sheet.merge_cells("B2:B3"), Sheet=rows)
    assert [row["size"] for row in values(file)] == [5, 5]


def test_a_table_on_each_of_two_sheets_needs_a_choice(tmp_path):
    path = tmp_path / "two.xlsx"
    sheets = {"Notes": [["Hello"]], "May": [HEADER, ["a", 1]], "June": [HEADER, ["b", 2]]}
    path.write_bytes(workbook(**sheets).read())
    with pytest.raises(PricingError, match=r"May, June.*xlsx#May"):
        read(path)
    assert values(tmp_path / "two.xlsx#june") == [{"id": "b", "size": 2}]
    with pytest.raises(PricingError, match="its sheets are Notes, May, June"):
        read(tmp_path / "two.xlsx#July")
