"""Proposition 1: the eigenfunction expansion, as the residues of Lemma 1's transform.

Taking residues after integrating against the payoff avoids the integrals of single eigenfunctions,
which diverge for calls. The transform then has further poles, where λ + α is 0 or the drift.

What a partial sum leaves out is the Bromwich integral less that sum, so the error is computed and
not inferred from the last terms.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from pricing_core.base.arrays import Complexes, Floats, Indices
from pricing_core.base.errors import PricingError, Reason
from pricing_core.base.store import Lookup
from pricing_core.engines.exact.answers import BoundedOutputs, valuation_by, without_negatives
from pricing_core.engines.exact.claims import WeightedPayoffs
from pricing_core.engines.exact.discrete_spectrum import (
    ACCURACY,
    MAX_COUNT,
    DiscreteSpectrum,
    is_discrete,
)
from pricing_core.engines.exact.laplace import invert
from pricing_core.engines.exact.refusals import not_converged
from pricing_core.engines.exact.transformed import InversionRule, TransformedRequest
from pricing_core.engines.interface.request import Request
from pricing_core.engines.interface.valuation import Valuation

# The last term decays by the tolerance and this many e-folds more, tried in turn.
_MARGINS = (0.0, 6.0, 18.0)
# The upper half of a circle, on which the trapezoidal rule has an error of 4⁻²⁴.
_HALF_CIRCLE = np.exp(1j * np.pi * (np.arange(12) + 0.5) / 12)


def price_by_series(request: Request, terms: int | None, lookup: Lookup) -> Valuation:
    if terms is None:
        return valuation_by(partial(_within_tolerance, lookup), "exact_series", request, lookup)
    if terms > MAX_COUNT:
        detail = f"must be at most {MAX_COUNT}; exact_laplace gives the whole sum"
        raise PricingError(Reason.UNSUPPORTED, detail, ("method", "terms"))
    valuation = valuation_by(partial(_cut, terms, lookup), "exact_series", request, lookup)
    worst = (valuation.error_estimate / request.scale()).max()
    if worst <= request.tolerance:
        return valuation
    warning = (
        f"method.terms cuts the series at {terms}, where a price is off by up to {worst:.1e} of "
        f"its scale, beyond the tolerance of {request.tolerance:g}; leave it out for the whole sum"
    )
    how = valuation.diagnostics
    return replace(valuation, diagnostics=replace(how, warnings=(*how.warnings, warning)))


def _cut(terms: int, lookup: Lookup, transformed: TransformedRequest) -> BoundedOutputs:
    counts = dict.fromkeys(_spectra(transformed), terms)
    answer = _partial_sum(transformed, counts, invert(transformed), lookup)
    if not np.isfinite(answer.error).all():
        raise not_converged("the terms of the series overflow; use the method auto")
    return answer


def _within_tolerance(lookup: Lookup, transformed: TransformedRequest) -> BoundedOutputs:
    maturity = transformed.maturity
    spectra, whole = _spectra(transformed), invert(transformed)
    for margin in _MARGINS if whole.meets_tolerance(transformed) else ():
        limit = (margin - math.log(transformed.request.tolerance)) / maturity
        counts = {spectrum: spectrum.count_below(limit) + 1 for spectrum in spectra}
        if max(counts.values(), default=0) > MAX_COUNT:
            raise not_converged(
                f"the series needs more than {MAX_COUNT} terms at maturity {maturity:g}; "
                "use the method exact_laplace, or add barriers far from the spot"
            )
        answer = _partial_sum(transformed, counts, whole, lookup)
        if answer.meets_tolerance(transformed):
            return without_negatives(transformed, answer)
    raise not_converged(
        f"rounding keeps the series from the tolerance at maturity {maturity:g}, as when "
        "its terms cancel; raise the tolerance, or use the method exact_laplace or auto"
    )


def _spectra(transformed: TransformedRequest) -> list[DiscreteSpectrum]:
    """The spectra of the legs in which some spot is alive."""
    domains = [leg.domain for leg in transformed.legs if leg.domain.holds(transformed.spots).any()]
    if not all(is_discrete(transformed.chart, domain) for domain in domains):
        raise PricingError(
            Reason.CONTINUOUS_SPECTRUM,
            "the spectrum is continuous, so there is no series; use the method exact_laplace, or "
            "confine the price with knock-out barriers (or upper_level, under Bessel-K)",
            ("method",),
        )
    return [DiscreteSpectrum(transformed.chart, domain) for domain in domains]


def _partial_sum(
    transformed: TransformedRequest,
    counts: dict[DiscreteSpectrum, int],
    whole: BoundedOutputs,
    lookup: Lookup,
) -> BoundedOutputs:
    def rule_for(leg: WeightedPayoffs) -> InversionRule:
        spectrum = DiscreteSpectrum(transformed.chart, leg.domain)
        return _residues(transformed, leg, spectrum.lowest(counts[spectrum] + 1, lookup))

    (outputs,), _ = transformed.evaluate(rule_for)
    error = np.abs(outputs - whole.outputs) + whole.error
    return BoundedOutputs(outputs, error, max(counts.values(), default=0))


def _residues(
    transformed: TransformedRequest, leg: WeightedPayoffs, eigenvalues: Floats
) -> InversionRule:
    """The rule that sums the residues at all but the last eigenvalue, and at the further poles."""
    maturity = transformed.maturity
    rates = np.array(leg.domain.rates)
    further = (
        [-transformed.rate] if any(leg.on_exit) else np.union1d(rates, rates - transformed.drift)
    )
    decays = np.sort([*eigenvalues[:-1], *(d for d in further if d < eigenvalues[-2:].mean())])
    gaps = np.diff(decays, prepend=-np.inf, append=eigenvalues[-1])
    alone, centres, offsets = _clusters(decays, gaps, maturity)
    # A step ε off the real axis, a simple pole's residue is −ε times the imaginary part. This ε
    # balances the squares of the pole's own error over ε, and of ε over the gap to the next pole.
    gap, poles = np.minimum(gaps[:-1], gaps[1:])[alone], -decays[alone]
    steps = 1j * np.sqrt(ACCURACY * (np.abs(poles) + transformed.chart.rho + gap) * gap)
    around = centres + offsets
    weights = [
        offsets * np.exp((around - transformed.rate) * maturity) / len(_HALF_CIRCLE),
        steps * np.exp((poles - transformed.rate) * maturity),
    ]
    return InversionRule(np.concatenate([around, poles + steps]), np.concatenate(weights)[None])


def _clusters(decays: Floats, gaps: Floats, maturity: float) -> tuple[Indices, Floats, Complexes]:
    """Which poles stand alone, and circles round the others, as each node's centre and offset.

    Poles that nearly coincide have huge residues that cancel. One integral gives their sum.
    """
    alone = np.ones(len(decays), bool)
    centres, radii = [], []
    for size in range(min(len(decays), 6), 1, -1):
        low, high = decays[: 1 - size], decays[size - 1 :]
        room = np.minimum(np.minimum(gaps[:-size], gaps[size:]), 4 / maturity)
        for first in np.flatnonzero(16 * (high - low) < room):
            if alone[first]:
                alone[first : first + size] = False
                centres.append(-(low[first] + high[first]) / 2)
                radii.append(room[first] / 4)
    offsets = np.outer(radii, _HALF_CIRCLE).ravel()
    return np.flatnonzero(alone), np.repeat(centres, len(_HALF_CIRCLE)), offsets
