"""Every row of a book's file ends as a trade, a failure or a refusal, and none is resized."""

import csv
import io
import json
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from app.cli import main
from pricing_core import Barrier, Contract, Fixings, PricingError, book, from_wire, price
from tests.sheets import workbook

MARKET = {"spot": 100, "rate": 0.02, "valuation_date": "2027-03-15"}
A = {"model": {"type": "black_scholes", "vol": 0.25}, "market": MARKET}
HEAD = "id,underlying,quantity,payoff,strike,maturity"


def unit(payoff="put", **terms):
    terms = {"maturity": 1} | terms if "expiry" not in terms else terms
    return float(price(**from_wire(A), contract=Contract(payoff=payoff, strike=100, **terms)))


def valued(source, **options):
    source = io.StringIO(source, newline="") if isinstance(source, str) else source
    return book({"A": A, "7203": A}, source, **options)


def sizes(source, **options):
    return [t.value and round(t.value / t.price, 9) for t in valued(source, **options).trades]


@pytest.fixture
def command(tmp_path, monkeypatch, capsysbinary):
    """Runs the command on a book's text, and gives its status, its output and its other lines."""
    monkeypatch.chdir(tmp_path)

    def run(text, *options, underlyings=None):
        (tmp_path / "book.csv").write_text(text)
        (tmp_path / "a.json").write_text(json.dumps(underlyings or {"A": A}))
        status = main(["book", "book.csv", "--underlyings", "a.json", *options])
        out, err = capsysbinary.readouterr()
        return status, out.decode("utf-8-sig"), err.decode().splitlines()

    return run


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("notes", "line"),
    [
        (['"big client', "", ""], 2),
        (["x", '"', '"', ""], 3),
        (["x", '"', "y", '"'], 3),
        (["x", "", '"last'], 4),
        (['"big', 'a 5" screen', ""], 2),
    ],
)
def test_a_stray_quotation_mark_is_refused_at_its_line(notes, line, newline):
    rows = [f"t{n},A,{n + 1},put,100,1,{note}" for n, note in enumerate(notes)]
    with pytest.raises(PricingError, match=f"line {line}: a quotation mark"):
        valued(newline.join([f"{HEAD},note", *rows, ""]))


@pytest.mark.parametrize("notes", ['","', '"big,5" x', '"big,big"'])
def test_stray_marks_on_one_line_do_not_shift_a_barrier_out_of_its_column(notes):
    text = f"{HEAD},trader,note,barrier.lower\na,A,1,put,100,1,{notes},90"
    with pytest.raises(PricingError, match="line 2: a quotation mark"):
        valued(text)


def test_a_short_row_may_hold_commas_in_quotes():
    rows = 'a,A,"1,000",put,100,0.5,x\nb,A,2,put,100,1,"Ann, Bo"'
    assert sizes(f"{HEAD},note,barrier.lower\n{rows}") == [1000, 2]


def test_a_note_of_several_lines_may_hold_many_commas():
    note = '"Sold to Ann, Bo, Cy, Di, Ed, Flo, Gus, Hal,\nIvy, Jo, Kit, Lou, Max, Ned, Oz and Pat"'
    assert sizes(f"{HEAD},note\na,A,10,put,100,1,{note}\nb,A,-5,put,100,1,") == [10, -5]


def test_a_cell_may_hold_ten_thousand_fixings():
    days = [str(date(2000, 1, 1) + timedelta(n)) for n in range(9_998)]
    days = [day for day in days if day < "2027-03-15"] + ["2027-06-15", "2027-09-15"]
    cell = json.dumps(days).replace('"', '""')
    found = valued(f'{HEAD},barrier.lower,barrier.fixings.at\na,A,1,put,100,1,90,"{cell}"')
    assert found.trades[0].price == unit(barrier=Barrier(lower=90, fixings=Fixings(at=days)))


def test_a_row_above_the_header_or_under_another_is_refused():
    with pytest.raises(PricingError, match="line 1: looks like part"):
        valued(f"a,A,1,put,100,1\n{HEAD}\nb,A,1,put,100,1")
    with pytest.raises(PricingError, match="line 1: looks like part"):
        valued(f"id,underlying,payoff,maturity\na,A,cash,1\n{HEAD}\nb,A,1,put,100,1")
    with pytest.raises(PricingError, match="each of the sheets"):
        valued(workbook(Few=[HEAD.split(",")[:4]], Many=[HEAD.split(",")]))
    with pytest.raises(PricingError, match="line 3: is a header unlike"):
        valued(f"{HEAD}\nb,A,1,put,100,1\nid,underlying,strike,payoff,quantity\nc,A,90,put,5")


