"""Occupation-time options under local volatility. The names below are the public surface."""

from pricing_core.api.book import book
from pricing_core.api.eigenvalues import eigenvalues
from pricing_core.api.implied_vol import ImpliedVol, implied_vol
from pricing_core.api.joint_payoff import JointValue, price_joint_payoff
from pricing_core.api.local_vol import local_vol
from pricing_core.api.occupation import occupation_law
from pricing_core.api.occupation_results import JointDensity, OccupationLaw
from pricing_core.api.price import price
from pricing_core.api.solve import Solution, solve
from pricing_core.api.wire import from_wire, to_wire
from pricing_core.base.errors import PricingError, Reason
from pricing_core.base.store import SpectrumStore, StoreStats
from pricing_core.books.positions import Scenarios, Trade, Underlying
from pricing_core.books.results import Book, Totals, TradeValue
from pricing_core.calibration import (
    Calibration,
    FittedQuote,
    PoorFit,
    Quote,
    QuoteNote,
    calibrate,
    read_quotes,
)
from pricing_core.contracts.clauses import (
    DelayedBarrier,
    DiscreteDelayedBarrier,
    DiscreteParisian,
    DiscreteRangeAccrual,
    DiscreteSimpleStep,
    DiscreteStep,
    RangeAccrual,
    SimpleStep,
    Step,
)
from pricing_core.contracts.contract import Barrier, Contract
from pricing_core.contracts.fixings import Fixings
from pricing_core.contracts.note import Note
from pricing_core.contracts.note_parts import Autocall, Coupon, IssuerCall, KnockIn, Payments
from pricing_core.contracts.regions import Region
from pricing_core.engines.interface.cash_flows import CashFlows
from pricing_core.engines.interface.methods import ExactLaplace, ExactSeries, MonteCarlo
from pricing_core.engines.interface.request import DensityGrid
from pricing_core.engines.interface.valuation import Density, Diagnostics, Valuation
from pricing_core.market.clock import year_fraction
from pricing_core.market.curve import Curve
from pricing_core.market.market import Dividend, Market
from pricing_core.models.bessel_k import BesselK
from pricing_core.models.black_scholes import BlackScholes
from pricing_core.models.cev import CEV
from pricing_core.models.confluent_u import ConfluentU
from pricing_core.models.local_vol import LocalVol
from pricing_core.models.model import Model
from pricing_core.models.piecewise import Period, Piecewise
from pricing_core.models.uou import UOU

__version__ = "0.1.0"

__all__ = [
    "CEV",
    "UOU",
    "Autocall",
    "Barrier",
    "BesselK",
    "BlackScholes",
    "Book",
    "Calibration",
    "CashFlows",
    "ConfluentU",
    "Contract",
    "Coupon",
    "Curve",
    "DelayedBarrier",
    "Density",
    "DensityGrid",
    "Diagnostics",
    "DiscreteDelayedBarrier",
    "DiscreteParisian",
    "DiscreteRangeAccrual",
    "DiscreteSimpleStep",
    "DiscreteStep",
    "Dividend",
    "ExactLaplace",
    "ExactSeries",
    "FittedQuote",
    "Fixings",
    "ImpliedVol",
    "IssuerCall",
    "JointDensity",
    "JointValue",
    "KnockIn",
    "LocalVol",
    "Market",
    "Model",
    "MonteCarlo",
    "Note",
    "OccupationLaw",
    "Payments",
    "Period",
    "Piecewise",
    "PoorFit",
    "PricingError",
    "Quote",
    "QuoteNote",
    "RangeAccrual",
    "Reason",
    "Region",
    "Scenarios",
    "SimpleStep",
    "Solution",
    "SpectrumStore",
    "Step",
    "StoreStats",
    "Totals",
    "Trade",
    "TradeValue",
    "Underlying",
    "Valuation",
    "book",
    "calibrate",
    "eigenvalues",
    "from_wire",
    "implied_vol",
    "local_vol",
    "occupation_law",
    "price",
    "price_joint_payoff",
    "read_quotes",
    "solve",
    "to_wire",
    "year_fraction",
]
