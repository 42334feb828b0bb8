"""Calibration from end to end: screen the quotes, search, and report."""

from dataclasses import replace
from typing import Literal, TypeAlias, cast, get_args

from pricing_core.base.checks import Range, at_most, choice, instance
from pricing_core.base.errors import PricingError, invalid
from pricing_core.calibration import parity
from pricing_core.calibration.arbitrage import arbitrage
from pricing_core.calibration.diagnosis import Evidence, poor_fit
from pricing_core.calibration.hedging import Fit
from pricing_core.calibration.optimum import fit_model, fit_surface
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.quote_table import read_quotes
from pricing_core.calibration.quotes import Style
from pricing_core.calibration.report import listed, report
from pricing_core.calibration.results import Calibration, QuoteNote
from pricing_core.calibration.screening import BadQuotesError, Quotes, Screen
from pricing_core.calibration.starts import parameters_of
from pricing_core.calibration.units import check_units
from pricing_core.market.market import Market
from pricing_core.models.model import Model
from pricing_core.tables import Columns, Source

OnBadQuote: TypeAlias = Literal["refuse", "skip"]

_MAX_EXPIRIES = 250
_SMOOTHING = Range(0, 1e6)


def calibrate(
    model: Model | None = None,
    market: Market | None = None,
    quotes: Quotes = (),
    *,
    smoothing: float = 1.0,
    on_bad_quote: OnBadQuote = "refuse",
    imply_forwards: bool = False,
    style: Style = "european",
    columns: Columns | None = None,
) -> Calibration:
    """Fit a local-vol surface to listed options, or else a model of the same form as `model`.

    `quotes` is a list of `Quote`s or of dicts with the same fields, a DataFrame, or a CSV file's
    path. Bad quotes are all listed in one refusal, unless `on_bad_quote` is "skip". `smoothing`
    scales the penalty on rough curves. `imply_forwards` replaces the market's dividend yield with
    the curve that put–call parity gives. If `style` is "american", what early exercise adds is
    first taken out of each price. Price with the answer's `model` and `market`.
    `columns` names a file's columns, as for `read_quotes`.

    >>> from pricing_core import Market, Quote
    >>> quotes = [Quote(90, 0.5, 0.278), Quote(100, 0.5, 0.251), Quote(110, 0.5, 0.228)]
    >>> fit = calibrate(market=Market(spot=100, rate=0.02), quotes=quotes)
    >>> [round(quote.fitted_vol, 3) for quote in fit.quotes]
    [0.278, 0.251, 0.228]
    """
    if columns is not None:
        today = instance(market, Market, "market").valuation_date
        try:
            quotes = read_quotes(cast(Source, quotes), columns=columns, valuation_date=today)
        except PricingError as fault:
            raise fault if fault.field[:1] == ("columns",) else fault.within("quotes") from None
    return fit(model, market, quotes, smoothing, on_bad_quote, imply_forwards, style).calibration


def fit(
    model: Model | None,
    market: Market | None,
    quotes: Quotes,
    smoothing: float = 1.0,
    on_bad_quote: OnBadQuote = "refuse",
    imply_forwards: bool = False,
    style: Style = "european",
) -> Fit:
    """As `calibrate`, for callers in the library that go on to differentiate through the fit."""
    if model is not None and not isinstance(model, Model):
        raise invalid(
            f"must be a Model, or None for a surface, not {type(model).__name__}", "model"
        )
    smoothing = _SMOOTHING.one(smoothing, "smoothing")
    choice(on_bad_quote, get_args(OnBadQuote), "on_bad_quote")
    screen = Screen(instance(market, Market, "market"), quotes, style)
    screen.refuse_percent()
    check_units(screen)
    warnings, pairs = [*screen.warnings], parity.pairs_of(screen.sound)
    spot = parity.implied_spot(screen.carry, pairs, style)
    about_spot = f"put-call parity implies a spot of {spot or 0:g}, not {screen.carry.spot:g}"
    if spot is not None:
        warnings.append(f"{about_spot}: use that, unless a dividend is missing or wrong")
    if instance(imply_forwards, bool, "imply_forwards"):
        warnings += parity.imply_forwards(screen, pairs)
    chain = _chain(screen, on_bad_quote, "" if spot is None else f" ({about_spot})")
    # This comes first, so that little is left to do when a search runs into its deadline.
    dear = [QuoteNote(i, screen.placed(i, reason)) for i, reason in arbitrage(chain).items()]

    if model is None:
        optimum = fit_surface(chain, smoothing)
    else:
        parameters, about_start = parameters_of(model, chain)
        optimum, warnings = fit_model(chain, parameters, smoothing), warnings + about_start
    found = replace(
        report(optimum), skipped=screen.notes(), arbitrage=tuple(dear), implied_spot=spot
    )
    warnings += found.warnings
    if poor := poor_fit(Evidence(screen, {} if imply_forwards else pairs, optimum, found)):
        warnings.append(f"poor fit: {poor.detail}")
    if dear:
        which = listed(note.index for note in dear)
        warnings.append(
            f"arbitrage: quotes {which} are too dear beside others, and are smoothed over"
        )
    return Fit(replace(found, warnings=tuple(warnings), poor_fit=poor), optimum)


def _chain(screen: Screen, on_bad_quote: OnBadQuote, hint: str) -> Chain:
    """A refusal's first fault ends with the `hint`."""
    vetted = screen.vetted(for_fit=True)
    bad = sorted(screen.faults.keys() - (screen.exercised if vetted else set()))
    if bad and (on_bad_quote == "refuse" or not vetted):
        raise BadQuotesError.of(
            [
                invalid(screen.placed(index, detail), "quotes", index, *screen.faults[index].field)
                for index in bad
                for detail in [screen.faults[index].detail + hint * (index == bad[0])]
            ]
        )
    if not any(quote.weight for quote in vetted):
        raise invalid("must hold a quote whose weight is not 0", "quotes")
    at_most(len({quote.maturity for quote in vetted}), _MAX_EXPIRIES, "expiries", "quotes")
    return Chain(screen.carry, vetted, screen.dates, screen.style)
