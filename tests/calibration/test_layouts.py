"""One chain, written as many vendors write it, gives the same quotes or one clear refusal."""

import json
import re
import shlex
from datetime import date
from io import StringIO

import pandas as pd
import pytest

from app.cli import main
from pricing_core import (
    BlackScholes,
    Contract,
    Market,
    PricingError,
    calibrate,
    implied_vol,
    price,
    read_quotes,
    to_wire,
)
from tests.sheets import workbook

TODAY, JUNE, SEPTEMBER = date(2027, 3, 15), date(2027, 6, 4), date(2027, 9, 3)
MARKET = Market(spot=100, rate=0.04, valuation_date=TODAY)
STRIKES = (90, 95, 100, 105, 110)


def listed(day, strike, vol=0.2):
    """What a template may say of one strike: `c` and `p` are the prices, `cb` the call's bid."""
    contract = Contract(payoff=["call", "put"], strike=strike, expiry=day)
    c, p = price(BlackScholes(vol=vol), MARKET, contract, greeks=[]).price.ravel().round(4).tolist()
    ends = {"cb": c - 0.02, "ca": c + 0.02, "pb": p - 0.02, "pa": p + 0.02}
    days = (day - TODAY).days
    row = {"d": day, "k": strike, "kk": strike * 1000, "c": c, "p": p, "n": days, "t": days / 365}
    return row | {name: round(value, 4) for name, value in ends.items()}


ROWS = [listed(day, strike) for day in (JUNE, SEPTEMBER) for strike in STRIKES]
DEARER = [listed(day, strike, 0.25) for day in (JUNE, SEPTEMBER) for strike in STRIKES]
QUOTES = [
    {"strike": row["k"], "expiry": str(row["d"]), "payoff": side}
    | {"bid": row[f"{side[0]}b"], "ask": row[f"{side[0]}a"]}
    for row in ROWS
    for side in ("call", "put")
]
LONG = "{d},{k},C,{cb},{ca}\n{d},{k},P,{pb},{pa}"
HEAD = "expiry,strike,type,bid,ask"


def written(header, template, rows=ROWS):
    return "\n".join(filter(None, [header, *(template.format(**row) for row in rows)])) + "\n"


def read(text, **options):
    return read_quotes(StringIO(text), **options)


def in_order(quotes):
    return sorted(quotes, key=lambda quote: (quote["expiry"], quote["strike"], quote["payoff"]))


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command on a chain's text, and gives its status, its vols and its other lines."""
    monkeypatch.chdir(tmp_path)

    def run(text, *options, market=MARKET):
        (tmp_path / "chain.csv").write_text(text)
        (tmp_path / "market.json").write_text(json.dumps(to_wire(market)))
        (tmp_path / "flat.json").write_text('{"type": "black_scholes", "vol": 0.3}')
        arguments = ["chain.csv", "--market", "market.json", "--model", "flat.json", *options]
        status = main(["calibrate", *arguments])
        out, err = capsys.readouterr()
        vols = out and {round(quote["implied_vol"], 3) for quote in json.loads(out)["quotes"]}
        return status, vols, err.splitlines()

    return run


CBOE = "Last Sale,Net,Bid,Ask,Vol"
WIDE = {
    "repeated": (
        f"ABC INC,Last: 100,Change: 0\nMar 15 2027 @ 16:00 ET,Bid,99,Ask,101,Vol,5\n"
        f"Expiration Date,Calls,{CBOE},Strike,Puts,{CBOE}",
        "{d:%m/%d/%Y},ABC{d:%y%m%d}C{kk:08},0,0,{cb},{ca},7,{k},ABC{d:%y%m%d}P{kk:08},0,0,{pb},{pa},9",
    ),
    "mirrored": (
        "CALLS,,PUTS\n,Expiry,IV,BID QTY,BID,ASK,STRIKE,BID,ASK,BID QTY,IV,",
        ",{d},20,75,{cb},{ca},{k},{pb},{pa},75,-,",
    ),
    "puts first": ("Expiry,Bid,Ask,Strike,Bid,Ask", "{d},{pb},{pa},{k},{cb},{ca}"),
    "as pandas saves it": ("Expiry,Bid,Ask,Strike,Bid.1,Ask.1", "{d},{cb},{ca},{k},{pb},{pa}"),
    "headed": (
        "Expiration,Close,Strike,Put Bid,Put Ask,Call Bid,Call Ask",
        "{d:%Y%m%d},100,{k},{pb},{pa},{cb},{ca}",
    ),
    "suffixed": ("expiry,K,bid_CE,ask_CE,Bid (Put),Ask (Put)", "{d},{k},{cb},{ca},{pb},{pa}"),
    "bracketed": (
        "[QUOTE_DATE], [EXPIRE_DATE], [DTE], [C_IV], [C_BID], [C_ASK], [STRIKE], [P_BID], [P_ASK]",
        "2027-03-15, {d}, {n}, 0.2, {cb}, {ca}, {k}.000000, {pb}, {pa}",
    ),
    "with tickers": (
        "Strike,Ticker,Bid,Ask,Strike,Ticker,Bid,Ask",
        "{k},ABC US {d:%m/%d/%y} C{k} Equity,{cb},{ca},{k},ABC {d:%m/%d/%y} P{k},{pb},{pa}",
    ),
    "older symbols": (
        f"Calls,{CBOE},Puts,{CBOE},",
        "27 {k}.00 (ABC27{d:%d}{m[0]}{k}),0,0,{cb},{ca},0,"
        "27 {k}.00 (ABC27{d:%d}{m[1]}{k}),0,0,{pb},{pa},0,",
    ),
    "crypto": (
        "instrument_name,best_bid_price,best_ask_price",
        "ABC-{d:%d%b%y}-{k}-C,{cb},{ca}\nABC-{d:%d%b%y}-{k}-P,{pb},{pa}",
    ),
    "CE and PE": ("XpryDt,StrkPric,Kind,Bid,Ask", LONG.replace("C,", "CE,").replace("P,", "PE,")),
    "another type": ("type,expiry,strike,side,bid,ask", "EU," + LONG.replace("\n", "\nEU,")),
}


