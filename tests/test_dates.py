from datetime import date, datetime

import pytest

from pricing_core import PricingError, year_fraction


@pytest.mark.parametrize(
    ("start", "end", "days"),
    [
        (date(2027, 3, 4), date(2027, 3, 4), 0),
        (date(2026, 12, 31), date(2027, 7, 1), 182),
        (date(2028, 1, 1), date(2029, 1, 1), 366),
    ],
)
def test_actual_days_are_counted(start, end, days):
    assert year_fraction(start, end) == days / 365
    assert year_fraction(start, end, "ACT/360") == days / 360


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        ((date(2027, 1, 2), date(2027, 1, 1)), "end"),
        (("2027-01-01", date(2027, 6, 1)), "start"),
        ((date(2027, 1, 1), datetime(2027, 6, 1, 17)), "end"),
        ((date(2027, 1, 1), date(2027, 6, 1), "30/360"), "day_count"),
    ],
)
def test_bad_input_is_named(arguments, field):
    with pytest.raises(PricingError) as refusal:
        year_fraction(*arguments)
    assert refusal.value.field == (field,)
