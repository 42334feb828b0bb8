"""The paper's models, each with a local vol of 25% at 100 when the rate is 2%."""

from pricing_core import CEV, UOU, BesselK, ConfluentU, Market

MARKET = Market(spot=100, rate=0.02)
PAPER_CEV = CEV(beta=-2, delta=2500)
PAPER_BESSEL_K = BesselK(mu=0.5, gamma0=2.2, rho=1e-5, c=728.7467627)
PAPER_CONFLUENT_U = ConfluentU(mu=0.5, nu=2**0.5, gamma1=0.1, rho=0.01, c=133.1173736)
PAPER_UOU = UOU(nu=2, gamma1=0.2, rho=0.001, c=71.11606167)


def family_of(value):
    """A test's name for a parameter."""
    return type(value).__name__ if hasattr(value, "_curve") else None