@pytest.mark.parametrize("name", WIDE)
def test_a_layout_gives_the_same_quotes(name):
    rows = [row | {"m": "FR" if row["d"] == JUNE else "IU"} for row in ROWS]
    assert in_order(read(written(*WIDE[name], rows))) == QUOTES


@pytest.mark.parametrize("name", ["repeated", "headed"])
def test_a_frame_and_a_workbook_are_read_as_the_file_is(name):
    header, template = WIDE[name]
    text = written(header.splitlines()[-1], template)
    frame = pd.read_csv(StringIO(text))
    rows = [text.splitlines()[0].split(","), *frame.to_numpy().tolist()]
    assert in_order(read_quotes(frame)) == in_order(read_quotes(workbook(Chain=rows))) == QUOTES


@pytest.mark.parametrize("above", [False, True])
def test_an_expiry_may_head_its_own_section(above):
    header, template = "Strike,Bid,Ask,Strike,Bid,Ask\n", "{k},{cb},{ca},{k},{pb},{pa}"
    june, september = (written("", template, rows) for rows in (ROWS[:5], ROWS[5:]))
    top = ["4-Jun-27 (81d); CSize 100\n", header][:: 1 if above else -1]
    assert read("".join([*top, june, "Expiry: 3 Sep 2027,,\n", september])) == QUOTES


def test_a_side_that_is_not_listed_is_no_quote():
    chain = read("Expiry,Strike,Call,Put\n0.5,90,12,\n0.5,110,-,11")
    assert [(q["strike"], q["payoff"], q["price"]) for q in chain] == [
        (90, "call", 12),
        (110, "put", 11),
    ]


SMILES = [(0.25, 90, 0.22), (0.25, 100, 0.2), (0.25, 110, 0.18), (0.5, 90, 0.21), (0.5, 100, 0.2)]


@pytest.mark.parametrize(
    "text",
    [
        "Expiry,90,100,110\n0.25,22%,20%,18%\n0.5,21%,20%,",
        "Vols\nSpot,100\n,90,100,110\n3M,22,20,18\n6M,21,20,-",
        "Tenor (months),Forward,90,100,110\n3,101,0.22,0.2,0.18\n6,102,0.21,0.2,",
        "Strike,3M,6M\n90,0.22,0.21\n100,0.2,0.2\n110,0.18,",
        "Strike / Maturity,0.25,0.5\n90,0.22,0.21\n100,0.2,0.2\n110,0.18,",
        ";0,25;0,5\n90;0,22;0,21\n100;0,2;0,2\n110;0,18;",
    ],
)
def test_a_matrix_runs_either_way(text):
    assert sorted((q["maturity"], q["strike"], q["implied_vol"]) for q in read(text)) == SMILES


def test_a_pivoted_frame_is_a_matrix():
    frame = pd.DataFrame(SMILES, columns=["expiry", "strike", "vol"])
    frame["expiry"] = pd.to_datetime(frame["expiry"].map({0.25: JUNE, 0.5: SEPTEMBER}))
    for index, columns in (("expiry", "strike"), ("strike", "expiry")):
        chain = read_quotes(frame.pivot(index=index, columns=columns, values="vol"))
        assert sorted(map(sorted, map(dict.items, chain))) == sorted(
            map(sorted, map(dict.items, read_quotes(frame)))
        )


