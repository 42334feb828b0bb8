"""A small book with one of each kind of trade."""

from pricing_core import (
    CEV,
    Barrier,
    Contract,
    DelayedBarrier,
    DiscreteDelayedBarrier,
    DiscreteParisian,
    DiscreteRangeAccrual,
    DiscreteSimpleStep,
    DiscreteStep,
    Dividend,
    Fixings,
    Market,
    RangeAccrual,
    Step,
    Trade,
    Underlying,
)

MODEL = CEV(beta=-1, vol=0.25, reference_spot=100)
MARKET = Market(spot=100, rate=0.03, dividend_yield=0.01)
PAYING = Market(spot=100, rate=0.03, dividends=[Dividend(at=0.3, amount=1.5)])
ABC = {"ABC": Underlying(model=MODEL, market=MARKET)}

_WEEKLY = Fixings(count=30)


def contract(payoff="put", strike=100, maturity=0.6, **terms):
    return Contract(payoff=payoff, strike=strike, maturity=maturity, **terms)


CONTRACTS = {
    "vanilla": contract(on_default="payoff_at_zero"),
    "digital": contract("digital_call", 103),
    "step": contract(occupation=Step(below=92, alpha=5, accrued=0.05)),
    "knock-out": contract("call", barrier=Barrier(lower=88, upper=130, rebate=2)),
    "almost out": contract("call", barrier=Barrier(lower=99.5)),
    "knocked in": contract(barrier=Barrier(lower=101, knock="in", rebate=1)),
    "knock-in": contract(barrier=Barrier(lower=85, knock="in", rebate=1, fixings=_WEEKLY)),
    "window": contract("none", None, barrier=Barrier(upper=110, rebate=1, start=0.2, end=0.5)),
    "discrete step": contract(occupation=DiscreteStep(below=92, decay=0.1, fixings=_WEEKLY)),
    "simple step": contract(occupation=DiscreteSimpleStep(below=92, decay=0.3, fixings=_WEEKLY)),
    "count": contract(
        occupation=DiscreteDelayedBarrier(below=92, allowed=4, counted=2, fixings=_WEEKLY)
    ),
    "parisian": contract(
        occupation=DiscreteParisian(above=103, allowed=2, counted=1, knock="in", fixings=_WEEKLY)
    ),
    "fixed accrual": contract(
        "cash", None, occupation=DiscreteRangeAccrual(between=(90, 110), fixings=_WEEKLY)
    ),
    "accrual": contract(
        "cash", None, occupation=RangeAccrual(between=(90, 110), elapsed=0.2, accrued=0.1)
    ),
    "delayed barrier": contract(maturity=0.2, occupation=DelayedBarrier(below=97, window=0.05)),
}


def trade(terms, id="t", quantity=1, underlying="ABC"):
    return Trade(id=id, underlying=underlying, contract=terms, quantity=quantity)


def mixed(count, names=("vanilla", "step", "knock-out", "discrete step"), maturities=7):
    """Trades that differ in kind, strike, maturity and size."""
    return [
        trade(
            contract(
                ("call", "put")[n % 2],
                90 + n % 23,
                0.3 + n % maturities / 20,
                occupation=CONTRACTS[names[n % len(names)]].occupation,
                barrier=CONTRACTS[names[n % len(names)]].barrier,
            ),
            id=f"t{n}",
            quantity=(-1.7) ** (n % 9),
        )
        for n in range(count)
    ]