@pytest.mark.parametrize("cell", ["-", "N/A", "NULL", "#N/A", "nan", "50%", "TRUE"])
def test_a_quantity_that_is_no_number_fails_its_trade(cell):
    bad, good = valued(f"{HEAD}\na,A,{cell},put,100,1\nb,A,2,put,100,1").trades
    assert (bad.problem.field, good.value) == (("trades", 0, "quantity"), 2 * unit())


@pytest.mark.parametrize("read", [str, lambda text: pd.read_csv(io.StringIO(text))])
def test_an_empty_quantity_is_one_unit_with_a_warning(read):
    found = valued(read(f"{HEAD}\na,A,-5,put,100,1\nb,A,,put,100,1"))
    assert [(t.value / t.price, len(t.warnings)) for t in found.trades] == [(-5, 0), (1, 1)]
    assert "one unit" in found.to_frame()["warnings"][1]


def test_pandas_keeps_a_failed_formula_when_told_to():
    file = io.StringIO(f"{HEAD},barrier.lower\na,A,#N/A,put,100,1,\nb,A,1,put,100,1,#N/A")
    assert valued(pd.read_csv(file, keep_default_na=False)).failed == 2


def test_accountants_spellings_are_read():
    found = valued(f'{HEAD}\na,A,"(1,000)",C,100,1\nb,A,"2,000",p,100,12M')
    assert [each.value for each in found.trades] == [-1000 * unit("call"), 2000 * unit()]


def test_a_quantity_split_at_its_comma_fails():
    text = "id,underlying,payoff,strike,maturity,quantity,note\na,A,put,100,1,-5,000,"
    assert "-5,000" in valued(text).trades[0].problem.detail


@pytest.mark.parametrize(
    "header",
    [
        *("Shares", "Lots", "Nominal", "Amount", "Notional", "No. of contracts", "Quantiy"),
        *("KO level", "Knock-out", "KnockOut", "KI", "Barrier Level", "Barier.Lower", "rebate"),
        *("Buy/Sell", "B/S", "Side", "Exercise style", "occupation.level"),
    ],
)
def test_a_header_like_a_size_or_a_term_is_refused_until_it_is_ignored(header):
    text = f"{HEAD},{header}\na,A,3,put,100,1,90"
    with pytest.raises(PricingError, match="--column ignore=") as refusal:
        valued(text)
    assert header in refusal.value.detail
    assert sizes(text, columns={"ignore": header}) == [3]


def test_sides_are_known_by_their_cells_and_an_unknown_size_gets_a_warning():
    with pytest.raises(PricingError, match=r"Action \(put the sign in quantity"):
        valued(f"{HEAD},Action\na,A,3,put,100,1,Buy\nb,A,3,put,100,1,Sell")
    (trade,) = valued(f"{HEAD.replace('quantity', 'Stk')}\na,A,3,put,100,1").trades
    assert "one unit" in trade.warnings[0]


def test_a_desks_own_columns_are_ignored():
    own = "Trader,Account,Country,Trade Date,Position ID,Premium,Notes,Book"
    own += ",Counterparty,Trade Type,Lots"
    found = valued(f"{HEAD},{own}\na,A,3,put,100,1,[Zoë,7,UK,01/02/2027,8,1.5,x,y,z,OTC,")
    assert found.trades[0].value == 3 * unit()
    assert found.warnings == (f"ignored columns: {own.replace(',', ', ')}",)


def test_the_refusal_shows_the_options_that_mend_it(command):
    text = "id,underlying,Shares,payoff,strike,maturity,KO level\na,A,-1000,C,100,1,90"
    status, out, (line,) = command(text)
    assert (status, out) == (1, "")
    assert "--column quantity=Shares" in line
    assert "--column 'barrier.lower=KO level'" in line
    _, out, _ = command(text, "--column", "quantity=Shares", "--column", "barrier.lower=KO level")
    (row,) = csv.DictReader(io.StringIO(out))
    assert float(row["value"]) == -1000 * unit("call", barrier=Barrier(lower=90))