def test_an_expiry_column_may_hold_years_and_symbols_beat_a_count_of_days():
    assert read("Expiry,Strike,Volatility\n0.25,90,0.22")[0]["maturity"] == 0.25
    text = written("contractSymbol,strike,iv,timetoMaturity", "ABC{d:%y%m%d}C{kk:08},{k},0.2,{n}")
    assert {quote["expiry"] for quote in read(text)} == {str(JUNE), str(SEPTEMBER)}


def test_the_valuation_date_settles_the_order_of_dates():
    text = written(f"date,{HEAD}", "03/01/2027,{d:%m/%d/%Y},{k},C,{cb},{ca}")
    assert read(text, valuation_date="2027-03-01") == QUOTES[::2]


def dated(stamp, rows):
    return written("", f"{stamp}," + LONG.replace("\n", f"\n{stamp},"), rows)


def rooted(root, rows):
    template = "R{d:%y%m%d}C{kk:08},{cb},{ca}\nR{d:%y%m%d}P{kk:08},{pb},{pa}"
    return written("", template.replace("R", root), rows)


TWO_DAYS = f"date,{HEAD}\n" + dated("2027-03-12", DEARER) + dated(TODAY, ROWS)
TWO_ROOTS = "contract symbol,bid,ask\n" + rooted("SPX", DEARER) + rooted("SPXW", ROWS)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TWO_DAYS, "the 20 not of 2027-03-15 were left out"),
        (
            f"timestamp,{HEAD}\n" + dated(f"{TODAY} 15:00", ROWS) + dated(f"{TODAY} 9:30", DEARER),
            "20 quotes were left out for later ones",
        ),
        (TWO_ROOTS, "20 quotes on SPX were left out"),
        ("symbol,bid,ask\n" + rooted("ABC1", DEARER) + rooted("ABC", ROWS[:5]), "on ABC1"),
        (written("T,K,IV", "{t},{k},20"), "read as percent"),
    ],
    ids=["days", "times", "roots", "adjusted", "percent"],
)
def test_what_a_file_settles_for_itself_is_told(text, words):
    fit = calibrate(BlackScholes(vol=0.3), MARKET, StringIO(text))
    assert {round(quote.implied_vol, 3) for quote in fit.quotes} == {0.2}
    assert words in fit.warnings[0]


def test_implied_vols_keep_their_rows():
    vols = [each.implied_vol for each in implied_vol(MARKET, StringIO(TWO_DAYS))]
    assert vols == [None] * 20 + [pytest.approx(0.2, abs=1e-4)] * 20
    assert len(implied_vol(MARKET, StringIO(TWO_ROOTS))) == 40


def scaled(by):
    return [
        row | {name: row[name] * by for name in ("c", "p", "cb", "ca", "pb", "pa")} for row in ROWS
    ]


MENDED = {
    "strikes": (written(HEAD, LONG.replace("{k}", "{kk}")), "about 1,000 times the spot"),
    "shares of the spot": ("T,90%,100%,110%\n0.5,0.2,0.2,0.2", "shares of the spot"),
    "coin": (written("expiry,K,cp,mark,iv", "{d},{k},C,{c},20", scaled(0.01)), "100 times those"),
    "contracts": (written(HEAD, LONG, scaled(100)), "falls by 100 for each unit"),
    "calls by contract": (written("expiry,K,Call", "{d},{k},{c}", scaled(100)), "other units"),
    "days": (written("Maturity,K,IV", "{n},{k},0.2"), "seem to be days"),
    "calls alone": (written("T,K,Premium", "{t},{k},{c}"), "no column that says call or put"),
    "assets": (f"ticker,{HEAD}\n" + dated("ABC", ROWS) + dated("XYZ", DEARER), "ABC, XYZ"),
    "repeated": (written(f"{HEAD},Bid", "{d},{k},C,{cb},{ca},99"), "columns 4 and 6"),
}


@pytest.mark.parametrize("name", MENDED)
def test_a_refusal_is_one_line_whose_first_option_mends_it(command, name):
    text, words = MENDED[name]
    status, _, lines = command(text)
    (line,) = (line for line in lines if "ignored" not in line)
    assert status == 1
    assert words in line
    ways = re.findall(r"(?:--(?:column|root) (?:'[^']+'|[^\s,]*[^\s,.]) ?)+", line)
    mend = next(way for way in ways if "HEADER" not in way)
    assert command(text, *shlex.split(mend))[:2] == (0, {0.2})


