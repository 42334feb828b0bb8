"""Dates become years, and calendars become fixings, as a second library counts them."""

from datetime import UTC, date, datetime, timedelta, timezone

import holidays
import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import pricing_core as core
from pricing_core import PricingError, year_fraction
from pricing_core.engines.interface.request import Request
from pricing_core.market.calendars import zone_of
from pricing_core.market.exchanges import OTHER_CODES

BRAZILIAN = {"day_count": "BUS/252", "calendar": "BVMF"}


def daily(calendar):
    return core.Barrier(lower=90, fixings=core.Fixings(calendar=calendar))


def schedule(today, expiry, barrier, dividends=(), **terms):
    paid = [core.Dividend(at=day, amount=1) for day in dividends]
    market = core.Market(spot=100, rate=0, valuation_date=today, dividends=paid)
    contract = core.Contract(payoff="cash", expiry=expiry, barrier=barrier, **terms)
    return Request(core.BlackScholes(vol=0.2), market, contract).schedules[0]


def fixing_dates(today, expiry, **fixings):
    barrier = core.Barrier(lower=90, fixings=core.Fixings(**fixings))
    end = {"maturity": expiry} if isinstance(expiry, float) else {"expiry": expiry}
    market = core.Market(spot=100, rate=0, valuation_date=today)
    contract = core.Contract(payoff="cash", barrier=barrier, **end)
    (schedule,) = Request(core.BlackScholes(vol=0.2), market, contract).schedules
    start = date.fromisoformat(today)
    return [str(start + timedelta(round(365 * years))) for years in schedule.barrier.fixings.at]


@pytest.mark.parametrize(
    ("start", "end", "days"),
    [
        (date(2027, 3, 4), date(2027, 3, 4), 0),
        (date(2026, 12, 31), date(2027, 7, 1), 182),
        (date(2028, 1, 1), date(2029, 1, 1), 366),
        ("2027-03-04T10:00", "2027-03-04 16:00:00.000", 0.25),
        ("2027-03-04T10:00", "2027-03-06", 2),
        ("2027-03-04", "2027-03-06T23:00-05:00", 2),
        ("2027-03-04T10:00-05:00", "2027-03-04T21:00Z", 0.25),
        (np.datetime64("2027-03-04T10"), pd.Timestamp("2027-03-04 22:00"), 0.5),
        (np.datetime64("2027-03-04"), np.datetime64("2027-03-05T06:00:00.000000000"), 1),
        # The clocks go forward in between.
        (
            pd.Timestamp("2027-03-13 16:00", tz="America/New_York"),
            pd.Timestamp("2027-03-14 17:00", tz="America/New_York"),
            1,
        ),
    ],
)
def test_actual_days_are_counted(start, end, days):
    assert year_fraction(start, end) == days / 365
    assert year_fraction(start, end, "ACT/360") == days / 360


@pytest.mark.parametrize(
    ("spelling", "days"),
    [("ACT/365", 365), ("Actual365Fixed", 365), ("Actual/365 (Fixed)", 365), ("a/360", 360)],
)
def test_the_usual_spellings_are_read(spelling, days):
    assert year_fraction("2027-01-01", "2027-01-02", spelling) == 1 / days


def test_business_days_are_counted_as_quantlib_counts_them():
    theirs = ql.Business252(ql.Brazil(ql.Brazil.Exchange))
    for offset, length in np.random.default_rng(0).integers(0, 1500, (100, 2)).tolist():
        start = date(2024, 1, 1) + timedelta(offset)
        end = start + timedelta(length)
        expected = theirs.yearFraction(ql.Date.from_date(start), ql.Date.from_date(end))
        assert year_fraction(start, end, "BUS/252", "BVMF") == pytest.approx(expected, abs=1e-15)


def test_hours_count_on_business_days_only():
    friday, saturday, monday = "2027-03-05T18:00", "2027-03-06T12:00", "2027-03-08T06:00"
    assert year_fraction(friday, saturday, "BUS/252", "weekdays") == 0.25 / 252
    assert year_fraction(friday, monday, "BUS/252", "weekdays") == 0.5 / 252


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("XNYS", ql.UnitedStates(ql.UnitedStates.NYSE)),
        ("xlon", ql.UnitedKingdom(ql.UnitedKingdom.Exchange)),
        ("ECB", ql.TARGET()),
        ("Weekdays", ql.WeekendsOnly()),
    ],
)
def test_a_calendar_fixes_on_quantlibs_business_days(ours, theirs):
    expected = theirs.businessDayList(ql.Date(16, 3, 2027), ql.Date(17, 3, 2034))
    assert fixing_dates("2027-03-15", "2034-03-17", calendar=ours) == [d.ISO() for d in expected]