def test_a_unit_in_a_header_or_a_percentage_is_never_dropped():
    text = "id,underlying,Qty (000s),payoff,strike,Maturity (days)\na,A,-2,put,100,365"
    with pytest.raises(PricingError, match=r"quantity=\*1000"):
        valued(text)
    assert valued(text, columns={"quantity": "*1000"}).trades[0].value == -2000 * unit()
    for header, cell in (("barrier.lower (%)", "90"), ("barrier.lower", "90%")):
        problem = valued(f"{HEAD},{header}\na,A,1,put,100,1,{cell}").trades[0].problem
        assert "percentage" in problem.detail


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"quantity": "Lotz"}, 'no column "Lotz"'),
        ({"quantiy": "strike"}, "try quantity"),
        ({"quantity": "strike", "maturity": "strike"}, "both"),
        ({"quantity": 3}, "as text"),
        (["quantity"], "must be a dict"),
    ],
)
def test_a_wrong_choice_of_columns_is_refused(columns, words):
    with pytest.raises(PricingError, match=words):
        valued(f"{HEAD}\na,A,1,put,100,1", columns=columns)


def test_a_column_that_is_named_for_one_field_is_not_also_read_as_another():
    text = "id,underlying,payoff,Level,strike,maturity\na,A,put,100,90,1"
    found = valued(text, columns={"strike": "Level", "barrier.lower": "strike"})
    assert found.trades[0].price == unit(barrier=Barrier(lower=90))


def test_warnings_reach_the_output_and_are_told_once(command):
    status, out, lines = command(f"{HEAD}\na,A,2,put,100,1\n" + "b,A,,put,100,1\n" * 50)
    rows = list(csv.reader(io.StringIO(out)))
    assert (status, rows[0][-1], rows[1][-1]) == (0, "warnings", "")
    assert {row[-1] for row in rows[2:]} == {"there is no quantity, so the trade is one unit"}
    assert len(lines) == 1
    assert "line 3: there is no quantity, so the trade is one unit (and 49 more" in lines[0]


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_text_becomes_a_formula_however_the_output_is_split(command, delimiter):
    cells = ["x;=1+1;", '"y;""@A1"', "z\t+1", '"w\n=1"', " =1"]
    rows = [f"{cell},A,1,put,100,1" for cell in cells] + ["v,A,;=1+1;,put,100,1"]
    _, out, _ = command("\n".join([HEAD, *rows]))
    split = [cell for row in csv.reader(io.StringIO(out), delimiter=delimiter) for cell in row]
    assert "1+1" in out
    assert [cell for cell in split if cell.lstrip(' "').startswith(("=", "+", "@"))] == []


DAYS = ["2027-06-15", "2027-09-15"]


@pytest.mark.parametrize(
    "fixings",
    [
        pd.to_datetime(DAYS),
        pd.Series(pd.to_datetime(DAYS)),
        np.array(DAYS, "datetime64[ns]"),
        np.array(DAYS, "datetime64[D]"),
        "[2027-06-15, 2027-09-15]",
    ],
    ids=["index", "series", "nanoseconds", "days", "text"],
)
def test_a_frame_takes_any_array_of_dates_and_a_numeric_ticker(fixings):
    terms = {"payoff": "put", "strike": 100, "maturity": 1, "barrier.lower": 90}
    frame = pd.DataFrame({"id": ["a", "b"], "underlying": [7203, np.nan], **terms})
    frame["barrier.fixings.at"] = pd.Series([fixings, None], dtype=object)
    first, second = valued(frame).trades
    assert first.price == unit(barrier=Barrier(lower=90, fixings=Fixings(at=DAYS)))
    assert (first.underlying, second.problem.field) == ("7203", ("trades", 1, "underlying"))


def test_bad_quotes_are_listed_once():
    quotes = [{"strike": 100, "maturity": 1, "implied_vol": -1}] * 200
    rows = io.StringIO(f"{HEAD}\n" + "a,A,1,put,100,1\n" * 3)
    found = book({"A": {"market": MARKET, "quotes": quotes}}, rows)
    problem = found.totals["A"].problem
    assert (len(problem.faults), len(str(problem).splitlines())) == (200, 1)
    for trade in found.trades:
        assert "199 more bad quotes" in str(trade.problem)
        assert len(str(trade.problem)) < 200


def test_a_workbook_keeps_its_types_and_its_failed_formulas():
    rows = [
        ["Positions"],
        ["id", "underlying", "quantity", "payoff", "strike", "expiry", "barrier.lower"],
        [1, 7203, -5, "P", 100, date(2028, 3, 15)],
        [2, "A", 1, "put", 100, date(2028, 3, 15), "#N/A"],
        [3, "A", "=2+3", "put", 100, date(2028, 3, 15)],
    ]
    good, failed, uncalculated = valued(workbook(Trades=rows)).trades
    assert (good.id, good.value) == ("1", -5 * unit(expiry="2028-03-15"))
    assert "#N/A" in failed.problem.detail
    assert "never calculated" in uncalculated.problem.detail