REFUSED = {
    "other days": (TWO_DAYS.replace(str(TODAY), "2027-03-11"), "none is the valuation date"),
    "unexplained": (written(HEAD, LONG, ROWS + DEARER), "20 of its 20 options more than once"),
    "other vols": (written("expiry,K,cp,mark,iv", "{d},{k},C,{c},0.3"), "vols that disagree"),
    "stale vols": (written("expiry,K,cp,last,iv", "{d},{k},C,{c},0.0625"), "vols that disagree"),
    "swapped": (written(HEAD, "{d},{k},P,{cb},{ca}\n{d},{k},C,{pb},{pa}"), "swapped"),
    "two sets of calls": (written("T,K,Last,Last", "{t},{k},{c},{ca}"), "not a call's and a put's"),
    "months": (written(HEAD, LONG.replace("{d}", "{d:%b}")), "--expiry DATE"),
    "payoffs": (written(HEAD, LONG.replace("C,", "1,").replace("P,", "0,")), "payoff=HEADER"),
    "prices": ("T,90,100,110\n0.25,11.8,4.6,0.9\n0.5,13.6,6.7,2.7", "seems to hold prices"),
    "close prices": ("T,98,100,102\n0.25,5.6,4.5,3.5\n0.5,7.7,6.6,5.6", "seems to hold prices"),
    "deltas": ("Tenor,10D,25D,50D\n1M,9,8,7\n2M,9,8,7", "by delta"),
    "a flag": (written("T,K,Call,bid,ask", "{t},{k},1,{cb},{ca}"), "says call or put"),
    "numeric tickers": (f"ticker,{HEAD}\n" + dated(7203, ROWS) + dated(6758, ROWS), "7203, 6758"),
    "other expiries": (
        written("symbol,expiry,bid,ask", "ABC{d:%y%m%d}C{kk:08},{d:%Y-%d-%m},{cb},{ca}"),
        "whose symbol says 2027-06-04",
    ),
    "no quotes": (HEAD, "no quotes"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_settled_is_refused_by_name(command, name):
    text, words = REFUSED[name]
    status, _, lines = command(text)
    assert status == 1
    assert [words in line for line in lines if "ignored" not in line] == [True]


def test_quotes_in_a_request_are_checked_for_their_units_too():
    with pytest.raises(PricingError, match=r"multiply them by 0\.001"):
        calibrate(None, MARKET, [quote | {"strike": quote["strike"] * 1000} for quote in QUOTES])


def test_a_stale_spot_is_not_taken_for_other_units():
    text = written("expiry,K,cp,mark,iv", "{d},{k},C,{c},0.2\n{d},{k},P,{p},0.2")
    stale = Market(spot=104, rate=0.04, valuation_date=TODAY)
    fit = calibrate(BlackScholes(vol=0.3), stale, StringIO(text), imply_forwards=True)
    assert fit.model.vol == pytest.approx(0.2, abs=1e-3)


def test_the_options_name_what_the_file_does_not(command):
    text = written("Basis,Art,Geld,Brief", "{k},C,{cb},{ca}", ROWS[:5])
    names = ["--column", "strike=Basis", "--column", "bid=geld", "--column", "ask=#4"]
    assert "--expiry DATE" in command(text, *names)[2][0]
    assert command(text, *names, "--expiry", str(JUNE))[:2] == (0, {0.2})
    assert "its own expiries" in command(written(HEAD, LONG), "--expiry", str(JUNE))[2][0]


def test_a_named_column_is_the_one_that_is_fitted():
    text = written(f"{HEAD},iv", "{d},{k},C,{cb},{ca},0.5")
    fit = calibrate(BlackScholes(vol=0.3), MARKET, StringIO(text), columns={"implied_vol": "iv"})
    assert {quote.implied_vol for quote in fit.quotes} == {0.5}


@pytest.mark.parametrize(
    ("header", "cells"), [("Price,Vol", "100,{n}"), ("bid,ask,iv", "0,0,1e-5")]
)
def test_volumes_tokens_and_the_assets_price_are_not_quotes(header, cells):
    text = written(f"expiry,strike,type,Last,{header}", "{d},{k},C,{c}," + cells)
    assert [quote["price"] for quote in read(text)] == [row["c"] for row in ROWS]


def test_the_style_is_passed_on(command):
    puts = written(HEAD, "{d},{k},P,{pb},{pa}", ROWS[1:3])
    assert max(command(puts, "--style", "American")[1]) < min(command(puts)[1]) == 0.2


@pytest.mark.parametrize("rule", ["skip", "refuse"])
def test_one_cause_gets_one_message(command, rule):
    unbid = "".join(f"{JUNE},{strike},C,0,0.05\n" for strike in range(150, 250))
    _, _, (line,) = command(written(HEAD, LONG) + unbid, "--on-bad-quote", rule)
    assert re.search(r"line 22: .*bid is zero \(and 99 more like it, at 23, 24", line)
