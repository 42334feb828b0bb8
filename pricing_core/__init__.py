"""Occupation-time options under local volatility. The names below are the public surface."""

from pricing_core.calibration import Calibration, FittedQuote, Quote, calibrate
from pricing_core.clauses import DelayedBarrier, RangeAccrual, Region, SimpleStep, Step
from pricing_core.contracts import Barrier, Contract
from pricing_core.dates import year_fraction
from pricing_core.errors import PricingError, Reason
from pricing_core.market import Market
from pricing_core.methods import ExactLaplace, ExactSeries, MonteCarlo
from pricing_core.models.bessel_k import BesselK
from pricing_core.models.black_scholes import BlackScholes
from pricing_core.models.cev import CEV
from pricing_core.models.confluent_u import ConfluentU
from pricing_core.models.local_vol import LocalVol
from pricing_core.models.model import Model, local_vol
from pricing_core.models.uou import UOU
from pricing_core.occupation import (
    JointDensity,
    JointValue,
    OccupationLaw,
    occupation_law,
    price_joint_payoff,
)
from pricing_core.pricing import price
from pricing_core.request import DensityGrid
from pricing_core.spectra import eigenvalues
from pricing_core.store import SpectrumStore, StoreStats
from pricing_core.valuation import Density, Diagnostics, Valuation

__all__ = [
    "CEV",
    "UOU",
    "Barrier",
    "BesselK",
    "BlackScholes",
    "Calibration",
    "ConfluentU",
    "Contract",
    "DelayedBarrier",
    "Density",
    "DensityGrid",
    "Diagnostics",
    "ExactLaplace",
    "ExactSeries",
    "FittedQuote",
    "JointDensity",
    "JointValue",
    "LocalVol",
    "Market",
    "Model",
    "MonteCarlo",
    "OccupationLaw",
    "PricingError",
    "Quote",
    "RangeAccrual",
    "Reason",
    "Region",
    "SimpleStep",
    "SpectrumStore",
    "Step",
    "StoreStats",
    "Valuation",
    "calibrate",
    "eigenvalues",
    "local_vol",
    "occupation_law",
    "price",
    "price_joint_payoff",
    "year_fraction",
]
