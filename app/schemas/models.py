"""Models: dS = (rate − dividend_yield) S dt + σ(S) dW, with local vol σ(S)/S."""

from typing import Annotated, Literal

import pricing_core as core
from app.schemas.fields import Named, Number, Schema, Tagged, Time, length
from pricing_core.hosting import MAX_PERIODS

MAX_CURVE_POINTS = 50


class BlackScholes(Schema):
    """A constant volatility."""

    stands_for = core.BlackScholes

    type: Literal["black_scholes"]
    """Picks the model."""
    vol: Number
    """Volatility, as a decimal per year: 25% is 0.25."""


class _Anchored(Schema):
    vol: Number | None = None
    """Local vol at `reference_spot`, as a decimal per year, in place of `delta` or `c`."""
    reference_spot: Number | None = None
    """The asset price at which the local vol is `vol`."""


class CEV(_Anchored):
    """Constant elasticity of variance: σ(S) = delta·S^(beta+1), absorbed at zero."""

    stands_for = core.CEV

    type: Literal["cev"]
    """Picks the model."""
    beta: Number
    """Elasticity of the local vol, at most 0, with no unit. It is QuantLib's β minus 1."""
    delta: Number | None = None
    """Scale: the local vol at a price of 1, as a decimal per year."""


class _Transformed(_Anchored):
    rho: Number
    """The paper's ρ, per year. Needs rho + rate − dividend_yield > 0."""
    c: Number | None = None
    """Scale of the map from the process X to the price, in price units."""
    skew: Named[Literal["down", "up"]] | None = None
    """With `vol` on a U-shaped curve: whether vol falls (`down`, the default) or rises there."""


class BesselK(_Transformed):
    """The Bessel-K family, built on a squared Bessel process."""

    stands_for = core.BesselK

    type: Literal["bessel_k"]
    """Picks the model."""
    mu: Number
    """Index μ of the squared Bessel process, with no unit."""
    gamma0: Number
    """Drift γ₀ of the squared Bessel process, per year."""
    upper_level: Number | None = None
    """The asset price at which the process is killed. Absent, there is none."""


class _MeanReverting(_Transformed):
    nu: Number
    """Diffusion coefficient ν of the process X, per square root of a year."""
    gamma1: Number
    """Speed γ₁ at which the process X reverts, per year."""


class ConfluentU(_MeanReverting):
    """The confluent-U family, built on a Cox–Ingersoll–Ross process."""

    stands_for = core.ConfluentU

    type: Literal["confluent_u"]
    """Picks the model."""
    mu: Number
    """Index μ of the Cox–Ingersoll–Ross process, with no unit."""


class UOU(_MeanReverting):
    """The UOU family, built on an Ornstein–Uhlenbeck process."""

    stands_for = core.UOU

    type: Literal["uou"]
    """Picks the model."""


class LocalVol(Schema):
    """A desk's own curve: a monotone cubic of vol in ln S, flat beyond its ends."""

    stands_for = core.LocalVol

    type: Literal["local_vol"]
    """Picks the model."""
    spots: Annotated[list[Number], length(1, MAX_CURVE_POINTS)]
    """Asset prices, in increasing order."""
    vols: Annotated[list[Number], length(1, MAX_CURVE_POINTS)]
    """Local vol at each of `spots`, as decimals per year."""


class Period(Schema):
    """One model, and the time until which it holds."""

    stands_for = core.Period

    until: Time
    """The end of the period, as years from now or a date."""
    model: Tagged[BlackScholes | CEV | BesselK | ConfluentU | UOU | LocalVol]
    """Any model but `piecewise`."""


class Piecewise(Schema):
    """A model that changes with time: a term structure of forward vols, or a surface."""

    stands_for = core.Piecewise

    type: Literal["piecewise"]
    """Picks the model."""
    periods: Annotated[list[Period], length(1, MAX_PERIODS)]
    """In order. Each model holds until its time, and the last one for ever."""


Model = Tagged[BlackScholes | CEV | BesselK | ConfluentU | UOU | LocalVol | Piecewise]
