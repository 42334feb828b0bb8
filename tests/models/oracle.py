"""The paper's maps F and volatilities σ, as printed, in mpmath."""

import mpmath

from pricing_core.models.bessel_k import BesselK
from pricing_core.models.confluent_u import ConfluentU


def point_on_curve(model, drift, x):
    """ln S and the local vol where X = x, confirmed at two precisions."""
    rough, fine = (_point(model, drift, x, digits) for digits in (30, 50))
    assert all(abs(a / b - 1) < 1e-20 for a, b in zip(rough, fine, strict=True))
    price, sigma = fine
    return float(price.context.log(price)), float(sigma / price)


def _point(model, drift, x, digits):
    mp = mpmath.MPContext()
    mp.dps = digits
    family = {BesselK: _bessel_k, ConfluentU: _confluent_u}.get(type(model), _uou)
    price, sigma = family(mp, model, mp.mpf(model.rho), mp.mpf(model.rho + drift), mp.mpf(x))
    return model.c * price, model.c * sigma


def _bessel_k(mp, model, rho, growth, x):
    mu = mp.mpf(model.mu)
    nu = mp.sqrt(2 * model.gamma0 / (mu + 1))
    i, i_next = (mp.besseli(mu + n, 2 * mp.sqrt(2 * growth * x) / nu) for n in (0, 1))
    k, k_next = (mp.besselk(mu + n, 2 * mp.sqrt(2 * rho * x) / nu) for n in (0, 1))
    return i / k, mp.sqrt(2 * rho) * i * k_next / k**2 + mp.sqrt(2 * growth) * i_next / k


def _confluent_u(mp, model, rho, growth, x):
    b, kappa = mp.mpf(model.mu) + 1, 2 * model.gamma1 / mp.mpf(model.nu) ** 2
    p, q = growth / model.gamma1, rho / model.gamma1
    m, m_next = (mp.hyp1f1(p + n, b + n, kappa * x, maxterms=10**6) for n in (0, 1))
    u, u_next = (mp.hyperu(q + n, b + n, kappa * x, maxterms=10**6) for n in (0, 1))
    return m / u, kappa * model.nu * mp.sqrt(x) * (q * m * u_next / u**2 + p * m_next / (b * u))


def _uou(mp, model, rho, growth, x):
    root_kappa = mp.sqrt(2 * model.gamma1) / model.nu
    p, q = growth / model.gamma1, rho / model.gamma1
    up, up_next = (mp.pcfd(-p - n, -x * root_kappa) for n in (0, 1))
    down, down_next = (mp.pcfd(-q - n, x * root_kappa) for n in (0, 1))
    return up / down, model.nu * root_kappa * (p * up_next / down + q * up * down_next / down**2)
