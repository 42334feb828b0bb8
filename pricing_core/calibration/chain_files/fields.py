"""A chain's fields, under the names that data vendors give them."""

import re
from typing import NamedTuple

from pricing_core.calibration.quotes import Vanilla
from pricing_core.tables import Column, ColumnKind
from pricing_core.tables.columns import Placed
from pricing_core.tables.headers import key, words


def _column(name: str, kind: ColumnKind, aliases: str = "") -> tuple[str, Column]:
    return name, Column(name, kind, tuple(aliases.split()))


COLUMNS = dict(
    [
        _column(
            "strike", ColumnKind.NUMBER, "strike_price exercise_price k strikes strike_pr strk_pric"
        ),
        _column(
            "expiry",
            ColumnKind.TIME,
            "expiration expiry_date expiration_date expire_date exp_date exdate maturity_date exp "
            "expiry_dt xpry_dt expiries expirations expires expir_date expiration_timestamp",
        ),
        _column(
            "implied_vol",
            ColumnKind.NUMBER,
            "implied_volatility impl_volatility mid_iv iv mark_iv impl_vol imp_vol ivol ivm "
            "implied_volatility_1545 market_iv market_vol volatility sigma vol",
        ),
        _column(
            "payoff",
            ColumnKind.TEXT,
            "option_type call_put put_call cp_flag cp right type option_typ optn_tp opt_type",
        ),
        _column(
            "bid", ColumnKind.NUMBER, "bid_price best_bid best_bid_price px_bid bid_eod bid_1545"
        ),
        _column(
            "ask",
            ColumnKind.NUMBER,
            "ask_price best_ask offer best_offer best_ask_price offer_price px_ask ask_eod "
            "ask_1545",
        ),
        _column(
            "price",
            ColumnKind.NUMBER,
            "mid mid_price mark premium settle settlement settlement_price mark_price midpoint "
            "option_price market_price px_mid settle_price settle_pr sttlm_pric",
        ),
        _column(
            "last",
            ColumnKind.NUMBER,
            "last_price close last_sale ltp latest last_trade_price px_last close_price cls_pric",
        ),
        _column(
            "maturity",
            ColumnKind.TIME,
            "time_to_expiry time_to_maturity years t time_to_expiration years_to_expiry "
            "years_to_maturity maturity_years maturities ttm tte tau tenor term",
        ),
        _column(
            "days",
            ColumnKind.NUMBER,
            "dte days_to_expiry days_to_expiration days_to_maturity maturity_days expiry_days dtm",
        ),
        _column("contract_symbol", ColumnKind.TEXT, "option_symbol contract_name"),
        _column(
            "quote_date",
            ColumnKind.DATE,
            "quote_datetime quote_readtime quote_date valuation_date data_date as_of_date as_of "
            "effective_date snapshot_date snapshot_time price_date pricing_date business_date date "
            "trade_date trad_dt t_date datetime timestamp quote_time",
        ),
        _column(
            "root",
            ColumnKind.TEXT,
            "option_root underlying_symbol underlying_ticker act_symbol tckr_symb ticker symbol "
            "underlying",
        ),
        _column("weight", ColumnKind.NUMBER),
        _column("day_count", ColumnKind.TEXT),
    ]
)
PRICES = ("bid", "ask", "price", "last")
VALUES = (*PRICES, "implied_vol")
ENDS = ("expiry", "maturity", "days")
SIDES: tuple[Vanilla, Vanilla] = ("call", "put")
FIELDS = [*COLUMNS, *(f"{side}_{name}" for side in SIDES for name in VALUES)]
KEYS = {each for column in COLUMNS.values() for each in column.keys}

_SIDE_WORDS = dict.fromkeys(("calls", "call", "ce", "c"), SIDES[0]) | dict.fromkeys(
    ("puts", "put", "pe", "p"), SIDES[1]
)
# What pandas and R add to a header that is repeated.
_REPEAT = re.compile(r"(?<=[^\d\s])(\.\d|\.\.\.\d+|_[xy])$")


class Block(NamedTuple):
    """The columns that give one option in each row. A row has several blocks in a wide layout.

    The block may fix the `payoff`, which `is_guessed` if only its place in the row suggests it. In
    a matrix its `heading` is the header cell that holds its strike or its expiry.
    """

    columns: dict[str, Placed]
    payoff: Vanilla | None = None
    is_guessed: bool = False
    heading: Placed | None = None


def parsed(header: str) -> tuple[Vanilla | None, str]:
    """The side that a header such as "Call Bid" or "[P_IV]" names, and the key of the rest."""
    header = _REPEAT.sub("", header)
    for whole in ("".join(words(header)), key(header)):
        for word, side in _SIDE_WORDS.items() if whole not in KEYS else ():
            for rest in {whole.removeprefix(word), whole.removesuffix(word)} - {whole}:
                if not rest or rest in KEYS:
                    return side, rest
    return None, key(header)