def test_weeks_and_months_count_back_from_expiry_and_move_forward():
    # Good Friday is on the 26th.
    weekly = fixing_dates("2027-03-12", "2027-04-02", calendar="XNYS", every="week")
    assert weekly == ["2027-03-19", "2027-03-29", "2027-04-02"]
    monthly = fixing_dates("2027-01-31", "2027-08-31", calendar="XNYS", every="month")
    days = ["02-01", "03-01", "03-31", "04-30", "06-01", "06-30", "08-02", "08-31"]
    assert monthly == [f"2027-{day}" for day in days]


def test_a_calendar_goes_with_a_maturity_in_years():
    by_date = fixing_dates("2027-03-15", "2027-04-02", calendar="XNYS")
    assert fixing_dates("2027-03-15", 18 / 365, calendar="XNYS") == by_date
    assert fixing_dates("2027-03-15", 17.9 / 365, calendar="XNYS") == by_date[:-1]


def test_a_plain_date_takes_the_expirys_time_of_day_in_its_offset():
    def hours_to_fixing(expiry):
        barrier = core.Barrier(lower=90, fixings=core.Fixings(at=["2027-03-16"]))
        return 365 * 24 * schedule("2027-03-15T14:00Z", expiry, barrier).barrier.fixings.at[0]

    # One instant, on two different days.
    expiry = datetime(2027, 4, 2, 2, tzinfo=UTC)
    assert hours_to_fixing(expiry) == pytest.approx(12)
    assert hours_to_fixing(expiry.astimezone(timezone(timedelta(hours=-4)))) == pytest.approx(36)


def test_a_calendar_is_known_by_the_usual_codes_and_only_as_far_as_its_holidays():
    assert core.Fixings(calendar="xtks") == core.Fixings(calendar="XJPX")
    # Taiwan worked on Saturday the 8th, and its exchange did not.
    assert fixing_dates("2025-02-06", "2025-02-10", calendar="XTAI") == ["2025-02-07", "2025-02-10"]
    assert len(fixing_dates("2034-12-01", "2035-12-01", calendar="NSE")) < 252
    with pytest.raises(PricingError, match="XNSE is known from 2001 to 2035"):
        fixing_dates("2035-12-01", "2036-12-01", calendar="XNSE")
    with pytest.raises(PricingError, match=r"'XTSE' \(toronto stock exchange\)"):
        core.Fixings(calendar="XTSEE")


def test_every_exchange_has_a_zone():
    codes = [*holidays.list_supported_financial(), *OTHER_CODES]
    assert [code for code in codes if not zone_of(core.Fixings(calendar=code).calendar)] == []


@pytest.mark.parametrize("calendar", ["XNYS", "weekdays"])
@pytest.mark.parametrize("ends", [("2027-10-05", "2027-11-30"), ("2027-02-02", "2027-03-30")])
def test_midnights_across_a_change_of_clocks_fix_on_the_same_days_as_plain_dates(calendar, ends):
    zoned = [pd.Timestamp(day, tz="America/New_York") for day in ends]
    found, plain = (schedule(*days, daily(calendar), dividends=ends) for days in (zoned, ends))
    assert found.barrier.fixings.at == pytest.approx(plain.barrier.fixings.at, abs=1.01 / 24 / 365)
    assert [payout.time for payout in found.payouts] == [found.maturity]


@pytest.mark.parametrize("convention", [{}, BRAZILIAN])
def test_the_offset_in_which_an_instant_is_written_does_not_move_an_exchanges_fixings(convention):
    ends = [
        pd.Timestamp(day, tz="America/New_York") for day in ("2027-10-07 16:00", "2027-11-29 16:00")
    ]
    home, *abroad = (
        schedule(
            *(end.tz_convert(zone) for end in ends), daily("XNYS"), ["2027-10-19"], **convention
        )
        for zone in ("America/New_York", "UTC", "Asia/Tokyo")
    )
    assert abroad == [home, home]
    assert len(home.barrier.fixings.at) == 36
    assert home.payouts[0].time == home.barrier.fixings.at[7]


