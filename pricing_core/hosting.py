"""What a host, such as the service or the command line, needs beyond the public names.

A host must check a request before it runs it, choose where to run it, stop it at a deadline, and
describe the library's fields in a schema. The names for that are gathered here, and `app` imports
no other module of the library. They are private to this project, and may change in any release.

When a host needs something new, add a function that answers its question, and keep the engines'
own types out of this list.
"""

from pricing_core.api.book import repeated_ids
from pricing_core.api.lifetime import Lifetime
from pricing_core.api.local_vol import model_in_force
from pricing_core.api.occupation import DEFAULT_POINTS
from pricing_core.api.price import price_if_warm, price_request
from pricing_core.api.trades import TradeTable, open_trades
from pricing_core.api.wire import as_whole, canonical, unknown_field, unquoted
from pricing_core.base.causes import Causes
from pricing_core.base.deadline import Deadline, checkpoint, reserving, seconds_left
from pricing_core.base.errors import Path, invalid, out_of_memory
from pricing_core.books.positions import MAX_SCENARIOS, BadTrade
from pricing_core.books.results import BookGreek, totals_table
from pricing_core.books.run import BookRun, risk_of, sharing_key
from pricing_core.calibration import MAX_QUOTES
from pricing_core.calibration.fit import OnBadQuote
from pricing_core.calibration.quote_table import QuoteRow
from pricing_core.calibration.quotes import Style, Vanilla, payoff_name
from pricing_core.calibration.results import Cause
from pricing_core.calibration.saved_fit import quotes_behind
from pricing_core.calibration.screening import BadQuotesError
from pricing_core.contracts.clauses import Knock
from pricing_core.contracts.contract import OnDefault, PayoffName, clauses_of, exercise_of
from pricing_core.contracts.fixings import MAX_FIXINGS, Every
from pricing_core.engines.interface.methods import MAX_STEPS
from pricing_core.engines.interface.request import DEFAULT_TOLERANCE, Request
from pricing_core.engines.interface.valuation import Greek, MethodName
from pricing_core.engines.interface.workload import is_inverted, most_observations, stepping_work
from pricing_core.market.clock import DayCount, day_count_name
from pricing_core.market.curve import MAX_PILLARS
from pricing_core.market.dates import as_date
from pricing_core.market.market import MAX_DIVIDENDS
from pricing_core.models.piecewise import MAX_PERIODS

__all__ = [  # noqa: RUF022 (grouped by purpose)
    # Stopping long work
    "Deadline",
    "checkpoint",
    "reserving",
    "seconds_left",
    # Refusals
    "BadQuotesError",
    "Causes",
    "Path",
    "invalid",
    "out_of_memory",
    "unknown_field",
    # The values that a field may take
    "BookGreek",
    "DayCount",
    "Every",
    "Greek",
    "Knock",
    "MethodName",
    "OnBadQuote",
    "Cause",
    "OnDefault",
    "PayoffName",
    "Style",
    "Vanilla",
    # Defaults and limits
    "DEFAULT_POINTS",
    "DEFAULT_TOLERANCE",
    "MAX_DIVIDENDS",
    "MAX_FIXINGS",
    "MAX_PERIODS",
    "MAX_PILLARS",
    "MAX_QUOTES",
    "MAX_SCENARIOS",
    "MAX_STEPS",
    # Reading a field as the library does
    "QuoteRow",
    "as_date",
    "as_whole",
    "canonical",
    "clauses_of",
    "day_count_name",
    "exercise_of",
    "payoff_name",
    "unquoted",
    # Checking a price request, judging its cost, and pricing it later
    "Request",
    "is_inverted",
    "most_observations",
    "price_if_warm",
    "price_request",
    "stepping_work",
    # Questions that need no price
    "Lifetime",
    "model_in_force",
    # Valuing a book as a stream of trades
    "BadTrade",
    "BookRun",
    "TradeTable",
    "open_trades",
    "quotes_behind",
    "repeated_ids",
    "risk_of",
    "sharing_key",
    "totals_table",
]