def test_a_second_exchange_fixes_on_its_own_days():
    step = core.DiscreteStep(below=90, decay=0.1, fixings=core.Fixings(calendar="XNYS"))
    # In Tokyo, these are Saturday the 5th and Saturday the 12th.
    ends = "2027-06-04T16:00-04:00", "2027-06-11T16:00-04:00"
    found = schedule(*ends, daily("XJPX"), occupation=step)
    assert 365 * np.array(found.clauses[0].fixings.at) == pytest.approx([3, 4, 5, 6, 7])
    assert 365 * np.array(found.barrier.fixings.at) == pytest.approx([2, 3, 4, 5, 6])


def test_under_business_days_the_dates_say_what_is_past_and_what_is_late():
    saturday, sunday, monday = (f"2027-03-{day}" for day in (13, 14, 15))
    found = schedule(saturday, "2027-03-17", daily("BVMF"), [saturday, sunday, monday], **BRAZILIAN)
    first, second = (payout.time for payout in found.payouts)
    assert 0 < first < second == found.barrier.fixings.at[0] < 1e-12
    assert found.barrier.fixings.at[1:] == (1 / 252, 2 / 252)

    found = schedule("2027-03-01", saturday, None, [saturday, sunday, monday], **BRAZILIAN)
    assert [payout.time for payout in found.payouts] == [found.maturity] == [10 / 252]
    assert schedule(saturday, monday, None, **BRAZILIAN).maturity == 0
    assert len(schedule(saturday, monday, None, [monday], **BRAZILIAN).payouts) == 1


@pytest.mark.parametrize("year", [2027, 2007])
def test_new_york_fixes_in_order_over_carnival(year):
    carnival = ["2027-02-08", "2027-02-09", "2027-02-10"]
    found = schedule(f"{year}-02-01", "2027-02-10", daily("XNYS"), carnival[1:2], **BRAZILIAN)
    monday, tuesday, wednesday = found.barrier.fixings.at[-3:]
    assert wednesday - 1e-12 < monday < tuesday == found.payouts[0].time < wednesday
    assert wednesday == found.maturity


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ((date(2027, 1, 2), date(2027, 1, 1)), "end"),
        (("01/02/2027", date(2027, 6, 1)), "start"),
        ((pd.NaT, date(2027, 6, 1)), "start"),
        ((np.datetime64("NaT", "D"), date(2027, 6, 1)), "start"),
        (("2027-01-01T10:00", "2027-06-01T17:00Z"), "start"),
        ((date(2027, 1, 1), date(2027, 6, 1), "30/360"), "day_count"),
        ((date(2027, 1, 1), date(2027, 6, 1), "BUS/252"), "calendar"),
        ((date(2027, 1, 1), date(2127, 6, 1), "BUS/252", "XNYS"), "end"),
    ],
)
def test_bad_input_is_named(arguments, field):
    with pytest.raises(PricingError) as refusal:
        year_fraction(*arguments)
    assert refusal.value.field == (field,)


def test_a_weekend_takes_no_time_but_keeps_its_order_in_the_price():
    def value(today, expiry, spot=100, dividend=None, **terms):
        paid = dividend and core.Dividend(at=dividend, amount=5)
        market = core.Market(spot=spot, rate=0.04, valuation_date=today, dividends=paid)
        call = core.Contract(payoff="call", strike=90, expiry=expiry, **BRAZILIAN, **terms)
        found = core.price(core.BlackScholes(vol=0.3), market, call, greeks=())
        return pytest.approx(float(found), abs=2e-4)

    saturday, sunday, monday, later = (f"2027-03-{day}" for day in (13, 14, 15, 24))
    after_it = value(monday, later, spot=95).expected
    assert value(saturday, later, dividend=monday) == after_it
    assert value("2027-03-01", saturday, dividend=monday) == value("2027-03-01", monday).expected
    assert value(saturday, monday, dividend=monday) == 5
    for fixing, expected in ((sunday, after_it), (monday, 0)):
        barrier = core.Barrier(lower=97, fixings=core.Fixings(at=fixing))
        assert value(saturday, later, dividend=monday, barrier=barrier) == expected
    assert value(saturday, later, dividend=monday, exercise=core.Fixings(at=sunday)) == 10
